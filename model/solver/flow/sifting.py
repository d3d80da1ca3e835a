"""Sifting: of very many lanes, find the few that a plan can use, with a bound that holds for all.

The flow is solved on each region's quickest lanes. Lanes that would pay at its prices are added,
and it is solved again, until none would.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from model.allocation.problem import Schedule
from model.arrays import Bools, Floats
from model.solver.flow.relaxation import FlowRelaxation, FlowSolution, moving_arcs, multipliers
from model.solver.incumbent import Incumbent
from model.solver.lagrangian_subproblem import Subproblems
from model.solver.network import Network
from model.solver.solver_constants import COLUMN_GENERATION, FLOW


@dataclass(frozen=True)
class Sifted:
    whole: Network
    chosen: Bools  # [lane]
    network: Network  # with only those lanes
    flow: FlowSolution  # on that
    bound: float  # on the whole

    def in_the_whole(self, found: Incumbent) -> Incumbent:
        loan = self.whole.empty_schedule.loan
        loan[self.chosen] = found.schedule.loan
        schedule = Schedule(found.schedule.send, found.schedule.recall, loan)
        return replace(found, network=self.whole, schedule=schedule, bound=self.bound)


def is_worth_sifting(network: Network) -> bool:
    is_dense = len(network.lanes) > 2 * FLOW.lanes_at_once * network.shape[0]
    return is_dense and int(np.count_nonzero(network.loan_cap)) > FLOW.sifting_size


def sift(whole: Network, seconds_left: Callable[[], float]) -> Sifted:
    lanes, nowhere = whole.lanes, np.zeros(whole.shape, dtype=bool)
    chosen = lanes.best_at_either_end(lanes.days, FLOW.lanes_at_once)
    flow = FlowRelaxation(whole.with_lanes(chosen), []).solve_root()
    near = flow.stock
    for rounds in count(1):
        gain = _gain(whole, flow).round(FLOW.gain_digits) * ~chosen
        entering = lanes.best_at_either_end(-gain, FLOW.lanes_at_once) & (gain > 0)
        if (rounds > 1 and not entering.any()) or seconds_left() <= 0:
            break
        chosen = chosen | entering
        near = flow.stock if rounds <= FLOW.refinements else near
        flow = FlowRelaxation(whole.with_lanes(chosen), [near]).solve_root(flow)

    prices = multipliers(whole, moving_arcs(whole), flow.potential)
    subproblems = Subproblems(whole, COLUMN_GENERATION.fine_levels)
    bound = subproblems.values(prices.inflow, prices.outflow, nowhere).sum() + prices.constant
    return Sifted(whole, chosen, whole.with_lanes(chosen), flow, max(float(bound), 0))


def _gain(network: Network, flow: FlowSolution) -> Floats:
    """[lane] the most that a unit along it would save on any day, at the flow's prices."""
    lanes, days = network.lanes, network.shape[1]
    price = flow.potential[: network.idle.size].reshape(network.shape)
    arrives = (np.arange(days) + lanes.days[:, None]).clip(max=days - 1)
    gain = price[lanes.target[:, None], arrives] - price[lanes.source] - network.loan_cost
    return np.asarray(gain.max(axis=1, where=network.loan_cap > 0, initial=0))
