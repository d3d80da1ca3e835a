"""The flow by itself, against the exact optimum."""

from dataclasses import replace

import pytest

from model.solver.flow import branch_and_bound, relaxation
from model.solver.solver_constants import FLOW
from tests.model.solver.exact import assert_optimal, by_flow, by_milp, case, relaxed


@pytest.mark.parametrize("seed", range(40))
def test_the_flow_finds_the_optimum_and_nearly_proves_it(seed):
    """Without lanes nothing is branched on, so the Lagrangian's duality gap remains."""
    problem = relaxed(case(seed))
    assert_optimal(problem, by_flow(problem), by_milp(problem).cost, bound_within=0.03)


@pytest.mark.parametrize("seed", range(60))
def test_with_lanes_branching_proves_the_optimum_to_a_tenth_of_a_percent(seed, monkeypatch):
    if seed % 3 == 0:  # as if it were large
        for module in (relaxation, branch_and_bound):
            monkeypatch.setattr(module, "FLOW", replace(FLOW, warm_start_size=0, warm_root_size=0))
    problem = relaxed(case(seed, lanes=6))
    assert_optimal(problem, by_flow(problem), by_milp(problem).cost, bound_within=1e-3)


@pytest.mark.parametrize("seed", range(1, 32, 2))
def test_the_bound_holds_with_the_rules_that_it_ignores(seed):
    problem = case(seed, days=7, lanes=6)
    assert by_flow(problem).bound <= by_milp(problem).cost + 1e-6
