"""Whole-unit schedules from the model with its binaries fixed.

Once the days on which each region may send back are chosen, what is left is a min-cost flow, and
the LP's corner solutions are whole numbers.
"""

import math
from collections.abc import Callable

import numpy as np
from pyomo.core import ConcreteModel

from model.allocation.problem import Schedule
from model.arrays import Bools, Floats, Ints, whole
from model.solver.flow.relaxation import lending_days
from model.solver.milp.backend import Program, Solution, SolverName
from model.solver.milp.formulation import flow_model
from model.solver.network import Network
from model.solver.postponement import netted

_MAX_REREADS = 20


class Allocation(Program):
    """A compiled allocation model that reads its solutions as schedules."""

    def __init__(self, model: ConcreteModel, network: Network, solver: SolverName) -> None:
        super().__init__(model, solver)
        self.send = self.columns(model.send, network.shape)
        self.recall = self.columns(model.recall, network.shape)
        self.loan = self.columns(model.loan, network.loan_cap.shape)
        self.stock = self.columns(model.stock, network.shape)

    def schedule(self, solution: Solution) -> Schedule | None:
        if solution.values is None:
            return None
        values = whole(np.append(solution.values, 0))  # column -1 reads this zero
        return netted(Schedule(values[self.send], values[self.recall], values[self.loan]))


class Flows:
    def __init__(self, network: Network, near: Floats, solver: SolverName) -> None:
        self._network = network
        self._lp = Allocation(flow_model(network, near), network, solver)
        self._free = self._lp.lower.copy(), self._lp.upper.copy()

    def search(self, lending: Bools, seconds_left: Callable[[], float]) -> Schedule | None:
        """Solve with these lending days, re-read them from the result, and repeat while it pays."""
        best, value = None, math.inf
        for _ in range(_MAX_REREADS):
            self._lend_on(lending)
            solution = self._lp.solve(seconds_left())
            if not solution.optimal or solution.objective > value - 1e-7:
                break
            best, value = self._lp.schedule(solution), solution.objective
            assert best is not None
            lending = lending_days(
                self._network, self._network.stock(best), self._network.given(best)
            )
        return best

    def round_orders(self, schedule: Schedule) -> Schedule | None:
        """Take today's small orders one at a time to zero or the minimum, whichever costs less."""
        lp, network, minimum = self._lp, self._network, self._network.min_order
        self._lend_on(lending_days(network, network.stock(schedule), network.given(schedule)))
        solution = lp.solve()
        orders = np.concatenate([lp.send[:, 0], lp.recall[:, 0], lp.loan[:, 0]])
        opposites = np.concatenate([lp.recall[:, 0], lp.send[:, 0], np.full(len(lp.loan), -1)])
        while (found := lp.schedule(solution)) is not None:
            size = todays_sizes(found)
            small = np.flatnonzero((size > 0) & (size < minimum))
            if not len(small):
                return found
            largest = small[size[small].argmax()]
            order, opposite = orders[largest], opposites[largest]
            if opposite >= 0:
                lp.upper[opposite] = 0
            choices = [(0.0, 0.0), (minimum, lp.upper[order])]
            tried = [(self._with(order, *pair), pair) for pair in choices if pair[0] <= pair[1]]
            solution, pair = min(tried, key=lambda attempt: attempt[0].objective)
            lp.lower[order], lp.upper[order] = pair
        return None

    def _with(self, column: int, lower: float, upper: float) -> Solution:
        self._lp.lower[column], self._lp.upper[column] = lower, upper
        return self._lp.solve()

    def _lend_on(self, lending: Bools) -> None:
        lp, network = self._lp, self._network
        lp.lower[:], lp.upper[:] = self._free
        lending = lending & network.may_give
        lp.lower[lp.stock[lending]] = network.keep[lending]
        lp.upper[lp.recall[network.may_recall & ~lending]] = 0
        lp.upper[lp.loan[(network.loan_cap > 0) & ~lending[network.lanes.source]]] = 0


def todays_sizes(schedule: Schedule) -> Ints:
    return np.concatenate([schedule.send[:, 0], schedule.recall[:, 0], schedule.loan[:, 0]])
