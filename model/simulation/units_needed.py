"""How many more units it would take to cover every patient over the next two weeks.

    needed = sum over regions of max(0, peak need - stock)
             - sum over regions of max(0, stock - highest keep level) - central supply

Stock includes units under way. Central supply is the stockpile above its reserve, with what reaches
it in those days. Travel time is left out, and so is passing a unit from one peak on to a later one.
Units that are out of service only cover the days from their return.
"""

import numpy as np

from model.allocation.problem import Problem
from model.arrays import Floats, Ints
from model.simulation.rollout import ROLLOUT


def units_needed(problem: Problem, need: Floats | Ints) -> Floats:
    """[path] the units beyond all that can be sent or recalled, for need[path, region, day]."""
    returns = {repair.day for repair in problem.start.repairs if repair.day < ROLLOUT.days}
    needed = [_needed_before(end, problem, need) for end in (*returns, ROLLOUT.days)]
    return np.asarray(np.max(needed, axis=0))


def _needed_before(end: int, problem: Problem, need: Floats | Ints) -> Floats:
    start, policy, days = problem.start, problem.policy, ROLLOUT.days
    peak = start.within_staffing(need[:, :, :end] * 1.0).max(axis=2)
    stock, keep = problem.idle_stock[:, :days][:, -1].copy(), policy.keep_level(start.own, peak)
    supply = int(start.supply[:days].sum())
    for region, _, units in (repair for repair in start.repairs if end <= repair.day < days):
        if region is None:
            supply -= units
        else:
            stock[region] -= units
    if problem.risk_keep_level is not None:
        keep = np.maximum(keep, problem.risk_keep_level[:, :days].max(axis=1))
    can_give = policy.has_stockpile | np.isin(np.arange(len(stock)), problem.lanes.source)
    spare = ((stock - keep).clip(0) * (policy.lends & can_give)).sum(axis=1)
    central = max(start.stockpile + supply - policy.reserve, 0)
    lacking = (peak - stock).clip(0).sum(axis=1)
    return np.asarray((lacking - spare - central * policy.has_stockpile).clip(0))
