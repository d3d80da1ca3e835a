"""The lender's risk, and the return of its units."""

from dataclasses import replace

import numpy as np
import pytest

from model.allocation.lender_risk import chance_of_running_short, with_lender_risk
from model.allocation.objective_constants import ObjectiveWeights
from model.allocation.returns import DebtTotals, with_returns
from model.allocation.terminal_cost import rolling_objective
from model.solver.solve import solve
from tests.model.problems import problem, with_lanes, with_start


@pytest.mark.parametrize(
    ("risk", "lent", "chance"), [(1, 15, 0.5), (0.3, 13, 0.3), (0.25, 12, 0.2), (0, 10, 0)]
)
def test_a_lender_keeps_what_holds_its_chance_of_running_short_to_the_setting(risk, lent, chance):
    """The lender needs 1 to 10 of its 20 on the last day that help cannot reach, and more later."""
    need = [[[5, 0, 0, patients, 0, 19], [0, 30, 30, 30, 30, 30]] for patients in range(1, 11)]
    rules = {"shared_share": 1.0, "outbound_days": 2, "return_days": 1, "lender_risk": risk}
    base = with_lanes(problem(need, own=[20, 0], **rules), (0, 1, 1))
    futures = base.scenarios.need, base.scenarios.weight
    schedule = solve(with_lender_risk(base, *futures)).schedule
    assert schedule.loan[0, 0] == lent
    assert chance_of_running_short(base, schedule, *futures)[0] == pytest.approx(chance)


def test_a_lender_that_needs_its_units_comes_before_a_region_that_would_use_them_longer():
    need = [[0, 0, 10] + [0] * 11, [0, 0] + [10] * 12]
    base = problem(need, own=[10, 0], stockpile=10, outbound_days=2, return_days=1)
    base = with_start(base, stock=np.array([0, 0]))
    base = replace(
        base, rolling=rolling_objective(base, base.scenarios.need * 1.0, ObjectiveWeights())
    )
    owed = with_returns(base, DebtTotals(np.array([10, 0]), np.array([0, 0])), 5)
    sent = [solve(each).schedule.sent[:, 0].tolist() for each in (base, owed)]
    assert sent == [[0, 10], [10, 0]]
