"""Solve in a child process, so that a solver that hangs or crashes costs only that solve.

The child is a plain subprocess. With multiprocessing's spawn, a first solve takes 0.1 to 0.2 s
longer (on 0.4 to 0.6 s), and a signal.py in the working folder is imported. pebble and loky are
slower still, and their workers outlive a parent that is killed.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
from concurrent.futures import wait
from contextlib import suppress
from contextvars import ContextVar

from daemon.process import memory, shutdown
from daemon.process.clock import countdown
from daemon.process.preloading import about_to_wait
from daemon.settings.schema import SolverSettings
from ingest.fetch.background import in_background
from model.allocation.problem import Plan, Problem, SolverOptions
from model.errors import Failure

Child = subprocess.Popen[bytes]
_POLL_SECONDS = 0.1
# Scenario-region-days above which memory matters more than half a second of loading.
_LARGE_SIZE = 2_000_000


class SolverPool:
    """Idle solver processes, kept for the next solve because starting one takes half a second."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        atexit.register(self.end_idle)

    def take(self) -> Child:
        """Return an idle child that is still alive, or else start one."""
        with suppress(queue.Empty):
            while (child := self._idle.get_nowait()).poll() is not None:
                _kill(child)
            return child
        return _start_child()

    def keep(self, child: Child) -> None:
        self._idle.put(child)

    def warm_up(self) -> None:
        self.keep(self.take())

    def end_idle(self) -> None:
        with suppress(queue.Empty):
            while True:
                _kill(self._idle.get_nowait())

    def use(self) -> None:
        """Send the calling thread's later solves to this pool."""
        _current_pool.set(self)


_DEFAULT_POOL = SolverPool()
_current_pool = ContextVar("solver_pool", default=_DEFAULT_POOL)


def solver_options(settings: SolverSettings) -> SolverOptions:
    return SolverOptions(settings.name, settings.method, settings.gap)


def solve_in_child(problem: Problem, settings: SolverSettings) -> Plan:
    """Solve in a child process. Raises `Failure` if the child dies or misses its deadline."""
    pool = _current_pool.get()
    child = pool.take()
    try:
        reply = _await_reply(child, problem, settings)
    except BaseException:
        _kill(child)
        raise
    if problem.scenarios.need.size <= _LARGE_SIZE:
        pool.keep(child)
    else:
        _kill(child)
    if isinstance(reply, Exception):
        raise reply
    return reply


def _await_reply(child: Child, problem: Problem, settings: SolverSettings) -> Plan | Exception:
    deadline = settings.deadline_seconds or 2 * settings.time_limit + 120
    seconds_left = countdown(deadline)
    request = (problem, solver_options(settings), settings.time_limit, settings.licence_seconds)
    extensions: list[float] = []  # seconds that the child spends waiting for a licence
    reply = in_background(lambda: _exchange(child, request, extensions))
    memory.release_freed_memory(problem.scenarios.need.size)
    if problem.scenarios.need.size <= _LARGE_SIZE:
        about_to_wait()
    answered = False
    while not answered:
        shutdown.stop_if_requested()
        if seconds_left() + sum(extensions) <= 0:
            raise Failure(
                f"The solver had not answered after {deadline:g} s, and was stopped. If the "
                "problem is just large, raise solver.deadline_seconds."
            )
        answered = bool(wait([reply], _POLL_SECONDS).done)
    if error := reply.exception():
        shutdown.stop_if_requested()  # a service manager may have signalled both processes
        _kill(child)
        raise Failure(
            f"The solver's process died (exit code {child.returncode}). If it ran out of "
            "memory, lower scenarios.count or scenarios.horizon_days."
        ) from error
    return reply.result()


def _exchange(child: Child, request: object, extensions: list[float]) -> Plan | Exception:
    """Send the request and return the reply. Deadline extensions are appended as they arrive."""
    assert child.stdin is not None
    assert child.stdout is not None
    pickle.dump(request, child.stdin, protocol=5)  # which copies no array
    child.stdin.flush()
    while True:
        message: Plan | Exception | float = pickle.load(child.stdout)
        if not isinstance(message, float | int):
            return message
        extensions.append(message)


def warm_up() -> None:
    """Start a child now, so that it loads the solver while this process reads the feeds."""
    _current_pool.get().warm_up()


def end_idle() -> None:
    _current_pool.get().end_idle()


def _start_child() -> Child:
    # -P keeps a model.py in the working folder from being taken for ours.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "daemon.planning.solver_process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ),
        start_new_session=True,
    )


def _kill(child: Child) -> None:
    child.kill()
    child.wait()
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):
            pipe.close()
