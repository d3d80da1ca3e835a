"""Dynamic slope scaling, which chooses the regions that are worth filling so that units can pass.

Filling a region to its keep level is a fixed charge. It is spread as a toll over the units that
last passed through, and the flow is solved again. Traffic so gathers where it repays the charge.
"""

from collections.abc import Callable, Iterator

import numpy as np

from model.arrays import Bools, Floats
from model.solver.flow.relaxation import FlowSolution
from model.solver.solver_constants import FLOW, SlopeScalingStart


def slope_scaling(
    solve: Callable[[Bools, Bools, FlowSolution, Floats], FlowSolution],
    root: FlowSolution,
    charge_at: Callable[[FlowSolution], Floats],
    start: SlopeScalingStart,
) -> Iterator[FlowSolution]:
    """Yield a flow after each round of tolls. Its violations are the region-days to fill.

    `solve` is that of the relaxation. `charge_at` gives the cost[region, day] of filling,
    at a flow's prices. It may be infinite.
    """
    solution, charge = root, charge_at(root)
    passing = np.full(charge.shape, start.passing * root.violations.max(), dtype=float)
    nowhere = np.zeros(charge.shape, dtype=bool)
    for _ in range(FLOW.toll_rounds):
        barred = np.isinf(charge)
        for _ in range(start.tolls_per_round):
            solution = solve(barred, nowhere, solution, np.where(barred, 0, charge) / passing)
            passing = np.where(solution.violations > 0, solution.violations, passing)
        yield solution
        charge = (1 - start.new_weight) * charge + start.new_weight * charge_at(solution)
