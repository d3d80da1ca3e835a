"""The rules and terminal costs that call every borrowed unit home by a date.

A region is left with what it would have if all debts were paid or, if that is more, with what its
patients may need. Each unit above that costs more than any shortage that it could prevent.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from model.allocation.objective_constants import STAND_DOWN
from model.allocation.problem import Policy, Problem, RollingObjective, Schedule
from model.allocation.returns import DebtTotals, allow_last_returns
from model.arrays import Bools, Floats, Ints, weighted_quantiles, whole

# Why a region's debt, or what it is owed, may outlast the date.
Obstacle = Literal["patients", "unusable", "hold", "travel", "kept", "owed", "uncounted"]


@dataclass(frozen=True)
class StandDown:
    days_left: int  # from day 0 to the date; negative once that has passed
    debts: DebtTotals
    reported: Ints  # [region] its newest count of patients
    is_old: Bools  # [region] that count

    def is_last_call(self, policy: Policy) -> bool:
        longest_trip = int(policy.return_days.max() + policy.outbound_days.max())
        return self.days_left <= longest_trip + STAND_DOWN.last_call_days

    def relaxed(self, policy: Policy) -> Policy:
        """The policy without the preferences that would keep a borrowed unit out for good."""
        policy = replace(policy, recall_above=1.0, lends=policy.lends | (self.debts.owes > 0))
        return replace(policy, min_order=1, settle_days=0) if self.is_last_call(policy) else policy

    def applied_to(
        self, problem: Problem, need: Floats | Ints, weight: Floats, load: int
    ) -> Problem:
        """`need` is [path, region, day], with weight[path]."""
        policy, start, home = problem.policy, problem.start, self._home_level(problem)
        is_last_call, owing = self.is_last_call(policy), self.debts.owes > 0
        ahead = need[:, :, : max(STAND_DOWN.days_ahead, int(problem.last_covered.max()) + 1)]
        (margin,) = weighted_quantiles(ahead.max(axis=2), weight, [STAND_DOWN.margin_quantile])
        if is_last_call:
            margin = np.where(_expected_peak(ahead, weight) > home, margin, 0)
        level = np.max([home, whole(margin), self.reported], axis=0).clip(0)

        objective = problem.rolling or RollingObjective.without_terminal_cost(len(home))
        objective = objective.with_cost_above(level, self._cost_of_holding(problem))
        reward = STAND_DOWN.homeward_reward * policy.priority.min() * (self.debts.owed > 0)
        for_risk = 0 if problem.risk_keep_level is None else problem.risk_keep_level
        keep = np.where(owing[:, None], level[:, None], for_risk) + 0 * problem.idle_stock
        problem = replace(
            problem,
            start=replace(start, own=np.where(owing, np.minimum(start.own, level), start.own)),
            rolling=objective.with_cost_below(home.clip(0), reward),
            risk_keep_level=keep,
        )
        barred = allow_last_returns(problem, self.debts, 1 if is_last_call else load)
        return replace(problem, barred=barred)

    def obstacles(
        self, problem: Problem, schedule: Schedule, need: Floats | Ints, weight: Floats
    ) -> Iterator[tuple[int, Obstacle]]:
        """The regions that are expected to owe units after the date, or to be owed some."""
        policy, start, lanes = problem.policy, problem.start, problem.lanes
        home = self._home_level(problem)
        brought = schedule.send + lanes.by_borrower(schedule.loan, len(home))
        gained = brought[:, 0] - schedule.outflow(lanes)[:, 0]
        debt_left = self.debts.owes - self.debts.owed + gained
        open_days = [day for day in range(self.days_left + 1) if day not in start.closed_days]
        for n in np.flatnonzero((debt_left > 0) | brought.any(axis=1)).tolist():
            last = max(
                (d for d in open_days if d + policy.return_truck_days[n] <= self.days_left),
                default=-1,
            )
            first = min(max(last, 0), need.shape[2] - 1)
            then = need[:, [n], first : first + STAND_DOWN.days_ahead]
            if debt_left[n] > 0 and self.is_old[n]:
                yield n, "uncounted"
            elif _expected_peak(then, weight)[0] > max(home[n], 0):
                yield n, "patients"
            elif debt_left[n] > 0 and home[n] < 0:
                yield n, "unusable"
            elif debt_left[n] > 0 and start.no_recall_days.get(n, 0) > max(last, 0):
                yield n, "hold"
            elif debt_left[n] > 0 and last <= 0 <= self.days_left:
                yield n, "kept"
        for n in np.flatnonzero(schedule.recall[:, 0]).tolist():
            if 0 <= self.days_left < policy.return_truck_days[n]:
                yield n, "travel"
        for n in np.flatnonzero(debt_left < 0).tolist() if self.days_left >= 0 else ():
            first, last = (
                max(start.no_send_days.get(n, 0), 1),
                self.days_left - policy.truck_days[n],
            )
            trucks = sum(first <= day <= last for day in open_days)
            if (
                not trucks
                or trucks * min(policy.region_daily_cap[n], policy.daily_cap) < -debt_left[n]
            ):
                yield n, "owed"

    def _home_level(self, problem: Problem) -> Ints:
        """[region] its stock on the last covered day, if all debts were paid by then."""
        idle = problem.idle_stock
        held = problem.on_last_covered(idle)
        yet_to_come = idle[:, -1] - held
        for region, day, units in problem.start.repairs:
            if region is not None and day > problem.last_covered[region]:
                yet_to_come[region] -= units
        return np.asarray(held + self.debts.owed - (self.debts.owes - yet_to_come).clip(0))

    def _cost_of_holding(self, problem: Problem) -> Floats:
        """[region] With no stockpile, it falls with each lane that leads towards a lender."""
        policy, is_owed = problem.policy, self.debts.owed > 0
        cost = policy.priority.max() * (1 + policy.fairness) * (problem.last_covered.max() + 1)
        if policy.has_stockpile or not is_owed.any():
            return np.full(len(is_owed), cost)
        lanes_away = problem.lanes.distance_to(is_owed, 1.0)
        return np.asarray(cost * lanes_away.clip(1, len(is_owed)))


def _expected_peak(need: Floats | Ints, weight: Floats) -> Ints:
    """[region] the highest of the days' medians."""
    (median,) = weighted_quantiles(need, weight, [0.5])
    return whole(median.max(axis=1))
