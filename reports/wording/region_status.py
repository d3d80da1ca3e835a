"""Each region's supply status, today and over the next two weeks, for the email and the console."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from model.demand.scoring import WEEK
from model.display.briefing import Briefing
from model.display.outlook import Outlook, RegionOutlook, WeekShortage
from model.ledger.position import PlaceStock
from reports.rendering.status_marks import MARKS, SHADES, SupplyStatus

GRID_DAYS = 14
_TIGHT_CHANCE = 0.1  # a day with this chance of any shortage is tight
_OUTLIER_RATIO = 1.25  # a report above this multiple of the planned need counts as set aside
_TIGHT_USE = 0.9  # a day is tight if expected need is above this share of the usable units
_SPARE_USE = 2 / 3  # a day has units to spare if even high need is within this share


class GridCell(NamedTuple):
    text: str  # the patients short, or else the status's mark
    style: str  # the shade of a short day, or else the status


@dataclass(frozen=True, eq=False)
class RegionStatus:
    name: str
    waiting: int  # patients without a unit this morning
    without_staff: int  # of those, the ones whom no unit would help
    counted: bool  # whether the region reported that figure today; if not, it is estimated
    guessed: bool  # it is thought to be short today, and its reports do not count the waiting
    set_aside: bool  # that report is too far out of line for the plan to follow it yet
    need: float  # today
    usable: int  # today, with its arrivals
    week: float  # shortage over the next 7 days, given that we plan again daily
    days: tuple[SupplyStatus, ...]  # from today
    outlook: RegionOutlook

    @property
    def cells(self) -> tuple[GridCell, ...]:
        """Its days, as the grid shows them."""
        region = self.outlook
        return tuple(map(_grid_cell, self.days, shortage_soon(region), region.need.mean))


def region_statuses(briefing: Briefing) -> list[RegionStatus]:
    """Rank regions by shortage over the next 7 days, worst first, then from tight to spare."""
    places = {place.name: place for place in briefing.position.regions}
    statuses = [_region_status(briefing, r, places[r.name]) for r in briefing.outlook.regions]

    def rank(status: RegionStatus) -> tuple[float, ...]:
        days = [status.days.count(level) for level in ("short", "tight", "enough")]
        return round(status.week, 1), status.waiting, *days, status.need - status.usable

    return sorted(statuses, key=rank, reverse=True)


def most_waiting_first(statuses: Iterable[RegionStatus]) -> list[RegionStatus]:
    """Return only the regions where patients are waiting, the one with the most first."""
    return sorted((s for s in statuses if s.waiting), key=lambda status: -status.waiting)


def shortage_this_week(outlook: Outlook) -> WeekShortage:
    """Return the 7-day shortage. A run stored without one gives its schedule's, with no range."""
    days = outlook.by_day("shortage")[:WEEK]
    return outlook.week or WeekShortage(len(days), *[float(days.sum())] * 3)


def shortage_soon(region: RegionOutlook) -> list[float]:
    """Return the shortage by day for two weeks: the rollout's if stored, else the schedule's."""
    return region.soon.shortage if region.soon else region.shortage[:GRID_DAYS]


def _region_status(briefing: Briefing, region: RegionOutlook, place: PlaceStock) -> RegionStatus:
    report = place.reports[-1] if place.reports else None
    counted = report.waiting if report and report.date == briefing.outlook.start else None
    short = shortage_soon(region)
    without_staff = round(sum(region.without_staff[:1]))
    far_above = report is not None and report.need > _OUTLIER_RATIO * region.need.mean[0]
    days = tuple(_status_on(region, day) for day in range(len(short)))
    return RegionStatus(
        name=region.name,
        waiting=round(short[0]) + without_staff if counted is None else counted,
        without_staff=without_staff,
        counted=counted is not None,
        guessed=report is not None and report.waiting is None and short[0] >= 0.5,
        set_aside=bool(counted) and region.name in briefing.tracked and far_above,
        need=region.need.mean[0],
        usable=region.idle_stock[0],
        week=sum(short[:WEEK]),
        days=days,
        outlook=region,
    )


def _grid_cell(status: SupplyStatus, short: float, need: float) -> GridCell:
    """Return a day's cell. Thousands are written as "1.2k", to fit a phone."""
    if status != "short":
        return GridCell(MARKS[status][0], status)
    patients = max(round(short), 1)
    style = next(style for style, least, _ in reversed(SHADES) if short >= least * need)
    thousands = round(patients / 1000, 1 if patients < 10_000 else None)
    return GridCell(str(patients) if patients < 1000 else f"{thousands}k", style)


def _status_on(region: RegionOutlook, day: int) -> SupplyStatus:
    stock = (region.soon or region).stock[day]
    chance = region.soon.chance[day] if region.soon else float(region.shortage[day] >= 0.5)
    if chance >= 0.5:
        return "short"
    if chance >= _TIGHT_CHANCE or region.need.mean[day] > _TIGHT_USE * region.within_staffing(
        stock
    ):
        return "tight"
    return "spare" if stock > 0 and region.need.high[day] <= _SPARE_USE * stock else "enough"


def count_differences(briefing: Briefing) -> list[PlaceStock]:
    """Return the places whose count of the last week differs from the books, largest gap first."""
    position = briefing.position
    places = position.regions if briefing.following else (position.stockpile, *position.regions)
    differences = [
        (abs(place.counted - place.expected), place)
        for place in places
        if place.expected is not None
        and place.expected != place.counted
        and (position.date - place.counted_on).days < 7
    ]
    return [place for _, place in sorted(differences, key=lambda pair: -pair[0])]
