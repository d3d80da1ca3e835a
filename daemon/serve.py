"""The daemon: a frequent tick asks whether today's work is due.

A cron job would skip or repeat a day when the clocks change, and lose a run missed while the
daemon was down or the machine asleep. Asking the runs table has neither fault.
"""

import logging
import os
import threading
import time
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler

from daemon.cycle import run_day
from daemon.day.day import RunMode, Runner
from daemon.day.delivery import DayOutcome
from daemon.day.failure import Outage
from daemon.feeds.storeless_feeds import require_sources
from daemon.mail import chat
from daemon.planning.solver_client import end_idle
from daemon.process import logs, shutdown
from daemon.process.clock import local_now
from daemon.settings.schema import Settings
from daemon.store.database import StoreDown
from daemon.store.outbox import FOLDER
from daemon.store.store import open_store
from daemon.web.app import console_app
from daemon.web.monitor import monitor_app
from daemon.web.server import listen
from model.errors import Failure, InputError

log = logging.getLogger(__name__)
_TICK_SECONDS = 5
_LONGEST_WAIT_MINUTES = 60
_STOP_SECONDS = 3


@dataclass
class _Tries:
    date: date
    done: bool = False  # planned, with no mail left to retry
    issued: bool = False  # some planner has the plan, though another's mail may be owed
    failures: int = 0
    tried: datetime | None = None  # in UTC, which the clocks' changes leave alone
    looked: datetime | None = None  # at the outbox, since the day was done


@dataclass
class Daemon:
    """What it remembers only spaces its tries. Whether a day is planned is the database's word."""

    settings: Settings
    _day: _Tries = field(default_factory=lambda: _Tries(date.min))
    _outage: Outage = field(default_factory=Outage)

    def tick(self, now: datetime) -> None:
        """Run the day if it is due. Never raises: tomorrow must still come."""
        if now.time() < self.settings.schedule.at and now.date() != self._day.date:
            return
        if now.date() != self._day.date:
            self._day = _Tries(now.date())
        day, now = self._day, now.astimezone(UTC)
        if day.done and self._owes_plan(now):
            day.done, day.tried = False, None
        since_tried = now - day.tried if day.tried and day.tried <= now else None
        if since_tried is not None and not self._has_waited(since_tried):
            return
        day.tried = now
        logs.begin(date=day.date.isoformat(), run=None)
        revising = (day.done or day.issued) and self.settings.schedule.revise_minutes is not None
        try:
            mode = RunMode.REVISE if revising else RunMode.ONCE
            outcome = run_day(self.settings, day.date, mode, Runner.DAEMON, self._outage)
            self._outage = Outage()
            day.done, day.issued = not outcome.posted.worth_retrying, outcome.reached_planners
            _log(outcome)
        except shutdown.Stopped:
            return
        except (InputError, Failure) as error:
            log.error("The run failed.", extra={"cause": str(error)})
        except Exception:
            log.exception("The run failed.")
        day.failures = 0 if day.done else day.failures + 1
        if not day.done:
            log.info("Trying again in %g minutes.", self._wait_minutes())

    def _owes_plan(self, now: datetime) -> bool:
        """A run by hand can leave a plan undelivered after the daemon's day is done."""
        day, settings = self._day, self.settings
        between_looks = timedelta(minutes=settings.schedule.retry_minutes)
        if day.looked and abs(now - day.looked) < between_looks:
            return False
        day.looked = now
        try:
            with open_store(settings.store) as store:
                owed = store.outbox.undelivered()
        except (InputError, Failure):
            return False
        return any(
            (row.kind, row.date) == ("plan", day.date)
            and (settings.mail.host or row.address == FOLDER)
            for row in owed
        )

    def _wait_minutes(self) -> float | None:
        schedule = self.settings.schedule
        if self._day.done:
            return schedule.revise_minutes
        doubled = schedule.retry_minutes * 2.0 ** min(self._day.failures - 1, 30)
        retry = min(doubled, max(schedule.retry_minutes, _LONGEST_WAIT_MINUTES))
        return min(retry, schedule.revise_minutes or retry) if self._day.issued else retry

    def _has_waited(self, elapsed: timedelta) -> bool:
        minutes = self._wait_minutes()
        return minutes is not None and elapsed >= timedelta(minutes=minutes)


def _log(outcome: DayOutcome) -> None:
    run, posted = outcome.run, outcome.posted
    if outcome.problem is not None:
        keys = ("send", "recall", "loan", "expected_shortage", "gap")
        figures = {key: run.figures[key] for key in keys}
        seconds = round(sum(run.timings.values()), 1)
        log.info(
            "Revised." if outcome.briefing.revised else "Planned.",
            extra=figures | {"seconds": seconds},
        )
        for trouble in run.troubles:
            log.warning("An input needs attention.", extra={"cause": trouble})
    if posted.sent_to:
        log.info("Mailed.", extra={"to": ", ".join(posted.sent_to)})
    if posted.page and outcome.problem is not None:
        log.info("Written.", extra={"page": str(posted.page)})
    for error in posted.errors:
        log.error("Mail was not delivered.", extra={"cause": error})


def serve(settings: Settings) -> None:
    """Run until a stop is requested."""
    require_sources(settings, "inventory")
    try:
        with open_store(settings.store):
            pass  # migrates it; a wrong database should stop the start, not the first run
    except StoreDown as error:
        log.error("The database is down. Starting anyway.", extra={"cause": str(error)})
    try:
        chat.check(settings.monitor)
    except InputError as error:
        log.error("Chat cannot be used. Starting anyway.", extra={"cause": str(error)})
    if port := settings.monitor.port:
        listen(monitor_app(settings), settings.monitor.host, port, "monitor.host and monitor.port")
    if settings.web.enabled:
        listen(console_app(settings), settings.web.host, settings.web.port, "web.port")

    daemon, working = Daemon(settings), threading.Lock()

    def tick() -> None:
        with working:
            daemon.tick(local_now(settings.schedule.timezone))
            end_idle()  # a solver's memory is not worth keeping until tomorrow

    scheduler = BackgroundScheduler(timezone=UTC)
    job = scheduler.add_job(
        tick,
        "interval",
        seconds=_TICK_SECONDS,
        next_run_time=datetime.now(UTC),
        coalesce=True,
        misfire_grace_time=None,
    )
    zone = local_now(settings.schedule.timezone).tzinfo
    log.info("Planning every day at %s (%s).", settings.schedule.at, zone)
    scheduler.start()
    while not shutdown.requested.is_set():
        time.sleep(0.2)
        # A clock that was set back leaves the next tick far ahead.
        if (job.next_run_time - datetime.now(UTC)).total_seconds() > 2 * _TICK_SECONDS:
            job.modify(next_run_time=datetime.now(UTC))
    scheduler.shutdown(wait=False)
    if working.acquire(timeout=_STOP_SECONDS):
        working.release()
        log.info("Stopped.")
        return
    # A download, say. The day is stored whole or not at all, so it can be left; a mail cannot.
    shutdown.sending.acquire(timeout=settings.mail.timeout_seconds + settings.mail.data_seconds)
    log.info("Stopped. The next start finishes the day.")
    os._exit(0)
