"""How many more units it would take to cover every patient over the next two weeks.

    needed = sum over regions of max(0, peak need - stock)
             - sum over regions of max(0, stock - highest keep level) - central supply

Stock includes units under way. Central supply is the stockpile above its reserve, with what reaches
it in those days. Travel time is left out, and so is passing a unit from one peak on to a later one.
Units that are out of service only cover the days from their return. Where depots serve only some
regions, it is the most that any set of depots lacks for the regions that have no other.
"""

import numpy as np

from model.allocation.problem import Problem
from model.arrays import Bools, Floats, Ints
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
    supply = start.supply[:, :days].sum(axis=1)
    for repair in (repair for repair in start.repairs if end <= repair.day < days):
        if repair.region is None:
            supply[repair.depot] -= repair.units
        else:
            stock[repair.region] -= repair.units
    if problem.risk_keep_level is not None:
        keep = np.maximum(keep, problem.risk_keep_level[:, :days].max(axis=1))
    can_give = policy.serves.any(axis=0) | np.isin(np.arange(len(stock)), problem.lanes.source)
    spare, lacking = (stock - keep).clip(0) * (policy.lends & can_give), (peak - stock).clip(0)
    central = (start.stockpile + supply - policy.reserve).clip(0) * policy.serves.any(axis=1)
    if len(problem.lanes):  # then units can pass from one depot's regions to another's
        return np.asarray((lacking.sum(axis=1) - spare.sum(axis=1) - central.sum()).clip(0))
    depots = _sets_of_depots(policy.serves)
    has_no_other, can_reach = ~(~depots @ policy.serves), depots @ policy.serves
    short = lacking @ has_no_other.T - spare @ can_reach.T - depots @ central
    return np.asarray(short.max(axis=1).clip(0))


def _sets_of_depots(serves: Bools) -> Bools:
    """[set, depot] every union of regions' depots, the empty one included."""
    sets = np.zeros((1, len(serves)), dtype=bool)
    for own in np.unique(serves.T, axis=0):
        sets = np.unique(np.vstack([sets, sets | own]), axis=0)
    return sets
