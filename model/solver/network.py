"""A problem in the solver's terms: every rule turned into a limit on a region-day."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from model.arrays import Bools, Floats, Ints, delayed, running_total
from model.lanes import Lanes
from model.problem import Problem, Rolling, Schedule

FAIRNESS_BANDS = 10


class Curve(NamedTuple):
    """A region's day costs sum(weight * max(0, level - stock)) + slope * stock + constant."""

    level: Ints  # [day, kink]
    weight: Floats  # [day, kink]
    slope: Floats  # [day]
    constant: Floats  # [day]


@dataclass(frozen=True)
class Network:
    need: Ints  # [scenario, region, day]
    weight: Floats  # [scenario]
    priority: Floats  # [region]
    outbound_days: Ints  # [region]
    return_days: Ints  # [region]
    idle: Ints  # [region, day] stock if nothing is ordered
    arrival: Ints  # [region] the day of a rolling plan's own costs
    keep: Ints  # [region, day]
    send_cap: Floats  # [region, day] 0 where no send may leave
    may_recall: Bools  # [region, day]
    lanes: Lanes
    loan_cap: Floats  # [lane, day] 0 where no loan may leave
    ceiling: Ints  # [region] no best plan lifts stock further than this above `idle`
    supply: Ints  # [day] units that become free to ship, the opening stock included
    daily_cap: Floats  # [day]
    day_weight: Floats  # [region, day]
    move_cost: Floats  # [day] of a unit that leaves on that day
    loan_cost: Floats  # [lane, day]
    held_above: Ints  # [region, step] on the day of arrival, stock above this
    held_price: Floats  # [region, step] costs this much a unit
    fill: Ints  # [region, step] and stock below this
    fill_price: Floats  # [region, step] costs this much
    fairness: float
    min_order: int
    settle_days: int

    @classmethod
    def of(cls, problem: Problem) -> Self:
        policy, start, lanes = problem.policy, problem.start, problem.lanes
        regions, days = problem.idle_stock.shape
        terms, today = problem.rolling or Rolling.plain(regions), np.arange(days) == 0
        move_weight = terms.move_share * np.where(today, 1.0, terms.later)
        above_reserve = start.stockpile + start.supply.cumsum() - policy.reserve
        daily_cap = (policy.daily_cap - today * start.sent_today.sum()).clip(0)

        gives, takes = _open_days(problem)
        loan_cap = _loan_cap(problem, gives, takes)
        ceiling = _ceiling(problem, terms, loan_cap)
        may_recall = gives & _may_recall(problem, ceiling)
        # Recalled units would only fill the reserve, so nothing leaves until it is whole.
        takes &= ((ceiling > 0) | may_recall.any(axis=1))[:, None] & (above_reserve >= 0)
        return cls(
            need=problem.scenarios.need,
            weight=problem.scenarios.weight,
            priority=policy.priority,
            outbound_days=policy.outbound_days,
            return_days=policy.return_days,
            idle=problem.idle_stock,
            arrival=problem.arrival,
            keep=problem.keep,
            send_cap=np.where(takes, _send_cap(problem), 0.0),
            may_recall=may_recall,
            lanes=lanes,
            loan_cap=loan_cap,
            ceiling=ceiling,
            supply=np.diff(above_reserve.clip(0), prepend=0),
            daily_cap=daily_cap * 1.0,
            day_weight=np.where(np.arange(days) <= problem.arrival[:, None], 1.0, terms.later),
            move_cost=policy.move_cost * move_weight,
            loan_cost=np.outer(lanes.cost, move_weight),
            held_above=terms.level,
            held_price=terms.price,
            fill=terms.fill,
            fill_price=terms.fill_price,
            fairness=policy.fairness,
            min_order=policy.min_order,
            settle_days=policy.settle_days,
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.idle.shape[0], self.idle.shape[1]

    @property
    def is_rolling(self) -> bool:
        return bool(self.held_price.shape[1])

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
        """The chosen regions alone, while the others follow the schedule. Not with lanes."""
        sent = schedule.send[~chosen].sum(axis=0)
        returned = delayed(schedule.recall, self.return_days)[~chosen].sum(axis=0)
        return replace(
            self,
            need=self.need[:, chosen],
            priority=self.priority[chosen],
            outbound_days=self.outbound_days[chosen],
            return_days=self.return_days[chosen],
            idle=self.idle[chosen],
            arrival=self.arrival[chosen],
            keep=self.keep[chosen],
            send_cap=self.send_cap[chosen],
            may_recall=self.may_recall[chosen],
            ceiling=self.ceiling[chosen],
            day_weight=self.day_weight[chosen],
            held_above=self.held_above[chosen],
            held_price=self.held_price[chosen],
            fill=self.fill[chosen],
            fill_price=self.fill_price[chosen],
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

    def curve(self, region: int) -> Curve:
        """Fairness adds a lighter copy of each scenario at every tenth of its need, so the cost of
        one more patient unserved climbs in equal steps from 1 to 1 + fairness."""
        level, each = self.need[:, region].T, self.weight * self.priority[region]
        if self.fairness:
            bands = range(1, FAIRNESS_BANDS)
            level = np.hstack([level, *(level * band // FAIRNESS_BANDS for band in bands)])
            each = np.hstack([each, np.tile(each * self.fairness / len(bands), len(bands))])
        # max(0, stock - level) is max(0, level - stock) + stock - level.
        priced = self.held_price[region] > 0
        on_arrival = (np.arange(len(level)) == self.arrival[region])[:, None]
        above = on_arrival * self.held_above[region, priced]
        price = on_arrival * self.held_price[region, priced]
        levels, weights = [level, above], [self.day_weight[region, :, None] * each, price]
        levels.append(on_arrival * self.fill[region])
        weights.append(on_arrival * self.fill_price[region])
        return Curve(np.hstack(levels), np.hstack(weights), price.sum(1), -(price * above).sum(1))

    def stock_cost(self, stock: Ints) -> Floats:
        """[region] the weighted shortage and the commitment that stock[region, day] leaves."""
        cost = np.zeros(len(stock))
        for region, held in enumerate(stock):
            level, weight, slope, constant = self.curve(region)
            short = ((level - held[:, None]).clip(0) * weight).sum()
            cost[region] = short + slope @ held + constant.sum()
        return cost

    def cost_of_moves(self, schedule: Schedule) -> Floats:
        """[region]"""
        return np.asarray((schedule.send + schedule.recall) @ self.move_cost)

    def cost(self, schedule: Schedule) -> float:
        """The objective of a schedule."""
        by_region = self.stock_cost(self.stock(schedule)) + self.cost_of_moves(schedule)
        return float(by_region.sum() + (self.loan_cost * schedule.loan).sum())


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


def _ceiling(problem: Problem, terms: Rolling, loan_cap: Floats) -> Ints:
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
    return np.where(on_a_lane, movable - spare, ceiling)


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
