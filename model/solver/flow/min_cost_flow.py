"""Min-cost flow by LEMON's network simplex, which is some thirty times as fast as an LP solver."""

from typing import NamedTuple

import numpy as np
import pylmcf

from model.arrays import Floats, Ints, whole

_LARGEST_COST = 2.0**46  # LEMON takes whole numbers


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    capacity: Ints


class OptimalFlow(NamedTuple):
    units: Ints  # [arc]
    price: Floats  # [node] what one more unit there would save, over one at the last node


def min_cost_flow(arcs: Arcs, supply: Ints) -> OptimalFlow:
    """The last node takes all the supply[node] of the others.

    LEMON is given the graph backwards, since it then picks the lowest of the prices that are
    optimal. It takes no negative cost, so such an arc starts full, and its flow is taken off that.
    Its warm restarts are not used: they were no faster here.
    """
    tail, head, cost, capacity = arcs
    full, supply = cost < 0, np.append(supply, -supply.sum())
    np.add.at(supply, tail[full], -capacity[full])
    np.add.at(supply, head[full], capacity[full])
    start, end = np.where(full, tail, head), np.where(full, head, tail)
    order = np.argsort(start * len(supply) + end, kind="stable")
    order = order[capacity[order] > 0]
    scale = _LARGEST_COST / max(np.abs(cost).max(), 1e-3)

    graph = pylmcf.Graph(len(supply), start[order], end[order])
    graph.set_node_supply(-supply)
    graph.set_edge_costs(whole(np.abs(cost[order]) * scale))
    graph.set_edge_capacities(capacity[order])
    graph.solve()
    units, potential = np.zeros_like(capacity), graph.potentials()
    units[order] = graph.result()
    return OptimalFlow(np.where(full, capacity - units, units), (potential[-1] - potential) / scale)
