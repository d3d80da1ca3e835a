"""Parses dates and times as people and spreadsheets write them.

Only a timestamp in UTC is converted to local time; any other is taken as written.
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from dateutil import parser

_WEEKDAY = r"(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_TIME = r"(?i:[T\s,]+(?:at )?(?:\d{1,2}(?::\d\d|\s?[ap]\.?m\b).*|[a-z]{1,9}))?"
_YEAR_FIRST = re.compile(
    rf"{_WEEKDAY}(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}|(\d{{4}})(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(rf"{_WEEKDAY}(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}|\d\d){_TIME}")
_MONTH_NAME = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_EXCEL_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+(?:e0)?)?")
_EPOCH = re.compile(r"(?:/Date\()?(1\d{9})(?:\d{3}){0,3}(?:\.\d+(?:e0)?)?(?:\)/)?")
_CLOCK = re.compile(
    r"(?<![\d:+-])(\d\d?)(?::(\d\d)(?::(\d\d))?|(?=\s?[ap]\.?m\b))(?:[.,]\d+)?\s?([ap](?=\.?m))?",
    re.IGNORECASE,
)
_IN_UTC = re.compile(
    r"\d\s?(?:Z|UTC|GMT|(?:UTC|GMT)?[-+]00(?::?00)?)$|m (?:UTC|GMT)$", re.IGNORECASE
)
_OFFSET = re.compile(r":\d\d(?:\.\d+)?\s?[-+]\d\d(?::?\d\d)?$")
# Such as 2 mars 2026, 2026年3月2日, 2026-W10, and milliseconds since 1970.
_OTHER_DATES = re.compile(
    r"(?:[^\W\d]+\.?,? )?[0-3]?\d[-. ]+(?:de )?[^\W\d]{3,}[-. ]+(?:de )?20\d\d(?:\D.*)?|"
    r"20\d\d\D{1,2}[01]?\d\D{1,2}[0-3]?\d\D?|20\d\d-?W\d\d|"
    r"(?:/Date\()?1[5-9]\d{8}000(?:\)/)?"
)
_EXCEL_DAY_ZERO = date(1899, 12, 30)


class AmbiguousDate(Exception):
    """A date could be day-first or month-first. The exception's text is the cell."""


def day_comes_first(cells: Iterable[str]) -> bool:
    """Return whether dates such as 03/04/2020 are day-first, as shown by any number above 12."""
    pairs = {c: (int(m[1]), int(m[2])) for c in cells if (m := _YEAR_LAST.fullmatch(c))}
    day_first = any(12 < a <= 31 and b <= 12 for a, b in pairs.values())
    month_first = any(12 < b <= 31 and a <= 12 for a, b in pairs.values())
    if day_first == month_first:
        for cell, (a, b) in pairs.items():
            if a != b and (day_first or max(a, b) <= 12):
                raise AmbiguousDate(cell)
    return day_first


def is_written_date(cell: str) -> bool:
    """Return whether the cell is clearly a date. Excel serial numbers and Unix times are not."""
    bare = _EXCEL_SERIAL.fullmatch(cell) or _EPOCH.fullmatch(cell) or not re.search(r"\d", cell)
    return not bare and any(parse_date(cell, day_first) for day_first in (True, False))


def looks_like_date(cell: str) -> bool:
    """Return whether the cell is a date or a week in any language, even one that cannot be read."""
    return is_written_date(cell) or bool(_OTHER_DATES.fullmatch(cell))


def is_utc_stamp(cell: str) -> bool:
    return bool(_EPOCH.fullmatch(cell) or _IN_UTC.search(cell))


def local_datetimes(
    cells: Iterable[str], day_first: bool, zone: str | None, all_utc: bool = False
) -> list[datetime | None]:
    """Each cell's local date and time. With no zone, that is the machine's.

    Stamps that are all at midnight UTC are how services write plain dates, and stay those dates.
    """
    datetimes, utc_stamps = [], {}
    for index, cell in enumerate(cells):
        day, clock = parse_date(cell, day_first), time_of_day(cell)
        datetimes.append(datetime.combine(day, clock or time()) if day else None)
        if day and clock and (is_utc_stamp(cell) or (all_utc and not _OFFSET.search(cell))):
            utc_stamps[index] = datetime.combine(day, clock, UTC)
    if any(stamp.time() != time() for stamp in utc_stamps.values()):
        for index, stamp in utc_stamps.items():
            local = stamp.astimezone(ZoneInfo(zone) if zone else None)
            datetimes[index] = local.replace(tzinfo=None)
    return datetimes


def time_of_day(cell: str) -> time | None:
    if match := _EPOCH.fullmatch(cell):
        return datetime.fromtimestamp(int(match[1]), UTC).time()
    if _EXCEL_SERIAL.fullmatch(cell) and not cell.isdigit():
        return (datetime.min + timedelta(float(cell.replace(",", ".")) % 1)).time()
    if not (match := _CLOCK.search(cell)):
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    return time(hour, minute, second) if hour < 24 and minute < 60 and second < 60 else None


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
    if match := _EXCEL_SERIAL.fullmatch(cell):
        return _EXCEL_DAY_ZERO + timedelta(int(match[1]))
    if match := _EPOCH.fullmatch(cell):
        return datetime.fromtimestamp(int(match[1]), UTC).date()
    if _MONTH_NAME.search(cell):
        # dateutil fills what is absent from its default, so two defaults expose a partial date.
        one, other = (
            parser.parse(cell, default=default, ignoretz=True, dayfirst=True).date()
            for default in (datetime(2001, 1, 1), datetime(2002, 3, 3))
        )
        return one if one == other else None
    return None
