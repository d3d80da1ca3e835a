"""The route from a problem to a verified plan with a proved gap."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from model.allocation.problem import Plan, Problem, Schedule, SolverOptions
from model.allocation.verifier import verify
from model.arrays import Floats
from model.solver.column_generation.master import MasterSolution, RestrictedMaster
from model.solver.flow.branch_and_bound import BranchAndBound
from model.solver.flow.relaxation import flow_on_days, lending_days
from model.solver.flow.rounding import Allocation, Flows, todays_sizes
from model.solver.incumbent import Incumbent
from model.solver.milp.backend import SolverName, choose_solver
from model.solver.milp.formulation import TIE_BREAK, mixed_integer_program
from model.solver.network import Network, merged
from model.solver.postponement import postponed

# A gap left by the fast route goes to branch and bound only where that is quick. The limit is in
# nodes, not seconds, so that a run repeats exactly on any machine.
_SMALL_REGION_DAYS = 250
_SMALL_NODES = 2000
_PRICING_SHARE_OF_TIME = 0.7
_PRICING_SHARES_OF_GAP = (0.75, 0.1)  # the rest is left for rounding, which mostly costs little
_SETTLING_ROUNDS = 6
# Without lanes, problems of more region-days are quicker by pricing the stockpile. A rolling plan's
# prices settle slowly, and its flow is easy.
_FLOW_SIZE, _FLOW_SIZE_ROLLING = 2000, 12_000
_PLAIN_FLOW_SIZE = 15_000  # up to this, one flow on the days of a rough blend is often enough


class _Route(NamedTuple):
    best: Incumbent
    worth: Floats
    unrounded: float | None  # the cost before the minimum order, if there is one
    timed_out: bool


def solve(
    problem: Problem,
    options: SolverOptions = SolverOptions(),
    seconds_left: Callable[[], float] = lambda: math.inf,
) -> Plan:
    """The best plan found before `seconds_left` reaches zero. Doing nothing is always feasible."""
    network = Network.of(problem)
    solver = choose_solver(options.name, network.idle.size)
    best, worth, unrounded, timed_out = _settled(network, options, solver, seconds_left)
    if options.method == "milp":
        best = _whole_program(best, solver, options.gap, seconds_left)
    elif best.gap > options.gap and network.idle.size <= _SMALL_REGION_DAYS and seconds_left() > 0:
        finish = _whole_program(best, solver, options.gap, seconds_left, _SMALL_NODES)
        best.offer(finish.schedule)
        best.bound = max(best.bound, finish.bound)

    schedule = postponed(network, best.schedule)
    cost = network.cost(schedule)
    # Rounding error may lift the bound a hair above the cost. More than that is left for `verify`.
    close = math.isclose(best.bound, cost, rel_tol=1e-7, abs_tol=1e-6)
    plan = Plan(
        schedule=schedule,
        objective=cost,
        lower_bound=cost if close else best.bound,
        worth=worth,
        solver=solver,
        timed_out=best.gap > options.gap and (timed_out or seconds_left() <= 0),
        min_order_cost=None if unrounded is None else max(best.cost - unrounded, 0.0),
    )
    verify(problem, plan)
    return plan


def _settled(
    network: Network, options: SolverOptions, solver: SolverName, seconds_left: Callable[[], float]
) -> _Route:
    """The fast route, run again without the recall days that follow a send too soon.

    The first round's bound holds for the whole problem; those of later rounds do not.
    """
    first = route = _fast_route(network, options, solver, seconds_left)
    for tries in count(1):
        schedule, narrowed = route.best.schedule, route.best.network
        closed = network.settling(schedule)
        hasty = (closed * network.given(schedule)).sum(axis=1, keepdims=True) > 0  # [region, 1]
        if not hasty.any():
            break
        closed |= tries > _SETTLING_ROUNDS or seconds_left() <= 0
        narrowed = narrowed.giving_only_on(~(closed & hasty))
        route = _fast_route(narrowed, options, solver, seconds_left)
    return route._replace(best=replace(route.best, network=network, bound=first.best.bound))


def _fast_route(
    network: Network, options: SolverOptions, solver: SolverName, seconds_left: Callable[[], float]
) -> _Route:
    best, worth, timed_out = Incumbent.doing_nothing(network), None, False
    has_lanes = bool(network.loan_cap.any())
    if has_lanes or network.idle.size <= (_FLOW_SIZE_ROLLING if network.rolling else _FLOW_SIZE):
        worth = BranchAndBound(best, options.gap, seconds_left).run()
    if worth is None or (not has_lanes and best.gap > options.gap and seconds_left() > 0):
        worth, timed_out = _by_pricing(best, options.gap, solver, seconds_left)

    unrounded = None
    if network.min_order > 1:
        unrounded = best.cost
        best = _with_minimum_orders(best, solver)
    return _Route(best, worth, unrounded, timed_out)


def _by_pricing(
    best: Incumbent, gap: float, solver: SolverName, seconds_left: Callable[[], float]
) -> tuple[Floats, bool]:
    """Improve `best`, which has no loans. Give the stockpile's prices, and whether time ran out."""
    network = best.network
    held_back = (1 - _PRICING_SHARE_OF_TIME) * min(max(seconds_left(), 0), 1e9)

    def for_pricing() -> float:
        return seconds_left() - held_back

    pricing = RestrictedMaster(network)
    blend = pricing.start(gap, for_pricing)
    if network.idle.size <= _PLAIN_FLOW_SIZE:
        flow = flow_on_days(network, blend.stock, blend.recall)
        best.offer(None if flow.unlawful.any() else flow.schedule)
        pricing.try_worth(flow.worth)
        best.bound = max(best.bound, pricing.lower_bound)
    for share in _PRICING_SHARES_OF_GAP:
        if best.gap <= gap:
            break
        if share != _PRICING_SHARES_OF_GAP[0]:
            pricing.widen()
        blend = pricing.run(max(gap * share, 1e-8), for_pricing)
        best.bound = max(best.bound, pricing.lower_bound)
        best.offer(_round_mixed_regions(network, blend, solver))
        if for_pricing() <= 0:
            break
    timed_out = for_pricing() <= 0
    if best.gap > gap and seconds_left() > 0:
        _improve_all_regions(best, blend, solver, seconds_left)
    return pricing.worth, timed_out


def _round_mixed_regions(
    network: Network, blend: MasterSolution, solver: SolverName
) -> Schedule | None:
    """Most regions follow a single reply. The rest are few, so this is quick."""
    mixed = blend.mixed
    if not mixed.any():
        return blend.main
    part = network.only(mixed, blend.main)
    lending = lending_days(network, blend.stock, blend.recall)[mixed]
    found = Flows(part, blend.stock[mixed], solver).search(lending, lambda: math.inf)
    return None if found is None else merged(blend.main, mixed, found)


def _improve_all_regions(
    best: Incumbent, blend: MasterSolution, solver: SolverName, seconds_left: Callable[[], float]
) -> None:
    network = best.network
    flows = Flows(network, blend.stock, solver)
    starts = (
        lending_days(network, blend.stock, blend.recall),
        network.stock(best.schedule) >= network.keep,
        # A blend that recalls a little below the keep level often points at the better days.
        (blend.recall > 1e-6) | (blend.stock > network.keep),
    )
    for lending in starts:
        best.offer(flows.search(lending, seconds_left))


def _with_minimum_orders(best: Incumbent, solver: SolverName) -> Incumbent:
    """The bound found without the minimum still holds with it."""
    network = best.network
    today = todays_sizes(best.schedule)
    if not ((today > 0) & (today < network.min_order)).any():
        return best
    flows = Flows(network, network.stock(best.schedule) * 1.0, solver)
    rounded = Incumbent.doing_nothing(network, best.bound)
    rounded.offer(flows.round_orders(best.schedule) or flows.round_orders(network.nothing))
    return rounded


def _whole_program(
    fast: Incumbent,
    solver: SolverName,
    gap: float,
    seconds_left: Callable[[], float],
    nodes: int = 10**9,
) -> Incumbent:
    """Branch and bound from scratch. What the fast route found counts only if this is cut short."""
    network = fast.network
    program = Allocation(mixed_integer_program(network), network, solver)
    solution = program.solve(seconds_left(), gap, nodes)
    schedule = program.schedule(solution)
    # The model charges free moves a tie-break, which the bound must not include.
    most_moves = network.shape[1] * np.sum(network.ceiling - network.floor) * 2
    tie_break = max(TIE_BREAK - network.loan_cost.min(initial=network.move_cost.min()), 0)
    bound = max(solution.bound + program.constant - float(tie_break * most_moves), 0.0)
    if solution.optimal and schedule is not None:
        return Incumbent(network, schedule, network.cost(schedule), bound)
    cut_short = replace(fast, bound=max(fast.bound, bound))
    cut_short.offer(schedule)
    return cut_short
