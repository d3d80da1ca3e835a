"""Solve by column generation, and round the master's fractional solution to a schedule."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from model.arrays import Floats, whole
from model.solver.column_generation.master import MasterSolution, RestrictedMaster
from model.solver.flow.min_cost_flow import InfeasibleFlow
from model.solver.flow.relaxation import FlowRelaxation
from model.solver.flow.rounding import flow_on_lending_days, lending_days, local_search
from model.solver.incumbent import Incumbent
from model.solver.network import Network
from model.solver.solver_constants import COLUMN_GENERATION


def solve_by_column_generation(
    incumbent: Incumbent, gap: float, seconds_left: Callable[[], float]
) -> tuple[Floats, bool]:
    """Improve the incumbent of a network without lanes, and its bound.

    Returns the depots' shadow prices, and whether pricing ran out of time.
    """
    network, limits = incumbent.network, COLUMN_GENERATION
    for_rounding = (1 - limits.time_share) * min(max(seconds_left(), 0), 1e9)

    def pricing_seconds() -> float:
        return seconds_left() - for_rounding

    master = RestrictedMaster(network)
    if network.shape[0] > limits.groups or network.depots > 1:
        for prices in np.multiply.outer(limits.first_prices, _prices_in_a_sample(network)):
            master.try_prices(prices)
    master.run_coarse(gap, pricing_seconds)
    if network.idle.size <= limits.early_rounding_size:  # one flow often proves the gap at once
        solution = master.solution()
        lending = lending_days(network, solution.stock, solution.recall)
        flow = flow_on_lending_days(network, lending, solution.stock)
        if not flow.violations.any():
            incumbent.offer(flow.schedule)
        master.try_prices(flow.shadow_price)
        incumbent.bound = max(incumbent.bound, master.lagrangian_bound)

    first_share = (
        limits.first_gap_share_with_depots if network.depots > 1 else limits.first_gap_share
    )
    for share in (first_share, limits.second_gap_share):
        if incumbent.gap <= gap:
            break
        if share == limits.second_gap_share:
            master.use_fine_grid_everywhere()
        master.run(max(gap * share, 1e-8), pricing_seconds)
        incumbent.bound = max(incumbent.bound, master.lagrangian_bound)
        _round_fractional_regions(incumbent, master.solution())
        if pricing_seconds() <= 0:
            break
    timed_out = pricing_seconds() <= 0
    if incumbent.gap > gap:
        _round_all_regions(
            incumbent, master.solution(), lambda: incumbent.gap > gap and seconds_left() > 0
        )
    return master.shadow_price, timed_out


def _prices_in_a_sample(network: Network) -> Floats:
    """[depot, day] the shadow price, if only a sample of the regions shared their part of it.

    The sample is stratified by the cost of doing nothing, which also gives their part.
    """
    cost = network.curves.cost(network.idle).sum(axis=1) + 1e-9
    limits = COLUMN_GENERATION
    sampled = limits.sampled_with_depots if network.depots > 1 else limits.sampled_regions
    step = max(len(cost) // sampled, 1)
    chosen = np.isin(np.arange(len(cost)), cost.argsort()[step // 2 :: step])
    part = cost[chosen].sum() / cost.sum()
    sample = replace(
        network.only(chosen, network.empty_schedule),
        supply=whole(network.supply * part),
        daily_cap=np.ceil(network.daily_cap * part),
    )
    return FlowRelaxation(sample, []).solve_root().shadow_price


def _round_fractional_regions(incumbent: Incumbent, solution: MasterSolution) -> None:
    """Most regions follow one column, and stay as they are. The rest are few, so this is quick."""
    network, fractional, heaviest = incumbent.network, solution.fractional, solution.heaviest
    if not fractional.any():
        incumbent.offer(heaviest)
        return
    part = network.only(fractional, heaviest)
    lending = lending_days(network, solution.stock, solution.recall)[fractional]
    try:
        flow = flow_on_lending_days(part, lending, solution.stock[fractional])
    except InfeasibleFlow:  # the others' sends count on recalls that these days do not allow
        return
    for found in local_search(part, flow):
        incumbent.offer(heaviest.with_regions(fractional, found))


def _round_all_regions(
    incumbent: Incumbent, solution: MasterSolution, go_on: Callable[[], bool]
) -> None:
    """A local search over all regions, from three guesses at the lending days."""
    network = incumbent.network
    guesses = (
        lending_days(network, solution.stock, solution.recall),
        network.stock(incumbent.schedule) >= network.keep,
        # A fractional recall a little below the keep level often points at the better days.
        (solution.recall > 1e-6) | (solution.stock > network.keep),
    )
    for lending in guesses:
        if not go_on():
            return
        for found in local_search(network, flow_on_lending_days(network, lending, solution.stock)):
            incumbent.offer(found)
            if not go_on():
                return
