"""One page of a table, sorted and filtered as the URL's query string asks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import urlencode

ListedRow = Mapping[str, Any]
_QUERY_KEYS = ("find", "status", "sort", "all")


@dataclass(frozen=True)
class TablePage:
    rows: Sequence[ListedRow]  # of this page
    first: int  # the number of its first row, from 1
    total: int  # matching rows, on all pages
    page: int
    pages: int
    query: Mapping[str, str]  # what links keep; `sort` is a column's key, or -key for descending

    def url(self, **changes: str | int) -> str:
        """Return this table's query string with `changes`. Without a `page`, it is of page 1."""
        return "?" + urlencode({**self.query, **changes})


def matches(find: str, *texts: object) -> bool:
    return any(
        find.strip().casefold() in text.casefold() for text in texts if isinstance(text, str)
    )


def table_page(
    rows: Sequence[ListedRow], query: Mapping[str, str], searched: Sequence[str], size: int = 60
) -> TablePage:
    """Keep rows with the query's `find` in a `searched` column, sort them, and cut out one page.

    A sort or page that makes no sense is ignored. Blank cells sort last.
    """
    kept = {key: query[key] for key in _QUERY_KEYS if query.get(key)}
    find, sort = kept.get("find", ""), kept.get("sort", "")
    matching = [row for row in rows if matches(find, *(row[key] for key in searched))]
    key = sort.removeprefix("-")
    sortable = [row for row in matching if isinstance(row.get(key), str | int | float | date)]
    if sortable:
        sortable.sort(key=lambda row: _sort_value(row[key]), reverse=sort.startswith("-"))
        matching = sortable + [row for row in matching if row[key] is None]
    pages = max(math.ceil(len(matching) / size), 1)
    page_text = query.get("page", "")[:9]  # int() refuses a very long number
    page = min(max(int(page_text), 1), pages) if page_text.isdecimal() else 1
    skipped = (page - 1) * size
    shown = matching[skipped : skipped + size]
    return TablePage(shown, skipped + 1, len(matching), page, pages, kept)


def _sort_value(value: str | float | date) -> str | float | date:
    return value.casefold() if isinstance(value, str) else value
