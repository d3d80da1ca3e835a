"""Gurobi's licence, and the choice between Gurobi and HiGHS."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from model.errors import InputError

SolverName = Literal["highs", "gurobi"]
TOO_LARGE_FOR_TRIAL = (
    "This plan is too large for the trial licence that comes with gurobipy, which stops at 2,000 "
    'variables or constraints. Install a full Gurobi licence, or set solver.name = "highs", '
    "which is free and has no limit."
)


class LicenceTooSmall(InputError):
    """The trial licence cannot take this program."""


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
            self.environment = gurobipy.Env(params={"OutputFlag": 0})
        except gurobipy.GurobiError as error:
            raise InputError(
                f"Gurobi has no usable licence ({error}). Install one, or set "
                'solver.name = "highs".'
            ) from None
        self.is_full = self._passes_trial_limit()

    def _passes_trial_limit(self) -> bool:
        """The bundled licence starts like any other; only a large solve tells them apart."""
        import gurobipy

        with gurobipy.Model(env=self.environment) as model:
            model.addVars(2001)
            try:
                model.optimize()
            except gurobipy.GurobiError:
                return False
        return True

    def release(self) -> None:
        self.environment.dispose()


_held: ContextVar[Licence | None] = ContextVar("licence", default=None)


@contextmanager
def holding(licence: Licence) -> Iterator[None]:
    """Solve under this licence. Outside such a block, one is taken at first need and kept."""
    token = _held.set(licence)
    try:
        yield
    finally:
        _held.reset(token)


def current_licence() -> Licence:
    licence = _held.get() or Licence()
    _held.set(licence)
    return licence


def gurobi_is_fully_licensed() -> bool:
    try:
        return current_licence().is_full
    except InputError:
        return False


def choose_solver(name: Literal["auto"] | SolverName) -> SolverName:
    if name == "auto":
        return "gurobi" if gurobi_is_fully_licensed() else "highs"
    return name
