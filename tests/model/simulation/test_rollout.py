"""The rollout, on paths simple enough to follow by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from model.allocation.lanes import Lanes
from model.allocation.problem import Scenarios, Schedule
from model.demand.features import OFFSET
from model.demand.pooled_regression import LogForecast
from model.simulation.rollout import SimulatedPaths, follow_schedule, roll_out
from tests.model.problems import (
    problem,
    random_problem,
    with_lanes,
    with_policy,
    with_random_lanes,
    with_start,
)


def played(base, today=None, paths=None, scale=0.0, tracked=True, schedule=None):
    """The forecast is the problem's one scenario, and unless given, so is every path."""
    need = base.scenarios.need[0] * 1.0
    forecast = SimpleNamespace(
        combined=LogForecast(np.log(need + OFFSET), np.full(need.shape, scale)),
        tracked=np.resize(tracked, len(need)),
    )
    schedule = schedule or Schedule.empty(1, *need.shape, len(base.lanes))
    if today:
        schedule.send[0, :, 0] = today
    return roll_out(base, schedule, forecast, np.array([need] * 3 if paths is None else paths))


def stock(base, **options):
    return played(base, **options).stock[0].tolist()


def test_todays_order_is_the_plans_and_tomorrows_makes_up_what_it_left_out():
    found = played(problem([[9] * 5], stockpile=50, outbound_days=2), today=[4])
    assert found.stock[0].tolist() == [[0, 0, 4, 9, 9]]
    assert found.shortage[0].tolist() == [[9, 9, 5, 0, 0]]


def test_the_schedules_later_orders_count_only_for_a_region_that_reports_no_need():
    base, schedule = problem([[0] * 3] * 2, stockpile=50), Schedule.empty(1, 2, 3)
    schedule.send[..., 1] = 7
    assert stock(base, schedule=schedule, tracked=[True, False]) == [[0, 0, 0], [0, 7, 7]]


def test_a_short_stockpile_is_shared_pro_rata_above_its_reserve():
    base = problem([[10] * 2, [30] * 2], stockpile=25, reserve=5)
    assert stock(base) == [[0, 5], [0, 15]]


def test_a_higher_priority_is_served_first():
    assert stock(problem([[10] * 2, [30] * 2], stockpile=20, priority=[2, 1])) == [[0, 10], [0, 10]]


@pytest.mark.parametrize("seed", range(40))
def test_it_moves_nothing_that_a_plan_may_not(seed):
    """With every day closed, no stockpile and no lanes, or every region held, stock stays put."""
    base = with_random_lanes(random_problem(seed, 4, 6, 12, rules=True), seed, 4, rules=True)
    base = replace(base, scenarios=Scenarios.certain(base.scenarios.need[0]))
    closed = with_start(base, closed_days=frozenset(range(6)))
    stranded = with_policy(replace(base, lanes=Lanes.of()), serves=False)
    held = with_start(
        base, **dict.fromkeys(("no_send_days", "no_recall_days"), dict.fromkeys(range(4), 6))
    )
    for case in (closed, stranded, held):
        assert stock(case) == case.idle_stock.tolist()


def test_the_last_open_day_covers_the_closed_ones_and_staff_cap_what_is_sent():
    base = problem([[0, 2, 4, 6, 8]], stockpile=50)
    assert stock(with_start(base, closed_days=frozenset({2, 3}))) == [[0, 6, 6, 6, 8]]
    limited = played(with_start(base, staffed=np.array([5])))
    assert (limited.stock[0].tolist(), limited.shortage.sum()) == ([[0, 2, 4, 5, 5]], 0)


def test_safety_stock_goes_out_only_after_need_is_met():
    def sent(stockpile):
        return [
            row[1] for row in stock(problem([[5] * 2, [45] * 2], stockpile=stockpile), scale=0.2)
        ]

    assert sent(50) == [5, 45]
    assert sent(500) == [10, 70]  # (need + 5) * exp(2 * 0.2) - 5


def test_idle_units_are_recalled_down_to_the_keep_level_and_sent_on_when_they_are_back():
    base = problem([[4] * 6, [20] * 6], outbound_days=1, return_days=2, safety_factor=1.5)
    assert stock(with_start(base, stock=np.array([16, 0]))) == [
        [16, 6, 6, 6, 6, 6],
        [0, 0, 0, 0, 10, 10],
    ]


@pytest.mark.parametrize(
    ("rules", "start", "expected"),
    [
        ({"daily_cap": 4}, {}, [0, 4, 8, 9]),
        ({"region_daily_cap": 2}, {}, [0, 2, 4, 6]),
        ({"min_order": 12}, {}, [0, 12, 12, 12]),
        ({}, {"no_send_days": {0: 3}}, [0, 0, 0, 9]),
    ],
)
def test_later_sends_obey_the_rules(rules, start, expected):
    assert stock(with_start(problem([[9] * 4], stockpile=50, **rules), **start)) == [expected]


def test_later_recalls_obey_the_rules():
    def kept(start=None, risk_keep_level=None, today=None, **rules):
        base = problem([[0] * 4], own=8, stockpile=2, shared_share=1.0, **rules)
        base = replace(with_start(base, **start or {}), risk_keep_level=risk_keep_level)
        return stock(base, today=today)[0]

    assert kept() == [8, 0, 0, 0]
    assert kept(lends=False) == kept(serves=False) == kept(min_order=9) == [8] * 4
    assert kept({"no_recall_days": {0: 3}}) == [8, 8, 8, 0]
    assert kept(risk_keep_level=np.full((1, 4), 3)) == [8, 3, 3, 3]
    assert kept(today=[2], settle_days=2) == [10, 10, 0, 0]


def test_a_neighbour_lends_before_the_stockpile_sends():
    base = problem([[0] * 4, [6] * 4], own=[8, 0], stockpile=50, shared_share=0.5, outbound_days=2)
    assert stock(with_lanes(base, (0, 1, 1))) == [[8, 4, 4, 4], [0, 0, 4, 6]]


def test_each_path_is_answered_by_itself_and_a_wild_one_does_not_move_the_typical_figure():
    base = problem([[10] * 4], own=10, stockpile=500, outbound_days=1)
    found = played(base, paths=[[[10.0, need, need, need]] for need in (10, 20, 200)])
    calm, high, wild = found.stock[:, 0, -1]
    assert calm == 10 < high < wild
    assert found.typical.tolist() == [0, 1, 0]
    assert found.shortage[1, 0].tolist() == [0, 9, 0, 0]  # 15 * (25 / 15) ** 0.9 - 5 is 19


def test_without_reports_the_schedule_is_followed_under_each_scenario():
    base, schedule = problem([[[1, 1]], [[9, 9]]], stockpile=4), Schedule.empty(1, 1, 2)
    schedule.send[0, 0, 1] = 4
    found = follow_schedule(base, schedule)
    assert found.shortage[:, 0].tolist() == [[1, 0], [9, 5]]
    assert np.allclose(found.typical, 0.5)


def test_the_middle_third_is_a_third_of_the_probability_and_ties_go_by_later_days():
    shortage = np.zeros((4, 1, 9))
    shortage[:, 0, 8] = [900, 0, 20, 10]
    paths = SimulatedPaths(*[shortage] * 5, weight=np.array([0.1, 0.4, 0.3, 0.2]))
    assert np.allclose(paths.typical, [0, 0.2, 0.2, 0.6])
    assert np.isclose(paths.typically(shortage)[0, 8], 10)
