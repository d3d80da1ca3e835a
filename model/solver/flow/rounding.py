"""Rounding heuristics: schedules on fixed lending days, and orders that obey every rule.

A lending day is one on which units may leave a region. These are the program's binaries. Once they
are fixed, what remains is a min-cost flow, whose solution is in whole units.
"""

import math
from collections.abc import Iterator

import numpy as np

from model.allocation.problem import Schedule
from model.arrays import Bools, Floats, Ints, whole
from model.solver.depot_rules import in_conflict, without_conflicts
from model.solver.flow.min_cost_flow import InfeasibleFlow
from model.solver.flow.relaxation import FlowRelaxation, FlowSolution
from model.solver.incumbent import Incumbent, netted
from model.solver.network import Network
from model.solver.solver_constants import FLOW, ROUTES

_NO_ARC = -1


def lending_days(network: Network, stock: Floats | Ints, outflow: Floats | Ints) -> Bools:
    """[region, day] where stock is above the keep level, or is at it because units left."""
    spare = stock - network.keep
    return np.asarray((spare > 1e-6) | ((spare > -1e-6) & (outflow > 1e-6)))


def flow_on_lending_days(
    network: Network, lending: Bools, near: Floats | Ints, start: FlowSolution | None = None
) -> FlowSolution:
    """The best flow with these lending days, with costs that are exact near that stock."""
    lending = lending & network.may_give
    return FlowRelaxation(network, [whole(near)], layered=False).solve(~lending, lending, start)


def local_search(network: Network, solution: FlowSolution) -> Iterator[Schedule]:
    """Yield the solution's schedule, solve again on its lending days, and repeat while that pays.

    A solution that breaks the sharing rule yields nothing.
    """
    cost = math.inf
    while not solution.violations.any():
        yield solution.schedule
        before, cost = cost, network.cost(solution.schedule)
        if before - cost <= FLOW.least_improvement * max(cost, 1):
            return
        lending = lending_days(network, solution.stock, solution.schedule.outflow(network.lanes))
        solution = flow_on_lending_days(network, lending, solution.stock, solution)


def repaired(relaxed: Incumbent) -> Incumbent:
    """An incumbent that obeys the minimum order and the depots' rules. Its bound still holds."""
    network, schedule = relaxed.network, relaxed.schedule
    if not (len(_too_small(network, schedule)) or in_conflict(network, schedule).any()):
        return relaxed
    rounded = Incumbent.doing_nothing(network, relaxed.bound)
    near, conflicts = network.stock(schedule), in_conflict(network, schedule)
    tries = [(schedule, conflicts)] if conflicts.any() and network.min_order == 1 else []
    for start, regions in (*tries, (schedule, None), (network.empty_schedule, None)):
        if found := within_the_rules(network, start, near, regions):
            rounded.offer(found)
            break
    return rounded


def within_the_rules(
    network: Network, start: Schedule, near: Ints, regions: Bools | None = None
) -> Schedule | None:
    """The best schedule that a dive finds near `start`. In a large network, only the marked
    regions may change."""
    if regions is None or len(network.lanes) or network.idle.size <= ROUTES.rolling_flow_size:
        return _dive(network, start, near)
    part = network.only(regions, start)
    own = Schedule(start.send[:, regions], start.recall[:, regions], start.loan)
    found = _dive(part, own, near[regions])
    return found and start.with_regions(regions, found)


def _dive(network: Network, start: Schedule, near: Ints) -> Schedule | None:
    """On the lending days of `start`, fix the largest small order at zero or at the minimum and
    above, whichever costs less. Repeat until none is left, or neither is feasible."""
    lending = lending_days(network, network.stock(start), start.outflow(network.lanes))
    network = without_conflicts(network, start, lending)
    lending &= network.may_give
    relaxation = FlowRelaxation(network, [near], layered=False)
    graph = relaxation.graph(~lending, lending)
    lower, upper = np.zeros_like(graph.capacity), graph.capacity.copy()

    def solved() -> tuple[float, Schedule | None]:
        try:
            solution = relaxation.solution(graph.solve(lower, upper))
        except InfeasibleFlow:
            return math.inf, None
        schedule = netted(solution.schedule)
        return (math.inf, None) if solution.violations.any() else (network.cost(schedule), schedule)

    arcs = relaxation.by_order(np.arange(relaxation.size), missing=_NO_ARC)
    opposites = Schedule(arcs.recall, arcs.send, np.full_like(arcs.loan, _NO_ARC))
    arc_of, opposite_of = _todays_orders(arcs), _todays_orders(opposites)
    _, schedule = solved()
    while schedule and len(small := _too_small(network, schedule)):
        order = small[_todays_orders(schedule)[small].argmax()]
        arc, opposite = arc_of[order], opposite_of[order]
        if opposite != _NO_ARC:  # or a send could be raised by adding an equal recall
            upper[opposite] = 0
        tried = []
        for bounds in ((0, 0), (network.min_order, upper[arc])):
            if bounds[0] <= bounds[1]:
                lower[arc], upper[arc] = bounds
                tried.append((*solved(), bounds))
        _, schedule, cheaper = min(tried, key=lambda attempt: attempt[0])
        lower[arc], upper[arc] = cheaper
    return schedule


def _todays_orders(schedule: Schedule) -> Ints:
    return np.concatenate([orders[..., 0].ravel() for orders in schedule.by_kind])


def _too_small(network: Network, schedule: Schedule) -> Ints:
    """The indices, in `_todays_orders`, of those that are below the minimum."""
    units = _todays_orders(schedule)
    return np.flatnonzero((units > 0) & (units < network.min_order))
