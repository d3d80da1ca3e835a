"""x"""

from dataclasses import replace

import numpy as np

from model.allocation.problem import Problem, Schedule
from model.arrays import Floats, Ints, round_up


def days_without_help(problem: Problem) -> Ints:
    """[region] the days, from that of a move, before help that is ordered a day later can arrive.

    The stockpile may be empty by then, so help must first be recalled from another region. A region
    that nothing can reach has the whole horizon.
    """
    policy = problem.policy
    if policy.has_stockpile:
        return np.asarray(policy.outbound_days + policy.return_days.max() + 1)
    reachable = np.isin(np.arange(len(policy.lends)), problem.lanes.target)
    return np.where(reachable, problem.arrival + 1, len(problem.start.supply))


def days_exposed(problem: Problem) -> Ints:
    """[region] as many of those as the horizon holds."""
    return days_without_help(problem).clip(max=len(problem.start.supply))


def with_lender_risk(problem: Problem, need: Floats | Ints, weight: Floats) -> Problem:
    """Raise each keep level to the stock that sees the lender through, in all but the accepted
    share of the futures need[future, region, day]. Units already under way to it count."""
    risk = np.broadcast_to(problem.policy.lender_risk, problem.policy.lends.shape)
    if (risk >= 1).all():
        return problem
    idle, exposed = problem.idle_stock, days_exposed(problem)
    lacking = need - idle
    worst = lacking.copy()
    for ahead in range(1, int(exposed.max())):
        rows = exposed > ahead
        worst[:, rows, :-ahead] = np.maximum(worst[:, rows, :-ahead], lacking[:, rows, ahead:])
    safe = np.zeros_like(idle)  # which binds nobody
    for accepted in np.unique(risk[risk < 1]):
        rows, level = risk == accepted, max(1 - accepted - 1e-9, 0)
        needed = np.quantile(worst[:, rows], level, 0, weights=weight, method="inverted_cdf")
        safe[rows] = round_up(needed) + idle[rows]
    return replace(problem, safe=safe)


def chance_of_running_short(
    problem: Problem, schedule: Schedule, need: Floats, weight: Floats
) -> Floats:
    """[region] within its exposed days, if today's orders are the last."""
    exposed = days_exposed(problem)
    days = int(exposed.max())
    short = need[:, :, :days] > problem.stock(schedule.today)[:, :days]
    return np.asarray(weight @ (short & (np.arange(days) < exposed[:, None])).any(axis=2))
