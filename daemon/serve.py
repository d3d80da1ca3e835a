"""The daemon: a frequent tick asks whether today's work is due.

A cron job would skip or repeat a day when the clocks change, and lose a run missed while the
daemon was down or the machine asleep. Asking the database has neither fault.
"""

import logging
import os
import threading
import time
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler

from daemon.books.ledger import books_with_regions
from daemon.cycle import run_day
from daemon.day.day_to_run import RunMode, Runner
from daemon.day.delivery import DayOutcome
from daemon.day.failure import Outage
from daemon.mail import chat
from daemon.mail.dispatch import send_news
from daemon.mail.drafts import reminder_drafts
from daemon.planning.solver_client import end_idle
from daemon.process import logs, shutdown
from daemon.settings.schema import Settings
from daemon.store.database import StoreDown, keep_in_use
from daemon.store.outbox import FOLDER
from daemon.store.runs import has_plan
from daemon.store.store import open_store
from daemon.web.app import console_app
from daemon.web.monitor import monitor_app
from daemon.web.server import CONSOLE_THREADS, listen
from model.errors import Failure, InputError

log = logging.getLogger(__name__)
_TICK_SECONDS = 5
_LONGEST_WAIT_MINUTES = 60
_STOP_SECONDS = 3


@dataclass
class _DayState:
    """How far the daemon has got with one date. Times are in UTC, to be safe from clock changes."""

    date: date
    done: bool = False  # planned, with no mail left to retry
    reached_planners: bool = False  # some planner has the plan, though another's mail may be owed
    failures: int = 0  # since a report last went out
    last_attempt: datetime | None = None
    last_outbox_check: datetime | None = None


@dataclass
class Daemon:
    """Decides at each tick whether to plan, retry or revise the day.

    Its memory only spaces out the attempts. The database says whether a day is planned.
    """

    settings: Settings
    _day: _DayState = field(default_factory=lambda: _DayState(date.min))
    _outage: Outage = field(default_factory=Outage)
    _reminded: date = date.min
    _last_news_check: datetime | None = None

    def tick(self, now: datetime) -> None:
        """Run the day if it is due. A failure is logged, not raised, so that the daemon goes on."""
        self._between_plans(now)
        if now.date() != self._day.date:
            if now.time() < self.settings.schedule.at:
                return
            self._day = _DayState(now.date())
        day, now = self._day, now.astimezone(UTC)
        if day.done and self._finds_undelivered_plan(now):
            day.done, day.last_attempt = False, None
        if self._attempt_is_due(now):
            day.last_attempt = now
            self._attempt_day()

    def _between_plans(self, now: datetime) -> None:
        """Remind regions when that is due, and now and then send the news that is still owed."""
        schedule, last = self.settings.schedule, self._last_news_check
        to_plan = datetime.combine(now.date(), schedule.at, now.tzinfo) - now
        in_time = timedelta() < to_plan <= timedelta(minutes=schedule.remind_minutes or 0)
        must_remind = in_time and self._reminded != now.date()
        waited = last is None or abs(now - last) >= timedelta(minutes=schedule.retry_minutes)
        if not (waited or must_remind):
            return
        self._last_news_check = now
        if must_remind:
            self._reminded = now.date()
            try:
                _remind(self.settings, now.date())
            except (InputError, Failure) as error:
                _log_undelivered(str(error))
        patience = 2 * self.settings.store.lease_seconds  # enough to take over from a dead sender
        send_news(self.settings, _log_undelivered, in_a_hurry=True, patience=patience)

    def _attempt_day(self) -> None:
        day = self._day
        logs.reset_context(date=day.date.isoformat(), run=None)
        may_revise = self.settings.schedule.revise_minutes is not None
        mode = RunMode.REVISE if may_revise and (day.done or day.reached_planners) else RunMode.ONCE
        try:
            outcome = run_day(self.settings, day.date, mode, Runner.DAEMON, self._outage)
            self._outage = Outage()
            day.done = not outcome.posted.worth_retrying
            day.reached_planners = outcome.reached_planners
            if outcome.posted.sent_to:
                day.failures = 0
            _log_outcome(outcome)
        except shutdown.Stopped:
            return
        except (InputError, Failure) as error:
            log.error("The run failed.", extra={"cause": str(error)})
        except Exception:
            log.exception("The run failed.")
        day.failures = 0 if day.done else day.failures + 1
        if not day.done:
            log.info("Trying again in %g minutes.", self._wait_minutes())

    def _finds_undelivered_plan(self, now: datetime) -> bool:
        """Check the outbox, now and then, for a plan that a run by hand left undelivered."""
        day, settings = self._day, self.settings
        interval = timedelta(minutes=settings.schedule.retry_minutes)
        if day.last_outbox_check and abs(now - day.last_outbox_check) < interval:
            return False
        day.last_outbox_check = now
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

    def _attempt_is_due(self, now: datetime) -> bool:
        last_attempt = self._day.last_attempt
        if last_attempt is None or last_attempt > now:  # the clock may have been set back
            return True
        minutes = self._wait_minutes()
        return minutes is not None and now - last_attempt >= timedelta(minutes=minutes)

    def _wait_minutes(self) -> float | None:
        """The wait between attempts, which doubles with each failure. None means no more today."""
        schedule = self.settings.schedule
        if self._day.done:
            return schedule.revise_minutes
        doubled = schedule.retry_minutes * 2.0 ** min(self._day.failures - 1, 30)
        retry = min(doubled, max(schedule.retry_minutes, _LONGEST_WAIT_MINUTES))
        return min(retry, schedule.revise_minutes or retry) if self._day.reached_planners else retry


def _log_outcome(outcome: DayOutcome) -> None:
    run, dispatched = outcome.run, outcome.posted
    if outcome.is_new:
        keys = ("send", "recall", "loan", "expected_shortage", "gap")
        figures = {key: run.figures[key] for key in keys}
        done = "Revised." if outcome.briefing.revised else "Planned."
        seconds = round(sum(run.timings.values()), 1)
        log.info(
            done if has_plan(run) else "Took stock, with no plan.",
            extra=figures | {"seconds": seconds},
        )
        for trouble in run.troubles:
            log.warning("An input needs attention.", extra={"cause": trouble})
    if dispatched.sent_to:
        log.info("Mailed.", extra={"to": ", ".join(dispatched.sent_to)})
    if dispatched.page and outcome.is_new:
        log.info("Written.", extra={"page": str(dispatched.page)})
    for error in dispatched.errors:
        _log_undelivered(error)


def _log_undelivered(cause: str) -> None:
    log.error("Mail was not delivered.", extra={"cause": cause})


def serve(settings: Settings) -> None:
    """Start the monitor and the console, and plan every day until a stop is requested."""
    settings.require_sources("inventory")
    try:
        with open_store(settings.store):
            pass  # migrates it; a wrong database should stop the start, not the first run
    except StoreDown as error:
        log.error("The database is down. Starting anyway.", extra={"cause": str(error)})
    keep_in_use(settings.store)
    try:
        chat.check(settings.monitor)
    except InputError as error:
        log.error("Chat cannot be used. Starting anyway.", extra={"cause": str(error)})
    if port := settings.monitor.port:
        listen(monitor_app(settings), settings.monitor.host, port, "monitor.host and monitor.port")
    if settings.web.enabled:
        listen(
            console_app(settings), settings.web.host, settings.web.port, "web.port", CONSOLE_THREADS
        )

    daemon, tick_lock = Daemon(settings), threading.Lock()

    def tick() -> None:
        with tick_lock:
            daemon.tick(settings.schedule.now())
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
    zone = settings.schedule.now().tzinfo
    log.info("Planning every day at %s (%s).", settings.schedule.at, zone)
    scheduler.start()
    while not shutdown.requested.is_set():
        time.sleep(0.2)
        # A clock that was set back leaves the next tick far ahead.
        if (job.next_run_time - datetime.now(UTC)).total_seconds() > 2 * _TICK_SECONDS:
            job.modify(next_run_time=datetime.now(UTC))
    scheduler.shutdown(wait=False)
    is_idle = tick_lock.acquire(timeout=_STOP_SECONDS)
    with shutdown.sending_finished(settings.mail.longest_wait):
        if is_idle:
            tick_lock.release()
            log.info("Stopped.")
            return
        # The tick is still busy, perhaps with a download. A day is stored whole or not at all, so
        # it can be abandoned.
        log.info("Stopped. The next start finishes the day.")
        os._exit(0)


def _remind(settings: Settings, today: date) -> None:
    """Store a reminder for each region that has no count of today. It does so once a day."""
    with open_store(settings.store, write=True) as store:
        run = store.runs.latest("planned") or store.runs.latest("failed")
        if run is None or run.date >= today or store.outbox.on(today, "reminder"):
            return
        if store.decisions.incident().on_standby:
            return
        books = books_with_regions(settings, store, today)
        drafts = reminder_drafts(settings, sorted(books.owned), books.not_reported(today), today)
        store.outbox.record([], run, list(drafts))
