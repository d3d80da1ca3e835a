"""Build the `RunRecord` that the store saves for a planned or failed day, with its emails."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

from daemon import VERSION
from daemon.books import order_rules
from daemon.books.ledger import closing_basis
from daemon.day.briefing_builder import DayResults
from daemon.feeds.gather import FetchedFeeds
from daemon.mail import drafts
from daemon.mail.standby_drafts import standby_drafts
from daemon.settings.schema import Settings
from daemon.store.outbox import Draft
from daemon.store.runs import Runs
from daemon.store.store import RunRecord, Store
from daemon.store.tables import Run
from model.arrays import first_peak
from model.display.briefing import Briefing
from model.ledger.closing import close_books
from model.ledger.orders import Order
from model.notice import Notice, operator_troubles
from reports.wording.notice_wording import in_full
from reports.wording.planners_reasons import PlannersReasons

_RECALLED_FOR = 3  # the regions with the most sends, which a recall is taken to be for
_REMEMBERED = timedelta(7)  # so that what comes back each weekend is not news each time
_OF_A_PLAN = (  # the figures that are null on a day with no plan
    *("objective", "lower_bound", "gap", "solver", "timed_out", "min_order_cost", "horizon_days"),
    *("expected_shortage", "shortage_without_plan", "peak_shortage", "peak_date", "peak_need"),
    *("peak_need_date", "need_from", "outlook", "units_needed", "stockpile_runs_out"),
)


def plan_record(
    settings: Settings, store: Store, results: DayResults, briefing: Briefing
) -> RunRecord:
    """Return the record of a planned day. That of a look back has no emails, books or orders."""
    day, fetched = results.day, results.fetched
    stocktake = results.stocktake
    status = "superseded" if day.looking_back else "planned"
    run = _new_run(settings, day.date, status, briefing.notices)
    run.figures, run.foreseen = _figures(briefing), results.track_record.foreseen
    run.last_entry = stocktake.before.last_entry
    if day.looking_back:
        return RunRecord(run, settings, [], fetched.files, briefing=briefing)
    missed = _missed_days(settings, store, day.date)
    warnings = _new_warnings(store.runs, day.date, briefing.notices)
    orders: tuple[Order, ...] = ()
    if briefing.early_warning:
        emails = [*standby_drafts(settings, store, briefing)]
    else:
        orders = _new_orders(results, briefing)
        emails = [*drafts.plan_drafts(settings, replace(briefing, answered=orders))]
    reports_today = any(draft.kind == "plan" for draft in emails)
    emails += drafts.operator_drafts(
        settings, store, run, missed, day.after_outage, warnings, reports_today
    )
    closing = close_books(stocktake.accounts)
    return RunRecord(
        run,
        settings,
        emails,
        fetched.files,
        missed,
        briefing,
        books=(stocktake.books, stocktake.before.stored),
        changed_orders=stocktake.changed_orders,
        new_orders=orders,
        closing=(closing_basis(settings), closing) if closing else None,
    )


def _new_warnings(runs: Runs, today: date, notices: Iterable[Notice]) -> list[str]:
    """Return the warnings with a topic that no plan had in the week up to the last plan."""
    warnings = [notice for notice in notices if notice.topics]
    new_topics = {topic for warning in warnings for topic in warning.topics}
    last = runs.latest("planned", until=today) if new_topics else None
    for plan in runs.plans(last.date - _REMEMBERED, today) if last else ():
        new_topics -= {topic for notice in runs.briefing(plan).notices for topic in notice.topics}
        if not new_topics:
            break
    return in_full(warning for warning in warnings if new_topics.intersection(warning.topics))


def _new_orders(results: DayResults, briefing: Briefing) -> tuple[Order, ...]:
    """The plan's orders for today, with their numbers, their reasons and the counts behind them."""
    stocktake, kinds = results.stocktake, ["send", "recall", "loan"]
    reasons = PlannersReasons(briefing)
    planned = sorted(reasons.todays_orders.orders, key=lambda order: kinds.index(order.kind))
    by_sends = sorted(briefing.outlook.regions, key=lambda region: -sum(region.send))
    neediest = [region.name for region in by_sends[:_RECALLED_FOR] if any(region.send)]

    def explained(order: Order) -> Order:
        places = dict.fromkeys([*order.regions, *(neediest if order.kind == "recall" else ())])
        counts = stocktake.accounts.newest_counts(places)
        return replace(order, reason=reasons.for_order(order), counts=counts)

    return tuple(map(explained, order_rules.numbered(planned, stocktake.next_number)))


def failure_record(
    settings: Settings, store: Store, today: date, fetched: FetchedFeeds, reason: str
) -> RunRecord:
    emails: list[Draft] = []
    if not store.outbox.on(today, "failure"):
        stands = store.runs.latest("planned", on=today) is not None
        emails += drafts.failure_drafts(settings, today, reason, "stands" if stands else "none")
    future = today > settings.schedule.today()
    missed = [] if future else _missed_days(settings, store, today)
    run = _new_run(settings, today, "failed", fetched.notices)
    run.error, run.last_entry = reason, store.version().entry
    return RunRecord(run, settings, emails, fetched.files, missed)


def _missed_days(settings: Settings, store: Store, day: date) -> list[date]:
    """Return the earlier days with no run, up to the real date in case `day` is mistyped."""
    return store.runs.unrecorded_before(min(day, settings.schedule.today()))


def _new_run(settings: Settings, today: date, status: str, notices: Iterable[Notice]) -> Run:
    return Run(
        date=today,
        status=status,
        created=datetime.now(UTC),
        version=VERSION,
        seed=settings.scenarios.seed,
        troubles=in_full(operator_troubles(notices)),
    )


def _figures(briefing: Briefing) -> dict[str, Any]:
    position, warning = briefing.position, briefing.early_warning
    of_the_books = {
        "stockpile": position.in_depots("on_site"),
        "missing": sum(order.finding.missing for order in briefing.questions.missing),
        "incident": position.incident.name,
        "phase": position.incident.phase,
    }
    if warning is None:
        return _plan_figures(briefing) | of_the_books
    at_risk = [region._asdict() | {"by": region.by.isoformat()} for region in warning.at_risk]
    nothing_ordered = dict.fromkeys(("send", "recall", "loan"), 0)
    return dict.fromkeys(_OF_A_PLAN) | nothing_ordered | of_the_books | {"at_risk": at_risk}


def _plan_figures(briefing: Briefing) -> dict[str, Any]:
    outlook, proof = briefing.outlook, briefing.outlook.proof
    shortage, need = outlook.by_day("shortage"), outlook.need.mean
    return {
        "objective": proof.objective,
        "lower_bound": proof.lower_bound,
        "gap": proof.gap,
        "expected_shortage": float(shortage.sum()),
        "shortage_without_plan": float(outlook.by_day("idle_shortage").sum()),
        "peak_shortage": float(shortage.max()),
        "peak_date": outlook.dates[first_peak(shortage)].isoformat() if shortage.any() else None,
        "peak_need": max(need),
        "peak_need_date": outlook.dates[need.index(max(need))].isoformat(),
        "need_from": briefing.need_from,
        "send": int(outlook.by_day("send")[0]),
        "recall": int(outlook.by_day("recall")[0]),
        "loan": sum(each.units for each in outlook.transfers if each.date == outlook.start),
        "horizon_days": len(outlook.dates),
        "solver": proof.solver,
        "timed_out": proof.timed_out,
        "min_order_cost": proof.min_order_cost,
        "outlook": outlook.week._asdict(),
        "units_needed": outlook.units_needed and outlook.units_needed._asdict(),
        "stockpile_runs_out": outlook.runs_out and outlook.runs_out.isoformat(),
    }
