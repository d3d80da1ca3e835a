"""Applies a feed's `where` setting, which keeps only the rows with certain values."""

import pandas as pd

from ingest.feed_settings import Feed
from ingest.findings import first_few
from ingest.table.header import Header, column_key
from ingest.table.table import Table
from model.errors import InputError


def where_columns(header: Header, feed: Feed, name: str) -> dict[int, tuple[str, ...]]:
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


def filter_rows(table: Table, may_be_empty: bool) -> pd.DataFrame:
    frame, key = table.frame, f"{table.feed.section}.where"
    for index, values in where_columns(table.header, table.feed, table.name).items():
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
