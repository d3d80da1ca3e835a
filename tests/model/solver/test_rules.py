"""Each rule, on a case small enough to work out by hand."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from model.allocation.problem import Schedule, SolverOptions
from model.allocation.verifier import VerificationError, verify, violations
from model.errors import InputError
from model.solver.milp.gurobi_licence import gurobi_is_fully_licensed
from model.solver.solve import solve
from tests.model.problems import policy, problem, random_problem, with_policy, with_start


def shortage(case):
    return case.scenarios.shortage(case.stock(solve(case).schedule))


def test_a_send_takes_its_lead_time_to_arrive():
    case = problem([[5, 5, 5, 5]], stockpile=9, outbound_days=2)
    plan = solve(case)
    assert plan.schedule.sent.tolist() == [[5, 0, 0, 0]]
    assert plan.objective == pytest.approx(10 + 5 * 0.05)


def test_units_follow_the_peaks_from_one_region_to_the_next():
    case = problem([[4, 0, 0, 0], [0, 0, 0, 4]], stockpile=4, outbound_days=[0, 1], return_days=1)
    plan = solve(case)
    assert plan.schedule.recalled.tolist() == [[0, 4, 0, 0], [0, 0, 0, 0]]
    assert plan.schedule.sent.tolist() == [[4, 0, 0, 0], [0, 0, 4, 0]]


def test_a_region_lends_only_what_lies_above_its_keep_level():
    case = problem([[2], [50]], own=[20, 0], shared_share=0.5, safety_factor=1.5)
    assert solve(case).schedule.recalled[0, 0] == 20 - (10 + 3)


def test_a_lender_gets_units_back_for_its_own_peak():
    case = problem([[0, 0, 6], [6, 0, 0]], own=[6, 0], shared_share=1.0)
    assert shortage(case).sum() == 0


def test_ceilings_forgive_floating_point_error():
    assert policy(1, reserved_share=0.07).reserved(np.array([100])).tolist() == [7]


def test_a_unit_is_not_sent_before_it_is_needed():
    plan = solve(problem([[0, 0, 0, 0, 3]], stockpile=10, outbound_days=1))
    assert plan.schedule.sent.tolist() == [[0, 0, 0, 3, 0]]


def test_one_more_unit_is_worth_the_days_that_it_would_be_used():
    plan = solve(problem([[9, 9, 9, 9]], stockpile=2, outbound_days=1))
    assert plan.shadow_price[0] == pytest.approx([2.95, 1.95, 0.95, 0])


def test_one_more_unit_is_worthless_when_supply_exactly_meets_need():
    assert solve(problem([[9, 9, 9]], stockpile=9)).shadow_price[0] == pytest.approx([0, 0, 0])


def test_fairness_shares_out_a_shortage_in_proportion_to_need():
    case = problem([[100] * 3, [300] * 3], stockpile=200, fairness=0.1)
    assert shortage(case)[:, 0].tolist() == [50, 150]


def test_priority_decides_who_is_served_first():
    case = problem([[10], [10]], stockpile=10, priority=[1.0, 2.0], fairness=0.1)
    assert shortage(case)[:, 0].tolist() == [10, 0]


def test_caps_spread_a_shipment_over_days():
    need = [[0, 0, 9], [0, 0, 9]]
    assert (
        solve(problem(need, stockpile=99, daily_cap=5)).schedule.sent.sum(axis=0).tolist()
        == [5] * 3
    )
    capped = solve(problem(need, stockpile=99, region_daily_cap=[3, np.inf]))
    assert capped.schedule.sent.tolist() == [[3, 3, 3], [0, 0, 9]]


def test_the_reserve_is_never_shipped_and_fills_first():
    plan = solve(problem([[9] * 4], stockpile=1, production=2, reserve=6))
    assert plan.schedule.sent.tolist() == [[0, 0, 1, 2]]


def test_a_region_that_opts_out_gives_nothing_back():
    case = problem([[0], [5]], own=[9, 0], shared_share=1.0, lends=[False, True])
    assert solve(case).schedule.moves == 0


@pytest.mark.parametrize("method", ["fast", "milp"])
def test_idle_loans_go_back_and_a_regions_own_units_stay(method):
    def recalled(need, **rules):
        case = problem([[need] * 2, [500] * 2], own=[84, 0], safety_factor=1.5, **rules)
        case = with_start(case, stock=np.array([142, 0]))
        return solve(case, SolverOptions(method=method)).schedule.recalled[0, 0]

    assert recalled(99) == 0
    assert recalled(99, recall_above=1.25) == 142 - 124
    assert recalled(10, recall_above=1.25) == 142 - 84
    assert recalled(10, recall_above=1.25, shared_share=0.5) == 142 - 57  # the lower level counts


@pytest.mark.parametrize("method", ["fast", "milp"])
def test_nothing_leaves_on_a_closed_day_but_units_still_arrive(method):
    case = problem([[0, 2, 4, 6, 8]], stockpile=9, outbound_days=1)
    case = with_start(case, closed_days=frozenset({1, 2}))
    plan = solve(case, SolverOptions(method=method))
    assert (plan.schedule.sent[0, 1:3].any(), plan.objective) == (False, pytest.approx(8 * 0.05))
    plan.schedule.send[0, 0, 1] = 1
    assert "an order on a closed day" in " ".join(violations(case, plan.schedule))


@pytest.mark.parametrize("method", ["fast", "milp"])
def test_need_above_the_staff_earns_no_unit(method):
    case = with_start(problem([[9] * 2] * 2, stockpile=30), staffed=np.array([4, np.inf]))
    plan = solve(case, SolverOptions(method=method))
    assert plan.schedule.sent[:, 0].tolist() == [4, 9]
    assert plan.objective == pytest.approx(13 * 0.05)


def test_units_settle_before_they_can_be_recalled():
    case = problem([[0] * 4, [5] * 4], own=[5, 0], shared_share=1.0, settle_days=3)
    case = with_start(case, days_since_send=np.array([1, np.inf]))
    assert solve(case).schedule.recalled[0].tolist() == [0, 0, 5, 0]


@pytest.mark.parametrize("method", ["fast", "milp"])
def test_the_plans_own_sends_settle_too(method):
    case = problem([[9, 0, 0, 0], [0, 0, 9, 9]], stockpile=9, settle_days=5)
    assert solve(case, SolverOptions(method=method)).schedule.sent.sum(axis=1).tolist() == [0, 9]


def test_sends_settle_on_a_case_too_large_for_branch_and_bound():
    free = with_start(random_problem(3, regions=30, days=12, most=20), stockpile=50)
    case = with_policy(free, settle_days=4)
    assert "too soon" in "".join(violations(case, solve(free).schedule))
    plan = solve(case)
    assert plan.schedule.recalled.any()
    assert not violations(case, plan.schedule)


def test_no_unit_is_recalled_only_to_be_locked_in_the_reserve():
    case = problem([[0] * 4, [9] * 4], own=[9, 0], shared_share=1.0, return_days=1, reserve=20)
    assert solve(case).schedule.moves == 0


def test_a_minimum_order_is_met_and_its_cost_stated():
    plan = solve(problem([[2], [20]], stockpile=22, min_order=5))
    assert sorted(plan.schedule.sent[:, 0].tolist()) in ([0, 20], [5, 17])
    assert plan.min_order_cost == pytest.approx(2 - 2 * 0.05)
    assert solve(problem([[2]], stockpile=9)).min_order_cost is None


def test_a_minimum_order_holds_on_a_case_too_large_for_branch_and_bound():
    case = with_policy(random_problem(3, regions=30, days=12, most=20), min_order=8)
    case = with_start(case, stockpile=150)
    plan, free = solve(case), solve(with_policy(case, min_order=1))
    assert 0 < min(size for size in free.schedule.sent[:, 0] if size) < 8
    assert min(size for size in plan.schedule.sent[:, 0] if size) >= 8
    assert plan.objective == pytest.approx(free.objective + plan.min_order_cost, rel=1e-3)
    assert plan.objective < 1.1 * free.objective


@pytest.mark.parametrize("method", ["fast", "milp"])
@pytest.mark.parametrize("ticks", [0, 4])
def test_at_the_time_limit_the_plan_is_feasible_and_its_gap_true(ticks, method):
    case = random_problem(1, regions=20, days=20, most=60)
    clock = itertools.count(ticks, -1)
    cut = solve(case, SolverOptions(method=method), lambda: next(clock))
    best = solve(case)
    assert cut.timed_out
    assert not violations(case, cut.schedule)
    assert cut.lower_bound <= best.objective <= cut.objective
    assert not best.timed_out


@pytest.mark.skipif(gurobi_is_fully_licensed(), reason="this machine has a full Gurobi licence")
def test_without_a_full_licence_auto_takes_highs_and_gurobi_explains_itself():
    large = random_problem(1, regions=30, days=30, most=9)
    assert solve(problem([[1]], stockpile=1), SolverOptions(name="auto")).solver == "highs"
    with pytest.raises(InputError, match=r"trial licence.*highs"):
        solve(large, SolverOptions("gurobi", "milp"))


BASE = problem([[1, 1], [1, 1]], own=4, stockpile=5, shared_share=0.5)


@pytest.mark.parametrize(
    ("case", "send", "recall", "fault"),
    [
        (BASE, [6, 0], [0, 0], "stockpile falls to -1"),
        (BASE, [0, 0], [2, 0], "below the keep level 3"),
        (BASE, [0, 0], [5, 0], "stock falls to -1"),
        (BASE, [1, 0], [1, 0], "both a send and a recall"),
        (BASE, [-1, 0], [0, 0], "negative"),
        (BASE, [0.5, 0], [0, 0], "whole number"),
        (with_policy(BASE, reserve=3), [3, 0], [0, 0], "into the reserve"),
        (with_policy(BASE, daily_cap=3), [2, 2], [0, 0], "above the daily cap"),
        (
            with_policy(BASE, region_daily_cap=np.array([1, 9])),
            [2, 0],
            [0, 0],
            "region's daily cap",
        ),
        (with_policy(BASE, min_order=2), [1, 0], [0, 0], "minimum size"),
        (with_policy(BASE, lends=np.array([False, True])), [0, 0], [1, 0], "does not lend"),
        (
            with_start(with_policy(BASE, settle_days=2), days_since_send=np.ones(2)),
            [0, 0],
            [1, 0],
            "too soon",
        ),
        (with_start(BASE, sent_today=np.array([1, 0])), [0, 0], [1, 0], "both a send and a recall"),
        (with_policy(BASE, return_days=np.array([1, 1])), [0, 6], [1, 0], "stockpile falls"),
    ],
)
def test_the_verifier_catches_each_broken_rule(case, send, recall, fault):
    schedule = Schedule(
        np.column_stack([send, [0, 0]])[None],
        np.column_stack([recall, [0, 0]])[None],
        np.zeros((0, 2), int),
    )
    assert fault in "; ".join(violations(case, schedule))


def test_the_verifier_catches_misstated_figures():
    case = problem([[9]], stockpile=2)
    plan = solve(case)
    with pytest.raises(VerificationError, match="not the stated"):
        verify(case, replace(plan, objective=plan.objective - 1))
    with pytest.raises(VerificationError, match="lower bound"):
        verify(case, replace(plan, lower_bound=plan.objective + 1))
