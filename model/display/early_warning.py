"""What a day with no plan says of need. Runs store it, so a new field needs a default."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

DAYS_AHEAD = 14


class RegionAtRisk(NamedTuple):
    region: str
    by: date  # the first day by which it is more likely than not to have run short
    chance: float  # of that, within all the days
    usable: int
    waiting: int  # by its newest count


@dataclass(frozen=True)
class EarlyWarning:
    at_risk: tuple[RegionAtRisk, ...]  # the soonest first
    unknown: tuple[str, ...]  # the regions with neither a recent count of patients nor a forecast
