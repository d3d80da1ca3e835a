"""Solve in a child process, so that a solver that hangs or crashes costs only that solve."""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from contextvars import ContextVar

from daemon.process import memory
from daemon.process.clock import countdown
from daemon.process.preloading import about_to_wait
from daemon.process.shutdown import pause
from daemon.settings.schema import SolverSettings
from model.allocation.problem import Plan, Problem, SolverOptions
from model.errors import Failure

Child = subprocess.Popen[bytes]


class SolverPool:
    """Loading the solver takes a second or so, so a child is kept for the next solve."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        atexit.register(self.end_idle)

    def take(self) -> Child:
        with suppress(queue.Empty):
            while (child := self._idle.get_nowait()).poll() is not None:
                _end(child)
            return child
        return _start()

    def keep(self, child: Child) -> None:
        self._idle.put(child)

    def warm_up(self) -> None:
        self.keep(self.take())

    def end_idle(self) -> None:
        with suppress(queue.Empty):
            while True:
                _end(self._idle.get_nowait())

    def use(self) -> None:
        """From now on, this thread's solves go to these children."""
        _solvers.set(self)


_USUAL = SolverPool()
_solvers = ContextVar("solvers", default=_USUAL)


def solver_options(settings: SolverSettings) -> SolverOptions:
    return SolverOptions(settings.name, settings.method, settings.gap)


def solve_in_child(problem: Problem, settings: SolverSettings) -> Plan:
    deadline = settings.deadline_seconds or 2 * settings.time_limit + 120
    child, seconds_left = _solvers.get().take(), countdown(deadline)
    request = (problem, solver_options(settings), settings.time_limit, settings.licence_seconds)
    answers: list[Plan | Exception] = []
    allowed: list[float] = []  # seconds that the child spends on a licence, which are not solving

    def exchange() -> None:
        assert child.stdin is not None
        assert child.stdout is not None
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            pickle.dump(request, child.stdin)
            child.stdin.flush()
            while isinstance(message := pickle.load(child.stdout), float | int):
                allowed.append(message)
            answers.append(message)

    talk = threading.Thread(target=exchange, daemon=True)
    talk.start()
    try:
        memory.release_freed_memory(problem.scenarios.need.size)
        about_to_wait()
        while talk.is_alive():
            pause()
            if seconds_left() + sum(allowed) <= 0:
                raise Failure(
                    f"The solver had not answered after {deadline:g} s, and was stopped. If the "
                    "problem is just large, raise solver.deadline_seconds."
                )
            talk.join(0.1)
        if not answers:
            pause()  # a service manager may have signalled both processes
            _end(child)
            raise Failure(
                f"The solver's process died (exit code {child.returncode}). If it ran out of "
                "memory, lower scenarios.count or scenarios.horizon_days."
            )
    except BaseException:
        _end(child)
        raise
    _solvers.get().keep(child)
    if isinstance(answers[0], Exception):
        raise answers[0]
    return answers[0]


def warm_up() -> None:
    """Let a child load the solver while this process reads the feeds."""
    _solvers.get().warm_up()


def end_idle() -> None:
    _solvers.get().end_idle()


def _start() -> Child:
    # -P keeps a model.py in the working folder from being taken for ours.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "daemon.planning.solver_process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ),
        start_new_session=True,
    )


def _end(child: Child) -> None:
    child.kill()
    child.wait()
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):
            pipe.close()
