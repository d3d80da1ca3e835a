"""Find the one sheet and header, in all that a document holds, that a reader recognises."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from ingest.feed_settings import Feed
from ingest.fetch.document import Document
from ingest.findings import first_few
from ingest.table.file_formats import Sheet, sheets
from ingest.table.header import (
    HEADER_SEARCH_ROWS,
    SAMPLE_ROWS,
    Columns,
    Header,
    candidate_headers,
    with_dates_across,
)
from model.errors import InputError

Recognise = Callable[[Header], Columns | None]
Advise = Callable[[Header], str]  # what to do about the likeliest header, if none is recognised


@dataclass(frozen=True)
class LocatedTable:
    sheet: Sheet
    header: Header
    columns: Columns


def locate(
    document: Document, feed: Feed, recognise: Recognise, wanted: str, advise: Advise | None
) -> LocatedTable:
    found: dict[str, LocatedTable] = {}
    rejected: list[tuple[Sheet, Header]] = []

    for sheet in _named_sheets(document, feed):
        if sheet.part in found:
            continue  # it was read with an earlier delimiter
        for header in _headers(sheet):
            if columns := _recognised_columns(header, feed, recognise):
                found[sheet.part] = LocatedTable(sheet, header, columns)
                break
            rejected.append((sheet, header))
    if not found:
        # Without a region column to look for, a data row with its one date would pass as a header.
        min_dates = 1 if feed.region is None else 2
        for sheet, header in rejected:
            across = with_dates_across(header, min_dates) if sheet.part not in found else None
            if across and (columns := _recognised_columns(across, feed, recognise)):
                found[sheet.part] = LocatedTable(sheet, across, columns)
    if len(found) > 1:
        advice = f"Name one in {feed.section}.sheet" if feed.has_settings else "Keep only one"
        raise InputError(f"{document.name}: {first_few(found)} each hold such a table. {advice}.")
    if not found:
        likeliest = _with_most_labels(header for _, header in rejected)
        raise InputError(f"{document.name}: {_no_header_message(likeliest, feed, wanted, advise)}")
    return next(iter(found.values()))


def likeliest_header(document: Document, feed: Feed) -> Header:
    """Return the row that looks most like a header, for when none is recognised."""
    return _with_most_labels(h for sheet in _named_sheets(document, feed) for h in _headers(sheet))


def _with_most_labels(candidates: Iterable[Header]) -> Header:
    return max(candidates, key=lambda header: len(header.labels), default=Header(()))


def _headers(sheet: Sheet) -> Iterator[Header]:
    return candidate_headers(list(islice(sheet.rows(), HEADER_SEARCH_ROWS + SAMPLE_ROWS)))


def _recognised_columns(header: Header, feed: Feed, recognise: Recognise) -> Columns | None:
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


def _no_header_message(header: Header, feed: Feed, wanted: str, advise: Advise | None) -> str:
    names = [cell.strip()[:60] for cell in header.cells if cell.strip()]
    seen = f"Found: {first_few(names, 12)}." if names else "Found no table at all."
    if not feed.has_settings:
        return f"no header with {wanted}. {seen} Rename the columns."
    if asked := [name for names in feed.mapping.values() for name in names]:
        wanted += f" ({feed.section}.columns asks for {first_few(asked, 12)})"
    return (
        f"no header with {wanted}. {seen} Name the columns under [{feed.section}.columns]; for a "
        f"file about one region, set {feed.section}.region."
        + (advise(header) if advise and names else "")
    )
