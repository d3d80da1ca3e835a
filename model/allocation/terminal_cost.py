"""The terminal cost of a rolling plan: the opportunity cost of committing a unit to a region.

A unit that is sent is stuck until its region is far above its need, while one in the stockpile can
still go anywhere.

On each joint path, making a unit the s-th in region n loses V - priority[n] * U(n, s) days of use.
V is the days, weighted by priority too, that the stockpile's marginal unit would get if it were
placed with foresight. U(n, s) is the days, after those that today's order covers, on which the
region needs s units or more. That loss is shrunk towards its mean, and the unit's cost is

    priority[n] * saturated(commitment_share * mean over paths of max(0, loss) / priority[n])
"""

import numpy as np

from model.allocation.objective_constants import ObjectiveWeights
from model.allocation.problem import Problem, RollingObjective
from model.arrays import Floats, Ints, whole


def rolling_objective(
    problem: Problem, paths: Floats | Ints, weights: ObjectiveWeights
) -> RollingObjective:
    """The objective of a plan from reported need, given equally likely paths[path, region, day]."""
    regions, priority = len(problem.start.own), problem.policy.priority[:, None]
    # A move must cost no more against a patient of the lowest priority than it does by default.
    move_share = weights.move_share * float(priority.min())
    if not problem.policy.has_stockpile:  # a unit has nowhere to wait, so it gives up nothing
        return RollingObjective.without_terminal_cost(
            regions, weights.later_weight_without_stockpile, move_share
        )
    breakpoints = _breakpoints(problem, weights)
    cost = _opportunity_cost(problem, paths, breakpoints, weights)
    unit_cost = priority * _saturated(cost / priority, weights)
    added_slope = np.diff(unit_cost, prepend=0).clip(0).round(6)  # never negative, so convex
    return RollingObjective.without_terminal_cost(
        regions, weights.later_weight, move_share
    ).with_cost_above(breakpoints[:, :-1], added_slope)


def _breakpoints(problem: Problem, weights: ObjectiveWeights) -> Ints:
    """[region, step + 1] stock levels, from the keep level to the highest need that is covered."""
    held = problem.on_last_covered(problem.idle_stock)
    lowest = np.minimum(problem.on_last_covered(problem.keep), held)
    need = problem.on_covered_days(problem.staffed_need.need)
    highest = np.maximum(need.max(axis=(0, 2)), held + 1)
    below = np.linspace(lowest, held, weights.steps_below, endpoint=False, axis=1)
    above = np.linspace(held, highest, weights.steps_above + 1, axis=1)
    return whole(np.hstack([below, above]))


def _opportunity_cost(
    problem: Problem, paths: Floats | Ints, breakpoints: Ints, weights: ObjectiveWeights
) -> Floats:
    """[region, step] the cost of the unit in the middle of each step."""
    policy = problem.policy
    later = np.arange(paths.shape[2]) > problem.last_covered[:, None]
    later_need = np.where(later, paths, 0).astype(np.float32)
    stockpile_use = _stockpile_use(problem, later_need)
    shares = weights.commitment_share_with_recall_above, weights.commitment_share
    share = np.where(np.isfinite(policy.recall_above), *shares)
    cost = np.zeros((len(breakpoints), breakpoints.shape[1] - 1))
    for step in range(cost.shape[1]):
        unit = (breakpoints[:, step] + breakpoints[:, step + 1] + 1) / 2
        local_use = (later_need >= unit[:, None].astype(np.float32)).sum(axis=2)
        days_lost = stockpile_use - policy.priority * local_use  # [path, region]
        # Waiting a day reveals only part of a path, so each is shrunk towards their mean.
        foreseen = weights.foresight * days_lost + (1 - weights.foresight) * days_lost.mean(axis=0)
        cost[:, step] = share * foreseen.clip(0).mean(axis=0)
    return cost


def _stockpile_use(problem: Problem, need: Floats) -> Floats:
    """[path, region] V: the least that a unit of one of the region's depots would get elsewhere.

    A depot's units compete with those of each depot that serves the same regions, or only some.
    """
    policy, start, held = problem.policy, problem.start, problem.idle_stock[:, -1]
    free = start.stockpile + start.supply.sum(axis=1) - policy.reserve
    use = np.full(need.shape[:2], np.inf)
    for served in np.unique(policy.serves[policy.serves.any(axis=1)], axis=0):
        is_within = policy.serves.any(axis=1) & ~policy.serves[:, ~served].any(axis=1)
        units = max(int(free[is_within].clip(0).sum()), 1)
        rows = slice(None) if served.all() else served  # which saves a copy
        there = _marginal_use(need[:, rows], held[rows], policy.priority[rows], units)
        use[:, rows] = np.minimum(use[:, rows], there[:, None])
    return np.where(np.isinf(use), 0, use)


def _marginal_use(need: Floats, held: Ints, priority: Floats, units: int) -> Floats:
    """[path] the days of use, times priority, of the last of `units` more that are best placed."""
    beyond_held = (np.sort(need, axis=2) - held[:, None].astype(np.float32)).clip(0)
    places = np.diff(beyond_held, prepend=0).reshape(len(need), -1)  # with each number of days
    use = np.outer(priority, np.arange(need.shape[2], 0, -1)).ravel()
    best_first = (-use).argsort()
    before_last = (places[:, best_first].cumsum(axis=1) < units).sum(axis=1)
    return np.asarray(np.append(use[best_first], 0)[before_last])


def _saturated(cost: Floats, weights: ObjectiveWeights) -> Floats:
    """The cost itself up to `bend_above`, and from there a hyperbola towards `highest_cost`."""
    excess = (cost - weights.bend_above).clip(0)
    headroom = weights.highest_cost - weights.bend_above
    return np.asarray(cost - excess + headroom * excess / (excess + weights.bend_halfway))
