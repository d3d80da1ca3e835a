"""`read_table`, which finds a document's table and reads the columns that a reader needs."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from operator import itemgetter

import pandas as pd

from ingest.feed_settings import Feed
from ingest.fetch.document import Document
from ingest.findings import Findings, first_few, row_numbers
from ingest.table.data_rows import data_rows
from ingest.table.file_formats import NumberedRow, check_row_limit, damage_as_input_error
from ingest.table.header import Header, column_key, used_columns
from ingest.table.locate import Advise, Recognise, locate
from ingest.table.table import Table
from model.errors import InputError

_BATCH_ROWS = 20_000
_INVISIBLE = "_x000[9AD]_|[\u200b\ufeff]|\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f]"


def read_table(
    document: Document,
    feed: Feed,
    recognise: Recognise,
    wanted: str,
    may_be_empty: bool = False,
    advise: Advise | None = None,
) -> Table:
    """Return the one table in the document whose header `recognise` accepts.

    If there is none, the error says that `wanted` was looked for, and ends with what `advise`
    gives.
    """
    with damage_as_input_error(document.name):
        found = locate(document, feed, recognise, wanted, advise)
    sheet, header, columns = found.sheet, found.header, found.columns
    name = f"{document.name} ({sheet.part})" if sheet.part else document.name
    findings = Findings()
    if sheet.note:
        findings.note(f"{name}: {sheet.note}")
    if header.above and header.row_number > 1:
        findings.note(f"{name}: skipped what stands above the header in row {header.row_number}.")

    def read_columns(picked: list[int]) -> tuple[pd.DataFrame, list[int]]:
        with damage_as_input_error(document.name):
            body = (row for row in sheet.rows() if row[0] > header.row_number)
            return _read_columns(body, picked, header.width, name, feed)

    filters = _where_columns(header, feed, name)
    used = used_columns(columns) | filters.keys()
    for index in sorted(used):
        if header.keys.count(header.keys[index]) > 1:
            raise InputError(f'{name}: two columns are named "{header.cells[index]}". Rename one.')
    frame, ragged = read_columns(
        sorted(i for i in {*used, *header.date_columns} if i < header.width)
    )
    rows_in_file = len(frame)

    region = columns["region"][0] if "region" in columns else None
    if not frame.empty:
        frame = data_rows(frame, header, region, name, findings)
    if frame.empty and not may_be_empty:
        raise InputError(f"{name}: the table has a header but no rows. Fetch or save it again.")
    if ragged := [row for row in ragged if row in frame.index]:
        raise InputError(
            f"{name}, {row_numbers(ragged)}: the cells do not line up with the header's "
            f"{header.width}. Is the file cut short, or does a value hold a separator without "
            "quotation marks?"
        )
    if header.date_columns:
        frame = _unpivot_dates(frame, header)
        check_row_limit(len(frame), name, feed)
    table = Table(
        name,
        feed,
        frame,
        frame,
        columns,
        filters,
        header,
        sheet.delimiter,
        findings,
        rows_in_file,
        lambda picked: read_columns(picked)[0],
    )
    frame = _filter_rows(table, may_be_empty)
    if region is not None and frame[region].nunique() > feed.max_regions:
        raise InputError(
            f"{name}: names more places than {feed.section}.max_regions ({feed.max_regions:,})."
        )
    return replace(table, frame=frame, all_rows=frame)


def _where_columns(header: Header, feed: Feed, name: str) -> dict[int, tuple[str, ...]]:
    """Return the values that `where` asks for, by column index."""
    found = {}
    for column, values in feed.where.items():
        if not (indices := header.find(column_key(column))):
            raise InputError(
                f'{name}: {feed.section}.where asks for the column "{column}", but there is only '
                f"{first_few(header.labels, 12)}."
            )
        found[indices[0]] = values
    return found


def _filter_rows(table: Table, may_be_empty: bool) -> pd.DataFrame:
    """Keep only the rows with the values that the feed's `where` setting asks for."""
    frame, key = table.frame, f"{table.feed.section}.where"
    for index, values in table.filters.items():
        present = {cell: _comparable(cell) for cell in frame[index].unique()}
        wanted = set(map(_comparable, values))
        frame = frame[frame[index].isin([cell for cell in present if present[cell] in wanted])]
        if present and (
            absent := [f'"{v}"' for v in values if _comparable(v) not in present.values()]
        ):
            text = (
                f"{table.name}: {key} asks for {first_few(absent)} under "
                f'"{table.label(index)}", which has only {first_few(present, 12)}.'
            )
            if frame.empty and not may_be_empty:
                raise InputError(text)
            table.warn_misread(text, *(f"no rows of {value}" for value in absent))
    return frame


def _comparable(value: str) -> str | float:
    """Case does not matter, and 06, 6 and 6.0 are one value."""
    try:
        return float(value) if value[-1:].isdigit() else " ".join(value.casefold().split())
    except ValueError:
        return " ".join(value.casefold().split())


def _unpivot_dates(frame: pd.DataFrame, header: Header) -> pd.DataFrame:
    """Turn a column for each day into a row for each day. Days that are still empty are dropped."""
    days = [
        index for index in header.date_columns if (frame[index] != "").any()
    ] or header.date_columns
    others = frame.drop(columns=list(header.date_columns))
    parts = []
    for index in days:
        part = others.copy()
        part[header.width], part[header.width + 1] = header.label(index), frame[index]
        parts.append(part)
    return pd.concat(parts)


def _read_columns(
    body: Iterator[NumberedRow], picked: list[int], width: int, name: str, feed: Feed
) -> tuple[pd.DataFrame, list[int]]:
    """Return the picked columns as text, indexed by row number, and the ragged rows' numbers."""
    frames, ragged, short = [], [], []
    count, pick = 0, itemgetter(*picked)
    while True:
        numbers, records = [], []
        for number, cells in islice(body, _BATCH_ROWS):
            if len(cells) != width:
                if any(cell.strip() for cell in cells[width:]):
                    ragged.append(number)
                elif len(cells) < width and any(cell.strip() for cell in cells):
                    short.append(number)
                cells = [*cells, *[""] * width]
            numbers.append(number)
            records.append(pick(cells))
        check_row_limit(count := count + len(numbers), name, feed)
        frames.append(pd.DataFrame(records, numbers, picked, dtype="str").apply(_tidy))
        if len(numbers) < _BATCH_ROWS:
            break
    # People leave off empty cells at the ends of rows. Only the last row being short is a cut.
    if numbers and short == numbers[-1:] and count > 2:
        ragged += short
    return pd.concat(frames), ragged


def _tidy(cells: "pd.Series[str]") -> "pd.Series[str]":
    untidy = cells.str.contains("[^ -~]|  |_x000")
    if untidy.any():
        plain = cells[untidy].str.normalize("NFKC").str.replace(_INVISIBLE, "", regex=True)
        cells = cells.mask(
            untidy, plain.str.replace("\u2212", "-").str.replace(r"\s+", " ", regex=True)
        )
    return cells.str.strip()
