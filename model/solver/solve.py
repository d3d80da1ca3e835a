"""Choose the methods for a problem, run them, and verify the plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

from model.allocation.problem import Method, Plan, Problem, SolverOptions
from model.allocation.verifier import verify
from model.arrays import Floats
from model.solver.column_generation.price_and_round import solve_by_column_generation
from model.solver.flow.branch_and_bound import BranchAndBound
from model.solver.flow.relaxation import FlowSolution
from model.solver.flow.rounding import repaired
from model.solver.flow.sifting import is_worth_sifting, sift
from model.solver.incumbent import Incumbent, postponed
from model.solver.milp.gurobi_licence import SolverName, choose_solver
from model.solver.network import Network
from model.solver.shared_caps import within_shared_caps
from model.solver.solver_constants import FLOW, ROUTES
from model.solver.split_orders import consolidated


@dataclass(frozen=True)
class _FastResult:
    incumbent: Incumbent
    shadow_price: Floats
    route: tuple[Method, ...]
    timed_out: bool
    cost_without_minimum: float | None  # None if there is no minimum order


def solve(
    problem: Problem,
    options: SolverOptions = SolverOptions(),
    seconds_left: Callable[[], float] = lambda: math.inf,
) -> Plan:
    """The best plan found before `seconds_left` reaches zero. Doing nothing is always feasible."""
    network = Network.of(problem)
    solver = choose_solver(options.name)
    # Several depots' prices settle slowly, so a wider gap is enough, as it is with lanes.
    enough = options.gap * (ROUTES.gap_with_depots if network.depots > 1 else 1)
    is_small = network.idle.size <= ROUTES.milp_size
    aim = options.gap if is_small else max(options.gap, enough * ROUTES.share_before_repair)
    fast = _fast_route_with_sifting(network, aim, seconds_left)
    best, route = fast.incumbent, fast.route

    if options.method == "milp" or (
        _milp_is_worth_trying(best, options.gap) and seconds_left() > 0
    ):
        best, route = _finish_by_milp(best, options, solver, seconds_left), (*route, "milp")

    schedule = postponed(network, consolidated(best, enough))
    cost, unrounded = network.cost(schedule), fast.cost_without_minimum
    # Rounding error may lift the bound a hair above the cost. More than that is left for `verify`.
    close = math.isclose(best.bound, cost, rel_tol=1e-7, abs_tol=1e-6)
    plan = Plan(
        schedule=schedule,
        objective=cost,
        lower_bound=cost if close else best.bound,
        shadow_price=fast.shadow_price,
        solver=solver,
        route=route,
        timed_out=best.gap > enough and (fast.timed_out or seconds_left() <= 0),
        min_order_cost=None if unrounded is None else max(best.cost - unrounded, 0.0),
    )
    verify(problem, plan)
    return plan


def _fast_route(
    network: Network, gap: float, seconds_left: Callable[[], float], start: FlowSolution | None
) -> _FastResult:
    """The flow, column generation, or both, and then the rules that those leave out."""
    best, shadow_price, timed_out = Incumbent.doing_nothing(network), None, False
    route: list[Method] = []
    flow_size = (
        ROUTES.rolling_flow_size if network.rolling or network.depots > 1 else ROUTES.flow_size
    )
    if network.has_lanes or network.idle.size <= flow_size:
        shadow_price = BranchAndBound(best, gap, seconds_left).run(start)
        route.append("flow")
    if shadow_price is None or (not network.has_lanes and best.gap > gap and seconds_left() > 0):
        shadow_price, timed_out = solve_by_column_generation(best, gap, seconds_left)
        route.append("column_generation")
    if (best.schedule.sent > network.region_cap).any():
        best = within_shared_caps(best, gap, seconds_left)
        route.append("column_generation")
    unrounded = None if network.min_order == 1 else best.cost
    return _FastResult(repaired(best), shadow_price, tuple(route), timed_out, unrounded)


def _fast_route_with_sifting(
    network: Network, gap: float, seconds_left: Callable[[], float]
) -> _FastResult:
    if not is_worth_sifting(network):
        return _fast_route_with_settling(network, gap, seconds_left)
    sifted = sift(network, seconds_left)
    result = _fast_route_with_settling(sifted.network, gap, seconds_left, sifted.flow)
    return replace(result, incumbent=sifted.in_the_whole(result.incumbent))


def _fast_route_with_settling(
    network: Network,
    gap: float,
    seconds_left: Callable[[], float],
    start: FlowSolution | None = None,
) -> _FastResult:
    """The fast route, repeated without the lending days that follow its own sends too soon.

    The first round's bound holds for the whole problem. Those of later rounds do not.
    """
    first = result = _fast_route(network, gap, seconds_left, start)
    methods = list(first.route)
    for tries in count(1):
        schedule, restricted = result.incumbent.schedule, result.incumbent.network
        closed = network.settling(schedule)
        breaks_rule = (closed * schedule.outflow(network.lanes)).any(axis=1, keepdims=True)
        if not breaks_rule.any():
            break
        if tries > ROUTES.settling_rounds or seconds_left() <= 0:
            closed[:] = True  # a region that gives nothing cannot break the rule
        result = _fast_route(
            restricted.giving_only_on(~(closed & breaks_rule)), gap, seconds_left, start
        )
        methods += result.route
    best = replace(result.incumbent, network=network, bound=first.incumbent.bound)
    return replace(result, incumbent=best, route=tuple(dict.fromkeys(methods)))


def _milp_is_worth_trying(fast: Incumbent, gap: float) -> bool:
    size = fast.network.idle.size
    if fast.network.has_lanes and size > ROUTES.exact_size_with_lanes:
        gap = max(gap, FLOW.branching_gap)
    return size <= ROUTES.milp_size and fast.gap > gap


def _finish_by_milp(
    fast: Incumbent, options: SolverOptions, solver: SolverName, seconds_left: Callable[[], float]
) -> Incumbent:
    """The better of the two results. On request, the program's own, if it finished."""
    from model.solver.milp.backend import solve_by_milp  # Pyomo is slow to load

    requested = options.method == "milp"
    nodes = None if requested else ROUTES.milp_nodes
    exact, finished = solve_by_milp(fast.network, solver, options.gap, seconds_left, nodes)
    if requested and finished:
        return exact
    best = replace(fast, bound=max(fast.bound, exact.bound))
    best.offer(exact.schedule)
    return best
