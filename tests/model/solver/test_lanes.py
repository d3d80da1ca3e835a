"""Loans between regions: the rules one at a time."""

from dataclasses import replace

import numpy as np
import pytest

from model.allocation import verifier
from model.allocation.problem import Schedule, SolverOptions
from model.solver.solve import solve
from tests.model.problems import (
    problem,
    random_problem,
    with_lanes,
    with_policy,
    with_random_lanes,
    with_start,
)
from tests.model.solver.exact import by_flow

EXACT = SolverOptions(gap=0)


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
        return solve(with_lanes(neighbours(serves=False), row)).schedule.loan[0, :3].tolist()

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
    lending = with_lanes(with_policy(base, serves=False), (0, 1, 1), (1, 2, 1))
    best = by_flow(lending)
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
        (replace(neighbours(), risk_keep_level=np.full((2, 5), 9)), 2, "below the keep level 9"),
    ],
)
def test_the_verifier_refuses_a_loan_that_breaks_a_rule(lending, units, fault):
    schedule = Schedule.empty(1, 2, 5, 1)
    schedule.loan[0, 0] = units
    faults = verifier.violations(with_lanes(lending, (0, 1, 1, 0.05, 7)), schedule)
    assert len(faults) == 1
    assert fault in faults[0]


def test_with_lanes_no_mixed_integer_program_is_spent_on_the_last_tenth_of_a_percent():
    bases = (random_problem(seed, regions=12, days=8, most=40) for seed in range(6))
    plans = [solve(with_random_lanes(base, 0, 24), EXACT) for base in bases]
    assert any(0 < plan.gap <= 1e-3 and plan.route == ("flow",) for plan in plans)
