"""The lender's risk: its chance of running short before help can arrive, as a chance constraint."""

from dataclasses import replace

import numpy as np

from model.allocation.problem import Problem, Schedule
from model.arrays import Floats, Ints, round_up, weighted_quantiles


def days_without_help(problem: Problem) -> Ints:
    """[region] the days from a move until help arrives that is ordered on the next open day.

    The stockpile may be empty by then, so help must first be recalled from the slowest region. For
    a region that nothing can reach, it is the whole horizon.
    """
    policy, start = problem.policy, problem.start
    if policy.has_stockpile:
        slowest = policy.return_days.max(axis=1, where=policy.serves, initial=0)
        leaves = [start.next_open_day(start.next_open_day(1) + days) for days in slowest.tolist()]
        arrives: Ints = np.array(leaves)[:, None] + policy.outbound_days
        return policy.at_nearest(arrives)
    reachable = np.isin(np.arange(len(policy.lends)), problem.lanes.target)
    return np.where(reachable, problem.last_covered + 1, start.days)


def days_exposed(problem: Problem) -> Ints:
    """[region] the days without help that lie inside the horizon."""
    return days_without_help(problem).clip(max=problem.start.days)


def with_lender_risk(problem: Problem, need: Floats | Ints, weight: Floats) -> Problem:
    """The problem with keep levels that hold each lender's risk to the policy's limit.

    The level is a quantile, over need[path, region, day] with weight[path], of the highest need in
    the exposed days. Units that are already under way to the region count towards it.
    """
    risk = np.broadcast_to(problem.policy.lender_risk, problem.policy.lends.shape)
    if (risk >= 1).all():
        return problem
    idle, exposed = problem.idle_stock, days_exposed(problem)
    deficit = need - idle
    worst = deficit.copy()  # over the exposed days that start on each day
    for ahead in range(1, int(exposed.max())):
        rows = exposed > ahead
        worst[:, rows, :-ahead] = np.maximum(worst[:, rows, :-ahead], deficit[:, rows, ahead:])
    keep_level = np.zeros_like(idle)
    for accepted in np.unique(risk[risk < 1]):
        rows, level = risk == accepted, max(1 - accepted - 1e-9, 0)
        (needed,) = weighted_quantiles(worst[:, rows], weight, [level])
        keep_level[rows] = round_up(needed) + idle[rows]
    return replace(problem, risk_keep_level=keep_level)


def chance_of_running_short(
    problem: Problem, schedule: Schedule, need: Floats | Ints, weight: Floats
) -> Floats:
    """[region] the chance of a shortage in its exposed days, if today's orders are the last."""
    exposed = days_exposed(problem)
    days = int(exposed.max())
    short = need[:, :, :days] > problem.stock(schedule.today)[:, :days]
    return np.asarray(weight @ (short & (np.arange(days) < exposed[:, None])).any(axis=2))
