"""The fast route, the whole program on both solvers, and brute force, held against each other."""

from dataclasses import replace

import numpy as np
import pytest

from model.allocation.problem import SolverOptions
from model.solver.column_generation.master import RestrictedMaster
from model.solver.lagrangian_subproblem import Subproblems
from model.solver.network import Network
from model.solver.solve import solve
from tests.model.brute_force import brute_force
from tests.model.problems import random_problem, with_policy, with_rolling, with_start

EXACT = SolverOptions(gap=0)
MILP = SolverOptions(method="milp", gap=0)


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_every_route_finds_the_brute_force_optimum(seed, rules):
    problem = random_problem(seed, regions=2, days=3, most=2, rules=rules)
    optimum = brute_force(problem)
    for options in (EXACT, MILP, replace(MILP, name="gurobi"), replace(EXACT, name="gurobi")):
        plan = solve(problem, options)
        assert plan.objective == pytest.approx(optimum, abs=1e-6)
        assert plan.lower_bound <= optimum + 1e-6


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_the_fast_route_and_both_solvers_agree(seed, rules):
    problem = random_problem(seed, regions=4, days=8, most=12, rules=rules)
    optimum = solve(problem, MILP).objective
    assert solve(problem, replace(MILP, name="gurobi")).objective == pytest.approx(
        optimum, abs=1e-4
    )
    assert solve(problem, EXACT).objective == pytest.approx(optimum, abs=1e-4)
    # A loose gap stops before branch and bound, so this is the prices' own bound.
    rough = solve(problem, SolverOptions(gap=0.999))
    assert rough.lower_bound - 1e-6 <= optimum <= rough.objective + 1e-4


@pytest.mark.parametrize("seed", range(8))
def test_a_rolling_plan_is_the_brute_force_optimum(seed):
    problem = with_rolling(random_problem(seed, regions=2, days=3, most=2, rules=seed % 2), seed)
    assert solve(problem, EXACT).objective == pytest.approx(brute_force(problem), abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_the_prices_bound_a_rolling_plan_too(seed):
    problem = with_rolling(random_problem(seed, regions=4, days=8, most=12, rules=seed % 2), seed)
    optimum, rough = solve(problem, MILP).objective, solve(problem, SolverOptions(gap=0.999))
    assert rough.lower_bound - 1e-6 <= optimum <= rough.objective + 1e-4


@pytest.mark.parametrize("seed", range(12))
def test_a_large_problems_route_agrees_with_the_flow(seed, monkeypatch):
    """The limits are lowered until a small problem takes that route, with regions in groups."""
    problem = with_policy(random_problem(seed, 30, 10, 300, seed % 2), min_order=1, settle_days=0)
    problem = with_rolling(problem, seed) if seed % 3 == 0 else problem
    by_flow = solve(problem)
    for limit in ("_FLOW_SIZE", "_FLOW_SIZE_ROLLING", "_PLAIN_FLOW_SIZE")[: 2 + (seed < 6)]:
        monkeypatch.setattr(f"model.solver.solve.{limit}", 0)
    monkeypatch.setattr("model.solver.column_generation.master._MOST_GROUPS", 7)
    priced = solve(problem)
    assert priced.lower_bound <= by_flow.objective + 1e-6
    assert by_flow.lower_bound <= priced.objective + 1e-6
    assert priced.objective == pytest.approx(by_flow.objective, rel=2e-3)


@pytest.mark.parametrize("seed", range(10))
def test_thinned_stock_levels_still_give_a_true_bound(seed):
    network = Network.of(random_problem(seed, regions=4, days=10, most=500))
    worth = np.tile(np.linspace(3, 0, 10), (4, 1))
    prices = network.through_stockpile(worth, worth[0])
    exact, thinned = Subproblems(network, 10**6), Subproblems(network, 4)
    assert thinned.thinned
    assert not exact.thinned
    assert (thinned.at(*prices).least <= exact.at(*prices).least + 1e-7).all()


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


@pytest.mark.parametrize("seed", range(6))
def test_the_prices_bound_what_more_stock_can_save(seed):
    problem = random_problem(seed, regions=4, days=8, most=12)
    pricing = RestrictedMaster(Network.of(problem))
    pricing.run(1e-8, lambda: 1)
    richer = solve(with_start(problem, stockpile=problem.start.stockpile + 2), EXACT)
    assert richer.objective >= pricing.lower_bound - 2 * pricing.worth[0] - 1e-4
