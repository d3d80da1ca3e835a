"""Sifting lanes, against the exact optimum on all of them."""

from dataclasses import replace
from itertools import permutations

import pytest

from model.solver import solve as solving
from model.solver.flow import sifting
from model.solver.network import Network
from model.solver.solver_constants import FLOW, ROUTES
from tests.model.problems import problem, with_lanes
from tests.model.solver.exact import by_milp, case, no_limit


@pytest.fixture(autouse=True)
def _as_if_large(monkeypatch):
    monkeypatch.setattr(sifting, "FLOW", replace(FLOW, sifting_size=0, lanes_at_once=1))
    monkeypatch.setattr(solving, "ROUTES", replace(ROUTES, milp_size=0))


@pytest.mark.parametrize("seed", range(16))
def test_the_plan_is_verified_and_its_bound_holds_for_every_lane(seed):
    dense = case(seed, regions=5, days=6, lanes=20)
    plan, optimum = solving.solve(dense), by_milp(dense).cost
    assert plan.lower_bound - 1e-6 <= optimum <= plan.objective + 1e-6


def test_lanes_that_pay_are_added_and_most_are_left_out():
    """Only the first region can lend, and only the second is short. Their lane is the slowest."""
    base = problem(
        [[0] * 4, [0, 0, 5, 5], *[[9] * 4] * 8],
        own=[5, 0, *[9] * 8],
        shared_share=1.0,
        serves=False,
    )
    pairs = permutations(range(10), 2)
    network = Network.of(
        with_lanes(base, *((m, n, 2 if (m, n) == (0, 1) else 1) for m, n in pairs))
    )
    assert sifting.is_worth_sifting(network)
    at_once, finished = sifting.sift(network, lambda: 0), sifting.sift(network, no_limit)
    assert at_once.chosen.sum() < finished.chosen.sum() < 45
    cost = finished.network.cost(finished.flow.schedule)
    assert cost < at_once.network.cost(at_once.flow.schedule)
    assert at_once.bound < cost - 1e-3 < finished.bound
