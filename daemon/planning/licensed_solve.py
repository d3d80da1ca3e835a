"""Solve under a Gurobi licence that is taken before the solve's clock starts, and given back."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from typing import Any

from daemon.process.clock import countdown
from ingest.fetch.background import in_background
from model.allocation.problem import Plan, Problem, SolverOptions
from model.errors import Failure, InputError
from model.solver.milp.gurobi_licence import Licence, NoGurobi, holding
from model.solver.solve import solve

# Hears of seconds to add to a deadline: all that a wait may take, and then less what it did not.
Allow = Callable[[float], None]
# Once `auto` has gone without Gurobi, the warning to give, if any. A replay's hundreds of solves
# then wait for a silent server only once. The daemon asks again in a new process each day.
_gone_without: list[str | None] = []


@dataclass(frozen=True)
class _Server:
    """Gurobi's own ServerTimeout does not cover a server that accepts and then says nothing."""

    seconds: float
    allow: Allow

    def take(self) -> Licence:
        asked = in_background(Licence)
        if self._finished(asked):
            return asked.result()
        asked.add_done_callback(_release_late)
        raise Failure(
            f"Gurobi's licence server did not answer within {self.seconds:g} s. Mend it, raise "
            'solver.licence_seconds, or set solver.name = "highs".'
        )

    def give_back(self, licence: Licence) -> None:
        self._finished(in_background(licence.release))

    def _finished(self, work: Future[Any]) -> bool:
        self.allow(self.seconds)
        seconds_left = countdown(self.seconds)
        wait([work], self.seconds)
        self.allow(-max(seconds_left(), 0))
        return work.done()


def _release_late(asked: Future[Licence]) -> None:
    if asked.exception() is None:
        asked.result().release()


def solve_licensed(
    problem: Problem,
    options: SolverOptions,
    time_limit: float,
    licence_seconds: float,
    allow: Allow = lambda _: None,
) -> Plan:
    server = _Server(licence_seconds, allow)
    if options.name == "highs":
        return solve(problem, options, countdown(time_limit))
    if options.name == "gurobi":  # with nothing to fall back on, be patient
        licence = _Server(max(licence_seconds, time_limit), allow).take()
    elif full := _full_licence(server):
        licence = full
    else:
        plan = solve(problem, replace(options, name="highs"), countdown(time_limit))
        return replace(plan, fallback=_gone_without[0])
    try:
        with holding(licence):
            return solve(problem, options, countdown(time_limit))
    finally:
        server.give_back(licence)


def _full_licence(server: _Server) -> Licence | None:
    """To have no Gurobi, or only its trial, is usual and needs no warning."""
    if _gone_without:
        return None
    warning = None
    try:
        licence = server.take()
        if licence.is_full:
            return licence
        server.give_back(licence)
    except NoGurobi:
        pass
    except (InputError, Failure) as error:
        warning = f"HiGHS was used in place of Gurobi. {error}"
    _gone_without.append(warning)
    return None
