"""Find the one sheet and header, in all that a document holds, that a reader recognises."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from ingest.feed_settings import Feed
from ingest.fetch.document import Document
from ingest.findings import first_few
from ingest.table.containers import Sheet, sheets
from ingest.table.header import (
    HEADER_WITHIN,
    SAMPLE_ROWS,
    Columns,
    Header,
    headers,
    with_dates_across,
)
from model.errors import InputError

Recognise = Callable[[Header], Columns | None]
Advise = Callable[[Header], str]  # what to do about the likeliest header, if none is recognised


@dataclass(frozen=True)
class Located:
    sheet: Sheet
    header: Header
    columns: Columns


def locate(
    document: Document, feed: Feed, recognise: Recognise, wanted: str, advise: Advise | None
) -> Located:
    found: dict[str, Located] = {}
    passed: list[tuple[Sheet, Header]] = []

    def consider(sheet: Sheet, header: Header | None) -> bool:
        if header and sheet.part not in found and (columns := _fitting(header, feed, recognise)):
            found[sheet.part] = Located(sheet, header, columns)
        return sheet.part in found

    for sheet in _named_sheets(document, feed):
        for header in _headers(sheet) if sheet.part not in found else ():
            if consider(sheet, header):
                break
            passed.append((sheet, header))
    if not found:
        # With no region's label to find, one date is no sign of a header: rows have one too.
        for sheet, header in passed:
            consider(sheet, with_dates_across(header, least=1 if feed.region is None else 2))
    if len(found) > 1:
        raise InputError(
            f"{document.name}: {first_few(found)} each hold such a table. Name one in "
            f"{feed.section}.sheet."
        )
    if not found:
        likeliest = _wordiest(header for _, header in passed)
        raise InputError(f"{document.name}: {_refusal(likeliest, feed, wanted, advise)}")
    return next(iter(found.values()))


def likeliest_header(document: Document, feed: Feed) -> Header:
    """The row that a refusal would speak of."""
    return _wordiest(h for sheet in _named_sheets(document, feed) for h in _headers(sheet))


def _wordiest(candidates: Iterable[Header]) -> Header:
    return max(candidates, key=lambda header: len(header.words), default=Header(()))


def _headers(sheet: Sheet) -> Iterator[Header]:
    return headers(list(islice(sheet.rows(), HEADER_WITHIN + SAMPLE_ROWS)))


def _fitting(header: Header, feed: Feed, recognise: Recognise) -> Columns | None:
    columns = recognise(header)
    if columns and feed.region is not None:
        return {role: indices for role, indices in columns.items() if role != "region"}
    return columns if columns and "region" in columns else None


def _named_sheets(document: Document, feed: Feed) -> list[Sheet]:
    candidates = sheets(document, feed)
    if feed.sheet is not None and (parts := [s.part for s in candidates if s.part]):
        ending = feed.sheet.casefold()
        candidates = [s for s in candidates if f"/{s.part}".casefold().endswith(f"/{ending}")]
        if not candidates:
            raise InputError(
                f'{document.name}: {feed.section}.sheet is "{feed.sheet}", but there is only '
                f"{first_few(dict.fromkeys(parts))}."
            )
    return candidates


def _refusal(header: Header, feed: Feed, wanted: str, advise: Advise | None) -> str:
    names = [cell.strip()[:60] for cell in header.cells if cell.strip()]
    seen = f"Found: {first_few(names, 12)}." if names else "Found no table at all."
    if asked := [name for names in feed.mapping.values() for name in names]:
        wanted += f" ({feed.section}.columns asks for {first_few(asked, 12)})"
    return (
        f"no header with {wanted}. {seen} Name the columns under [{feed.section}.columns]; for a "
        f"file about one region, set {feed.section}.region."
        + (advise(header) if advise and names else "")
    )
