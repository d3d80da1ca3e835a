"""Column generation by itself, against the exact optimum."""

from dataclasses import replace

import pytest

from model.solver.column_generation import master, price_and_round
from model.solver.network import Network
from model.solver.solve import solve
from model.solver.solver_constants import COLUMN_GENERATION
from tests.model.problems import random_problem, with_start
from tests.model.solver.exact import (
    assert_optimal,
    by_column_generation,
    by_milp,
    case,
    no_limit,
    relaxed,
)


@pytest.fixture(params=["as for a small problem", "as for a large one"])
def any_size(request, monkeypatch):
    """A large problem has its regions in groups, and is not rounded early."""
    if "large" in request.param:
        limits = replace(COLUMN_GENERATION, groups=3, early_rounding_size=0)
        for module in (master, price_and_round):
            monkeypatch.setattr(module, "COLUMN_GENERATION", limits)


@pytest.mark.parametrize("seed", range(24))
def test_it_finds_the_optimum_and_nearly_proves_it(seed, any_size):
    problem = relaxed(case(seed))
    assert_optimal(problem, by_column_generation(problem), by_milp(problem).cost, bound_within=0.01)


@pytest.mark.parametrize("left_out", ["_round_fractional_regions", "_round_all_regions"])
@pytest.mark.parametrize("seed", range(24))
def test_either_rounding_finds_the_optimum_without_the_other(seed, left_out, monkeypatch):
    limits = replace(COLUMN_GENERATION, early_rounding_size=0)
    monkeypatch.setattr(price_and_round, "COLUMN_GENERATION", limits)
    monkeypatch.setattr(price_and_round, left_out, lambda *_: None)
    problem = relaxed(case(seed))
    assert_optimal(problem, by_column_generation(problem), by_milp(problem).cost, bound_within=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_the_usual_route_where_counts_are_too_large_for_the_coarse_grid(
    seed, any_size
):
    problem = relaxed(case(seed, regions=30, days=10, most=300))
    usual, priced = solve(problem), by_column_generation(problem, 1e-4)
    assert priced.bound <= usual.objective + 1e-6
    assert usual.lower_bound <= priced.cost + 1e-6
    assert priced.cost == pytest.approx(usual.objective, rel=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_shadow_price_bounds_what_more_stock_can_save(seed):
    problem = random_problem(seed, regions=4, days=8, most=12)
    solved = master.RestrictedMaster(Network.of(problem))
    solved.run(1e-8, no_limit)
    richer = by_milp(with_start(problem, stockpile=problem.start.stockpile + 2))
    assert richer.cost >= solved.lagrangian_bound - 2 * solved.shadow_price[0, 0] - 1e-4
