"""Solve the mixed-integer program on HiGHS or Gurobi, through Pyomo's standard-form compiler.

Pyomo's own Gurobi interfaces keep one environment for the whole process. Ours is taken with a
deadline and given back after each plan, so the matrices are handed over here.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from pyomo.core import ConcreteModel, Var
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from model.arrays import Bools, Floats, Ints
from model.solver.incumbent import Incumbent, netted
from model.solver.milp.formulation import TIE_BREAK, mixed_integer_program
from model.solver.milp.gurobi_licence import (
    TOO_LARGE_FOR_TRIAL,
    LicenceTooSmall,
    SolverName,
    current_licence,
)
from model.solver.network import Network

_GUROBI_SIZE_LIMIT = 10010  # the error code for a model too large for the bundled licence


class MilpResult(NamedTuple):
    objective: float  # infinite if no feasible point was found
    bound: float
    optimal: bool  # within the gap that was asked for


class _Matrices(NamedTuple):
    """Minimise cost @ x, subject to lower <= x <= upper and each row of matrix @ x against rhs."""

    cost: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    integer: Bools
    matrix: Any  # sparse, by column
    sense: Ints  # [row] -1 for >=, 0 for ==, 1 for <=
    rhs: Floats


def solve_by_milp(
    network: Network,
    solver: SolverName,
    gap: float,
    seconds_left: Callable[[], float],
    nodes: int | None = None,
) -> tuple[Incumbent, bool]:
    """The program's own best schedule and bound, and whether the solver proved the gap."""
    model = mixed_integer_program(network)
    result = solve_model(model, solver, gap, seconds_left, nodes)

    found = network.empty_schedule
    by_kind = model.send, model.recall, model.loan
    for orders, variables in zip(found.by_kind, by_kind, strict=True):
        for index, variable in variables.items():
            orders.reshape(-1, network.shape[1])[index] = round(variable.value or 0)
    schedule = netted(found)

    # The model charges free moves a tie-break, which the bound must not include.
    most_moves = network.shape[1] * np.sum(network.max_net_inflow - network.min_net_inflow) * 2
    tie_break = max(TIE_BREAK - network.loan_cost.min(initial=network.move_cost.min()), 0)
    bound = max(result.bound - float(tie_break * most_moves), 0.0)
    return Incumbent(network, schedule, network.cost(schedule), bound), result.optimal


def solve_model(
    model: ConcreteModel,
    solver: SolverName,
    gap: float,
    seconds_left: Callable[[], float],
    nodes: int | None = None,
) -> MilpResult:
    """Solve, and leave the best point found in the model's variables."""
    form = LinearStandardFormCompiler().write(
        model,
        format=StandardFormFormat.MIXED_STANDARD_FORM,
        column_order=list(model.component_objects(Var)),
    )
    lower, upper = np.array([var.bounds for var in form.columns], dtype=float).T
    matrices = _Matrices(
        cost=form.c.toarray()[0],
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integer=np.array([not var.is_continuous() for var in form.columns]),
        matrix=form.A,
        sense=np.array([row.bound_type for row in form.rows]),
        rhs=np.array(form.rhs, dtype=float),
    )
    run = _run_highs if solver == "highs" else _run_gurobi
    values, result = run(matrices, gap, max(seconds_left(), 1e-3), nodes or 10**9)
    for var, value in zip(form.columns, values, strict=False):  # no values if none was found
        var.set_value(value, skip_validation=True)
    constant = float(form.c_offset[0])
    return MilpResult(result.objective + constant, result.bound + constant, result.optimal)


def _run_highs(
    form: _Matrices, gap: float, seconds: float, nodes: int
) -> tuple[list[float], MilpResult]:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = form.matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = form.cost, form.lower, form.upper
    lp.row_lower_ = np.where(form.sense > 0, -np.inf, form.rhs)
    lp.row_upper_ = np.where(form.sense < 0, np.inf, form.rhs)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = form.matrix.indptr, form.matrix.indices
    lp.a_matrix_.value_ = form.matrix.data
    lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in form.integer]

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", float(seconds))
    highs.setOptionValue("mip_rel_gap", float(gap))
    highs.setOptionValue("mip_max_nodes", nodes)
    highs.passModel(lp)
    highs.run()

    info = highs.getInfo()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    objective = info.objective_function_value if found else math.inf
    bound = info.mip_dual_bound if form.integer.any() else _lp_bound(objective, optimal)
    return highs.getSolution().col_value if found else [], MilpResult(objective, bound, optimal)


def _run_gurobi(
    form: _Matrices, gap: float, seconds: float, nodes: int
) -> tuple[list[float], MilpResult]:
    import gurobipy

    with gurobipy.Model(env=current_licence().environment) as model:
        kinds = np.where(form.integer, "I", "C")
        x = model.addMVar(len(kinds), lb=form.lower, ub=form.upper, obj=form.cost, vtype=kinds)
        model.addMConstr(
            form.matrix.tocsr(), x, np.array([">", "=", "<"])[form.sense + 1], form.rhs
        )
        model.Params.TimeLimit, model.Params.MIPGap, model.Params.NodeLimit = seconds, gap, nodes
        try:
            model.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != _GUROBI_SIZE_LIMIT:
                raise
            raise LicenceTooSmall(TOO_LARGE_FOR_TRIAL) from None
        optimal = model.Status == gurobipy.GRB.OPTIMAL
        objective = model.ObjVal if model.SolCount else math.inf
        bound = model.ObjBound if model.IsMIP else _lp_bound(objective, optimal)
        values = np.array(x.X).tolist() if model.SolCount else []
        return values, MilpResult(objective, bound, optimal)


def _lp_bound(objective: float, optimal: bool) -> float:
    """With no order to place, the program is an LP, for which solvers report no bound."""
    return objective if optimal else -math.inf
