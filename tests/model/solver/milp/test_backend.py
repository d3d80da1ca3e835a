"""The Pyomo program, against brute force. It is then the other methods' exact optimum."""

import pytest

from tests.model.brute_force import brute_force
from tests.model.solver.exact import assert_optimal, by_milp, case


@pytest.mark.parametrize("seed", range(36))
def test_both_solvers_find_the_brute_force_optimum(seed):
    problem = case(seed, regions=2, days=3, most=2)
    optimum = brute_force(problem)
    for solver in ("highs", "gurobi"):
        assert_optimal(problem, by_milp(problem, solver), optimum, bound_within=0)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 7, 8, 9, 10])
def test_both_solvers_find_the_brute_force_optimum_with_lanes(seed):
    problem = case(seed, regions=2, days=3, most=1 + seed % 2, lanes=1 + seed % 2)
    optimum = brute_force(problem)
    for solver in ("highs", "gurobi"):
        assert_optimal(problem, by_milp(problem, solver), optimum, bound_within=0)


@pytest.mark.parametrize("seed", range(40))
def test_the_two_solvers_agree_where_brute_force_would_take_too_long(seed):
    problem = case(seed)
    assert_optimal(problem, by_milp(problem, "gurobi"), by_milp(problem).cost, bound_within=1e-3)
