"""The console's solves: one at a time, a few waiting, and the last results kept in memory."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from daemon.planning.solver_client import SolverPool
from daemon.process.clock import Progress
from model.errors import Failure, InputError

log = logging.getLogger(__name__)
MOST_UNFINISHED = 3
_MOST_KEPT = 20
_LOOK_SECONDS = 2
_SOLVER_KEPT_SECONDS = 600  # one question tends to follow another
# Not the daemon's, whose day must not go by what a child has found out about a licence.
_SOLVERS = SolverPool()
Result = Callable[[], str]  # renders the page, for whoever asks to see it


@dataclass
class Job:
    started: float | None = None
    done: int = 0
    total: int = 1
    page: Result | None = None
    error: str | None = None
    ended: threading.Event = field(default_factory=threading.Event)
    _seen: bool = False

    @property
    def finished(self) -> bool:
        return self.ended.is_set()

    @property
    def seconds(self) -> float:
        return 0 if self.started is None else time.monotonic() - self.started

    def look(self) -> None:
        """The first look is answered at once. The browser then has a page of progress to show, so
        later ones wait a little for the end, and the result is sent the moment that it is there."""
        if self._seen:
            self.ended.wait(_LOOK_SECONDS)
        self._seen = True

    def progress(self, done: int, total: int) -> None:
        self.done, self.total = done, total


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._book, self._turn = threading.Lock(), threading.Lock()
        self._expiry: threading.Timer | None = None

    def get(self, name: str) -> Job | None:
        return self._jobs.get(name)

    def expect(self) -> None:
        """Have a solver ready by the time that a form is filled in."""
        if self._turn.acquire(blocking=False):  # or else one is running
            try:
                _SOLVERS.warm_up()
                self._keep_solver()
            finally:
                self._turn.release()

    def submit(self, work: Callable[[Progress], Result]) -> str | None:
        """The job's name, or None if too many are unfinished."""
        with self._book:
            finished = [name for name, job in self._jobs.items() if job.finished]
            if len(self._jobs) - len(finished) >= MOST_UNFINISHED:
                return None
            for old in finished[:-_MOST_KEPT]:
                del self._jobs[old]
            name = secrets.token_urlsafe(12)
            self._jobs[name] = job = Job()
        threading.Thread(target=self._run, args=(job, work), daemon=True).start()
        return name

    def _run(self, job: Job, work: Callable[[Progress], Result]) -> None:
        _SOLVERS.use()
        with self._turn:
            job.started = time.monotonic()
            try:
                job.page = work(job.progress)
            except (InputError, Failure) as error:
                job.error = str(error)
            except Exception:
                log.exception("A solve of the console failed.")
                job.error = "This is a fault in ventplan. The log says where."
            finally:
                job.ended.set()
                self._keep_solver()

    def _keep_solver(self) -> None:
        if self._expiry:
            self._expiry.cancel()
        self._expiry = threading.Timer(_SOLVER_KEPT_SECONDS, _SOLVERS.end_idle)
        self._expiry.daemon = True
        self._expiry.start()
