"""The data of one allocation problem, and of its solution. docs/model.md states the program."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Literal, NamedTuple, Self

import numpy as np

from model.allocation.lanes import Lanes
from model.arrays import Bools, Floats, Ints, Quantities, delayed, round_up, running_total

Method = Literal["flow", "column_generation", "milp"]


@dataclass(frozen=True)
class Policy:
    """The rules of a plan. Arrays are by region unless marked; an absent cap is infinite."""

    reserved_share: Floats
    shared_share: Floats
    safety_factor: Floats
    priority: Floats
    lends: Bools
    region_daily_cap: Floats  # of all depots' sends together
    # These four are [depot, region].
    serves: Bools  # if not, no send or recall goes between the two
    outbound_days: Ints  # until a unit that is sent can be used, so with `ready_days`
    return_days: Ints  # until a recalled unit can be sent again, so with `turnaround_days`
    detour_cost: Floats  # on top of `move_cost`; 0 for the region's nearest depot
    daily_cap: Floats  # [depot]
    reserve: Ints  # [depot]
    move_cost: float
    fairness: float = 0.0
    min_order: int = 1
    settle_days: int = 0
    lender_risk: Floats | float = 1.0  # the chance of running short that a lender accepts
    recall_above: Floats | float = np.inf  # the multiple of need above which borrowed units go back
    staffed: Floats | float = np.inf  # by the settings; `InitialState` has the counts' figure too
    ready_days: Ints | int = 0  # from the truck to a patient
    turnaround_days: int = 0  # for cleaning and testing a recalled unit

    @property
    def has_stockpile(self) -> bool:
        """Without one, every move is along a lane."""
        return bool(self.serves.any())

    @property
    def truck_days(self) -> Ints:
        """The days until a send's truck arrives."""
        return self.outbound_days - self.ready_days

    @property
    def return_truck_days(self) -> Ints:
        return self.return_days - self.turnaround_days

    @cached_property
    def nearest_first(self) -> Ints:
        """[rank, region] its depots. Those that do not serve it come last."""
        return np.where(self.serves, self.detour_cost, np.inf).argsort(axis=0, kind="stable")

    def at_nearest(self, values: Quantities) -> Quantities:
        """[region] values[depot, region] of its nearest depot."""
        nearest: Quantities = np.take_along_axis(values, self.nearest_first[:1], axis=0)[0]
        return nearest

    def longest_send(self, depots: Bools) -> Ints:
        """[region] the days from the farthest of depots[depot, region], or else its nearest."""
        farthest = self.outbound_days.max(axis=0, where=depots & self.serves, initial=0)
        return np.asarray(np.maximum(farthest, self.at_nearest(self.outbound_days)))

    def reserved(self, owned: Ints) -> Ints:
        """Each region's own units that are kept for other patients."""
        return round_up(self.reserved_share * owned)

    def keep_level(self, own: Ints, need: Floats | Ints) -> Ints:
        """The stock that must remain after units leave, for expected need[..., region]."""
        level = (1 - self.shared_share) * own + self.safety_factor * need
        is_set = np.isfinite(self.recall_above)
        not_idle = np.maximum(own, np.where(is_set, self.recall_above, 0) * need)
        return round_up(np.where(is_set, np.minimum(level, not_idle), level))


@dataclass(frozen=True)
class Scenarios:
    """Patients who need a ventilator, in each of several possible futures."""

    need: Ints  # [scenario, region, day]
    weight: Floats  # [scenario], summing to 1

    @classmethod
    def certain(cls, need: Ints) -> Self:
        return cls(need[None], np.ones(1))

    @cached_property
    def mean(self) -> Floats:
        """Expected need[region, day]."""
        return np.tensordot(self.weight, self.need, 1)

    def shortage(self, stock: Ints) -> Floats:
        """Expected patients without a ventilator [region, day], given stock[region, day]."""
        # Rounded, since the last digit of a weighted sum depends on the processor.
        return np.tensordot(self.weight, np.maximum(self.need - stock, 0), 1).round(10)


class Repair(NamedTuple):
    """Units that come back into service."""

    region: int | None  # None is a depot
    day: int
    units: int
    depot: int = 0


@dataclass(frozen=True)
class InitialState:
    """Where the usable units are before day 0, and what is already bound to arrive."""

    own: Ints  # [region] own units that are not reserved
    stock: Ints  # [region] usable units on site
    inbound: Ints  # [region, day] earlier sends, on the day they are ready for use
    stockpile: Ints  # [depot]
    supply: Ints  # [depot, day] production and earlier orders, on the day they can be sent
    sent_today: Ints  # [region] orders that stand from an earlier plan for day 0,
    recalled_today: Ints  # [region] already taken out of `stockpile` and `stock`
    days_since_send: Floats  # [region] infinite if nothing was ever sent
    # Holds: for a region's index, the number of days from day 0 on which no such order is allowed.
    # A hold also closes the region's lanes in that direction.
    no_send_days: Mapping[int, int] = field(default_factory=dict)
    no_recall_days: Mapping[int, int] = field(default_factory=dict)
    # For a region's index, the part of `stock` that is only due today, and so cannot leave today.
    unseen: Mapping[int, int] = field(default_factory=dict)
    closed_days: frozenset[int] = frozenset()  # from day 0; nothing leaves any place on them
    staffed: Floats | float = np.inf  # [region] the most patients that it can ventilate
    repairs: tuple[Repair, ...] = ()  # they are part of `inbound` and `supply`
    shipped_today: Ints | int = 0  # [depot] the units of earlier orders that leave it on day 0

    @classmethod
    def at_rest(cls, own: Ints, stockpile: Ints, production: Ints) -> Self:
        """Every region holds its own units and nothing is under way."""
        none = np.zeros_like(own)
        inbound = np.zeros((len(own), production.shape[1]), dtype=np.int64)
        return cls(own, own, inbound, stockpile, production, none, none, np.full(len(own), np.inf))

    @property
    def days(self) -> int:
        return int(self.supply.shape[1])

    def next_open_day(self, day: int) -> int:
        """The first day, from that one on, on which units may leave."""
        return next(later for later in count(day) if later not in self.closed_days)

    def within_staffing(self, need: Quantities) -> Quantities:
        """The part of need[..., region, day] that a unit would help."""
        if np.isinf(self.staffed).all():
            return need
        limited: Quantities = np.minimum(need, np.reshape(self.staffed, (-1, 1))).astype(need.dtype)
        return limited

    def giving_nothing_today(self, regions: Bools) -> Self:
        """The same state, with no recall or loan allowed from the marked regions on day 0."""
        return self.giving_nothing(dict.fromkeys(np.flatnonzero(regions).tolist(), 1))

    def giving_nothing(self, days: Mapping[int, int]) -> Self:
        """The same, for so many days from day 0, by the region's index."""
        longer = {n: held for n, held in days.items() if held > self.no_recall_days.get(n, 0)}
        return replace(self, no_recall_days={**self.no_recall_days, **longer})


@dataclass(frozen=True)
class Schedule:
    """Units by the day on which they leave."""

    send: Ints  # [depot, region, day]
    recall: Ints  # [depot, region, day]
    loan: Ints  # [lane, day]

    @classmethod
    def empty(cls, depots: int, regions: int, days: int, lanes: int = 0) -> Self:
        shapes = (depots, regions, days), (depots, regions, days), (lanes, days)
        return cls(*(np.zeros(shape, np.int64) for shape in shapes))

    @property
    def sent(self) -> Ints:
        """[region, day] from all depots."""
        return np.asarray(self.send.sum(axis=0))

    @property
    def recalled(self) -> Ints:
        return np.asarray(self.recall.sum(axis=0))

    @property
    def by_kind(self) -> tuple[Ints, Ints, Ints]:
        return self.send, self.recall, self.loan

    @property
    def moves(self) -> int:
        return int(self.send.sum() + self.recall.sum() + self.loan.sum())

    def outflow(self, lanes: Lanes) -> Ints:
        """[region, day] the units that leave each region, by recall or by loan."""
        return self.recalled + lanes.by_lender(self.loan, self.send.shape[1])

    def ordered_for(self, lanes: Lanes) -> Ints:
        """[region, day] the units that set out for each region, by send or by loan."""
        return self.sent + lanes.by_borrower(self.loan, self.send.shape[1])

    def stock_change(self, outbound_days: Ints, lanes: Lanes) -> Ints:
        """[region, day] the units that arrive in each region, less those that leave it."""
        borrowed = lanes.by_borrower(delayed(self.loan, lanes.days), self.send.shape[1])
        arriving: Ints = delayed(self.send, outbound_days).sum(axis=0)
        return arriving + borrowed - self.outflow(lanes)

    def with_regions(self, chosen: Bools, part: "Schedule") -> Self:
        """The schedule with the chosen regions' sends and recalls taken from one of those alone."""
        send, recall = self.send.copy(), self.recall.copy()
        send[:, chosen], recall[:, chosen] = part.send, part.recall
        return type(self)(send, recall, self.loan)

    def since(self, day: int) -> Self:
        return type(self)(*(orders[..., day:] for orders in self.by_kind))

    @property
    def today(self) -> Self:
        """The same schedule with nothing after day 0."""
        first = np.arange(self.send.shape[-1]) == 0
        return type(self)(self.send * first, self.recall * first, self.loan * first)


@dataclass(frozen=True)
class BarredOrders:
    """Today's orders that would not be worth a truck, and so may not be placed."""

    send: Bools  # [region]
    recall: Bools  # [region]
    loan: Bools  # [lane]


@dataclass(frozen=True)
class RollingObjective:
    """The objective of a plan that will be made again tomorrow: discounts and a terminal cost.

    The terminal cost is convex in a region's stock s on the last day that today's orders cover:

        sum(above_price * max(0, s - above_level)) + sum(below_price * max(0, below_level - s))

    Up to that day, units leave the region today or not at all. A later recall would lower the cost
    as much as today's, and so would be put off every day.
    """

    later_weight: float  # of shortage after the last covered day, and of moves after today
    move_share: float  # every move's cost is multiplied by this
    above_level: Ints  # [region, step]
    above_price: Floats  # [region, step]
    below_level: Ints  # [region, step]
    below_price: Floats  # [region, step]

    @classmethod
    def without_terminal_cost(
        cls, regions: int, later_weight: float = 1.0, move_share: float = 1.0
    ) -> Self:
        none = np.zeros((regions, 0), dtype=np.int64)
        return cls(later_weight, move_share, none, none * 1.0, none, none * 1.0)

    def with_cost_above(self, level: Ints, price: Floats) -> Self:
        return replace(
            self,
            above_level=np.column_stack([self.above_level, level]),
            above_price=np.column_stack([self.above_price, price]),
        )

    def with_cost_below(self, level: Ints, price: Floats) -> Self:
        return replace(
            self,
            below_level=np.column_stack([self.below_level, level]),
            below_price=np.column_stack([self.below_price, price]),
        )


@dataclass(frozen=True)
class Problem:
    """A two-stage stochastic program: orders are chosen first, and shortage is the recourse."""

    scenarios: Scenarios
    start: InitialState
    policy: Policy
    rolling: RollingObjective | None = None  # None counts every day alike
    lanes: Lanes = field(default_factory=Lanes.of)
    risk_keep_level: Ints | None = None  # [region, day] the least that the lender's risk allows
    barred: BarredOrders | None = None
    # [region] the days from the farthest depot that a rolling plan may send from today. By
    # default that is any depot that serves the region.
    lead_time: Ints | None = None

    @cached_property
    def staffed_need(self) -> Scenarios:
        """The scenarios without the patients whom no unit would help, for want of staff."""
        return replace(self.scenarios, need=self.start.within_staffing(self.scenarios.need))

    @property
    def idle_stock(self) -> Ints:
        """stock[region, day] if nothing more is ordered."""
        return running_total(self.start.stock[:, None], self.start.inbound)

    @property
    def keep(self) -> Ints:
        """[region, day] the stock that must remain after units leave."""
        keep = self.policy.keep_level(self.start.own, self.staffed_need.mean.T).T
        for region, units in self.start.unseen.items():
            keep[region, 0] = max(keep[region, 0], units)
        return keep if self.risk_keep_level is None else np.maximum(keep, self.risk_keep_level)

    @property
    def arrival(self) -> Ints:
        """[region] the day by which all of a rolling plan's orders of today have arrived.

        A lane that is no faster than the way through the stockpile is not waited for. With no
        stockpile, a region that can only lend takes the day on which its quickest loan arrives.
        """
        policy, lanes = self.policy, self.lanes
        if not policy.has_stockpile:
            last = np.zeros_like(self.start.own)
            last[lanes.source] = lanes.days.max(initial=0)
            np.minimum.at(last, lanes.source, lanes.days)
            last[lanes.target] = 0
            np.maximum.at(last, lanes.target, lanes.days)
            return last
        last = policy.longest_send(policy.serves) if self.lead_time is None else self.lead_time
        through = policy.at_nearest(policy.return_days)[lanes.source] + last[lanes.target]
        last = last.copy()
        np.maximum.at(last, lanes.target, np.where(lanes.days < through, lanes.days, 0))
        return last

    @property
    def last_covered(self) -> Ints:
        """[region] the last day before the next open day's orders have arrived."""
        return self.arrival + self.start.next_open_day(1) - 1

    def on_last_covered(self, values: Ints) -> Ints:
        """values[..., region, day] on each region's last covered day, or else on the last day."""
        return self.on_covered_days(values)[..., -1]

    def on_covered_days(self, values: Ints) -> Ints:
        """[..., region, k] of values[..., region, day], from arrival to the last covered day."""
        regions, days = values.shape[-2:]
        covered = self.arrival[:, None] + np.arange(min(self.start.next_open_day(1), days))
        return values[..., np.arange(regions)[:, None], np.minimum(covered, days - 1)]

    def stock(self, schedule: Schedule) -> Ints:
        """stock[region, day] under the schedule."""
        change = schedule.stock_change(self.policy.outbound_days, self.lanes)
        return running_total(self.idle_stock, change)

    def stockpile(self, schedule: Schedule) -> Ints:
        """[depot, day] each depot's stock at the end of each day, under the schedule."""
        change = delayed(schedule.recall, self.policy.return_days) - schedule.send
        return running_total(self.start.stockpile[:, None], self.start.supply + change.sum(axis=1))


@dataclass(frozen=True)
class SolverOptions:
    """The solver for the mixed-integer program, whether it must run, and the gap to prove."""

    name: Literal["auto", "highs", "gurobi"] = "highs"
    method: Literal["fast", "milp"] = "fast"
    gap: float = 1e-4


@dataclass(frozen=True)
class Plan:
    """A verified schedule, and how far from the best one it can be."""

    schedule: Schedule
    objective: float
    lower_bound: float
    shadow_price: Floats  # [depot, day] the fall in the objective per extra unit that reaches it
    solver: str  # the one chosen for the mixed-integer program, whether or not that ran
    route: tuple[Method, ...]  # the methods that ran, in order
    timed_out: bool
    min_order_cost: float | None  # objective added by the minimum order, where that is known
    fallback: str | None = None  # why Gurobi could not be had, if it was wanted

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.lower_bound)


def relative_gap(objective: float, lower_bound: float) -> float:
    """(objective - bound) / objective. Below one ventilator-day it is the absolute gap."""
    return max(objective - lower_bound, 0.0) / max(objective, 1.0)
