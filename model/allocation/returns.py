"""The terminal costs that bring a lender's own units back to it.

They are costs and not rules, so the sharing rule still decides what a borrower gives up.
"""

from dataclasses import dataclass, replace

import numpy as np

from model.allocation.objective_constants import RETURNS
from model.allocation.problem import BarredOrders, Problem, RollingObjective
from model.arrays import Floats, Ints


@dataclass(frozen=True)
class DebtTotals:
    """What regions have lent and borrowed."""

    owed: Ints  # [region] its own units that are elsewhere
    owes: Ints  # [region] other regions' units that it holds, and in a stand-down the depot's too

    def home_level(self, problem: Problem) -> Ints:
        """[region, day] its stock with what it is owed, but no more than its own usable units."""
        with_owed = problem.idle_stock + self.owed[:, None]
        return np.asarray(np.minimum(problem.start.own[:, None], with_owed))


def with_returns(problem: Problem, debts: DebtTotals, load: int) -> Problem:
    """The problem in which a lender has first call on its own units, and idle ones go home.

    Terminal costs make a plan a rolling one, in which nothing leaves a region on the next few days.
    So a plan that is not rolling already takes them on only in a quiet week.
    """
    if problem.rolling is None and not (debts.owed.any() and _is_quiet(problem)):
        return problem
    policy, start, scenarios = problem.policy, problem.start, problem.staffed_need
    objective = problem.rolling or RollingObjective.without_terminal_cost(len(start.own))
    reward = _reward(objective, np.full(len(start.own), policy.move_cost))

    home_level = problem.on_last_covered(debts.home_level(problem))
    objective = objective.with_cost_below(home_level, reward)
    needed_at_home = np.minimum(problem.on_last_covered(scenarios.need), home_level).T
    first_call = RETURNS.first_call * np.outer(policy.priority, scenarios.weight)
    objective = objective.with_cost_below(needed_at_home, first_call)
    if debts.owed.any():
        holding = reward if policy.has_stockpile else _reward_to_lender(problem, objective, debts)
        objective = objective.with_cost_above(start.own, holding)
    return replace(problem, rolling=objective, barred=allow_last_returns(problem, debts, load))


def _is_quiet(problem: Problem) -> bool:
    shortage = problem.staffed_need.shortage(problem.idle_stock)[:, : RETURNS.quiet_days]
    return bool(shortage.max() < RETURNS.quiet_shortage)


def _reward(objective: RollingObjective, move_cost: Floats) -> Floats:
    """What a unit earns for one move towards its owner."""
    reward = RETURNS.homeward_reward * objective.move_share * move_cost
    return np.asarray(np.maximum(reward, RETURNS.least_reward))


def _reward_to_lender(problem: Problem, objective: RollingObjective, debts: DebtTotals) -> Floats:
    """[region] the rewards along the shortest path to a lender. With no path, the longest one's."""
    lanes = problem.lanes
    distance = lanes.distance_to(debts.owed > 0, _reward(objective, lanes.cost))
    return np.where(np.isfinite(distance), distance, distance[np.isfinite(distance)].max())


def allow_last_returns(problem: Problem, debts: DebtTotals, load: int) -> BarredOrders | None:
    """The barred orders, without those that carry the last of a debt in less than a load."""
    if (barred := problem.barred) is None:
        return None
    lanes, spare = problem.lanes, problem.idle_stock[:, 0] - problem.keep[:, 0]
    gives = (debts.owes > 0) & (spare >= np.minimum(debts.owes, load))
    takes = debts.owed > 0
    homeward = gives[lanes.source] & (takes[lanes.target] | (not problem.policy.has_stockpile))
    return BarredOrders(barred.send & ~takes, barred.recall & ~gives, barred.loan & ~homeward)
