"""The route from a problem to a verified plan with a proved gap."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from model.arrays import Floats
from model.problem import Options, Plan, Problem, Schedule, relative_gap
from model.solver.backend import Solver, choose_solver
from model.solver.flows import Allocation, Flows, lending_days, todays_sizes
from model.solver.formulation import TIE_BREAK, whole_model
from model.solver.network import Network, merged
from model.solver.pricing import Blend, Pricing
from model.solver.timing import netted, postponed
from model.verify import verify

# A gap left by the fast route goes to branch and bound only where that is quick. The limit is in
# nodes, not seconds, so that a run repeats exactly on any machine.
_SMALL_REGION_DAYS = 250
_SMALL_NODES = 2000
_PRICING_SHARE_OF_TIME = 0.7
_SETTLING_ROUNDS = 6


@dataclass
class _Best:
    """The cheapest schedule and the highest bound found so far."""

    network: Network
    schedule: Schedule
    cost: float
    bound: float

    def offer(self, schedule: Schedule | None) -> None:
        if schedule is None:
            return
        schedule = netted(schedule)
        if (cost := self.network.cost(schedule)) < self.cost:
            self.schedule, self.cost = schedule, cost

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)


class _Route(NamedTuple):
    best: _Best
    worth: Floats
    unrounded: float | None  # the cost before the minimum order, if there is one
    timed_out: bool


def solve(
    problem: Problem,
    options: Options = Options(),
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
    network: Network, options: Options, solver: Solver, seconds_left: Callable[[], float]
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
    network: Network, options: Options, solver: Solver, seconds_left: Callable[[], float]
) -> _Route:
    nothing = network.nothing
    if len(network.lanes):
        best = _Best(network, nothing, network.cost(nothing), 0.0)
        return _Route(
            _whole_program(best, solver, options.gap, seconds_left, 50),
            np.zeros(network.shape[1]),
            None,
            False,
        )
    held_back = (1 - _PRICING_SHARE_OF_TIME) * min(max(seconds_left(), 0), 1e9)
    pricing = Pricing(network)
    # The rest of the gap is left for rounding, which costs little on days that count little.
    target = options.gap / (2 if network.is_rolling else 10)
    blend = pricing.run(max(target, 1e-8), lambda: seconds_left() - held_back)
    timed_out = seconds_left() <= held_back

    best = _Best(network, nothing, network.cost(nothing), pricing.lower_bound)
    best.offer(_round_mixed_regions(network, blend, solver))
    if best.gap > options.gap and seconds_left() > 0:
        _improve_all_regions(best, blend, solver, seconds_left)

    unrounded = None
    if network.min_order > 1:
        unrounded = best.cost
        best = _with_minimum_orders(best, solver)
    return _Route(best, pricing.worth, unrounded, timed_out)


def _round_mixed_regions(network: Network, blend: Blend, solver: Solver) -> Schedule | None:
    """Most regions follow a single reply. The rest number about one per day, so this is quick."""
    mixed = blend.mixed
    if not mixed.any():
        return blend.main
    part = network.only(mixed, blend.main)
    lending = lending_days(network, blend.stock, blend.recall)[mixed]
    found = Flows(part, blend.stock[mixed], solver).search(lending, lambda: math.inf)
    return None if found is None else merged(blend.main, mixed, found)


def _improve_all_regions(
    best: _Best, blend: Blend, solver: Solver, seconds_left: Callable[[], float]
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


def _with_minimum_orders(best: _Best, solver: Solver) -> _Best:
    """The bound found without the minimum still holds with it."""
    network, nothing = best.network, best.network.nothing
    today = todays_sizes(best.schedule)
    if not ((today > 0) & (today < network.min_order)).any():
        return best
    flows = Flows(network, network.stock(best.schedule) * 1.0, solver)
    rounded = _Best(network, nothing, network.cost(nothing), best.bound)
    rounded.offer(flows.round_orders(best.schedule) or flows.round_orders(nothing))
    return rounded


def _whole_program(
    fast: _Best, solver: Solver, gap: float, seconds_left: Callable[[], float], nodes: int = 10**9
) -> _Best:
    """Branch and bound from scratch. What the fast route found counts only if this is cut short."""
    network = fast.network
    program = Allocation(whole_model(network), network, solver)
    solution = program.solve(seconds_left(), gap, nodes)
    schedule = program.schedule(solution)
    # The model charges free moves a tie-break, which the bound must not include.
    most_moves = network.shape[1] * np.sum(network.ceiling - network.floor) * 2
    tie_break = max(TIE_BREAK - network.move_cost.min(), 0)
    bound = max(solution.bound + program.constant - float(tie_break * most_moves), 0.0)
    if solution.optimal and schedule is not None:
        return _Best(network, schedule, network.cost(schedule), bound)
    cut_short = replace(fast, bound=max(fast.bound, bound))
    cut_short.offer(schedule)
    return cut_short
