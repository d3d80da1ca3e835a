"""Each method by itself. `solve` would let the mixed-integer program repair a small problem."""

import math

import pytest

from model.allocation import verifier
from model.solver.column_generation.price_and_round import solve_by_column_generation
from model.solver.flow.branch_and_bound import BranchAndBound
from model.solver.incumbent import Incumbent
from model.solver.milp.backend import solve_by_milp
from model.solver.network import Network
from tests.model.problems import random_problem, with_policy, with_random_lanes, with_rolling


def no_limit():
    return math.inf


def by_milp(problem, solver="highs"):
    found, finished = solve_by_milp(Network.of(problem), solver, 0, no_limit)
    assert finished
    return found


def by_flow(problem, gap=0):
    found = Incumbent.doing_nothing(Network.of(problem))
    BranchAndBound(found, gap, no_limit).run()
    return found


def by_column_generation(problem, gap=0):
    found = Incumbent.doing_nothing(Network.of(problem))
    solve_by_column_generation(found, gap, no_limit)
    return found


def case(seed, regions=4, days=8, most=12, lanes=0):
    """By turns plain, with every rule, rolling, and both."""
    rules = seed % 2
    problem = random_problem(seed, regions, days, most, rules)
    problem = with_random_lanes(problem, seed, lanes, rules) if lanes else problem
    return with_rolling(problem, seed) if seed % 4 > 1 else problem


def relaxed(problem):
    """Without the two rules that `solve` applies after the flow or column generation."""
    return with_policy(problem, min_order=1, settle_days=0)


def assert_optimal(problem, found, optimum, bound_within):
    assert verifier.violations(problem, found.schedule) == []
    assert verifier.objective(problem, found.schedule) == pytest.approx(optimum, abs=1e-4)
    assert optimum - bound_within * max(optimum, 1) - 1e-4 <= found.bound <= optimum + 1e-6
