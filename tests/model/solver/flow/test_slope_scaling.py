"""Slope scaling finds the regions that are worth filling so that units can pass through."""

from dataclasses import replace

import pytest

from model.solver.flow.branch_and_bound import BranchAndBound
from tests.model.problems import problem, with_lanes
from tests.model.solver.exact import by_flow, by_milp


def test_units_pass_through_the_region_that_is_cheaper_to_fill(monkeypatch):
    """The first region can reach the last through the second, which keeps 30, or the third, which
    keeps 3. Lanes through the second cost less, so the relaxation takes those."""
    monkeypatch.setattr(BranchAndBound, "_raise_bound", lambda *_: None)
    need = [[0] * 6, [1] * 6, [1] * 6, [0, 0, 40, 40, 40, 40]]
    base = problem(need, own=[30, 1, 1, 0], shared_share=1.0, has_stockpile=False)
    base = replace(
        base, policy=replace(base.policy, safety_factor=base.start.own * 0 + [1, 30, 3, 1])
    )
    chain = with_lanes(base, (0, 1, 1, 0.01), (1, 3, 1, 0.01), (0, 2, 1, 0.05), (2, 3, 1, 0.05))
    found = by_flow(chain)
    assert found.schedule.loan.sum(axis=1).tolist() == [0, 0, 30, 28]
    assert found.cost == pytest.approx(by_milp(chain).cost)
