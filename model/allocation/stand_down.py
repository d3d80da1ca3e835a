"""The rules and terminal costs that call every borrowed unit home by a date.

A region is left with what it would have if all debts were paid or, if that is more, with what its
patients may need. Each unit above that costs more than any shortage that it could prevent.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from model.allocation.objective_constants import STAND_DOWN
from model.allocation.problem import InitialState, Policy, Problem, RollingObjective, Schedule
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
        longest_trip = sum(
            int(policy.at_nearest(days).max())
            for days in (policy.return_days, policy.outbound_days)
        )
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
        for_risk = problem.risk_keep_level
        keep = np.zeros_like(problem.idle_stock) if for_risk is None else for_risk.copy()
        keep[owing] = level[owing, None]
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
    ) -> dict[int, Obstacle]:
        """By region: why it is expected to owe units after the date, or to be owed some."""
        policy, start, home = problem.policy, problem.start, self._home_level(problem)
        brought = schedule.ordered_for(problem.lanes)
        days_out, days_back = map(policy.at_nearest, (policy.truck_days, policy.return_truck_days))
        given = schedule.outflow(problem.lanes)[:, 0]
        debt_left = self.debts.owes - self.debts.owed + brought[:, 0] - given
        first_send = _first_later_send(problem, schedule)
        found: dict[int, Obstacle] = {}
        for n in np.flatnonzero(debt_left | given | brought.sum(axis=1)).tolist():
            owes, is_early = debt_left[n] > 0, self.days_left >= 0
            recall_days = self._days_in_time(start, 1, days_back[n])
            last = min(max(recall_days, default=0), need.shape[2] - 1)
            (patients,) = _expected_peak(need[:, [n], last : last + STAND_DOWN.days_ahead], weight)
            first = max(first_send, start.no_send_days.get(n, 0))
            sends = len(self._days_in_time(start, first, days_out[n]))
            cap = min(policy.region_daily_cap[n], policy.daily_cap[policy.serves[:, n]].sum())
            carried = sends and sends * (
                cap if policy.has_stockpile else policy.region_daily_cap[n]
            )
            holds: dict[Obstacle, bool] = {
                "uncounted": owes and self.is_old[n],
                "patients": (owes or brought[n].any()) and patients > max(home[n], 0),
                "unusable": owes and home[n] < 0,
                "hold": owes and start.no_recall_days.get(n, 0) > max(recall_days, default=0),
                "kept": owes and is_early and not recall_days,
                "travel": is_early and given[n] and days_back[n] > self.days_left,
                "owed": is_early and carried < -debt_left[n],
            }
            if reasons := [obstacle for obstacle, is_so in holds.items() if is_so]:
                found[n] = reasons[0]
        return found

    def _days_in_time(self, start: InitialState, first: int, travel: int) -> list[int]:
        """The open days, from `first`, on which a truck can leave and arrive by the date."""
        days = range(first, self.days_left - travel + 1)
        return [day for day in days if day not in start.closed_days]

    def _home_level(self, problem: Problem) -> Ints:
        """[region] its stock on the last covered day, if all debts were paid by then."""
        idle = problem.idle_stock
        held = problem.on_last_covered(idle)
        yet_to_come = idle[:, -1] - held
        for region, day, units, _ in problem.start.repairs:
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


def _first_later_send(problem: Problem, schedule: Schedule) -> int:
    """The first day after today on which the stockpile can have units to send."""
    policy = problem.policy
    if not policy.has_stockpile:
        return 1
    is_stocked = problem.stockpile(schedule.today)[:, 1:] > policy.reserve[:, None]
    stocked = np.flatnonzero(is_stocked.any(axis=0))
    return 1 + int(min([*stocked, policy.return_days.min()]))


def _expected_peak(need: Floats | Ints, weight: Floats) -> Ints:
    """[region] the highest of the days' medians."""
    (median,) = weighted_quantiles(need, weight, [0.5])
    return whole(median.max(axis=1))
