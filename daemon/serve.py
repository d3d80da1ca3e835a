"""The daemon: a frequent tick asks the database whether today's work is due.

A cron job would skip or repeat a day when the clocks change, and lose a run missed while the
daemon was down. Asking the runs table has neither fault.
"""

import logging
import signal
import threading
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler

from daemon.clock import local_now
from daemon.cycle import run_day
from daemon.feeds import require_sources
from daemon.mail import owed
from daemon.settings.schema import Settings
from daemon.store.store import open_store
from model.errors import Failure, InputError

log = logging.getLogger(__name__)
_TICK_SECONDS = 5


@dataclass
class Daemon:
    settings: Settings
    _done: date | None = None
    _tried: datetime | None = None

    def tick(self, now: datetime) -> None:
        """Run the day if it is due and not done. Never raises: tomorrow must still come."""
        schedule, today = self.settings.schedule, now.date()
        if today == self._done or now.time() < schedule.at:
            return
        wait = timedelta(minutes=schedule.retry_minutes)
        if (
            self._tried
            and self._tried.date() == today
            and now.astimezone(UTC) < self._tried.astimezone(UTC) + wait
        ):
            return
        self._tried = now
        try:
            if self._is_done(today) or self._run(today):
                self._done = today
                return
        except (InputError, Failure) as error:
            log.error("No plan for %s. %s", today, error)
        except Exception:
            log.exception("No plan for %s.", today)
        log.info("Trying again in %g minutes.", schedule.retry_minutes)

    def _is_done(self, today: date) -> bool:
        with open_store(self.settings.store.path) as store:
            run = store.latest("planned", today)
            return run is not None and not owed(store, run, self.settings.mail)

    def _run(self, today: date) -> bool:
        outcome = run_day(self.settings, today)
        delivery = outcome.delivery
        if outcome.run.status != "planned":
            log.error("A date after %s is planned already, so today's run placed no orders.", today)
        elif delivery.error:
            log.error(
                "Run %s is stored, but its mail is still owed. %s", outcome.run.id, delivery.error
            )
        else:
            log.info(
                "Planned %s as run %s. Report: %s",
                today,
                outcome.run.id,
                delivery.page or ", ".join(delivery.sent_to),
            )
        return delivery.error is None


def serve(settings: Settings) -> None:
    """Run until SIGTERM or Ctrl-C. A day in progress is finished first."""
    require_sources(settings, "forecast", "inventory")
    with open_store(settings.store.path, write=True):
        pass  # a database that cannot be opened should stop the start, not the first run
    daemon, stop = Daemon(settings), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    scheduler = BackgroundScheduler(timezone=UTC)
    scheduler.add_job(
        lambda: daemon.tick(local_now(settings.schedule.timezone)),
        "interval",
        seconds=_TICK_SECONDS,
        next_run_time=datetime.now(UTC),
        coalesce=True,
        misfire_grace_time=None,
    )
    log.info(
        "Planning every day at %s (%s).",
        settings.schedule.at,
        local_now(settings.schedule.timezone).tzinfo,
    )
    scheduler.start()
    stop.wait()
    scheduler.shutdown()
    log.info("Stopped.")
