"""A plan's figures by region and day, as plain lists. Runs store them: the fields are a format."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from datetime import date, timedelta
from itertools import count
from typing import Literal, NamedTuple, Self

import numpy as np

from model.arrays import Floats
from model.demand.scoring import WEEK, ArchivedForecast
from model.ledger.places import STOCKPILE

# What keeps today's send to a region from being larger. "closed" is a hold or a barred small order,
# and "choice" is the plan's own.
SendLimit = Literal[
    "calendar",
    "closed",
    "distance",
    "region cap",
    "daily cap",
    "reserve",
    "min order",
    "empty",
    "choice",
]


class Band(NamedTuple):
    """A figure by day, with its range."""

    low: list[float]
    mean: list[float]
    high: list[float]


class WeekShortage(NamedTuple):
    """The shortage of the first days, given that we plan again daily, with its 80% range."""

    days: int
    shortage: float
    low: float
    high: float


class UnitsNeeded(NamedTuple):
    """The further units that would cover every patient over the first days."""

    days: int
    median: int  # on the paths that the outlook averages
    high: int  # enough nine times in ten


@dataclass(frozen=True)
class RegionRollout:
    """One region's next two weeks by day, as trimmed means, given that we plan again daily."""

    shortage: list[float]
    chance: list[float]  # of any shortage
    stock: list[int]  # usable
    week: WeekShortage


class ScheduledOrders(NamedTuple):
    """One region's send and recall on one date."""

    date: date
    region: str
    send: int
    recall: int


class ScheduledLoan(NamedTuple):
    """Units along a lane: a loan, or the return of one."""

    date: date
    source: str
    target: str
    units: int
    days: int  # under way


class DepotMove(NamedTuple):
    """A send from one depot, or a recall to one."""

    date: date
    source: str
    target: str
    units: int
    days: int  # under way


class Detour(NamedTuple):
    """Why one of today's orders does not go by its region's nearest depot."""

    source: str
    target: str
    nearest: str
    limit: SendLimit  # of that depot


@dataclass(frozen=True)
class DepotOutlook:
    name: str
    stock: list[int]  # at the end of each day
    worth: float  # the shadow price of one more unit there today
    runs_out: date | None


class LenderRisk(NamedTuple):
    """The chance of running short, after today's orders and before help could arrive."""

    chance: float
    days: int  # that it covers, from the plan date
    finest: float  # the paths cannot tell a smaller chance than this from none


@dataclass(frozen=True)
class RegionOutlook:
    """One region's part of a plan. The lists are by day, and `idle` means with no more orders.

    Outside `soon`, stock and shortage suppose that the schedule is never planned again.
    """

    name: str
    forecast: Band  # as published, or else our own, with its 95% interval
    need: Band  # as planned for, with the middle eight tenths of the scenarios
    stock: list[int]  # usable
    idle_stock: list[int]
    keep: list[int]
    shortage: list[float]
    idle_shortage: list[float]
    send: list[int]  # from all depots
    recall: list[int]
    outbound_days: int  # of the truck, from the nearest depot
    return_days: int
    soon: RegionRollout
    # Runs of schema 0001 have none of the rest.
    said: ArchivedForecast | None = None
    limit: SendLimit | None = None
    risk: LenderRisk | None = None  # of a region that gives up units today
    staffed: int | None = None  # the most patients that it can ventilate, if that is limited
    without_staff: tuple[float, ...] = ()  # expected patients above that, who are in no shortage
    ready_days: int = 0

    def within_staffing(self, need: float) -> float:
        return need if self.staffed is None else min(need, self.staffed)


@dataclass(frozen=True)
class Proof:
    """How a plan was solved, and how close to the optimum it is proved to be."""

    objective: float
    lower_bound: float
    gap: float
    solver: str  # that was chosen; it ran only if the route has "milp"
    timed_out: bool
    scenarios: int
    min_order: int
    min_order_cost: float | None
    later: float = 1.0  # the objective's weight on the days that tomorrow's order can reach
    route: str | None = None  # the methods that ran, joined by "+"; None in older runs
    weighted: bool = False  # the regions' priorities differ


@dataclass(frozen=True)
class RegionalOutlook:
    """Some regions' part of a plan. It has nothing of a depot, or of the plan as a whole."""

    start: date
    regions: tuple[RegionOutlook, ...]
    need: Band  # of these regions together
    week: WeekShortage  # the outlook: the sum of their first days in `soon`
    _: KW_ONLY
    transfers: tuple[ScheduledLoan, ...] = ()  # the loans, by date
    closed: tuple[int, ...] = ()  # the days, from 0, on which nothing leaves any place
    by_depot: tuple[DepotMove, ...] = ()  # by date; none where [supply] is the only depot

    @property
    def next_open(self) -> date:
        """The first day after the plan date on which units may leave."""
        return self.start + timedelta(next(day for day in count(1) if day not in self.closed))

    @property
    def without_staff(self) -> dict[str, float]:
        """The patient-days that wait for staff in the first week, by region, the most first."""
        week = {region.name: sum(region.without_staff[:WEEK]) for region in self.regions}
        return {
            name: week[name]
            for name in sorted(week, key=lambda name: -week[name])
            if week[name] >= 0.5
        }

    @property
    def dates(self) -> list[date]:
        return [self.start + timedelta(day) for day in range(len(self.need.mean))]

    @property
    def by_name(self) -> dict[str, RegionOutlook]:
        return {region.name: region for region in self.regions}

    def by_day(self, figure: str) -> Floats:
        """One of the regions' lists, summed over the regions."""
        return np.asarray(np.sum([getattr(r, figure) for r in self.regions], 0), dtype=float)

    def moves(self) -> Iterator[ScheduledOrders]:
        """The region-days with a move, by date and then region."""
        for t, day in enumerate(self.dates):
            for region in self.regions:
                if region.send[t] or region.recall[t]:
                    yield ScheduledOrders(day, region.name, region.send[t], region.recall[t])

    def depot_moves(self) -> Iterator[DepotMove]:
        """The sends and recalls, by date and then region."""
        yield from self.by_depot
        regions = self.by_name
        for day, name, send, recall in () if self.by_depot else self.moves():
            if send:
                yield DepotMove(day, STOCKPILE, name, send, regions[name].outbound_days)
            if recall:
                yield DepotMove(day, name, STOCKPILE, recall, regions[name].return_days)


@dataclass(frozen=True, kw_only=True)
class Outlook(RegionalOutlook):
    """A whole plan: its schedule, and the need, stock and shortage that it expects."""

    stockpile: list[int]  # of all depots, at the end of each day
    worth: list[float]  # the shadow price of a unit reaching the best depot on each day
    proof: Proof
    units_needed: UnitsNeeded | None = None  # older runs lack it
    runs_out: date | None = None  # by when the stockpile is likely to be used up, within those days
    depots: tuple[DepotOutlook, ...] = ()  # if there are several
    detours: tuple[Detour, ...] = ()

    @classmethod
    def of_no_plan(cls, day: date, stockpile: int) -> Self:
        """It has no region, so its figures are of nothing, and must not be shown."""
        need, week = Band([0], [0], [0]), WeekShortage(0, 0, 0, 0)
        proof = Proof(0, 0, 0, "", False, 0, 1, None)
        return cls(day, (), need, week, stockpile=[stockpile], worth=[0], proof=proof)

    @property
    def saves(self) -> list[float]:
        """[day] the shortage that one more unit saves: `worth`, without its discount."""
        today, *later = self.worth
        undiscounted = [price / self.proof.later for price in later]
        if not later:
            return [today]
        # Today's price is tomorrow's, which is discounted, plus the value of the first day.
        return [today + undiscounted[0] - later[0], *undiscounted]
