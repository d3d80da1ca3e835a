"""The daily cycle, from top to bottom. `run`, `serve` and `demo` all come through `run_day`."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from functools import partial
from typing import NamedTuple

from daemon.books.books_cache import BooksCache
from daemon.books.decision_context import DecisionContext, newest_plan
from daemon.books.ledger import read_ledger
from daemon.books.stocktake import fetch_for, take_stock
from daemon.day import failure, run_record
from daemon.day.briefing_builder import DayResults, build_briefing
from daemon.day.clock_check import refuse_leap
from daemon.day.day_to_run import (
    Day,
    RunMode,
    Runner,
    begin_day,
    refuse_unattended_look_back,
)
from daemon.day.delivery import DayOutcome, deliver
from daemon.day.failure import Outage
from daemon.day.news import news_since
from daemon.day.track_record import track_record
from daemon.feeds.gather import FetchedFeeds, outside_forecast
from daemon.mail.dispatch_result import DispatchResult
from daemon.past.history import briefing_with_answers
from daemon.planning.demand_step import NothingToForecast
from daemon.planning.early_warning import early_warning, looking_far_enough
from daemon.planning.fixed_send import weigh_requests
from daemon.planning.planner import PlannedDay, plan_day
from daemon.process.clock import Timings
from daemon.process.memory import release_freed_memory
from daemon.process.preloading import preloading
from daemon.settings.schema import Settings
from daemon.store import formats
from daemon.store.store import Store, open_store
from daemon.store.tables import Run
from model.ledger.position import Position
from model.ledger.requests import WeighedRequest
from reports.rendering import templating


class _Failed(NamedTuple):
    run: Run
    error: Exception


def run_day(
    settings: Settings,
    today: date,
    mode: RunMode = RunMode.ONCE,
    runner: Runner = Runner.PERSON,
    outage: Outage | None = None,
) -> DayOutcome:
    """Plan the date, and send whatever mail is owed. If that fails, send a notice and raise."""
    settings.require_sources("inventory")
    outage = outage or Outage()
    with failure.store_or_notice(settings, today, mode, outage) as store, ExitStack() as lease:
        writer = store if mode is RunMode.DRY else lease.enter_context(store.writing())
        if mode is not RunMode.DRY and store.runs.latest("planned", on=today):
            BooksCache(settings).store_findings(store)  # they say whether that plan can stand
        day = begin_day(store, today, mode, runner, after_outage=bool(outage.notified))
        outcome = _plan(settings, writer, day) if day.wants_plan else None
        lease.close()
        if isinstance(outcome, _Failed):
            failure.send_failure(settings, store, day, outcome.run)
            raise outcome.error
        if outcome and mode is RunMode.DRY:
            return outcome
        return deliver(settings, store, day, outcome or _stored_outcome(store, day))


def revise(settings: Settings, replacing: bool = False) -> DayOutcome:
    """Plan the newest date again, given what is new since. Orders already placed stand,
    unless nobody has answered them and it is `replacing` those."""
    with open_store(settings.store) as store:
        today = newest_plan(store).date
    return run_day(settings, today, RunMode.REPLACE if replacing else RunMode.REVISE)


def plan_now(settings: Settings) -> DayOutcome:
    """Plan the day on which people are deciding, or revise its plan."""
    with open_store(settings.store) as store:
        today = DecisionContext(settings, store).today_with_or_without_plan
    return run_day(settings, today, RunMode.REVISE, Runner.COMMAND)


def _preload_report() -> None:
    templating.preload_templates("mail/message.html.j2")
    formats.prepare()


def _stored_outcome(store: Store, day: Day) -> DayOutcome:
    run = day.standing_plan
    assert run is not None
    return DayOutcome(run, briefing_with_answers(store, run), DispatchResult(), is_new=False)


def _plan(settings: Settings, store: Store, day: Day) -> DayOutcome | _Failed | None:
    """Plan the day, and store the run with its emails. None if a revision finds nothing new."""
    fetched, timings, standing = FetchedFeeds(), Timings(), day.standing_plan
    try:
        refuse_unattended_look_back(store, day)
        with timings.of("fetch_and_check"):
            ledger = read_ledger(settings, store, day.date, day.looking_back, day.replacing)
            on_standby = ledger.books.incident.on_standby
            for_feeds = looking_far_enough(settings) if on_standby else settings
            fetched = fetch_for(for_feeds, store, ledger)
            refuse_leap(settings, store, day, fetched, ledger.books)
            stocktake = take_stock(settings, ledger, fetched)
            outside = outside_forecast(settings, fetched, stocktake.position)
            track = track_record(settings, store.runs, stocktake.position)
        news = news_since(store, standing, stocktake, outside) if standing else []
        if day.plan_to_revise and not (news or day.replaces_orders(stocktake)):
            return None
        with timings.of("solve_and_verify"), preloading(_preload_report):
            plan = partial(plan_day, settings, outside=outside, record=track.outside)
            planned = _plan_if_wanted(plan, stocktake.position)
            requests: tuple[WeighedRequest, ...] = ()
            if planned and not day.looking_back:
                asked = store.decisions.requests().values()
                requests = weigh_requests(
                    settings, asked, stocktake.position, planned.outlook, plan
                )
            found = planned or early_warning(settings, stocktake.position, outside, track.outside)
        with timings.of("render"):
            results = DayResults(day, fetched, stocktake, track, found, requests, news)
            briefing = build_briefing(settings, store, results)
            record = run_record.plan_record(settings, store, results, briefing)
        record.run.timings = timings
        problem = planned.problem if planned else None
        release_freed_memory(problem.scenarios.need.size if problem else 0)
        if day.mode is RunMode.DRY:
            return DayOutcome(record.run, briefing, DispatchResult(), True, problem)
        briefing = replace(briefing, answered=tuple(record.new_orders))
        return DayOutcome(store.save(record), briefing, DispatchResult(), True, problem)
    except Exception as error:
        if run := failure.store_failure(settings, store, day, fetched, error):
            return _Failed(run, error)
        raise


def _plan_if_wanted(
    plan: Callable[[Position], PlannedDay], position: Position
) -> PlannedDay | None:
    """There is no plan on standby, or in a stand-down that knows of no region's patients."""
    try:
        return None if position.incident.on_standby else plan(position)
    except NothingToForecast:
        if position.incident.phase == "active":
            raise
        return None
