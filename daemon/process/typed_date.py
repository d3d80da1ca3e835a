"""Read a date that was given to a command, a form or the API."""

from datetime import date


def typed_date(text: str) -> date:
    """Raises `ValueError`, with words for whoever gave the date."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ValueError(f'"{text}" is not a date. Write it like 2020-04-30.') from None
    if not 1950 <= day.year < 2150:
        raise ValueError(f"{day} is not a plausible date.")
    return day
