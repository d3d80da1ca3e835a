"""Dates as people and spreadsheets write them. A time of day is dropped, never converted."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

from dateutil import parser

_WEEKDAY = r"(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_TIME = r"(?i:[T\s,]+(?:at )?(?:\d{1,2}(?::\d\d|\s?[ap]\.?m\b).*|[a-z]{1,9}))?"
_YEAR_FIRST = re.compile(
    rf"{_WEEKDAY}(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}|(\d{{4}})(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(rf"{_WEEKDAY}(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}|\d\d){_TIME}")
_MONTH = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+(?:e0)?)?")
_EPOCH = re.compile(r"(1\d{9})(?:\d{3})?")
_EXCEL_DAY_ZERO = date(1899, 12, 30)


class AmbiguousDate(Exception):
    """Holds a cell that could be day-first or month-first."""


def day_comes_first(cells: Iterable[str]) -> bool:
    """Settled by any cell whose first or second number is above 12."""
    pairs = {c: (int(m[1]), int(m[2])) for c in cells if (m := _YEAR_LAST.fullmatch(c))}
    day_first = any(12 < a <= 31 and b <= 12 for a, b in pairs.values())
    month_first = any(12 < b <= 31 and a <= 12 for a, b in pairs.values())
    if day_first == month_first:
        for cell, (a, b) in pairs.items():
            if a != b and (day_first or max(a, b) <= 12):
                raise AmbiguousDate(cell)
    return day_first


def parse_date(cell: str, day_first: bool) -> date | None:
    try:
        found = _parse(cell, day_first)
    except (ValueError, OverflowError):
        return None
    return found if found and 1950 <= found.year < 2150 else None


def _parse(cell: str, day_first: bool) -> date | None:
    if match := _YEAR_FIRST.fullmatch(cell):
        return date(*(int(part) for part in match.groups() if part))
    if match := _YEAR_LAST.fullmatch(cell):
        first, second, year = map(int, match.groups())
        day, month = (first, second) if day_first else (second, first)
        return date(year + 2000 if year < 100 else year, month, day)
    if match := _SERIAL.fullmatch(cell):
        return _EXCEL_DAY_ZERO + timedelta(int(match[1]))
    if match := _EPOCH.fullmatch(cell):
        return datetime.fromtimestamp(int(match[1]), UTC).date()
    if _MONTH.search(cell):
        # dateutil fills what is absent from its default, so two defaults expose a partial date.
        one, other = (
            parser.parse(cell, default=default, ignoretz=True, dayfirst=True).date()
            for default in (datetime(2001, 1, 1), datetime(2002, 3, 3))
        )
        return one if one == other else None
    return None
