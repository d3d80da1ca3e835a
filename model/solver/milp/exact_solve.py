"""Solve the whole mixed-integer program, with no help from the other methods."""

from collections.abc import Callable

import numpy as np

from model.solver.incumbent import Incumbent
from model.solver.milp.backend import solve_model
from model.solver.milp.formulation import TIE_BREAK, mixed_integer_program
from model.solver.milp.gurobi_licence import SolverName
from model.solver.network import Network
from model.solver.postponement import netted


def solve_by_milp(
    network: Network,
    solver: SolverName,
    gap: float,
    seconds_left: Callable[[], float],
    nodes: int | None = None,
) -> tuple[Incumbent, bool]:
    """The best schedule and bound that the solver found, and whether it proved the gap."""
    model = mixed_integer_program(network)
    result = solve_model(model, solver, gap, seconds_left, nodes)

    found = network.empty_schedule
    for orders, variables in zip(
        found.by_kind, (model.send, model.recall, model.loan), strict=True
    ):
        for index, variable in variables.items():
            orders[index] = round(variable.value or 0)
    schedule = netted(found)

    # The model charges free moves a tie-break, which the bound must not include.
    most_moves = network.shape[1] * np.sum(network.max_net_inflow - network.min_net_inflow) * 2
    tie_break = max(TIE_BREAK - network.loan_cost.min(initial=network.move_cost.min()), 0)
    bound = max(result.bound - float(tie_break * most_moves), 0.0)
    return Incumbent(network, schedule, network.cost(schedule), bound), result.optimal
