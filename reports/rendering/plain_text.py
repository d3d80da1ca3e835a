"""A mail's blocks as plain text."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from reports.rendering.blocks import Block, Grid, Heading, OrderList, Paragraph, Span, Table
from reports.rendering.status_marks import MARKS, grid_cells, grid_key
from reports.rendering.templating import amount, counted, short_date

_BULLETS = {"alert": "!! ", "warning": "* ", "quoted": "* "}
_INDENT = " " * 6


def as_text(blocks: Iterable[Block], label: str | None) -> str:
    text = f"{label}\n\n" if label else ""
    for block in blocks:
        if lines := list(_lines(block)):
            text += "\n".join(lines) + ("\n" if isinstance(block, Heading) else "\n\n")
    return text.removesuffix("\n")


def _lines(block: Block) -> Iterator[str]:
    match block:
        case Heading(text, level):
            yield text.upper() if level < 3 else _wrapped(f"{text}.")
        case Paragraph():
            yield from _paragraph(block)
        case OrderList():
            yield from _orders(block)
        case Table(headings, rows):
            widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
            for first, *figures in (headings, *rows):
                yield "  ".join(["", first.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
        case Grid():
            yield from _grid(block)


def _paragraph(paragraph: Paragraph) -> Iterator[str]:
    bullet = _BULLETS.get(paragraph.style, "")
    for line in paragraph.lines:
        words = _joined(line)
        yield bullet + words if paragraph.style == "quoted" else _wrapped(words, bullet)
        yield from (_INDENT + part.url for part in line if isinstance(part, Span) and part.url)


def _orders(orders: OrderList) -> Iterator[str]:
    yield orders.title.upper()
    for what, arrives, number, why, url in orders.rows:
        arriving = f", arriving {short_date(arrives)}" if arrives else ""
        yield f"  {_joined(what)}{arriving}{f' (order {number})' if number else ''}"
        yield from filter(None, [_wrapped(why, _INDENT), url and _INDENT + url])


def _grid(grid: Grid) -> Iterator[str]:
    rows = [[cell.text for cell in grid_cells(region)] for region in grid.regions]
    width = 1 + max(2, *(len(text) for row in rows for text in row))

    def line(cells: Iterable[object], week: str) -> str:
        return "".join(f"{cell:>{width}}" for cell in cells) + f" {week:>7}"

    yield line((day.day for day in grid.dates[: len(rows[0])]), counted(grid.week_days, "day"))
    for region, row in zip(grid.regions, rows, strict=True):
        yield f"{line(row, amount(round(region.week)))}  {region.name}"
    others = ", ".join(f"{mark} {word}" for mark, word in [*MARKS.values()][1:])
    yield f"{grid_key(grid.regions)}."
    yield _wrapped(f"Other days: {others}. Last is the {grid.week_days}-day shortage.")


def _joined(line: Sequence[str | Span]) -> str:
    return "".join(part if isinstance(part, str) else part.text for part in line)


def _wrapped(text: str, first_indent: str = "") -> str:
    return textwrap.fill(
        " ".join(text.split()),
        width=76,
        initial_indent=first_indent,
        subsequent_indent=" " * len(first_indent),
        break_long_words=False,
        break_on_hyphens=False,
    )
