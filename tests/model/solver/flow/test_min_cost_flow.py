"""The flow solver at the edge of its whole numbers."""

import numpy as np
import pytest

from model.solver.flow.min_cost_flow import Arcs, MinCostFlow


@pytest.mark.parametrize("units", [10, 10**9])
def test_the_total_cost_fits_64_bits(units):
    arcs = Arcs(np.array([0, 0]), np.array([1, 1]), np.array([2.0, 3.0]), np.array([units, units]))
    problem = MinCostFlow(arcs, np.array([units + 4]))
    flow = problem.solve()
    assert (flow.units.tolist(), flow.potential[0]) == ([units, 4], pytest.approx(-3))
    assert problem._graph.total_cost() / problem._scale == pytest.approx(2 * units + 12)
