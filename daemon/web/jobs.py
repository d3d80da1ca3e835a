"""The console's solves: one at a time, a few waiting, and the last results kept in memory."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from daemon.planning.solver_client import SolverPool
from daemon.process.clock import Progress
from model.errors import Failure, InputError

log = logging.getLogger(__name__)
MOST_UNFINISHED = 3
_MOST_KEPT = 20
_FIRST_WAIT_SECONDS, _LATER_WAIT_SECONDS = 10, 30  # a proxy commonly gives up at 60
_SOLVER_IDLE_SECONDS = 600  # one question tends to follow another
# A pool apart from the daemon's: a solver process remembers what it found out about a licence,
# and what the console's found must not affect the daily run.
_SOLVERS = SolverPool()
PageRenderer = Callable[[], str]  # called at each request, since a page depends on its visitor


@dataclass
class Job:
    started: float | None = None
    done: int = 0
    total: int = 1
    render: PageRenderer | None = None
    error: str | None = None
    ended: threading.Event = field(default_factory=threading.Event)
    _polled: bool = False

    @property
    def finished(self) -> bool:
        return self.ended.is_set()

    @property
    def seconds(self) -> float:
        return 0 if self.started is None else time.monotonic() - self.started

    def poll(self) -> None:
        """Wait for the job to end, so that its result is sent as soon as it is ready.

        No page may reload itself (WCAG 2.2.1). The first wait is shorter, since the browser has no
        page of progress to show yet.
        """
        waits, self._polled = _LATER_WAIT_SECONDS if self._polled else _FIRST_WAIT_SECONDS, True
        self.ended.wait(waits)

    def set_progress(self, done: int, total: int) -> None:
        self.done, self.total = done, total


class JobQueue:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._job_ids: dict[Hashable, str | None] = {}  # by the key given to `once`
        self._jobs_lock = threading.Lock()
        self._solve_lock = threading.Lock()
        self._idle_timer: threading.Timer | None = None

    def get(self, job_id: str) -> Job | None:
        return self._jobs.get(job_id)

    def warm_up(self) -> None:
        """Have a solver ready by the time that a form is filled in."""
        if self._solve_lock.acquire(blocking=False):  # if it is held, a solver is running already
            try:
                _SOLVERS.warm_up()
                self._restart_idle_timer()
            finally:
                self._solve_lock.release()

    def submit(self, work: Callable[[Progress], PageRenderer]) -> str | None:
        """Queue the work and return the job's id, or None if too many jobs are unfinished."""
        with self._jobs_lock:
            finished = [job_id for job_id, job in self._jobs.items() if job.finished]
            if len(self._jobs) - len(finished) >= MOST_UNFINISHED:
                return None
            for old_id in finished[:-_MOST_KEPT]:
                del self._jobs[old_id]
            job_id = secrets.token_urlsafe(12)
            self._jobs[job_id] = job = Job()
        threading.Thread(target=self._run, args=(job, work), daemon=True).start()
        return job_id

    def once(
        self, key: Hashable, work: Callable[[Progress], PageRenderer], wait: float
    ) -> Job | None:
        """Return the job that is kept for this key. If there is none, queue it and wait a while."""
        if job := self.get(self._job_ids.get(key) or ""):
            return job
        self._job_ids[key] = self.submit(work)
        if job := self.get(self._job_ids[key] or ""):
            job.ended.wait(wait)
        return job

    def _run(self, job: Job, work: Callable[[Progress], PageRenderer]) -> None:
        _SOLVERS.use()
        with self._solve_lock:
            job.started = time.monotonic()
            try:
                job.render = work(job.set_progress)
            except (InputError, Failure) as error:
                job.error = str(error)
            except Exception:
                log.exception("A solve of the console failed.")
                job.error = "This is a fault in ventplan. The log says where."
            finally:
                job.ended.set()
                self._restart_idle_timer()

    def _restart_idle_timer(self) -> None:
        if self._idle_timer:
            self._idle_timer.cancel()
        self._idle_timer = threading.Timer(_SOLVER_IDLE_SECONDS, _SOLVERS.end_idle)
        self._idle_timer.daemon = True
        self._idle_timer.start()
