"""The rollout behind the outlook: what will happen, given that a new plan is made every day.

Today's orders are the plan's. On each later day of each joint path, a base policy stands in for
that day's plan. It is an order-up-to rule: top each region up to the need that its path then points
to, from its neighbours first and then from its nearest depots, and recall what it can spare.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.allocation.lanes import Lanes
from model.allocation.order_limits import OrderLimits
from model.allocation.problem import Problem, Schedule
from model.allocation.rationing import from_nearest
from model.arrays import Bools, Floats, Ints
from model.demand.features import OFFSET
from model.demand.predictive_distribution import PredictiveDistribution
from model.demand.scoring import WEEK
from model.simulation.baselines import pro_rata_loans


@dataclass(frozen=True)
class RolloutConstants:
    """The base policy. These were set by hand, so that the outlook matched the counted waves."""

    days: int = 14
    safety_scales: float = 2.0  # the safety stock, in scales of the forecast's error
    # Real plans answer a surprise better than the base policy, so log errors are scaled by this.
    shrinkage: float = 0.9
    trend_days: int = 3  # over which a path's growth is compared with the forecast's
    momentum: float = 0.5  # the share of that difference that is expected to go on
    # With more lanes than about this, only each region's quickest are used, but at least a few.
    most_lanes: int = 3000
    fewest_neighbours: int = 12


ROLLOUT = RolloutConstants()


@dataclass(frozen=True)
class SimulatedPaths:
    need: Floats | Ints  # [path, region, day] over the horizon, whatever the staff
    stock: Floats  # [path, region, day] usable, over the days of the rollout
    shortage: Floats  # the same; patients who wait for staff are left out
    waiting: Floats  # the same, with them
    stockpile: Floats  # [path, depot, day] above its reserve, at the end of the day
    weight: Floats  # [path] its probability

    @cached_property
    def typical(self) -> Floats:
        """[path] the weights of a trimmed mean: the middle third of paths, by their shortage.

        A few wild paths would lift a plain mean above what usually follows, and medians would not
        add up over regions and days. Paths are ranked by their first week, and then by all days.
        """
        by_day = self.shortage.sum(axis=1)
        order = np.lexsort((by_day.sum(axis=1), by_day[:, :WEEK].sum(axis=1)))
        up_to = (self.weight[order].cumsum() / self.weight.sum()).clip(1 / 3, 2 / 3)
        return np.asarray(3 * np.diff(up_to, prepend=1 / 3)[order.argsort()])

    def typically(self, values: Floats) -> Floats:
        """The trimmed mean of values[path, ...]."""
        return np.asarray(np.tensordot(self.typical, values, 1))


def follow_schedule(problem: Problem, schedule: Schedule) -> SimulatedPaths:
    """The schedule under each scenario. Without reported need, later plans will know no more."""
    need, weight = problem.scenarios.need, problem.scenarios.weight
    stock = np.broadcast_to(problem.stock(schedule) * 1.0, need.shape)[:, :, : ROLLOUT.days]
    shortage = (problem.staffed_need.need[:, :, : ROLLOUT.days] - stock).clip(0)
    waiting = shortage + (need - problem.staffed_need.need)[:, :, : ROLLOUT.days]
    free = _above_reserve(problem, schedule)[None, :, : ROLLOUT.days]
    return SimulatedPaths(need, stock, shortage, waiting, free.repeat(len(need), 0), weight)


def _above_reserve(problem: Problem, schedule: Schedule) -> Floats:
    return (problem.stockpile(schedule) - problem.policy.reserve[:, None]) * 1.0


def roll_out(
    problem: Problem, schedule: Schedule, distribution: PredictiveDistribution, paths: Floats | Ints
) -> SimulatedPaths:
    """Play paths[path, region, day] forward: today's orders, and then the base policy."""
    rollout = _Rollout(problem, schedule, distribution, paths)
    for day in range(1, rollout.days):
        rollout.play(day)
    stock = rollout.stock[:, :, : rollout.days].round()
    shortage = (rollout.need - stock).clip(0)
    weight = np.full(len(paths), 1 / len(paths))
    waiting = shortage + rollout.without_staff
    return SimulatedPaths(paths, stock, shortage, waiting, rollout.stockpile, weight)


class _Rollout:
    """The stock on all paths at once. A day's orders are indexed by [path, region]."""

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        distribution: PredictiveDistribution,
        paths: Floats | Ints,
    ) -> None:
        self._problem, self._policy = problem, problem.policy
        self._forecast, self._tracked = distribution.combined, distribution.tracked
        count, _, horizon = paths.shape
        self.days = days = min(ROLLOUT.days, horizon)

        centre = self._forecast.centre[:, :days]
        self._surprise = np.log(paths[:, :, :days] + OFFSET) - centre
        self._surprise[:, :, 1:] *= ROLLOUT.shrinkage
        need = (np.exp(centre + self._surprise) - OFFSET).clip(0).round()
        self.need = problem.start.within_staffing(need)
        self.without_staff = need - self.need
        self._lanes = _quickest(problem.lanes, len(self._tracked))
        self._limits = OrderLimits.of(problem.start, problem.policy, self._lanes)

        # [path, region, day]. One more day holds the inventory position: on site and under way.
        stock = problem.stock(schedule.today) * 1.0
        self.stock: Floats = np.tile(
            np.column_stack([stock[:, :days], stock[:, -1]]), (count, 1, 1)
        )
        self.stockpile = np.tile(_above_reserve(problem, schedule.today)[:, :days], (count, 1, 1))
        self._sent, self._recalled = schedule.sent, schedule.recalled
        sent = schedule.ordered_for(problem.lanes)[:, 0]
        self._last_send = np.tile(np.where(sent, 0, -np.inf), (count, 1))

    def play(self, day: int) -> None:
        """Place one day's loans, sends and recalls."""
        policy, limits = self._policy, self._limits
        if day in self._problem.start.closed_days:
            return
        target, keep = self._log_need_to_cover(day), self._keep_level(day)
        safe_target = target + self._log_safety_stock(day)

        if len(self._lanes):
            lacking = self._lacking(target) * self._tracked
            spare = (self.stock[:, :, day] - keep).clip(0) * (lacking == 0) * self._settled(day)
            self._lend(day, lacking, spare * self._tracked)

        # An untracked region reports no need, so it gets what the schedule says.
        cap, scheduled = limits.send[:, :, day].max(axis=0), self._sent[:, day]
        needed, with_safety = (
            np.where(self._tracked, self._lacking(level), scheduled).clip(max=cap)
            for level in (target, safe_target)
        )
        send = self._rationed(day, needed, with_safety)
        self._last_send[send.any(axis=0).T] = day

        spare = (self.stock[:, :, day] - keep).clip(0) * (with_safety == 0)
        spare *= (spare >= policy.min_order) & self._settled(day)
        recall = np.where(self._tracked, spare, self._recalled[:, day])
        self._ship(day, send, recall * limits.may_recall[:, :, day].any(axis=0))

    def _settled(self, day: int) -> Bools:
        return np.asarray(day - self._last_send >= self._policy.settle_days)

    def _days_to_cover(self, day: int) -> Ints:
        """[region] from that day to the last one that only its orders can reach."""
        policy, travel = self._policy, self._problem.lead_time
        if travel is None:
            travel = policy.outbound_days[0] if policy.has_stockpile else self._problem.arrival
        return travel + self._problem.start.next_open_day(day + 1) - day - 1

    def _log_need_to_cover(self, day: int) -> Floats:
        """The forecast, corrected by each path's error so far and by the trend in that error."""
        now, before = (self._surprise[:, :, d] for d in (day, max(day - ROLLOUT.trend_days, 0)))
        drift = ROLLOUT.momentum * ((now - before) / ROLLOUT.trend_days)
        ahead = self._days_to_cover(day)
        return np.asarray(_on_day(self._forecast.centre, day + ahead) + now + drift * ahead)

    def _log_safety_stock(self, day: int) -> Floats:
        return ROLLOUT.safety_scales * _on_day(self._forecast.scale, self._days_to_cover(day))

    def _lacking(self, log_target: Floats) -> Floats:
        """The units that would raise the inventory position to the target."""
        target = np.minimum(np.exp(log_target) - OFFSET, self._problem.start.staffed)
        return np.asarray(target - self.stock[:, :, -1]).round().clip(0)

    def _keep_level(self, day: int) -> Floats:
        need = self.need[:, :, day]
        keep = self._policy.keep_level(self._problem.start.own, need) * 1.0
        if (for_risk := self._problem.risk_keep_level) is None:
            return keep
        # The lender's risk asks for about as much above need on later days as it does today.
        margin = np.where(for_risk[:, 0] > 0, for_risk[:, 0] - self.need[:, :, 0], -np.inf)
        return np.asarray(np.maximum(keep, need + margin))

    def _rationed(self, day: int, needed: Floats, with_safety: Floats) -> Floats:
        """send[depot, region, path]: need is met first, and safety stock from what is left."""
        policy, limits, minimum = self._policy, self._limits, self._policy.min_order
        free = self.stockpile[:, :, day].clip(0, limits.all_sends[:, day]).T

        def shared(wanted: Floats, left: Floats) -> Floats:
            return from_nearest(policy, wanted.T, left, policy.priority, limits.send[:, :, day] > 0)

        send = shared(needed, free)
        send += shared(with_safety - needed, free - send.sum(axis=1))
        if minimum > 1:
            total = send.sum(axis=0).T
            total *= (needed > 0) | (total >= minimum)
            return shared(_raised_to(minimum, total, free.sum(axis=0)), free)
        return send

    def _lend(self, day: int, lacking: Floats, spare: Floats) -> None:
        lanes, regions = self._lanes, len(self._tracked)
        room, priority = self._limits.loan[:, day], self._policy.priority
        loan = pro_rata_loans(lanes, lacking.T, spare.T, room, priority)  # [lane, path]
        self._last_send[lanes.by_borrower(loan, regions).T > 0] = day
        self.stock[:, :, day:] -= lanes.by_lender(loan, regions).T[:, :, None]
        for travel in np.unique(lanes.days).tolist():
            arriving = lanes.by_borrower(loan * (lanes.days == travel)[:, None], regions)
            self.stock[:, :, min(day + travel, self.days) :] += arriving.T[:, :, None]

    def _ship(self, day: int, send: Floats, recall: Floats) -> None:
        """send[depot, region, path], and recall[path, region] to each one's nearest depot."""
        policy, days = self._policy, np.arange(self.days + 1)
        for travel in np.unique(policy.outbound_days).tolist():
            arriving = np.einsum("drp,dr->pr", send, policy.outbound_days == travel)
            self.stock[:, :, min(day + travel, self.days) :] += arriving[:, :, None]
        self.stock[:, :, day:] -= recall[:, :, None]
        self.stockpile[:, :, day:] -= send.sum(axis=1).T[:, :, None]
        is_back = days[:-1] >= day + policy.at_nearest(policy.return_days)[:, None]
        for depot in range(len(send)):
            self.stockpile[:, depot] += recall @ (is_back.T & (policy.nearest_first[0] == depot)).T


def _quickest(lanes: Lanes, regions: int) -> Lanes:
    each = max(ROLLOUT.most_lanes // regions, ROLLOUT.fewest_neighbours)
    return lanes.only(lanes.best_at_either_end(lanes.days, each))


def _on_day(values: Floats, day: Ints) -> Floats:
    """[region] values[region, day] on each region's day, or else on the last."""
    return np.asarray(values[np.arange(len(values)), np.minimum(day, values.shape[1] - 1)])


def _raised_to(minimum: int, wanted: Floats, free: Floats) -> Floats:
    """wanted[path, region], each raised to the minimum, largest first, while free[path] lasts."""
    order = (-wanted).argsort(axis=1, kind="stable")
    raised = np.take_along_axis(np.where(wanted > 0, wanted.clip(minimum), 0), order, axis=1)
    raised *= raised.cumsum(axis=1) <= free[:, None] + 1e-6
    return np.asarray(np.take_along_axis(raised, order.argsort(axis=1), axis=1))
