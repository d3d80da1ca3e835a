"""Today's order when the plan will be made again tomorrow."""

from dataclasses import replace

import numpy as np

from model.allocation.objective_constants import ObjectiveWeights
from model.allocation.terminal_cost import rolling_objective
from model.solver.solve import solve
from tests.model.problems import problem, with_start


def todays(base):
    """Each scenario is also a joint path."""
    terms = rolling_objective(base, base.scenarios.need * 1.0, ObjectiveWeights())
    schedule = solve(replace(base, rolling=terms)).schedule
    return (schedule.sent - schedule.recalled)[:, 0].tolist()


def maybe_now_and_surely_later(stockpile):
    """A may need 10 for one day. B will need 10 from the fifth day on."""
    later = [0] * 5 + [10] * 15
    need = [[[0, 0, now] + [0] * 17, later] for now in (0, 0, 0, 10)]
    return problem(need, stockpile=stockpile, outbound_days=2, lends=False)


def test_safety_stock_is_handed_out_only_while_units_are_plenty():
    assert todays(maybe_now_and_surely_later(100)) == [10, 0]
    assert todays(maybe_now_and_surely_later(10)) == [0, 0]


def test_patients_who_wait_now_are_not_left_for_a_shortage_imagined_weeks_away():
    now, far = [10] * 8 + [0] * 20, [0] * 10 + [10] * 18
    base = problem([[now, far], [now, [0] * 28]], stockpile=10, outbound_days=2, lends=False)
    assert solve(base).schedule.sent[:, 0].tolist() == [0, 0]
    assert todays(base) == [10, 0]


def test_idle_units_are_recalled_today_and_not_put_off_when_they_will_be_wanted():
    base = problem([[0] * 20, [0] * 10 + [30] * 10], outbound_days=2, return_days=1)
    assert todays(with_start(base, stock=np.array([20, 0]))) == [-20, 0]
