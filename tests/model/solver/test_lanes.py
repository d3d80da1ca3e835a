"""Loans between regions: every route against the others, and the rules one at a time."""

from dataclasses import replace

import numpy as np
import pytest

from model.allocation import verifier
from model.allocation.problem import Schedule, SolverOptions
from model.solver.flow.branch_and_bound import BranchAndBound
from model.solver.incumbent import Incumbent
from model.solver.network import Network
from model.solver.solve import solve
from tests.model.brute_force import brute_force
from tests.model.problems import (
    problem,
    random_problem,
    with_lanes,
    with_policy,
    with_random_lanes,
    with_rolling,
    with_start,
)

EXACT = SolverOptions(gap=0)
MILP = SolverOptions(method="milp", gap=0)


def case(seed, regions, days, most, lanes):
    """By turns plain, with every rule, rolling, and both."""
    rules, rolls = seed % 2, seed % 4 > 1
    base = with_random_lanes(random_problem(seed, regions, days, most, rules), seed, lanes, rules)
    return with_rolling(base, seed) if rolls else base


def searched(lending):
    """The fast route alone: `solve` would finish a problem this small by branch and bound."""
    best = Incumbent.doing_nothing(Network.of(lending))
    BranchAndBound(best, 0, lambda: 1).run()
    return best


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 7, 8, 9, 10])
def test_every_route_finds_the_brute_force_optimum_with_lanes(seed):
    lending = case(seed, regions=2, days=3, most=1 + seed % 2, lanes=1 + seed % 2)
    optimum = brute_force(lending)
    for options in (EXACT, MILP, replace(MILP, name="gurobi")):
        assert solve(lending, options).objective == pytest.approx(optimum, abs=1e-6)
    assert searched(lending).bound <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(32))
def test_the_fast_route_brackets_the_whole_programs_optimum(seed):
    lending = case(seed, regions=4, days=7, most=12, lanes=6)
    optimum, rough = solve(lending, MILP).objective, solve(lending, SolverOptions(gap=0.999))
    assert rough.lower_bound - 1e-6 <= optimum <= rough.objective + 1e-4
    best = searched(lending)
    assert best.bound <= optimum + 1e-6
    if lending.policy.min_order == 1 and not lending.policy.settle_days:
        assert verifier.violations(lending, best.schedule) == []
        assert best.cost <= optimum * 1.01 + 1e-4


@pytest.mark.parametrize("seed", range(12))
def test_a_lane_never_raises_the_optimum(seed):
    base = random_problem(seed, regions=4, days=7, most=12, rules=seed % 2)
    more = [base, *(with_random_lanes(base, seed, count) for count in (1, 2, 5))]
    optima = [solve(each, EXACT).objective for each in more]
    assert (np.diff(optima) <= 1e-4).all()


def neighbours(**rules):
    """The first has ten idle units, and the second is five short from tomorrow."""
    need = [[0] * 5, [0, 5, 5, 5, 5]]
    rules = {"shared_share": 1.0, "outbound_days": 2, "return_days": 1} | rules
    return problem(need, own=[10, 0], **rules)


def test_a_neighbour_helps_in_one_day_where_the_stockpile_takes_three():
    plans = [solve(each) for each in (neighbours(), with_lanes(neighbours(), (0, 1, 1)))]
    assert [plan.objective for plan in plans] == pytest.approx([10 + 10 * 0.05, 5 * 0.05])
    assert plans[1].schedule.loan.tolist() == [[5, 0, 0, 0, 0]]


def test_a_lane_runs_one_way_within_its_cap_and_at_its_own_cost():
    def first_loans(*row):
        return solve(with_lanes(neighbours(has_stockpile=False), row)).schedule.loan[0, :3].tolist()

    assert first_loans(1, 0, 1) == [0, 0, 0]
    assert first_loans(0, 1, 1, 0.05, 2) == [2, 2, 1]
    assert first_loans(0, 1, 1, 4.5) == [0, 0, 0]


def test_the_keep_level_covers_loans_and_recalls_together():
    base = problem([[2] * 4, [9] * 4, [9] * 4], own=[10, 0, 0], shared_share=0.5)
    lending = with_lanes(base, (0, 1, 0, 0.01, 2))
    assert lending.stock(solve(lending).schedule)[0].tolist() == [7] * 4


def test_units_do_not_pass_through_a_region_below_its_keep_level():
    need = [[0] * 5, [1] * 5, [9] * 5]
    base = problem(need, own=[9, 0, 0], shared_share=1.0, safety_factor=[1, 6, 1])
    lending = with_lanes(with_policy(base, has_stockpile=False), (0, 1, 1), (1, 2, 1))
    best = searched(lending)
    assert lending.stock(best.schedule)[:, -1].tolist() == [0, 6, 3]
    assert best.gap <= 1e-3


@pytest.mark.parametrize(
    ("lending", "units", "fault"),
    [
        (neighbours(shared_share=0.5), 6, "a loan leaves 4, below the keep level 5"),
        (neighbours(lends=False), 1, "does not lend"),
        (neighbours(min_order=3), 2, "minimum size"),
        (neighbours(), 8, "lane's daily cap"),
        (with_start(neighbours(), no_recall_days={0: 1}), 1, "a loan during a hold"),
        (with_start(neighbours(), no_send_days={1: 1}), 1, "a send during a hold"),
        (replace(neighbours(), safe=np.full((2, 5), 9)), 2, "below the keep level 9"),
    ],
)
def test_the_verifier_refuses_a_loan_that_breaks_a_rule(lending, units, fault):
    schedule = Schedule.empty(2, 5, 1)
    schedule.loan[0, 0] = units
    faults = verifier.violations(with_lanes(lending, (0, 1, 1, 0.05, 7)), schedule)
    assert len(faults) == 1
    assert fault in faults[0]
