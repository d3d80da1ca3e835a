"""What it costs to tie a unit to a region today, when it could wait and go wherever need turns up.

A lent unit is stuck until its region is far above its need. In each joint path, the stockpile's
last unit would get some days of use if it were placed with foresight, and the region's unit gets
others. The cost is a share of the difference, where the stockpile's is the larger.
"""

from dataclasses import dataclass

import numpy as np

from model.allocation.problem import Problem, RollingObjective
from model.arrays import Floats, Ints, whole

# Waiting a day reveals only part of a path, so each is drawn this far from their mean.
_FORESIGHT = 0.5
_STEPS_BELOW, _STEPS_ABOVE = 4, 12  # of the cost curve, either side of the stock with no order
# The commitment cost does part of the move cost's work, so a move pays only a share of that.
_MOVE_SHARE = 0.4
# Above the first, a unit's cost bends towards the second. So only a loss of more than a week of use
# can hold a unit back from a patient who will surely be waiting for it.
_BEND, _HIGHEST_COST = 0.5, 1.5


@dataclass(frozen=True)
class ObjectiveWeights:
    commitment: float = 0.3  # the share of the difference in days of use
    later: float = 0.01  # the weight of the days that tomorrow's order can still reach
    # With no stockpile, a unit has nowhere to wait, and may have several lanes to travel in turn.
    # Then only the later days can set it moving in time.
    later_without_stockpile: float = 0.3


def rolling_objective(
    problem: Problem, paths: Floats, stakes: ObjectiveWeights
) -> RollingObjective:
    """paths[path, region, day] are equally likely futures of need."""
    policy, start = problem.policy, problem.start
    held = problem.on_arrival(problem.idle_stock)
    if not policy.has_stockpile:
        return RollingObjective.plain(len(held), stakes.later_without_stockpile, _MOVE_SHARE)
    after_arrival = np.arange(paths.shape[2]) > problem.arrival[:, None]
    later = np.where(after_arrival, paths, 0).astype(np.float32)

    free = start.stockpile + start.supply.sum() - policy.reserve
    pile_use = _last_units_use(later, problem.idle_stock[:, -1], max(free, 1))
    keep = problem.on_arrival(problem.keep)
    highest = problem.on_arrival(problem.scenarios.need).max(axis=0)
    edges = _edges(np.minimum(keep, held), held, np.maximum(highest, held + 1))

    cost = np.zeros((len(held), edges.shape[1] - 1))
    for step in range(cost.shape[1]):
        unit = (edges[:, step] + edges[:, step + 1] + 1) / 2
        own_use = (later >= unit[:, None].astype(np.float32)).sum(axis=2)
        lost = pile_use[:, None] - policy.priority * own_use
        foreseen = _FORESIGHT * lost + (1 - _FORESIGHT) * lost.mean(axis=0)
        cost[:, step] = stakes.commitment * foreseen.clip(0).mean(axis=0)
    over = (cost - _BEND).clip(0)
    cost = cost - over + (_HIGHEST_COST - _BEND) * over / (over + 2)
    price = np.diff(cost, prepend=0).clip(0).round(6)
    return RollingObjective.plain(len(held), stakes.later, _MOVE_SHARE).costing_above(
        edges[:, :-1], price
    )


def _last_units_use(need: Floats, held: Ints, units: int) -> Ints:
    """[path] the most days for which that many more units could each be in use."""
    by_height = np.sort(need, axis=2)
    in_use_that_long = (by_height - held[:, None].astype(np.float32)).clip(0).sum(axis=1)
    return np.asarray((in_use_that_long >= units).sum(axis=1))


def _edges(lowest: Ints, held: Ints, highest: Ints) -> Ints:
    below = np.linspace(lowest, held, _STEPS_BELOW, endpoint=False, axis=1)
    return whole(np.hstack([below, np.linspace(held, highest, _STEPS_ABOVE + 1, axis=1)]))
