"""`solve` as a whole: which methods it runs, and what must hold of any optimum."""

from dataclasses import replace

import numpy as np
import pytest

from model.allocation.problem import SolverOptions
from model.solver import solve as routes
from model.solver.lagrangian_subproblem import Subproblems
from model.solver.network import Network
from model.solver.solve import solve
from tests.model.problems import problem, random_problem, with_lanes, with_policy, with_start
from tests.model.solver.exact import by_milp, case

EXACT = SolverOptions(gap=0)


@pytest.mark.parametrize("seed", range(48))
def test_a_small_problem_is_solved_exactly_and_a_loose_gap_still_brackets_it(seed):
    problem = case(seed, lanes=6 * (seed >= 32))
    optimum = by_milp(problem).cost
    assert solve(problem, EXACT).objective == pytest.approx(optimum, abs=1e-4)
    rough = solve(problem, SolverOptions(gap=0.999))
    assert rough.lower_bound - 1e-6 <= optimum <= rough.objective + 1e-4


def test_the_route_names_the_methods_that_ran(monkeypatch):
    easy = problem([[0, 5], [0, 5]], stockpile=7)
    assert solve(easy).route == ("flow",)
    assert solve(easy, SolverOptions(method="milp")).route == ("flow", "milp")
    assert solve(problem([[2], [20]], stockpile=22, min_order=5)).route == ("flow", "milp")
    monkeypatch.setattr(routes, "ROUTES", replace(routes.ROUTES, flow_size=3))
    assert solve(easy).route == ("column_generation",)
    assert solve(with_lanes(easy, (0, 1, 1))).route == ("flow",)


def test_the_fast_route_needs_no_help_on_most_small_problems():
    helped = ["milp" in solve(random_problem(seed, 4, 8, 12)).route for seed in range(20)]
    assert sum(helped) <= 2


@pytest.mark.parametrize("seed", range(10))
def test_thinned_stock_levels_still_give_a_true_bound(seed):
    network = Network.of(random_problem(seed, regions=4, days=10, most=500))
    price = np.tile(np.linspace(3, 0, 10), (4, 1))
    prices = price + 0.05, 0.05 - price
    exact, thinned = Subproblems(network, 10**6), Subproblems(network, 4)
    assert thinned.thinned
    assert not exact.thinned
    assert (thinned.solve(*prices).value <= exact.solve(*prices).value + 1e-7).all()


@pytest.mark.parametrize("seed", range(12))
def test_more_stock_or_more_sharing_never_raises_the_optimum(seed):
    problem = random_problem(seed, regions=4, days=8, most=12)
    optimum = solve(problem, EXACT).objective + 1e-4
    assert (
        solve(with_start(problem, stockpile=problem.start.stockpile + 3), EXACT).objective
        <= optimum
    )
    assert solve(with_policy(problem, shared_share=np.ones(4)), EXACT).objective <= optimum


@pytest.mark.parametrize("seed", range(6))
def test_nothing_is_sent_without_supply(seed):
    problem = with_policy(
        random_problem(seed, regions=4, days=8, most=12), shared_share=np.zeros(4)
    )
    problem = with_start(
        problem, stockpile=0, supply=np.zeros(8, int), inbound=np.zeros((4, 8), int)
    )
    assert solve(problem).schedule.moves == 0
