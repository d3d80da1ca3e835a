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


@pytest.mark.parametrize("seed", range(5))
def test_any_guess_at_the_potentials_gives_an_optimal_flow_and_true_potentials(seed):
    rng = np.random.default_rng(seed)
    tail, head = np.triu_indices(8, 1)
    arcs = Arcs(tail, head, rng.normal(size=len(tail)), rng.integers(5, 20, len(tail)))
    supply = rng.integers(0, 5, 7)
    cold = MinCostFlow(arcs, supply).solve()
    warm = MinCostFlow(arcs, supply, np.append(rng.normal(size=7), 0)).solve()
    assert warm.units @ arcs.cost == pytest.approx(cold.units @ arcs.cost)
    reduced = arcs.cost + warm.potential[tail] - warm.potential[head]
    assert (reduced[warm.units < arcs.capacity] > -1e-9).all()
    assert (reduced[warm.units > 0] < 1e-9).all()
