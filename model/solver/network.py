"""A problem in the solver's terms: every rule turned into a limit on a region-day."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from model.allocation.lanes import Lanes
from model.allocation.problem import Problem, RollingObjective, Schedule
from model.arrays import Bools, Floats, Ints, delayed, running_total
from model.solver.cost_curves import CostCurves


@dataclass(frozen=True)
class Network:
    curves: CostCurves
    rolling: bool
    outbound_days: Ints  # [region]
    return_days: Ints  # [region]
    idle: Ints  # [region, day] stock if nothing is ordered
    wanted: Ints  # [region, day] stock above this is of no use that day
    keep: Ints  # [region, day]
    send_cap: Floats  # [region, day] 0 where no send may leave
    may_recall: Bools  # [region, day]
    lanes: Lanes
    loan_cap: Floats  # [lane, day] 0 where no loan may leave
    ceiling: Ints  # [region] no best plan lifts stock further than this above `idle`
    supply: Ints  # [day] units that become free to ship, the opening stock included
    daily_cap: Floats  # [day]
    move_cost: Floats  # [day] of a unit that leaves on that day
    loan_cost: Floats  # [lane, day]
    min_order: int
    settle_days: int

    @classmethod
    def of(cls, problem: Problem) -> Self:
        policy, start, lanes = problem.policy, problem.start, problem.lanes
        regions, days = problem.idle_stock.shape
        terms, today = problem.rolling or RollingObjective.plain(regions), np.arange(days) == 0
        move_weight = terms.move_share * np.where(today, 1.0, terms.later)
        above_reserve = start.stockpile + start.supply.cumsum() - policy.reserve
        daily_cap = (policy.daily_cap - today * start.sent_today.sum()).clip(0)

        gives, takes = _open_days(problem)
        loan_cap = _loan_cap(problem, gives, takes)
        ceiling = _ceiling(problem, terms, loan_cap)
        may_recall = gives & _may_recall(problem, ceiling)
        # Recalled units would only fill the reserve, so nothing leaves until it is whole.
        takes &= ((ceiling > 0) | may_recall.any(axis=1))[:, None] & (above_reserve >= 0)
        spare = np.where(gives, problem.idle_stock - problem.keep, 0).max(axis=1, initial=0)
        filled = terms.fill.max(axis=1, initial=0)
        return cls(
            curves=CostCurves.of(problem, problem.idle_stock - spare[:, None]),
            rolling=problem.rolling is not None,
            outbound_days=policy.outbound_days,
            return_days=policy.return_days,
            idle=problem.idle_stock,
            wanted=np.maximum(problem.scenarios.need.max(axis=0), filled[:, None]),
            keep=problem.keep,
            send_cap=np.where(takes, _send_cap(problem), 0.0),
            may_recall=may_recall,
            lanes=lanes,
            loan_cap=loan_cap,
            ceiling=ceiling,
            supply=np.diff(above_reserve.clip(0), prepend=0),
            daily_cap=daily_cap * 1.0,
            move_cost=policy.move_cost * move_weight,
            loan_cost=np.outer(lanes.cost, move_weight),
            min_order=policy.min_order,
            settle_days=policy.settle_days,
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.idle.shape[0], self.idle.shape[1]

    @cached_property
    def may_give(self) -> Bools:
        """[region, day] units may leave, by recall or by loan."""
        return self.may_recall | (self.lanes.leaving(self.loan_cap, len(self.idle)) > 0)

    @cached_property
    def floor(self) -> Ints:
        """[region] no plan takes stock further than this (zero or less) from `idle`."""
        lowest: Ints = np.where(self.may_give, self.keep - self.idle, 0).min(axis=1)
        return np.minimum(lowest, 0)

    @property
    def nothing(self) -> Schedule:
        return Schedule.empty(*self.shape, len(self.lanes))

    def giving_only_on(self, days: Bools) -> Self:
        """With nothing leaving a region, except on days[region, day]."""
        loan_cap = np.where(days[self.lanes.source], self.loan_cap, 0.0)
        return replace(self, may_recall=self.may_recall & days, loan_cap=loan_cap)

    def only(self, chosen: Bools, schedule: Schedule) -> Self:
        """The chosen regions alone, while the others follow the schedule. It has no lanes."""
        sent = schedule.send[~chosen].sum(axis=0)
        returned = delayed(schedule.recall, self.return_days)[~chosen].sum(axis=0)
        return replace(
            self,
            curves=self.curves.only(chosen),
            outbound_days=self.outbound_days[chosen],
            return_days=self.return_days[chosen],
            idle=self.idle[chosen],
            wanted=self.wanted[chosen],
            keep=self.keep[chosen],
            send_cap=self.send_cap[chosen],
            may_recall=self.may_recall[chosen],
            lanes=Lanes.of(),
            loan_cap=self.loan_cap[:0],
            ceiling=self.ceiling[chosen],
            supply=self.supply + returned - sent,
            daily_cap=self.daily_cap - sent,
        )

    def stock(self, schedule: Schedule) -> Ints:
        change = delayed(schedule.send, self.outbound_days) - schedule.recall
        return running_total(self.idle, change + self.lanes.change(schedule.loan, len(change)))

    def given(self, schedule: Schedule) -> Ints:
        """[region, day] the units that leave it."""
        return schedule.recall + self.lanes.leaving(schedule.loan, len(self.idle))

    def settling(self, schedule: Schedule) -> Bools:
        """[region, day] too soon after one of the schedule's own orders for units to leave."""
        soon = np.zeros(self.shape, dtype=bool)
        sent, days = schedule.send + self.lanes.bound_for(schedule.loan, len(soon)), self.shape[1]
        for ago in range(min(self.settle_days, days)):
            soon[:, ago:] |= sent[:, : days - ago] > 0
        return soon

    def through_stockpile(self, sending: Floats, worth: Floats) -> tuple[Floats, Floats]:
        """What a unit costs that arrives on [region, day] by a send, and one that is recalled.

        One taken from the stockpile costs sending[region, day], and one in it is worth[day].
        """
        days = self.shape[1]
        left = np.arange(days) - self.outbound_days[:, None]
        sent = np.where(self.send_cap > 0, self.move_cost + sending, np.inf)
        rise = np.where(left >= 0, np.take_along_axis(sent, left.clip(0), 1), np.inf)
        back = np.minimum(np.arange(days) + self.return_days[:, None], days)
        return rise, np.where(self.may_recall, self.move_cost - np.append(worth, 0.0)[back], np.inf)

    def cost(self, schedule: Schedule) -> float:
        """The objective of a schedule."""
        moves = (schedule.send + schedule.recall).sum(axis=0) @ self.move_cost
        moves += (self.loan_cost * schedule.loan).sum()
        return float(self.curves.cost(self.stock(schedule)).sum() + moves)


def _open_days(problem: Problem) -> tuple[Bools, Bools]:
    """[region, day] on which units may leave it, and on which units may be ordered for it."""
    policy, start = problem.policy, problem.start
    day = np.arange(len(start.supply))
    gives = policy.lends[:, None] & (start.days_since_send[:, None] + day >= policy.settle_days)
    if problem.rolling:
        gives &= (day == 0) | (day > problem.arrival[:, None])
    takes = np.ones_like(gives)
    for days, holds in ((gives, start.no_recall_days), (takes, start.no_send_days)):
        for region, held in holds.items():
            days[region, :held] = False
    return gives, takes


def _loan_cap(problem: Problem, gives: Bools, takes: Bools) -> Floats:
    lanes, days = problem.lanes, gives.shape[1]
    allowed = gives[lanes.source] & takes[lanes.target]
    allowed &= np.arange(days) + lanes.days[:, None] < days
    if problem.rolling:
        allowed[:, 0] &= lanes.days <= problem.arrival[lanes.target]
    if problem.too_small:
        allowed[:, 0] &= ~problem.too_small.loan
    cap = np.where(allowed, lanes.daily_cap[:, None], 0.0)
    cap[:, 0] = (cap[:, 0] - lanes.lent_today).clip(0)
    return cap


def _ceiling(problem: Problem, terms: RollingObjective, loan_cap: Floats) -> Ints:
    """Units above a region's highest need are of no use, unless they are on their way along lanes,
    or were cheaper to lend away than to keep. Then only the number that can move limits them."""
    idle, start, lanes = problem.idle_stock, problem.start, problem.lanes
    ceiling = (problem.scenarios.need.max(axis=0) - idle).max(axis=1).clip(0)
    ceiling = np.maximum(ceiling, terms.fill.max(axis=1, initial=0) - problem.on_arrival(idle))
    ceiling += problem.policy.min_order - 1
    spare = (idle - problem.keep).max(axis=1).clip(0)
    movable = start.stockpile + start.supply.sum() + spare.sum()
    used = loan_cap.any(axis=1)
    on_a_lane = np.isin(np.arange(len(idle)), [lanes.source[used], lanes.target[used]])
    return np.asarray(np.where(on_a_lane, movable - spare, ceiling))


def _may_recall(problem: Problem, ceiling: Ints) -> Bools:
    policy, days = problem.policy, len(problem.start.supply)
    allowed = np.arange(days) + policy.return_days[:, None] < days
    if problem.rolling:  # today's recall lowers the commitment cost, whenever it comes back
        allowed[:, 0] = True
    allowed[:, 0] &= problem.start.sent_today == 0
    if problem.too_small:
        allowed[:, 0] &= ~problem.too_small.recall
    allowed &= problem.keep < problem.idle_stock + ceiling[:, None]
    return np.asarray(allowed & policy.has_stockpile)


def _send_cap(problem: Problem) -> Floats:
    policy, start, days = problem.policy, problem.start, len(problem.start.supply)
    allowed = np.arange(days) + policy.outbound_days[:, None] < days
    allowed[:, 0] &= start.recalled_today == 0
    if problem.too_small:
        allowed[:, 0] &= ~problem.too_small.send
    cap = np.where(allowed & policy.has_stockpile, policy.region_daily_cap[:, None], 0.0)
    cap[:, 0] = (cap[:, 0] - start.sent_today).clip(0)
    return cap


def merged(schedule: Schedule, chosen: Bools, part: Schedule) -> Schedule:
    """The schedule with the chosen regions' rows taken from `part`."""
    send, recall = schedule.send.copy(), schedule.recall.copy()
    send[chosen], recall[chosen] = part.send, part.recall
    return Schedule(send, recall, schedule.loan)
