"""The day. `run`, `serve` and `demo` all come through `run_day`."""

import logging
from dataclasses import dataclass, replace
from datetime import date

from daemon import records
from daemon.clock import Timings, local_now
from daemon.feeds import Feeds, require_sources
from daemon.mail import Delivery, deliver
from daemon.planner import plan_day
from daemon.settings.schema import Settings
from daemon.situation import assess
from daemon.store.store import Record, Store, open_store
from daemon.store.tables import Move, Run
from daemon.summary import summarise
from model.errors import Failure, InputError
from model.problem import Problem
from reports.daily import daily_letter

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    run: Run
    moves: list[Move]
    message: bytes
    delivery: Delivery
    problem: Problem | None  # None if the run was stored earlier


def run_day(settings: Settings, today: date, force: bool = False, dry_run: bool = False) -> Outcome:
    """Plan the date, unless it is planned already, and send whatever mail is owed for it."""
    require_sources(settings, "forecast", "inventory")
    with open_store(settings.store.path, write=not dry_run) as store:
        newest = store.latest("planned")
        looking_back = newest is not None and today < newest.date
        run, problem = store.latest("planned", today), None
        if run is None or force or dry_run:
            feeds = Feeds(settings, store, today)
            try:
                record, problem = _plan(feeds, looking_back)
                if dry_run:
                    return Outcome(
                        record.run, list(record.moves), record.mail.message, Delivery(), problem
                    )
                run = store.save(record)
            except Exception as error:
                if not dry_run and not looking_back:
                    _report_failure(store, feeds, error)
                raise
        # Orders of a past date must never reach a planner: they would be shipped on top.
        delivery = Delivery() if looking_back else deliver(store, run, settings.mail)
        return Outcome(run, store.moves(run), store.mail(run).message, delivery, problem)


def _plan(feeds: Feeds, looking_back: bool) -> tuple[Record, Problem]:
    """Fetch, check, position, scenarios, solve, verify, render.

    Rendering comes before storing, so that a run and its report are stored in one transaction.
    """
    settings, timings = feeds.settings, Timings()
    with timings.of("fetch_and_check"):
        situation = assess(feeds, looking_back)
    assert situation.forecast.reading is not None
    with timings.of("solve_and_verify"):
        planned = plan_day(settings, situation.position, situation.forecast.reading.forecast)
    with timings.of("render"):
        report = summarise(feeds, situation, planned, looking_back)
        letter = daily_letter(report)
    if feeds.today > local_now(settings.schedule.timezone).date():
        log.warning(
            "%s is in the future. Until then, every earlier date counts as the past.", feeds.today
        )
    record = records.of_plan(feeds, situation, planned, report, letter, timings)
    if looking_back:
        record.run.status = "superseded"
        record = replace(record, books=None, changed_orders=(), new_orders=())
    return record, planned.problem


def _report_failure(store: Store, feeds: Feeds, error: Exception) -> None:
    """Store the failure and tell the planners, once for each cause. It must not hide the error."""
    foreseen = isinstance(error, InputError | Failure)
    reason = str(error) if foreseen else f"{type(error).__name__}: {error}"
    try:
        run = store.latest("failed", feeds.today)
        stands = store.latest("planned", feeds.today) is not None
        if run is None or run.error != reason:
            run = store.save(records.of_failure(feeds, reason, stands))
        if problem := deliver(store, run, feeds.settings.mail).error:
            log.error("The failure notice was not delivered. %s", problem)
    except Exception as second:
        log.error("The failure could not be recorded: %s", second)
