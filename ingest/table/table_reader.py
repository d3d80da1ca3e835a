"""Read a document's table, and drop the rows around and inside it that are not data."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from operator import itemgetter

import pandas as pd

from ingest.feed_settings import Feed
from ingest.fetch.document import Document
from ingest.findings import Findings, row_numbers
from ingest.places import is_us_state
from ingest.table.containers import NumberedRow, check_rows, damage_named
from ingest.table.header import Header, column_key
from ingest.table.locate import Advise, Recognise, locate
from ingest.table.row_filter import chosen_rows, where_columns
from ingest.table.table import Table
from model.errors import InputError

_BATCH = 20_000
_TOTAL = (
    r"(?:grand |sub-? ?|national )?totals?\b.*|.* totals?:?|sum|all(?: regions| states| "
    r"areas)?|national|nationwide|overall"
)
_INVISIBLE = "[\u200b\ufeff]|\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f]"
# Names can start like a footnote too: "*Alaska", "Region 1: North", "Source Valley".
_LIKE_A_FOOTNOTE = re.compile(
    r"[*†‡`]|\(?\d\)|\[\d\]|(?:data )?(?:sources?|notes?)\b|.*\w: ", re.IGNORECASE
)
_FOOTNOTE = re.compile(
    r"[#©]|[*†‡]+(?: ?\S+ ){4}|[*†‡ ]*(?:(?:data )?(?:(?:sources?|notes?) ?(?::|$)|as of\b)"
    r"|(?:last )?(?:updated|generated|exported|prepared)\b)",
    re.IGNORECASE,
)


def read_table(
    document: Document,
    feed: Feed,
    recognise: Recognise,
    wanted: str,
    may_be_empty: bool = False,
    advise: Advise | None = None,
) -> Table:
    """The one table whose header `recognise` accepts. `wanted` describes it in an error."""
    with damage_named(document.name):
        found = locate(document, feed, recognise, wanted, advise)
    sheet, header, columns = found.sheet, found.header, found.columns
    name = f"{document.name} ({sheet.part})" if sheet.part else document.name
    findings = Findings()
    if sheet.note:
        findings.note(f"{name}: {sheet.note}")
    if header.above and header.number > 1:
        findings.note(f"{name}: skipped what stands above the header in row {header.number}.")

    def collect(picked: list[int]) -> tuple[pd.DataFrame, list[int]]:
        with damage_named(document.name):
            body = (row for row in sheet.rows() if row[0] > header.number)
            return _collect(body, picked, header.width, name, feed)

    used = {index for indices in columns.values() for index in indices}
    used |= where_columns(header, feed, name).keys()
    for index in sorted(used):
        if header.keys.count(header.keys[index]) > 1:
            raise InputError(f'{name}: two columns are named "{header.cells[index]}". Rename one.')
    frame, ragged = collect(sorted(i for i in {*used, *header.across} if i < header.width))
    length = len(frame)

    region = columns["region"][0] if "region" in columns else None
    if not frame.empty:
        frame = _data_rows(frame, header, region, name, findings)
    if frame.empty and not may_be_empty:
        raise InputError(f"{name}: the table has a header but no rows. Fetch or save it again.")
    if ragged := [row for row in ragged if row in frame.index]:
        raise InputError(
            f"{name}, {row_numbers(ragged)}: the cells do not line up with the header's {header.width}. "
            "Is the file cut short, or does a value hold a separator without quotation marks?"
        )
    if header.across:
        frame = _a_row_a_day(frame, header)
        check_rows(len(frame), name, feed)
    table = Table(
        name,
        feed,
        frame,
        frame,
        columns,
        header,
        sheet.delimiter,
        findings,
        length,
        lambda picked: collect(picked)[0],
    )
    frame = chosen_rows(table, may_be_empty)
    if region is not None and frame[region].nunique() > feed.max_regions:
        raise InputError(
            f"{name}: names more places than {feed.section}.max_regions ({feed.max_regions:,})."
        )
    return replace(table, frame=frame, everything=frame)


def _a_row_a_day(frame: pd.DataFrame, header: Header) -> pd.DataFrame:
    """A day whose column is still empty has not been reported."""
    days = [index for index in header.across if (frame[index] != "").any()] or header.across
    others = frame.drop(columns=list(header.across))
    parts = []
    for index in days:
        part = others.copy()
        part[header.width], part[header.width + 1] = header.cells[index].strip(), frame[index]
        parts.append(part)
    return pd.concat(parts)


def _collect(
    body: Iterator[NumberedRow], picked: list[int], width: int, name: str, feed: Feed
) -> tuple[pd.DataFrame, list[int]]:
    """The picked columns as text, indexed by row number; and the rows of the wrong width."""
    frames, ragged, count, short, pick = [], [], 0, [], itemgetter(*picked)
    while True:
        numbers, records = [], []
        for number, cells in islice(body, _BATCH):
            if len(cells) != width:
                if any(cell.strip() for cell in cells[width:]):
                    ragged.append(number)
                elif len(cells) < width and any(cell.strip() for cell in cells):
                    short.append(number)
                cells = [*cells, *[""] * width]
            numbers.append(number)
            records.append(pick(cells))
        check_rows(count := count + len(numbers), name, feed)
        frames.append(pd.DataFrame(records, numbers, picked, dtype="str").apply(_tidy))
        if len(numbers) < _BATCH:
            break
    # People leave off empty cells at the ends of rows. Only the last row being short is a cut.
    if numbers and short == numbers[-1:] and count > 2:
        ragged += short
    return pd.concat(frames), ragged


def _tidy(cells: "pd.Series[str]") -> "pd.Series[str]":
    odd = cells.str.contains("[^ -~]|  ")
    if odd.any():
        plain = cells[odd].str.normalize("NFKC").str.replace(_INVISIBLE, "", regex=True)
        cells = cells.mask(
            odd, plain.str.replace("\u2212", "-").str.replace(r"\s+", " ", regex=True)
        )
    return cells.str.strip()


def _data_rows(
    frame: pd.DataFrame, header: Header, region: int | None, name: str, findings: Findings
) -> pd.DataFrame:
    filled = (frame != "").sum(axis=1)
    label = frame[frame.columns[0] if region is None else region]
    first = frame[frame.columns[0]]
    has_number = frame.apply(lambda cells: cells.str.contains(r"^[-+.,]?\d")).any(axis=1)

    def labelled(cells: "pd.Series[str]", test: Callable[[str], object]) -> "pd.Series[bool]":
        words = cells[cells.str.contains(r"[^\d .,:/-]")].unique()
        return cells.isin([cell for cell in words if test(cell)])

    # A row with only a region's name is that region with its numbers missing. It is a remark if
    # it reads like a sentence, or stands apart below the table.
    last_data = filled.index[filled > 1].max()
    apart = (frame.index > last_data) & (filled == 0)[frame.index > last_data].cummax().reindex(
        frame.index, fill_value=False
    )
    sentence = labelled(label, lambda cell: len(cell.split()) > 4 or cell.endswith("."))
    lone = (filled == 1) & (region is None or (label == "") | sentence | apart)
    footnote = labelled(first, _FOOTNOTE.match)
    like_one = labelled(first, _LIKE_A_FOOTNOTE.match) & ~footnote
    with_figures = has_number & (filled > 1)
    if not (like_one & with_figures).any():
        footnote |= like_one
    is_total = re.compile(_TOTAL, re.IGNORECASE).fullmatch
    nameless_total = label == ""
    if nameless_total.any():
        nameless_total &= frame.apply(lambda cells: labelled(cells, is_total)).any(axis=1)
    kinds = {
        "a repeated header": labelled(
            label, lambda c: column_key(c) == header.keys[int(str(label.name))]
        ),
        "a total": labelled(label, is_total) | nameless_total,
        "a remark": (lone & ~labelled(label, is_us_state))
        | footnote
        & (~with_figures | ((frame.index >= last_data - 5) & ((label == "") | (label == first))))
        | ((label == "") & (filled > 0) & ~has_number),
    }
    dropped = filled == 0
    for kind, mask in kinds.items():
        if (new := mask & ~dropped).any():
            text = label.where(label != "", first)[new].iloc[0][:60]
            findings.note(f'{name}, {row_numbers(frame.index[new])}: skipped {kind} ("{text}").')
        dropped |= mask
    return frame[~dropped]
