"""Lagrange multipliers from a flow's node potentials."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats
from model.solver.flow.min_cost_flow import Arcs
from model.solver.network import Network


@dataclass(frozen=True)
class Multipliers:
    """The Lagrangian bound is the subproblems' values at these prices, plus `constant`."""

    inflow: Floats  # [region, day] the price of a unit that arrives
    outflow: Floats  # [region, day] the price of a unit that leaves
    constant: float


def multipliers(network: Network, moves: Arcs, potential: Floats) -> Multipliers:
    """The potential[node] as multipliers, strengthened by dual ascent over the allowed moves.

    A unit that leaves a region-day earns its potential, and one that arrives pays it. The first is
    lowered and the second raised, as far as no move's reduced cost becomes negative. A move whose
    reduced cost is negative all the same counts as made in full.
    """
    cells, (tail, head, cost, capacity) = network.idle.size, moves
    earns = np.full(len(potential), -np.inf)
    np.maximum.at(earns, tail, potential[head] - cost)
    earns = np.append(np.minimum(earns, potential)[:cells], potential[cells:])
    pays = np.full(len(potential), np.inf)
    np.minimum.at(pays, head, earns[tail] + cost)
    pays = np.append(np.maximum(pays, potential)[:cells], potential[cells:])

    reduced_cost = cost + earns[tail] - pays[head]
    supply = potential[cells:][: network.shape[1]] @ network.supply
    inflow, outflow = (price[:cells].reshape(network.shape) for price in (pays, -earns))
    return Multipliers(inflow, outflow, float(reduced_cost.clip(max=0) @ capacity - supply))
