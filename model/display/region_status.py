"""Each region's supply status, today and over the next two weeks. It follows from the outlook."""

from dataclasses import dataclass
from typing import Literal, get_args

from model.display.briefing import RegionalBriefing
from model.display.outlook import RegionOutlook
from model.ledger.position import PlaceStock

SupplyStatus = Literal["short", "tight", "enough", "spare"]  # the worst comes first
_SHORT = 0.5  # patients: a day is short if the outlook rounds to one or more without a unit
_TIGHT_CHANCE = 0.1  # a day with this chance of any shortage is tight
_OUTLIER_RATIO = 1.25  # a report above this multiple of the planned need counts as set aside
_TIGHT_USE = 0.9  # a day is tight if expected need is above this share of the usable units
_SPARE_USE = 2 / 3  # a day has units to spare if even high need is within this share


@dataclass(frozen=True, eq=False)
class RegionStatus:
    name: str
    waiting: int  # patients without a unit this morning
    relieved: int  # of those that it counted, the ones whom today's arrivals serve once ready
    counted: bool  # whether the region reported that figure today; if not, it is estimated
    guessed: bool  # it is thought to be short today, and its reports do not count the waiting
    set_aside: bool  # that report is too far out of line for the plan to follow it yet
    need: float  # today
    usable: int  # today, with its arrivals
    week: float  # its part of the outlook
    days: tuple[SupplyStatus, ...]  # from today
    outlook: RegionOutlook

    @property
    def worst(self) -> SupplyStatus:
        """The status of its worst day in the first week."""
        week = self.days[: self.outlook.soon.week.days]
        return min(week, key=get_args(SupplyStatus).index)


def region_statuses(briefing: RegionalBriefing) -> list[RegionStatus]:
    """Rank regions by shortage over the next 7 days, worst first, then from tight to spare."""
    places, tracked = {p.name: p for p in briefing.position.regions}, set(briefing.tracked)
    statuses = [
        _region_status(briefing, region, places[region.name], region.name in tracked)
        for region in briefing.outlook.regions
    ]

    def rank(status: RegionStatus) -> tuple[float, ...]:
        days = [status.days.count(level) for level in ("short", "tight", "enough")]
        return round(status.week, 1), status.waiting, *days, status.need - status.usable

    return sorted(statuses, key=rank, reverse=True)


def _region_status(
    briefing: RegionalBriefing, region: RegionOutlook, place: PlaceStock, is_tracked: bool
) -> RegionStatus:
    report = place.reports[-1] if place.reports else None
    counted = report.waiting if report and report.date == briefing.outlook.start else None
    if in_doubt := place.waiting_in_doubt(briefing.outlook.start):
        counted = in_doubt
    short, without_staff = region.soon.shortage, round(sum(region.without_staff[:1]))
    far_above = report is not None and report.need > _OUTLIER_RATIO * region.need.mean[0]
    arrived = place.on_site - place.morning
    return RegionStatus(
        name=region.name,
        waiting=round(short[0]) + without_staff if counted is None else counted,
        relieved=max(min((counted or 0) - without_staff, arrived), 0),
        counted=counted is not None,
        guessed=report is not None and report.waiting is None and short[0] >= _SHORT,
        set_aside=bool(in_doubt) or (bool(counted) and is_tracked and far_above),
        need=region.need.mean[0],
        usable=region.idle_stock[0],
        week=region.soon.week.shortage,
        days=tuple(_status_on(region, day) for day in range(len(short))),
        outlook=region,
    )


def _status_on(region: RegionOutlook, day: int) -> SupplyStatus:
    soon = region.soon
    if soon.shortage[day] > _SHORT:
        return "short"
    stock = soon.stock[day]
    is_nearly_full = region.need.mean[day] > _TIGHT_USE * region.within_staffing(stock)
    if soon.chance[day] >= _TIGHT_CHANCE or is_nearly_full:
        return "tight"
    return "spare" if stock > 0 and region.need.high[day] <= _SPARE_USE * stock else "enough"


def count_differences(briefing: RegionalBriefing) -> list[PlaceStock]:
    """Return the places whose count of the last week differs from the books, largest gap first."""
    position = briefing.position
    differences = [
        (abs(place.counted - place.expected), place)
        for place in position.places
        if place.expected is not None
        and place.expected != place.counted
        and (position.date - place.counted_on).days < 7
    ]
    return [place for _, place in sorted(differences, key=lambda pair: -pair[0])]
