"""Choose Gurobi or HiGHS, and hold a Gurobi licence for just the length of one solve."""

import re
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any

from daemon.process.clock import countdown
from ingest.fetch.background import in_background
from model.allocation.problem import Plan, Problem, SolverOptions
from model.errors import Failure, InputError
from model.solver.milp.gurobi_licence import Licence, LicenceTooSmall, NoGurobi, holding
from model.solver.solve import solve

# Called with seconds to add to the solve's deadline: the longest that a wait may take before it
# starts, and minus the unused part after it ends.
ExtendDeadline = Callable[[float], None]
# By whether Gurobi was named: why no licence was had, or None if that is no news. So a replay's
# hundreds of solves wait for a silent server only once. Each day has a new process.
_no_licence: dict[bool, str | None] = {}


@dataclass(frozen=True)
class _LicenceServer:
    """Gurobi's licence server, with a limit of `seconds` on each call.

    Gurobi's own ServerTimeout does not cover a server that accepts and then says nothing.
    """

    seconds: float
    extend_deadline: ExtendDeadline

    def acquire(self) -> Licence:
        request = in_background(Licence)
        if self._wait_for(request):
            return request.result()
        request.add_done_callback(_release_late)
        raise Failure(
            f"Gurobi's licence server did not answer within {self.seconds:g} s. Mend it, raise "
            'solver.licence_seconds, or set solver.name = "highs".'
        )

    def release(self, licence: Licence) -> None:
        self._wait_for(in_background(licence.release))

    def _wait_for(self, work: Future[Any]) -> bool:
        """Wait for the call, off the solve's clock. Return whether it finished in time."""
        self.extend_deadline(self.seconds)
        seconds_left = countdown(self.seconds)
        wait([work], self.seconds)
        self.extend_deadline(-max(seconds_left(), 0))
        return work.done()


def _release_late(request: Future[Licence]) -> None:
    if request.exception() is None:
        request.result().release()


def solve_licensed(
    problem: Problem,
    options: SolverOptions,
    time_limit: float,
    licence_seconds: float,
    extend_deadline: ExtendDeadline = lambda _: None,
) -> Plan:
    """Solve with the solver that `options` names. `time_limit` starts once the licence is held.

    Most plans need no solver for a mixed-integer program. So only `gurobi` with the method `milp`
    fails for want of a licence, and any other plan is left to HiGHS.
    """
    server, cause = _LicenceServer(licence_seconds, extend_deadline), None
    insists = (options.name, options.method) == ("gurobi", "milp")
    licence = None
    if insists:  # with nothing to fall back on, be patient
        licence = _LicenceServer(max(licence_seconds, time_limit), extend_deadline).acquire()
    elif options.name != "highs":
        is_named = options.name == "gurobi"
        licence, cause = _licence_if_any(server, is_named), _no_licence.get(is_named)
    if licence:
        try:
            with holding(licence):
                return solve(problem, options, countdown(time_limit))
        except LicenceTooSmall as error:
            if insists:
                raise
            cause = str(error)
        finally:
            server.release(licence)
    plan = solve(problem, replace(options, name="highs"), countdown(time_limit))
    return replace(plan, fallback=cause)


def _licence_if_any(server: _LicenceServer, is_named: bool) -> Licence | None:
    """`auto` takes only a full licence, and says nothing if there is no Gurobi, or a trial."""
    if is_named in _no_licence:
        return None
    cause = None
    try:
        licence = server.acquire()
        if licence.is_full or is_named:
            return licence
        server.release(licence)
    except NoGurobi:
        if is_named:
            raise
    except (InputError, Failure) as error:
        cause = str(error) if is_named or not _is_expired_trial(error) else None
    _no_licence[is_named] = cause
    return None


def _is_expired_trial(error: Exception) -> bool:
    """Whether the licence that ran out is the one bundled with gurobipy, to judge by its date."""
    expired = re.search(r"expired (\d{4}-\d\d-\d\d)", str(error))
    return expired is not None and any(
        f"EXPIRATION={expired[1]}" in file.read_text()
        for file in metadata.files("gurobipy") or ()
        if file.name == "gurobi.lic"
    )
