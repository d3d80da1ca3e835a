"""Compare the shortage that a plan forecast for its first week with the shortage that followed."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any


def outlook_accuracy(
    day: date, outlook: Mapping[str, Any] | None, reported: Mapping[str, Mapping[str, float]]
) -> dict[str, Any]:
    """Return one date's outlook columns for `trends`. `followed` needs a report for every day."""
    if not outlook:
        return {}
    days = (str(day + timedelta(n)) for n in range(outlook["days"]))
    short = [reported.get(later, {}).get("short") for later in days]
    return {
        "outlook": outlook["shortage"],
        "outlook_low": outlook["low"],
        "outlook_high": outlook["high"],
        "followed": None if None in short else sum(filter(None, short)),
    }
