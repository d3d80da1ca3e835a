"""Min-cost flow by LEMON's network simplex, which is some thirty times as fast as an LP solver."""

from typing import NamedTuple

import numpy as np
import pylmcf

from model.arrays import Floats, Ints, whole

# LEMON takes whole numbers of 64 bits, for each arc's cost and for their sum over the flow.
_LARGEST_COST, _LARGEST_TOTAL = 2.0**46, 2.0**62
_GUESS_ERROR = 8  # in those whole numbers


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    capacity: Ints


class OptimalFlow(NamedTuple):
    units: Ints  # [arc]
    potential: Floats  # [node] what one more unit there would save, over one at the sink


class InfeasibleFlow(Exception):
    """No flow fits the supplies and the bounds."""


class MinCostFlow:
    """One graph, whose last node is the sink for all the supply[node] of the others.

    LEMON is given the graph backwards, since it then picks the lowest of the optimal potentials.
    It takes no negative cost, so such an arc starts full, and its flow is taken off that.

    A `guess` at the potential[node] replaces the costs by reduced costs. Most arcs then start at
    the bound where they end, which is several times as fast. The potentials need not be the lowest.
    """

    def __init__(self, arcs: Arcs, supply: Ints, guess: Floats | None = None) -> None:
        self.capacity = arcs.capacity
        self._arcs, self._supply = arcs, np.append(supply, -supply.sum())
        cost, total, self._guess = arcs.cost, np.abs(arcs.cost) @ arcs.capacity, guess
        if guess is not None:
            cost = cost + guess[arcs.tail] - guess[arcs.head]
            total += np.abs(guess) @ np.abs(self._supply) - cost.clip(max=0) @ arcs.capacity
        dearest = max(float(np.abs(cost).max()), 1e-3)
        self._scale = min(_LARGEST_COST / dearest, _LARGEST_TOTAL / max(float(total), 1))
        if guess is not None:  # or its rounding error would start arcs full that have no limit
            cost[np.abs(cost) < _GUESS_ERROR / self._scale] = 0
        self._negative = negative = cost < 0
        start, end = np.where(negative, (arcs.tail, arcs.head), (arcs.head, arcs.tail))
        order = np.argsort(start * len(self._supply) + end, kind="stable")
        self._order = order = order[arcs.capacity[order] > 0]
        self._graph = pylmcf.Graph(len(self._supply), start[order], end[order])
        self._graph.set_edge_costs(whole(np.abs(cost[order]) * self._scale))

    def solve(self, lower: Ints | int = 0, upper: Ints | None = None) -> OptimalFlow:
        """The cheapest flow within these bounds on each arc. Later solves get a warm start."""
        upper = self.capacity if upper is None else upper
        base, supply = np.where(self._negative, upper, lower), self._supply.copy()
        np.add.at(supply, self._arcs.tail, -base)
        np.add.at(supply, self._arcs.head, base)
        self._graph.set_node_supply(-supply)
        self._graph.set_edge_capacities((upper - lower)[self._order])
        try:
            self._graph.solve()
        except RuntimeError as error:
            if "INFEASIBLE" in str(error):  # pylmcf has no exception of its own
                raise InfeasibleFlow from None
            raise
        moved, potential = np.zeros_like(base), self._graph.potentials()
        moved[self._order] = self._graph.result()
        units = np.where(self._negative, base - moved, base + moved)
        potential = (potential[-1] - potential) / self._scale
        return OptimalFlow(units, potential if self._guess is None else potential + self._guess)
