"""Where a study's solves run, and the one function that runs there."""

import logging
import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

from daemon.planning.licensed_solve import solve_licensed
from model.allocation.problem import Problem, SolverOptions
from model.errors import Failure, InputError
from model.simulation.perfect_foresight import ForesightResult

_warn_once = cache(logging.getLogger(__name__).warning)


def solve_one(
    problem: Problem, options: SolverOptions, seconds: float, licence_seconds: float
) -> ForesightResult:
    plan = solve_licensed(problem, options, seconds, licence_seconds)
    if plan.fallback:
        _warn_once(plan.fallback)
    return ForesightResult(
        stock=problem.stock(plan.schedule),
        schedule=plan.schedule,
        absolute_gap=plan.objective - plan.lower_bound,
        shadow_price=float(plan.shadow_price[0, 0]),
    )


@contextmanager
def executor(workers: int | None, dask_address: str | None) -> Iterator[Executor]:
    if dask_address is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
        # Forking would copy the progress bar's and the solver's threads in mid-step.
        spawn = multiprocessing.get_context("spawn")
        count = workers or cores
        pool = ThreadPoolExecutor(1) if count == 1 else ProcessPoolExecutor(count, spawn)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--dask needs Dask. Install ventplan with its "dask" extra.') from None
    try:
        client = Client(dask_address, timeout=10)
    except (OSError, ValueError) as error:
        raise Failure(f"No Dask scheduler answers at {dask_address} ({error}).") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise Failure(f"The Dask cluster at {dask_address} has no workers.") from None
        yield client.get_executor(pure=False)
