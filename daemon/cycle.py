"""The day, from top to bottom. `run`, `serve` and `demo` all come through `run_day`."""

from datetime import date

from daemon.books.decision_recorder import newest_plan
from daemon.books.stocktake import take_stock
from daemon.books.stored_books import read_books
from daemon.day import failure, run_record
from daemon.day.briefing_builder import build_briefing
from daemon.day.day import Day, RunMode, Runner, begin_day, refuse_unattended_look_back
from daemon.day.delivery import DayOutcome, deliver
from daemon.day.failure import Outage
from daemon.day.revision import has_news
from daemon.day.track_record import track_record
from daemon.feeds.gather import FetchedFeeds, fetch_feeds, outside_forecast
from daemon.feeds.storeless_feeds import require_sources
from daemon.mail.dispatch import DispatchResult
from daemon.planning.planner import plan_day
from daemon.process.clock import Timings
from daemon.process.preloading import preloading
from daemon.settings.schema import Settings
from daemon.store import briefing_format
from daemon.store.store import Store, open_store
from reports.rendering import templating


def run_day(
    settings: Settings,
    today: date,
    mode: RunMode = RunMode.ONCE,
    runner: Runner = Runner.PERSON,
    outage: Outage | None = None,
) -> DayOutcome:
    """Plan the date, and send whatever mail is owed. If that fails, send a notice and raise."""
    require_sources(settings, "inventory")
    outage = outage or Outage()
    with failure.store_or_notice(settings, today, mode, outage) as store:
        day = begin_day(store, today, mode, runner, after_outage=bool(outage.told))
        made = _plan(settings, store, day) if day.wants_plan else None
        if made and mode is RunMode.DRY:
            return made
        return deliver(settings, store, day, made or _standing(store, day))


def revise(settings: Settings) -> DayOutcome:
    """Plan the newest date again around what was decided since. Its orders stand."""
    with open_store(settings.store) as store:
        today = newest_plan(store).date
    return run_day(settings, today, RunMode.REVISE)


def _prepare_report() -> None:
    templating.preload_templates("mail/daily.html.j2", "mail/daily.txt.j2", "shared/sentences.j2")
    briefing_format.prepare()


def _standing(store: Store, day: Day) -> DayOutcome:
    assert day.standing_plan is not None
    return DayOutcome(
        day.standing_plan, store.runs.briefing(day.standing_plan), DispatchResult(), None
    )


def _plan(settings: Settings, store: Store, day: Day) -> DayOutcome | None:
    """None if a revision finds nothing new. A run and its letters are stored in one transaction."""
    fetched, timings, revised = FetchedFeeds(), Timings(), day.plan_to_revise
    try:
        refuse_unattended_look_back(store, day)
        with timings.of("fetch_and_check"):
            held = read_books(settings, store, day.date, day.looking_back, revised is not None)
            fetched = fetch_feeds(settings, store, day.date, held.expected, held.stored.owned)
            stock = take_stock(settings, held, fetched)
            outside = outside_forecast(settings, fetched, stock.position)
            so_far = track_record(settings, store.runs, stock.position)
        if revised and not has_news(store, revised, stock, outside):
            return None
        with timings.of("solve_and_verify"), preloading(_prepare_report):
            planned = plan_day(settings, stock.position, outside, so_far.outside)
        with timings.of("render"):
            briefing = build_briefing(settings, store, day, fetched, stock, planned, so_far)
            made = run_record.plan_record(
                settings, store, day, fetched, stock, planned, briefing, so_far
            )
        made.run.timings = timings
        run = made.run if day.mode is RunMode.DRY else store.save(made)
        return DayOutcome(run, briefing, DispatchResult(), planned.problem)
    except Exception as error:
        failure.report_failure(settings, store, day, fetched, error)
        raise
