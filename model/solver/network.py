"""A problem after presolve: a time-expanded network, with each rule as a region-day's limit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from model.allocation.lanes import Lanes
from model.allocation.order_limits import OrderLimits
from model.allocation.problem import Problem, RollingObjective, Schedule
from model.arrays import Bools, Floats, Ints, delayed, running_total
from model.solver.cost_curves import CostCurves


@dataclass(frozen=True)
class Network:
    curves: CostCurves
    rolling: bool
    outbound_days: Ints  # [depot, region]
    return_days: Ints  # [depot, region]
    idle: Ints  # [region, day] stock if nothing is ordered
    useful: Ints  # [region, day] stock above this is of no use that day
    keep: Ints  # [region, day]
    send_cap: Floats  # [depot, region, day] 0 where no send may leave
    may_recall: Bools  # [depot, region, day]
    lanes: Lanes
    loan_cap: Floats  # [lane, day] 0 where no loan may leave
    # [region] the most that an optimal plan adds to `idle`. With several depots it is a rule.
    max_net_inflow: Ints
    supply: Ints  # [depot, day] units that become free to ship, the opening stock included
    daily_cap: Floats  # [depot, day]
    move_cost: Floats  # [day] of a unit that leaves on that day
    detour_cost: Floats  # [depot, region, day] on top of that
    loan_cost: Floats  # [lane, day]
    min_order: int
    settle_days: int

    @classmethod
    def of(cls, problem: Problem) -> Self:
        policy, start, lanes = problem.policy, problem.start, problem.lanes
        regions, days = problem.idle_stock.shape
        objective = problem.rolling or RollingObjective.without_terminal_cost(regions)
        today = np.arange(days) == 0
        move_weight = objective.move_share * np.where(today, 1.0, objective.later_weight)

        limits = _within_the_plan(problem, OrderLimits.of(start, policy, lanes))
        max_net_inflow = _max_net_inflow(problem, objective, limits.loan)
        can_exceed_keep = problem.keep < problem.idle_stock + max_net_inflow[:, None]
        may_recall = limits.may_recall & can_exceed_keep
        worth_sending_to = (max_net_inflow > 0) | may_recall.any(axis=(0, 2))
        gives = may_recall.any(axis=0) | (lanes.by_lender(limits.loan, regions) > 0)
        spare = np.where(gives, problem.idle_stock - problem.keep, 0).max(axis=1, initial=0)
        filled = objective.below_level.max(axis=1, initial=0)
        return cls(
            curves=CostCurves.of(problem, problem.idle_stock - spare[:, None]),
            rolling=problem.rolling is not None,
            outbound_days=policy.outbound_days,
            return_days=policy.return_days,
            idle=problem.idle_stock,
            useful=np.maximum(problem.staffed_need.need.max(axis=0), filled[:, None]),
            keep=problem.keep,
            send_cap=np.where(worth_sending_to[:, None], limits.send, 0.0),
            may_recall=may_recall,
            lanes=lanes,
            loan_cap=limits.loan,
            max_net_inflow=max_net_inflow,
            supply=np.diff(limits.free_units.clip(0), prepend=0),
            daily_cap=limits.all_sends,
            move_cost=policy.move_cost * move_weight,
            detour_cost=policy.detour_cost[:, :, None] * move_weight,
            loan_cost=np.outer(lanes.cost, move_weight),
            min_order=policy.min_order,
            settle_days=policy.settle_days,
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.idle.shape[0], self.idle.shape[1]

    @property
    def depots(self) -> int:
        return len(self.supply)

    @property
    def region_cap(self) -> Floats:
        """[region, day] the most that all depots together may send."""
        return np.asarray(self.send_cap.max(axis=0))

    @property
    def has_lanes(self) -> bool:
        return bool(self.loan_cap.any())

    @cached_property
    def may_give(self) -> Bools:
        """[region, day] units may leave, by recall or by loan."""
        may_lend = self.lanes.by_lender(self.loan_cap, len(self.idle)) > 0
        return np.asarray(self.may_recall.any(axis=0) | may_lend)

    @cached_property
    def min_net_inflow(self) -> Ints:
        """[region] the lowest that stock less idle stock can be. It is zero or negative."""
        lowest: Ints = np.where(self.may_give, self.keep - self.idle, 0).min(axis=1)
        return np.minimum(lowest, 0)

    @property
    def empty_schedule(self) -> Schedule:
        return Schedule.empty(self.depots, *self.shape, len(self.lanes))

    def giving_only_on(self, days: Bools) -> Self:
        """The same network, with recalls and loans allowed only on days[region, day]."""
        loan_cap = np.where(days[self.lanes.source], self.loan_cap, 0.0)
        return replace(self, may_recall=self.may_recall & days, loan_cap=loan_cap)

    def with_lanes(self, chosen: Bools) -> Self:
        cap, cost = self.loan_cap[chosen], self.loan_cost[chosen]
        return replace(self, lanes=self.lanes.only(chosen), loan_cap=cap, loan_cost=cost)

    def only(self, chosen: Bools, schedule: Schedule) -> Self:
        """The network of the chosen regions, without lanes, while the rest follow the schedule."""
        sent = schedule.send[:, ~chosen].sum(axis=1)
        returned = delayed(schedule.recall, self.return_days)[:, ~chosen].sum(axis=1)
        return replace(
            self,
            curves=self.curves.only(chosen),
            outbound_days=self.outbound_days[:, chosen],
            return_days=self.return_days[:, chosen],
            idle=self.idle[chosen],
            useful=self.useful[chosen],
            keep=self.keep[chosen],
            send_cap=self.send_cap[:, chosen],
            may_recall=self.may_recall[:, chosen],
            lanes=Lanes.of(),
            loan_cap=self.loan_cap[:0],
            loan_cost=self.loan_cost[:0],
            max_net_inflow=self.max_net_inflow[chosen],
            supply=self.supply + returned - sent,
            daily_cap=self.daily_cap - sent,
            detour_cost=self.detour_cost[:, chosen],
        )

    def stock(self, schedule: Schedule) -> Ints:
        return running_total(self.idle, schedule.stock_change(self.outbound_days, self.lanes))

    def settling(self, schedule: Schedule) -> Bools:
        """[region, day] too soon after one of the schedule's own orders for units to leave."""
        soon = np.zeros(self.shape, dtype=bool)
        sent, days = schedule.ordered_for(self.lanes), self.shape[1]
        for ago in range(min(self.settle_days, days)):
            soon[:, ago:] |= sent[:, : days - ago] > 0
        return soon

    def cost(self, schedule: Schedule) -> float:
        """The objective of a schedule."""
        by_depot = schedule.send + schedule.recall
        moves = by_depot.sum(axis=(0, 1)) @ self.move_cost + (self.detour_cost * by_depot).sum()
        moves += (self.loan_cost * schedule.loan).sum()
        return float(self.curves.cost(self.stock(schedule)).sum() + moves)


def _within_the_plan(problem: Problem, limits: OrderLimits) -> OrderLimits:
    """The limits, less the orders that are barred, put off, or too late for the horizon."""
    policy, lanes, days = problem.policy, problem.lanes, np.arange(problem.start.days)
    may_send, may_recall, may_lend = (
        days + lead[..., None] < len(days)
        for lead in (policy.outbound_days, policy.return_days, lanes.days)
    )
    if problem.rolling:
        not_put_off = (days == 0) | (days > problem.last_covered[:, None])
        may_recall &= not_put_off
        may_recall[..., 0] = True  # it lowers the terminal cost, whenever it comes back
        may_send[..., 0] &= policy.outbound_days <= problem.last_covered
        may_lend &= not_put_off[lanes.source]
        may_lend[:, 0] &= lanes.days <= problem.last_covered[lanes.target]
    if problem.barred:
        may_send[..., 0] &= ~problem.barred.send
        may_recall[..., 0] &= ~problem.barred.recall
        may_lend[:, 0] &= ~problem.barred.loan
    return replace(
        limits,
        send=np.where(may_send, limits.send, 0.0),
        may_recall=limits.may_recall & may_recall,
        loan=np.where(may_lend, limits.loan, 0.0),
    )


def _max_net_inflow(problem: Problem, objective: RollingObjective, loan_cap: Floats) -> Ints:
    """[region] the most that an optimal plan adds to the idle stock.

    Units above a region's highest need are of no use to it. But a region on a lane may hold them
    for others, so there the only limit is the number of units that can move.
    """
    idle, start, lanes = problem.idle_stock, problem.start, problem.lanes
    max_net_inflow = (problem.staffed_need.need.max(axis=0) - idle).max(axis=1).clip(0)
    max_net_inflow = np.maximum(
        max_net_inflow, objective.below_level.max(axis=1, initial=0) - problem.on_last_covered(idle)
    )
    max_net_inflow += problem.policy.min_order - 1
    spare = (idle - problem.keep).max(axis=1).clip(0)
    movable = start.stockpile.sum() + start.supply.sum() + spare.sum()
    used = loan_cap.any(axis=1) | (len(start.stockpile) > 1)
    on_a_lane = np.isin(np.arange(len(idle)), [lanes.source[used], lanes.target[used]])
    return np.asarray(np.where(on_a_lane, movable - spare, max_net_inflow))
