"""A Pyomo model compiled once to matrices, then solved and re-solved on HiGHS or Gurobi.

Pyomo's own solver interfaces walk the model again at every solve, which takes longer than a warm
re-solve of these LPs does. Its matrix compiler loads most of SciPy, which takes a second.
"""

import math
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import NDArray
from pyomo.core import ConcreteModel, Constraint, Var
from pyomo.repn import generate_standard_repn

from model.arrays import Bools, Floats, Ints
from model.errors import InputError

Doubles = NDArray[np.float64]
SolverName = Literal["highs", "gurobi"]
_GUROBI_SIZE_LIMIT = 10010  # the error code for a model too large for the bundled licence
_TRIAL_REGION_DAYS = 400  # at five or more variables each
_TOO_LARGE = (
    "This plan is too large for the trial licence that comes with gurobipy, which stops at 2,000 "
    'variables or constraints. Install a full Gurobi licence, or set solver.name = "highs", '
    "which is free and has no limit."
)


@dataclass(frozen=True)
class Solution:
    values: Floats | None  # by column; None if no feasible point was found
    objective: float
    bound: float  # meaningful for a mixed-integer program only
    optimal: bool


@dataclass(frozen=True)
class Matrices:
    """Minimise cost @ x, with row_lower <= A @ x <= row_upper. A is given row by row."""

    cost: Doubles
    integer: Bools
    row_lower: Doubles
    row_upper: Doubles
    starts: Ints  # [row + 1]
    columns: Ints
    values: Doubles


class Program:
    """A compiled model. Change `lower` and `upper` between solves to move a variable's bounds."""

    def __init__(self, model: ConcreteModel, solver: SolverName) -> None:
        variables = list(model.component_data_objects(Var))
        self._column = {id(var): index for index, var in enumerate(variables)}
        bounds = np.array([var.bounds for var in variables], dtype=float)
        self.lower: Floats = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        self.upper: Floats = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        # The objective's constant, which solutions leave out.
        columns, values, self.constant = self._terms(model.cost.expr)
        cost = np.bincount(columns, values, len(variables)).astype(float)

        starts, columns, values, limits = [0], [], [], []
        for row in model.component_data_objects(Constraint):
            lower, body, upper = row.to_bounded_expression(True)
            in_row, factors, constant = self._terms(body)
            columns += in_row
            values += factors
            starts.append(len(columns))
            limits.append((lower, upper, constant))
        lower, upper, constant = np.array(limits, dtype=float).T
        form = Matrices(
            cost,
            np.array([not var.is_continuous() for var in variables]),
            np.where(np.isnan(lower), -np.inf, lower - constant),
            np.where(np.isnan(upper), np.inf, upper - constant),
            np.array(starts),
            np.array(columns),
            np.array(values, dtype=float),
        )
        self._engine = (_Highs if solver == "highs" else _Gurobi)(form)

    def _terms(self, expression: Any) -> tuple[list[int], list[float], float]:
        terms = generate_standard_repn(expression, quadratic=False)
        columns = [self._column[id(var)] for var in terms.linear_vars]
        return columns, list(terms.linear_coefs), float(terms.constant)

    def columns(self, variable: Var, shape: tuple[int, ...]) -> Ints:
        """column[row, day] of an indexed variable; -1 where it does not exist."""
        columns = np.full(shape, -1, dtype=np.int64)
        for index, var in variable.items():
            columns[index] = self._column[id(var)]
        return columns

    def solve(self, seconds: float = math.inf, gap: float = 0, nodes: int = 10**9) -> Solution:
        return self._engine.solve(self.lower, self.upper, max(seconds, 1e-3), gap, nodes)


class _Highs:
    def __init__(self, form: Matrices) -> None:
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = len(form.row_lower), len(form.cost)
        lp.col_cost_ = form.cost
        lp.col_lower_ = lp.col_upper_ = np.zeros(len(form.cost))
        lp.row_lower_, lp.row_upper_ = form.row_lower, form.row_upper
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_, lp.a_matrix_.index_ = form.starts, form.columns
        lp.a_matrix_.value_ = form.values
        self._mixed_integer = bool(form.integer.any())
        if self._mixed_integer:
            lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in form.integer]
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.passModel(lp)

    def solve(
        self, lower: Floats, upper: Floats, seconds: float, gap: float, nodes: int
    ) -> Solution:
        highs = self._highs
        highs.changeColsBounds(
            len(lower),
            np.arange(len(lower), dtype=np.int32),
            lower.astype(float),
            upper.astype(float),
        )
        # HiGHS counts its time limit from the object's first solve.
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.run()
        info = highs.getInfo()
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None
        objective = info.objective_function_value if found else math.inf
        relaxed = objective if optimal else -math.inf
        return Solution(
            values, objective, info.mip_dual_bound if self._mixed_integer else relaxed, optimal
        )


class _Gurobi:
    def __init__(self, form: Matrices) -> None:
        from scipy.sparse import csr_matrix

        self._model = _licence().model(self)
        kinds = np.where(form.integer, "I", "C")
        self._x = self._model.addMVar(len(kinds), obj=form.cost, vtype=kinds)
        lower, upper = form.row_lower, form.row_upper
        matrix = csr_matrix((form.values, form.columns, form.starts), (len(lower), len(kinds)))
        sense = np.where(lower == upper, "=", np.where(np.isinf(lower), "<", ">"))
        self._model.addMConstr(matrix, self._x, sense, np.where(np.isinf(lower), upper, lower))

    def solve(
        self, lower: Floats, upper: Floats, seconds: float, gap: float, nodes: int
    ) -> Solution:
        import gurobipy

        model = self._model
        self._x.setAttr("LB", lower)
        self._x.setAttr("UB", upper)
        model.Params.TimeLimit, model.Params.MIPGap, model.Params.NodeLimit = seconds, gap, nodes
        try:
            model.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != _GUROBI_SIZE_LIMIT:
                raise
            raise InputError(_TOO_LARGE) from None
        optimal = model.Status == gurobipy.GRB.OPTIMAL
        values = np.array(self._x.X) if model.SolCount else None
        objective = model.ObjVal if model.SolCount else math.inf
        relaxed = objective if optimal else -math.inf
        return Solution(values, objective, model.ObjBound if model.IsMIP else relaxed, optimal)


class NoGurobi(InputError):
    """gurobipy is not installed."""


class Licence:
    """A Gurobi environment. Making one may wait on a licence server, for any length of time."""

    def __init__(self) -> None:
        try:
            import gurobipy
        except ImportError:
            raise NoGurobi(
                'solver.name is "gurobi", but gurobipy is not installed. Install ventplan with its '
                '"gurobi" extra, or set solver.name = "highs".'
            ) from None
        try:
            self._environment = gurobipy.Env(params={"OutputFlag": 0})
        except gurobipy.GurobiError as error:
            raise InputError(
                f"Gurobi has no usable licence ({error}). Install one, or set "
                'solver.name = "highs".'
            ) from None
        self._disposals: list[Callable[[], object]] = []
        self.is_full = self._passes_trial_limit()

    def _passes_trial_limit(self) -> bool:
        """The bundled licence starts like any other; only a large solve tells them apart."""
        import gurobipy

        with gurobipy.Model(env=self._environment) as model:
            model.addVars(2001)
            try:
                model.optimize()
            except gurobipy.GurobiError:
                return False
        return True

    def model(self, owner: object) -> Any:
        """An empty model, which ends with its owner or with the licence."""
        import gurobipy

        model = gurobipy.Model(env=self._environment)
        self._disposals.append(weakref.finalize(owner, model.dispose))
        return model

    def release(self) -> None:
        """Gurobi keeps the licence for as long as any of its models lives."""
        for dispose in self._disposals:
            dispose()
        self._environment.dispose()


_held: ContextVar[Licence | None] = ContextVar("licence", default=None)


@contextmanager
def holding(licence: Licence) -> Iterator[None]:
    """Solve under this licence. Outside such a block, one is taken at first need and kept."""
    token = _held.set(licence)
    try:
        yield
    finally:
        _held.reset(token)


def _licence() -> Licence:
    licence = _held.get() or Licence()
    _held.set(licence)
    return licence


def gurobi_is_fully_licensed() -> bool:
    try:
        return _licence().is_full
    except InputError:
        return False


def choose_solver(name: Literal["auto"] | SolverName, region_days: int) -> SolverName:
    if name == "auto":
        return "gurobi" if gurobi_is_fully_licensed() else "highs"
    if name == "gurobi":
        licence = _licence()
        # Said now, or the trial licence would pass on easy days and fail on the first hard one.
        if region_days > _TRIAL_REGION_DAYS and not licence.is_full:
            raise InputError(_TOO_LARGE)
    return name
