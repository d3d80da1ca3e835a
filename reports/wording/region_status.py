"""How each region stands, now and over the next two weeks. The mail and the board both show it."""

from dataclasses import dataclass

from model.demand.scoring import WEEK
from model.display.briefing import Briefing
from model.display.outlook import Outlook, RegionOutlook, WeekShortage
from model.ledger.position import PlaceStock
from reports.rendering.status_marks import SupplyStatus

GRID_DAYS = 14
_TIGHT_CHANCE = 0.1
_SET_ASIDE = 1.25  # a report over the need that is planned for
_TIGHT_USE, _SPARE_USE = 0.9, 2 / 3  # expected, and high, need over usable units


@dataclass(frozen=True)
class RegionStatus:
    name: str
    waiting: int  # patients without a unit this morning
    counted: bool  # whether the region reported that figure today; if not, it is estimated
    set_aside: bool  # that report is too far out of line for the plan to follow it yet
    need: float  # today
    usable: int  # today, with its arrivals
    week: float  # shortage over the next 7 days, given that we plan again daily
    days: tuple[SupplyStatus, ...]  # from today


def region_statuses(briefing: Briefing) -> list[RegionStatus]:
    """By shortage over the next 7 days, the worst first; then from tight to spare."""
    holdings = {holding.name: holding for holding in briefing.position.regions}
    found = [_standing(briefing, r, holdings[r.name]) for r in briefing.outlook.regions]

    def rank(one: RegionStatus) -> tuple[float, ...]:
        days = [one.days.count(status) for status in ("short", "tight", "enough")]
        return round(one.week, 1), one.waiting, *days, one.need - one.usable

    return sorted(found, key=rank, reverse=True)


def week_of(outlook: Outlook) -> WeekShortage:
    """A run of the first format has only its schedule's figure, and no range."""
    days = outlook.by_day("shortage")[:WEEK]
    return outlook.week or WeekShortage(len(days), *[float(days.sum())] * 3)


def shortage_soon(region: RegionOutlook) -> list[float]:
    return region.soon.shortage if region.soon else region.shortage[:GRID_DAYS]


def _standing(briefing: Briefing, region: RegionOutlook, holding: PlaceStock) -> RegionStatus:
    report = holding.reports[-1] if holding.reports else None
    counted = report.waiting if report and report.date == briefing.outlook.start else None
    short = shortage_soon(region)
    far_above = report is not None and report.need > _SET_ASIDE * region.need.mean[0]
    return RegionStatus(
        name=region.name,
        waiting=round(short[0]) if counted is None else counted,
        counted=counted is not None,
        set_aside=bool(counted) and region.name in briefing.tracked and far_above,
        need=region.need.mean[0],
        usable=region.idle_stock[0],
        week=sum(short[:WEEK]),
        days=tuple(_status(region, day) for day in range(len(short))),
    )


def _status(region: RegionOutlook, day: int) -> SupplyStatus:
    stock = (region.soon or region).stock[day]
    chance = region.soon.chance[day] if region.soon else float(region.shortage[day] >= 0.5)
    if chance >= 0.5:
        return "short"
    if chance >= _TIGHT_CHANCE or region.need.mean[day] > _TIGHT_USE * stock:
        return "tight"
    return "spare" if stock > 0 and region.need.high[day] <= _SPARE_USE * stock else "enough"


def count_differences(briefing: Briefing) -> list[PlaceStock]:
    """Counts of the last week that the ledger did not predict, the largest difference first."""
    position = briefing.position
    places = position.regions if briefing.following else (position.stockpile, *position.regions)
    found = [
        (abs(place.counted - place.expected), place)
        for place in places
        if place.expected is not None
        and place.expected != place.counted
        and (position.date - place.counted_on).days < 7
    ]
    return [place for _, place in sorted(found, key=lambda pair: -pair[0])]
