"""One allocation problem as a planner states it, and the schedule that answers it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from model.allocation.lanes import Lanes
from model.arrays import Bools, Floats, Ints, delayed, round_up, running_total


@dataclass(frozen=True)
class Policy:
    """The rules of a plan. Arrays are indexed by region; an absent cap is infinite."""

    reserved_share: Floats
    shared_share: Floats
    safety_factor: Floats
    outbound_days: Ints
    return_days: Ints
    priority: Floats
    lends: Bools
    region_daily_cap: Floats
    move_cost: float
    fairness: float = 0.0
    daily_cap: float = np.inf
    reserve: int = 0
    min_order: int = 1
    settle_days: int = 0
    lender_risk: Floats | float = 1.0  # the chance of running short that a lender accepts
    has_stockpile: bool = True  # without one, every move is along a lane

    def reserved(self, owned: Ints) -> Ints:
        """Each region's own units that are kept for other patients."""
        return round_up(self.reserved_share * owned)

    def keep_level(self, own: Ints, mean_need: Floats) -> Ints:
        """keep[region, day]: the stock that must remain after units leave."""
        unshared = (1 - self.shared_share) * own
        return round_up(unshared[:, None] + self.safety_factor[:, None] * mean_need)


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


@dataclass(frozen=True)
class InitialState:
    """Where the usable units are before day 0, and what is already bound to arrive."""

    own: Ints  # [region] own units that are not reserved
    stock: Ints  # [region] usable units on site
    inbound: Ints  # [region, day] earlier sends, on the day they arrive
    stockpile: int
    supply: Ints  # [day] production and earlier recalls, on the day they reach the stockpile
    sent_today: Ints  # [region] orders that stand from an earlier plan for day 0,
    recalled_today: Ints  # [region] already taken out of `stockpile` and `stock`
    days_since_send: Floats  # [region] infinite if nothing was ever sent
    # By region, for those that planners have closed: the days, from day 0, with no such order.
    # They close the region's lanes in that direction too.
    no_send_days: Mapping[int, int] = field(default_factory=dict)
    no_recall_days: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def at_rest(cls, own: Ints, stockpile: int, production: Ints) -> Self:
        """Every region holds its own units and nothing is under way."""
        none = np.zeros_like(own)
        inbound = np.zeros((len(own), len(production)), dtype=np.int64)
        return cls(own, own, inbound, stockpile, production, none, none, np.full(len(own), np.inf))

    def giving_nothing_today(self, regions: Bools) -> Self:
        closed = dict.fromkeys(np.flatnonzero(regions).tolist(), 1)
        return replace(self, no_recall_days=closed | dict(self.no_recall_days))


@dataclass(frozen=True)
class Schedule:
    """Units by the day on which they leave."""

    send: Ints  # [region, day] from the stockpile
    recall: Ints  # [region, day] to the stockpile
    loan: Ints  # [lane, day]

    @classmethod
    def empty(cls, regions: int, days: int, lanes: int = 0) -> Self:
        return cls(*(np.zeros((rows, days), np.int64) for rows in (regions, regions, lanes)))

    @property
    def moves(self) -> int:
        return int(self.send.sum() + self.recall.sum() + self.loan.sum())

    def since(self, day: int) -> Self:
        return type(self)(self.send[:, day:], self.recall[:, day:], self.loan[:, day:])

    @property
    def today(self) -> Self:
        """With nothing after day 0."""
        first = np.arange(self.send.shape[1]) == 0
        return type(self)(self.send * first, self.recall * first, self.loan * first)


@dataclass(frozen=True)
class BarredOrders:
    """Today's orders that would not be worth a truck, and so may not be placed."""

    send: Bools  # [region]
    recall: Bools  # [region]
    loan: Bools  # [lane]


@dataclass(frozen=True)
class RollingObjective:
    """The objective's terms for a plan that will be made again tomorrow, from newer reports.

    On its day of arrival, a region's stock s costs sum(price * max(0, s - level)), for the use that
    those units could have had elsewhere, and sum(fill_price * max(0, fill - s)). Up to that day,
    units leave it today or not at all: a move that pays could otherwise be put off every day.
    """

    later: float  # the weight of the days after that one, and of the moves that change them
    move_share: float  # of its cost that a move costs
    level: Ints  # [region, step]
    price: Floats  # [region, step]
    fill: Ints  # [region, step]
    fill_price: Floats  # [region, step]

    @classmethod
    def plain(cls, regions: int, later: float = 1.0, move_share: float = 1.0) -> Self:
        none = np.zeros((regions, 0), dtype=np.int64)
        return cls(later, move_share, none, none * 1.0, none, none * 1.0)

    def costing_above(self, level: Ints, price: Floats) -> Self:
        return replace(
            self,
            level=np.column_stack([self.level, level]),
            price=np.column_stack([self.price, price]),
        )

    def costing_below(self, level: Ints, price: Floats) -> Self:
        return replace(
            self,
            fill=np.column_stack([self.fill, level]),
            fill_price=np.column_stack([self.fill_price, price]),
        )


@dataclass(frozen=True)
class Problem:
    scenarios: Scenarios
    start: InitialState
    policy: Policy
    rolling: RollingObjective | None = None  # None counts every day alike
    lanes: Lanes = field(default_factory=Lanes.of)
    safe: Ints | None = None  # [region, day] a keep level that the lender's risk sets
    too_small: BarredOrders | None = None

    @property
    def idle_stock(self) -> Ints:
        """stock[region, day] if nothing more is ordered."""
        return running_total(self.start.stock[:, None], self.start.inbound)

    @property
    def keep(self) -> Ints:
        """[region, day] the stock that must remain after units leave."""
        keep = self.policy.keep_level(self.start.own, self.scenarios.mean)
        return keep if self.safe is None else np.maximum(keep, self.safe)

    @property
    def arrival(self) -> Ints:
        """[region] the day by which all of a rolling plan's orders of today have arrived.

        A lane that is no faster than the way through the stockpile is not waited for.
        """
        policy, lanes = self.policy, self.lanes
        if not policy.has_stockpile:
            return np.full_like(policy.outbound_days, lanes.days.max(initial=0))
        through = policy.return_days[lanes.source] + policy.outbound_days[lanes.target]
        last = policy.outbound_days.copy()
        np.maximum.at(last, lanes.target, np.where(lanes.days < through, lanes.days, 0))
        return last

    def on_arrival(self, values: Ints) -> Ints:
        """Of values[..., region, day], each region's day of arrival, or else the last."""
        regions, days = values.shape[-2:]
        return values[..., np.arange(regions), np.minimum(self.arrival, days - 1)]

    def stock(self, schedule: Schedule) -> Ints:
        """stock[region, day] under the schedule."""
        change = delayed(schedule.send, self.policy.outbound_days) - schedule.recall
        change += self.lanes.change(schedule.loan, len(change))
        return running_total(self.idle_stock, change)

    def stockpile(self, schedule: Schedule) -> Ints:
        """The central stock at the end of each day."""
        change = delayed(schedule.recall, self.policy.return_days) - schedule.send
        return running_total(self.start.stockpile, self.start.supply + change.sum(axis=0))


@dataclass(frozen=True)
class SolverOptions:
    """How to solve."""

    name: Literal["auto", "highs", "gurobi"] = "highs"
    method: Literal["fast", "milp"] = "fast"
    gap: float = 1e-4


@dataclass(frozen=True)
class Plan:
    """A verified schedule, and how far from the best one it can be."""

    schedule: Schedule
    objective: float
    lower_bound: float
    worth: Floats  # [day] fall in the objective per extra unit reaching the stockpile that day
    solver: str
    timed_out: bool
    min_order_cost: float | None  # objective added by the minimum order, where that is known
    fallback: str | None = None  # why the solver is not the one that `auto` would have taken

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.lower_bound)


def relative_gap(objective: float, lower_bound: float) -> float:
    """The unproved share of the objective; below one ventilator-day, the unproved amount."""
    return max(objective - lower_bound, 0.0) / max(objective, 1.0)
