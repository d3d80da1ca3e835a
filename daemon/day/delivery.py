"""The last step of a day: send the emails that are due, ping the monitor, and prune old inputs."""

import logging
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta

from daemon.day.day_to_run import Day
from daemon.mail.dispatch import dispatch
from daemon.mail.dispatch_result import DispatchResult
from daemon.process import logs
from daemon.settings.schema import Settings
from daemon.settings.service import MonitorSettings
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.fetch.background import in_background
from model.allocation.problem import Problem
from model.display.briefing import Briefing

log = logging.getLogger(__name__)
_TIMEOUT_SECONDS = 10
_TRIES = 3


@dataclass(frozen=True)
class DayOutcome:
    run: Run
    briefing: Briefing
    posted: DispatchResult
    is_new: bool  # if not, the run was stored earlier
    problem: Problem | None = None  # of a new plan
    reached_planners: bool = False


def deliver(settings: Settings, store: Store, day: Day, outcome: DayOutcome) -> DayOutcome:
    """Send a stored plan's emails, and return the outcome with what became of them."""
    run = outcome.run
    logs.bind_context(run=run.id)
    # Orders of a past date must never reach a planner: they would be shipped on top.
    if day.looking_back or _later_date_failed(settings, store, run):
        return replace(outcome, reached_planners=store.outbox.reached_planners(run))
    dispatched = dispatch(store, run, settings, retry_refused=day.by_hand)
    reached = store.outbox.reached_planners(run)
    has_no_report = not store.outbox.states(run)  # as on most days of standby
    if day.plan_to_revise is None and (dispatched.page or reached or has_no_report):
        _send_heartbeat(settings.monitor)
    if outcome.is_new and settings.store.keep_input_days:
        today = min(day.date, settings.schedule.today())
        with store.writing() as writer:
            writer.inputs.prune(today - timedelta(settings.store.keep_input_days))
    return replace(outcome, posted=dispatched, reached_planners=reached)


def _later_date_failed(settings: Settings, store: Store, run: Run) -> bool:
    """Whether a run for a later date has since failed, and so told planners of no plan."""
    real_today = settings.schedule.today()
    failed = store.runs.latest("failed", until=real_today)
    return failed is not None and failed.date > run.date and failed.id > run.id


def _send_heartbeat(settings: MonitorSettings) -> None:
    """Fetch the heartbeat URL, if one is set. A failure is only logged, without the secret URL."""
    if settings.heartbeat_url is None:
        return
    import requests  # slow to load

    url, statuses = settings.heartbeat_url.get_secret_value(), []

    def ping() -> None:
        for _ in range(_TRIES):
            with (
                suppress(requests.RequestException, ValueError),
                requests.get(url, timeout=_TIMEOUT_SECONDS, stream=True) as response,
            ):
                statuses.append(response.status_code)
                if response.status_code < 500:
                    return

    wait([in_background(ping)], 2 * _TIMEOUT_SECONDS)
    if not statuses or statuses[-1] >= 300:
        cause = f"answered {statuses[-1]}" if statuses else "could not be reached"
        log.warning("The heartbeat monitor %s. Check monitor.heartbeat_url.", cause)
