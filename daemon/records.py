"""A day's results as a record for the store."""

from datetime import UTC, datetime
from typing import Any

from daemon import VERSION, ledger
from daemon.clock import local_now
from daemon.feeds import Feeds
from daemon.mail import drafts
from daemon.planner import Planned
from daemon.situation import Situation
from daemon.store.store import Record
from daemon.store.tables import Foreseen, Run
from model.arrays import first_peak
from model.briefing import Briefing


def planned_run(feeds: Feeds, briefing: Briefing, foreseen: Foreseen) -> Run:
    outlook, proof = briefing.outlook, briefing.outlook.proof
    shortage, need = outlook.by_day("shortage"), outlook.need.mean
    figures = {
        "objective": proof.objective,
        "lower_bound": proof.lower_bound,
        "gap": proof.gap,
        "expected_shortage": float(shortage.sum()),
        "shortage_without_plan": float(outlook.by_day("idle_shortage").sum()),
        "peak_shortage": float(shortage.max()),
        "peak_date": outlook.dates[first_peak(shortage)].isoformat() if shortage.any() else None,
        "peak_need": max(need),
        "peak_need_date": outlook.dates[need.index(max(need))].isoformat(),
        "send": int(outlook.by_day("send")[0]),
        "recall": int(outlook.by_day("recall")[0]),
        "stockpile": briefing.position.stockpile.on_site,
        "horizon_days": len(outlook.dates),
        "solver": proof.solver,
        "timed_out": proof.timed_out,
        "min_order_cost": proof.min_order_cost,
    }
    return _run(feeds, status="planned", figures=figures, foreseen=foreseen)


def of_plan(
    feeds: Feeds,
    run: Run,
    briefing: Briefing,
    situation: Situation,
    planned: Planned,
    after_outage: bool,
) -> Record:
    settings, missed = feeds.settings, feeds.store.runs.unrecorded_before(feeds.today)
    letters = [
        *drafts.of_plan(settings, briefing),
        *drafts.for_operators(settings, feeds.store, run, missed, after_outage),
    ]
    orders = ledger.todays_orders(
        planned.plan.schedule, planned.forecast.regions, planned.problem.policy, feeds.today
    )
    return Record(
        run,
        settings,
        letters,
        feeds.inputs,
        missed,
        briefing,
        (situation.books, situation.held),
        situation.changed_orders,
        orders,
    )


def of_look_back(feeds: Feeds, run: Run, briefing: Briefing) -> Record:
    """A plan for a date before the newest plan. It writes no letter and leaves the books alone."""
    run.status = "superseded"
    return Record(run, feeds.settings, [], feeds.inputs, briefing=briefing)


def of_failure(feeds: Feeds, reason: str) -> Record:
    settings, store, today = feeds.settings, feeds.store, feeds.today
    letters = []
    if not store.outbox.on(today, "failure"):
        stands = store.runs.latest("planned", on=today) is not None
        letters.append(drafts.of_failure(settings, today, reason, "stands" if stands else "none"))
    # A mistyped year fails too, and must not mark all the days up to it as missed.
    real = today <= local_now(settings.schedule.timezone).date()
    missed = store.runs.unrecorded_before(today) if real else []
    return Record(
        _run(feeds, status="failed", error=reason), settings, letters, feeds.inputs, missed
    )


def _run(feeds: Feeds, **fields: Any) -> Run:
    return Run(
        date=feeds.today,
        created=datetime.now(UTC),
        version=VERSION,
        seed=feeds.settings.scenarios.seed,
        troubles=feeds.troubles,
        **fields,
    )
