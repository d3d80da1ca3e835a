"""One page of a table, sorted and filtered as its address asks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

ListedRow = Mapping[str, Any]
_KEPT = ("find", "status", "sort", "all")


@dataclass(frozen=True)
class TablePage:
    rows: Sequence[ListedRow]  # of this page
    first: int  # the number of its first row, from 1
    found: int  # on all pages
    page: int
    pages: int
    asked: Mapping[str, str]  # `sort` is a column's key, after a minus for the largest first

    def url(self, **changes: str | int) -> str:
        """Of the first page, unless `changes` name another."""
        return "?" + urlencode({**self.asked, **changes})


def matches(find: str, *texts: object) -> bool:
    return any(
        find.strip().casefold() in text.casefold() for text in texts if isinstance(text, str)
    )


def table_page(
    rows: Sequence[ListedRow], query: Mapping[str, str], searched: Sequence[str], size: int = 60
) -> TablePage:
    """`find` looks in the `searched` columns. A sort or page that makes no sense is passed over."""
    asked = {key: query[key] for key in _KEPT if query.get(key)}
    found = [row for row in rows if matches(asked.get("find", ""), *(row[key] for key in searched))]
    sort = asked.get("sort", "")
    key = sort.removeprefix("-")
    known = [row for row in found if isinstance(row.get(key), str | int | float)]
    if known:
        known.sort(key=lambda row: _in_order(row[key]), reverse=sort.startswith("-"))
        found = known + [row for row in found if row[key] is None]
    pages, wanted = max(-(-len(found) // size), 1), query.get("page", "")[:9]
    page = min(max(int(wanted), 1), pages) if wanted.isdecimal() else 1
    skipped = (page - 1) * size
    return TablePage(found[skipped : skipped + size], skipped + 1, len(found), page, pages, asked)


def _in_order(value: str | float) -> str | float:
    return value.casefold() if isinstance(value, str) else value
