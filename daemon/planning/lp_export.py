"""Write a day's whole program for another solver to read."""

from pathlib import Path

from model.allocation.problem import Problem
from model.errors import InputError


def check_name(path: Path) -> None:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"--write-model {path}: the name must end in .lp or .mps.")
    if not path.parent.is_dir():
        raise InputError(f"--write-model {path}: the folder does not exist.")


def write_program(problem: Problem, path: Path) -> None:
    """Variables are indexed by region, in the order of their names, and by day from 0."""
    # Pyomo is otherwise loaded only in the solver's process.
    from pyomo.repn.plugins.lp_writer import LPWriter
    from pyomo.repn.plugins.mps import ProblemWriter_mps

    from model.solver.milp.formulation import mixed_integer_program
    from model.solver.network import Network

    model = mixed_integer_program(Network.of(problem))
    try:
        if path.suffix.lower() == ".lp":
            with path.open("w") as file:
                LPWriter().write(model, file, symbolic_solver_labels=True)
        else:
            options = {"symbolic_solver_labels": True, "skip_objective_sense": True}
            ProblemWriter_mps(int_marker=True)(model, str(path), lambda _: True, options)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from None
