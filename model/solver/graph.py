"""Min-cost flow by LEMON's network simplex, which is some thirty times as fast as an LP solver."""

from typing import NamedTuple

import numpy as np
import pylmcf

from model.arrays import Floats, Ints, whole

_LARGEST_COST = 2.0**36  # LEMON takes whole numbers


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    capacity: Ints


class Flow(NamedTuple):
    units: Ints  # [arc]
    price: Floats  # [node] what one more unit there would save, over one at the last node


class Graph:
    """Solved again from its last basis as the limits on its arcs change.

    LEMON is given it backwards, since it then picks the lowest of the prices that are optimal. It
    takes no negative cost, so such an arc starts full, and what is taken off it is the flow.
    """

    def __init__(self, arcs: Arcs, supply: Ints) -> None:
        """The last node takes all the supply[node] of the others."""
        tail, head, cost, self._capacity = arcs
        self._full = full = cost < 0
        supply = np.append(supply, -supply.sum())
        np.add.at(supply, tail[full], -self._capacity[full])
        np.add.at(supply, head[full], self._capacity[full])
        start, end = np.where(full, tail, head), np.where(full, head, tail)
        self._order = np.lexsort((end, start))
        self._scale = _LARGEST_COST / max(np.abs(cost).max(), 1e-3)
        self._graph = pylmcf.Graph(len(supply), start[self._order], end[self._order])
        self._graph.set_node_supply(-supply)
        self._graph.set_edge_costs(whole(np.abs(cost) * self._scale)[self._order])

    def solve(self, least: Ints, most: Ints) -> Flow | None:
        """None if no flow lies between those limits on each arc."""
        full, capacity, graph = self._full, self._capacity, self._graph
        if (least > most).any():
            return None
        graph.set_edge_minimums(np.zeros_like(least))
        graph.set_edge_capacities(np.where(full, capacity - least, most)[self._order])
        graph.set_edge_minimums(np.where(full, capacity - most, least)[self._order])
        try:
            graph.solve()
        except RuntimeError as error:
            if "INFEASIBLE" not in str(error):
                raise
            return None
        units = np.empty_like(capacity)
        units[self._order] = graph.result()
        potential = graph.potentials()
        return Flow(
            np.where(full, capacity - units, units), (potential[-1] - potential) / self._scale
        )
