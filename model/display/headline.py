"""A plan's headline figures. The mail, its subject, the pages and JSON all take them from here."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

from model.display.briefing import RegionalBriefing
from model.display.outlook import WeekShortage
from model.display.region_status import RegionStatus, region_statuses
from model.display.todays_orders import TodaysOrders, totals_by_kind


@dataclass(frozen=True)
class Headline:
    regions: list[RegionStatus]  # the worst off first
    week: WeekShortage
    ordered: Counter[str]  # by kind, the units of all the day's orders as they stand
    new: Counter[str]  # of those, the ones that this plan ordered

    @classmethod
    def of(cls, briefing: RegionalBriefing) -> Self:
        today = TodaysOrders(briefing)
        return cls(
            region_statuses(briefing),
            briefing.outlook.week,
            totals_by_kind(today.of_the_day),
            totals_by_kind(map(today.as_it_stands, today.orders)),
        )

    @property
    def waiting_in(self) -> list[RegionStatus]:
        """The regions where patients are waiting, the one with the most first."""
        return sorted((r for r in self.regions if r.waiting), key=lambda region: -region.waiting)

    @property
    def waiting(self) -> int:
        return sum(region.waiting for region in self.regions)

    @property
    def relieved(self) -> int:
        return sum(region.relieved for region in self.regions)

    @property
    def short_today(self) -> int:
        """The patients who are expected to have no unit, even after today's arrivals."""
        return sum(round(region.outlook.soon.shortage[0]) for region in self.regions)
