"""Slope scaling finds the regions that are worth filling so that units can pass through."""

from dataclasses import replace

import numpy as np
import pytest

from model.solver.flow import slope_scaling as scaling
from model.solver.flow.branch_and_bound import BranchAndBound
from model.solver.flow.relaxation import FlowRelaxation
from model.solver.network import Network
from model.solver.solver_constants import FLOW
from tests.model.problems import problem, with_lanes
from tests.model.solver.exact import by_flow, by_milp


def test_units_pass_through_the_region_that_is_cheaper_to_fill(monkeypatch):
    """The first region can reach the last through the second, which keeps 30, or the third, which
    keeps 3. Lanes through the second cost less, so the relaxation takes those."""
    monkeypatch.setattr(BranchAndBound, "_raise_bound", lambda *_: None)
    need = [[0] * 6, [1] * 6, [1] * 6, [0, 0, 40, 40, 40, 40]]
    base = problem(need, own=[30, 1, 1, 0], shared_share=1.0, serves=False)
    base = replace(
        base, policy=replace(base.policy, safety_factor=base.start.own * 0 + [1, 30, 3, 1])
    )
    chain = with_lanes(base, (0, 1, 1, 0.01), (1, 3, 1, 0.01), (0, 2, 1, 0.05), (2, 3, 1, 0.05))
    found = by_flow(chain)
    assert found.schedule.loan.sum(axis=1).tolist() == [0, 0, 30, 28]
    assert found.cost == pytest.approx(by_milp(chain).cost)


@pytest.fixture
def passing():
    """The units that pass through the second region and the third, after each change of tolls.

    The first region has 30 units for the last. The way through the second is a little cheaper, and
    carries `most`. `charges` gives the cost of filling each of the two, by the units passing there.
    """
    start = replace(FLOW.first_start, tolls_per_round=1)

    def run(most, charges):
        need = [[0] * 3, [1] * 3, [1] * 3, [0, 0, 30]]
        base = problem(
            need,
            own=[30, 1, 1, 0],
            shared_share=1.0,
            safety_factor=[1, 20, 20, 1.0],
            serves=False,
        )
        fork = with_lanes(
            base, (0, 1, 1, 0.01, most), (1, 3, 1, 0.01), (0, 2, 1, 0.05), (2, 3, 1, 0.05)
        )
        relaxation, nowhere = FlowRelaxation(Network.of(fork), []), np.zeros((4, 3), dtype=bool)

        def through(flow):
            return flow.violations[1:3].sum(axis=1).tolist()

        def charge_at(flow):
            return np.outer([0, *charges(*through(flow)), 0], np.ones(3))

        flows = scaling.slope_scaling(
            relaxation.solve, relaxation.solve(nowhere, nowhere), charge_at, start
        )
        return [through(flow) for flow in flows]

    return run


def test_a_trickle_that_cannot_repay_its_charge_is_turned_away_for_good(passing):
    """Spread over the 2 units that the second region passes, its charge is 1.5 a unit."""
    assert passing(2, lambda *_: (3, 3)) == [[2, 28], [0, 30], [0, 30], [0, 30]]


def test_traffic_moves_when_a_charge_rises_at_the_new_flow(passing):
    """The first charges turn all units to the third region, which then proves dearer to fill."""
    flows = passing(np.inf, lambda second, third: (9, 30 if third else 0))
    assert flows[:2] == [[0, 30], [30, 0]]
