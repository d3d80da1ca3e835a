"""The day. `run`, `serve` and `demo` all come through `run_day`."""

import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date, timedelta
from importlib import import_module
from typing import Literal

from daemon import records
from daemon.clock import Timings, local_now
from daemon.feeds import Feeds, require_sources
from daemon.mail import drafts
from daemon.mail.post import Posted, post, post_unstored
from daemon.ops import logs
from daemon.ops.heartbeat import beat
from daemon.planner import plan_day
from daemon.settings.schema import Settings
from daemon.situation import assess, has_news
from daemon.store.database import StoreDown
from daemon.store.lease import Busy
from daemon.store.store import Record, open_store
from daemon.store.tables import Run
from daemon.summary import summarise
from model.briefing import Briefing
from model.errors import Failure, InputError
from model.problem import Problem

log = logging.getLogger(__name__)
# `once` leaves a planned date as it is. `revise` plans it again only if the feeds have news.
Mode = Literal["once", "force", "revise", "dry"]
Told = set[tuple[date, str]]


@dataclass(frozen=True)
class Outcome:
    run: Run
    briefing: Briefing
    posted: Posted
    problem: Problem | None  # None if the run was stored earlier
    reached_planners: bool = False


def run_day(
    settings: Settings, today: date, mode: Mode = "once", told: Told | None = None
) -> Outcome:
    """Plan the date, and send whatever mail is owed. If that fails, send a notice and raise.

    The daemon passes `told`, its memory of the notices that the database could not keep.
    """
    require_sources(settings, "forecast", "inventory")
    with ExitStack() as stack:
        store = None
        try:
            store = stack.enter_context(open_store(settings.store, write=mode != "dry"))
            return _day(Feeds(settings, store, today), mode, told)
        except (StoreDown, InputError) as error:
            if mode in ("once", "force") and (store is None or isinstance(error, StoreDown)):
                _tell_unstored(settings, today, str(error), set() if told is None else told)
            raise


def _day(feeds: Feeds, mode: Mode, told: Told | None) -> Outcome:
    settings, store, today = feeds.settings, feeds.store, feeds.today
    newest = store.runs.latest("planned")
    looking_back = newest is not None and today < newest.date
    run, problem = store.runs.latest("planned", on=today), None
    if run is None or mode != "once":
        try:
            if looking_back and told is not None:
                raise Failure(
                    f"{settings.store.name} already holds a plan for a later date, so none can be "
                    f"made for {today}. Check the clock, or restore a backup from before that plan."
                )
            if made := _plan(feeds, looking_back, run if mode == "revise" else None, bool(told)):
                record, problem = made
                assert record.briefing is not None
                if mode == "dry":
                    return Outcome(record.run, record.briefing, Posted(), problem)
                run = store.save(record)
        except Exception as error:
            if (
                mode != "dry"
                and not isinstance(error, Busy)
                and (told is not None or not looking_back)
            ):
                _report_failure(feeds, error, by_hand=told is None)
            raise
    assert run is not None
    logs.bind(run=run.id)
    # Orders of a past date must never reach a planner: they would be shipped on top.
    current = not looking_back and not _failed_since(feeds, run)
    posted = post(store, run, settings, retry_refused=told is None) if current else Posted()
    reached = store.outbox.reached_planners(run)
    if current:
        if mode != "revise" and (posted.page or reached):
            beat(settings.monitor)
        if problem and (days := settings.store.keep_input_days):
            store.inputs.prune(today - timedelta(days))
    return Outcome(run, store.runs.briefing(run), posted, problem, reached)


def _plan(
    feeds: Feeds, looking_back: bool, to_revise: Run | None, after_outage: bool
) -> tuple[Record, Problem] | None:
    """Fetch, check, position, scenarios, solve, verify, render. None if there is nothing to revise.

    Rendering comes before storing, so that a run and its letters are stored in one transaction.
    """
    settings, timings = feeds.settings, Timings()
    with timings.of("fetch_and_check"):
        situation = assess(feeds, looking_back, revising=to_revise is not None)
    if to_revise and not has_news(situation, feeds.store, to_revise):
        return None
    assert situation.forecast.reading is not None
    with timings.of("solve_and_verify"), ThreadPoolExecutor(1) as meanwhile:
        meanwhile.submit(import_module, "reports.charts")  # slow, and this process only waits
        planned = plan_day(settings, situation.position, situation.forecast.reading.forecast)
    if feeds.today > local_now(settings.schedule.timezone).date():
        log.warning(
            "%s is in the future. Until then, every earlier date counts as the past.", feeds.today
        )
    with timings.of("render"):
        briefing, foreseen = summarise(feeds, situation, planned, looking_back)
        run = records.planned_run(feeds, briefing, foreseen)
        if looking_back:
            record = records.of_look_back(feeds, run, briefing)
        else:
            record = records.of_plan(feeds, run, briefing, situation, planned, after_outage)
    run.timings = timings
    return record, planned.problem


def _failed_since(feeds: Feeds, run: Run) -> bool:
    """Whether a later date has come, and told the planners that it has no plan."""
    real_today = local_now(feeds.settings.schedule.timezone).date()
    failed = feeds.store.runs.latest("failed", until=real_today)
    return failed is not None and failed.date > run.date and failed.id > run.id


def _report_failure(feeds: Feeds, error: Exception, by_hand: bool) -> None:
    """Store each cause once, and send one notice a day."""
    store, foreseen = feeds.store, isinstance(error, InputError | Failure)
    reason = (str(error) if foreseen else f"{type(error).__name__}: {error}").replace("\0", "")
    run = store.runs.latest("planned", "failed", on=feeds.today)
    if run is None or run.error != reason:
        try:
            run = store.save(records.of_failure(feeds, reason))
        except StoreDown as down:
            raise (
                down if isinstance(error, StoreDown) else StoreDown(f"{reason}\n{down}")
            ) from error
    logs.bind(run=run.id)
    for problem in post(store, run, feeds.settings, retry_refused=by_hand).errors:
        log.error("Mail was not delivered. %s", problem)


def _tell_unstored(settings: Settings, today: date, reason: str, told: Told) -> None:
    notice = drafts.of_failure(settings, today, reason, "unknown")
    if to := [address for address in notice.to if (today, address) not in told]:
        told.update((today, address) for address in post_unstored(notice, to, settings))
