"""The [calendar] section: the days on which nothing leaves any place."""

from datetime import date, datetime, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator

from ingest.feed_settings import Section, setting

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DAYS_AHEAD = 800  # beyond the longest horizon, and the longest journey after it


def in_one_spelling(given: Any) -> tuple[str, ...]:
    """Weekdays by their full names, and then dates, from a list or from text with commas."""
    days = given.split(",") if isinstance(given, str) else given
    days = days if isinstance(days, list | tuple) else [days]
    closed = {_weekday_or_date(day) for day in days if day != ""}
    if closed.issuperset(WEEKDAYS):
        raise ValueError("every weekday is closed, so nothing could ever be shipped")
    return (*(day for day in WEEKDAYS if day in closed), *sorted(closed.difference(WEEKDAYS)))


class CalendarSettings(Section):
    """When trucks run."""

    closed: Annotated[tuple[str, ...], BeforeValidator(in_one_spelling)] = setting(
        (),
        "Weekdays and dates on which nothing leaves any place.",
        ["Saturday", "Sunday", "2026-12-25"],
    )

    def is_closed(self, day: date) -> bool:
        return WEEKDAYS[day.weekday()] in self.closed or day.isoformat() in self.closed

    def closed_days(self, start: date) -> frozenset[int]:
        """The closed days from that date on, each as the number of days after it."""
        ahead = range(_DAYS_AHEAD if self.closed else 0)
        return frozenset(day for day in ahead if self.is_closed(start + timedelta(day)))


def _weekday_or_date(day: Any) -> str:
    if isinstance(day, date) and not isinstance(day, datetime):
        return day.isoformat()
    text = day.strip() if isinstance(day, str) else ""
    for name in WEEKDAYS:
        if len(text) >= 3 and name.lower().startswith(text.lower()):
            return name
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        raise ValueError(
            f'"{day}" is neither a weekday, such as "Saturday", nor a date, such as 2026-12-25'
        ) from None
