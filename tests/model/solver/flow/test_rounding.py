"""Rounding on fixed lending days, and to the minimum order."""

from statistics import median

import numpy as np
import pytest

from model.allocation import verifier
from model.solver.flow.min_cost_flow import Arcs, InfeasibleFlow, MinCostFlow
from model.solver.flow.rounding import flow_on_lending_days, lending_days, repaired
from tests.model.problems import problem, with_policy
from tests.model.solver.exact import by_flow, by_milp, case, relaxed


@pytest.mark.parametrize("seed", range(12))
def test_the_flow_on_the_optimums_lending_days_is_the_optimum(seed):
    exact = by_milp(relaxed(case(seed, lanes=seed % 3)))
    network, stock = exact.network, exact.network.stock(exact.schedule)
    lending = lending_days(network, stock, exact.schedule.outflow(network.lanes))
    flow = flow_on_lending_days(network, lending, stock)
    assert not flow.violations.any()
    assert network.cost(flow.schedule) == pytest.approx(exact.cost, abs=1e-4)


@pytest.mark.parametrize(("stockpile", "sent"), [(25, [5, 20]), (22, [0, 20])])
def test_a_small_order_is_raised_if_units_are_to_spare_and_else_dropped(stockpile, sent):
    base = problem([[2], [20]], stockpile=stockpile, min_order=5)
    assert repaired(by_flow(base)).schedule.sent[:, 0].tolist() == sent


def test_rounding_to_the_minimum_obeys_every_rule_and_mostly_finds_the_optimum():
    excess = []
    for seed in range(40):
        base = with_policy(relaxed(case(seed, lanes=seed % 3)), min_order=4)
        unrounded = by_flow(base)
        if verifier.violations(base, unrounded.schedule):
            rounded = repaired(unrounded)
            assert verifier.violations(base, rounded.schedule) == []
            excess.append(rounded.cost - by_milp(base).cost)
    assert len(excess) >= 20
    assert median(excess) == pytest.approx(0, abs=1e-6)


def test_a_flow_is_solved_again_within_new_bounds_on_arcs_of_either_sign():
    arcs = Arcs(np.array([0, 0]), np.array([1, 1]), np.array([-1.0, 2.0]), np.array([5, 5]))
    graph = MinCostFlow(arcs, np.array([4]))
    assert graph.solve().units.tolist() == [4, 0]
    assert graph.solve(lower=np.array([0, 3])).units.tolist() == [1, 3]
    assert graph.solve(upper=np.array([2, 5])).units.tolist() == [2, 2]
    with pytest.raises(InfeasibleFlow):
        graph.solve(lower=np.array([2, 3]))
