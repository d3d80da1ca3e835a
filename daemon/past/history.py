"""Stored runs as rows, and how each now stands, for the commands and the console."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from daemon.mail.mime import parse_email
from daemon.store.runs import has_plan
from daemon.store.store import Store
from daemon.store.tables import Run
from model.display.briefing import Briefing
from model.notice import Notice, overdraft_alerts
from model.notice_kinds import Kind
from reports.analyses.trends_report import COLUMNS as TREND_COLUMNS

_FIGURES = ("expected_shortage", "peak_shortage", "send", "recall")
_ORDER_SUMS = ("advised", "carried_out", "only_assumed", "lent")
HISTORY_COLUMNS = (
    *("run", "date", "status", "mail", *_FIGURES, "outcome", "outlook", "loan"),
    *("incident", "phase"),
)


def history(store: Store) -> list[dict[str, Any]]:
    """Return a row for every run and every missed day, oldest first."""
    mail_states, shipping = store.outbox.states(), store.ledger.runs_with_shipments()
    missed = dict.fromkeys(HISTORY_COLUMNS) | {"status": "missed", "outcome": "missed"}
    rows = [missed | {"date": day.isoformat()} for day in store.runs.missed()]
    rows += [
        {
            "run": run.id,
            "date": run.date.isoformat(),
            "status": run.status,
            "mail": mail_states.get(run.id),
            **{key: run.figures.get(key) for key in _FIGURES},
            "outcome": outcome(run, shipping),
            "outlook": (run.figures.get("outlook") or {}).get("shortage"),
            "loan": run.figures.get("loan", 0 if run.figures else None),
            "incident": run.figures.get("incident"),
            "phase": run.figures.get("phase", "active" if run.figures else None),
        }
        for run in store.runs.listed()
    ]
    return sorted(rows, key=lambda row: str(row["date"]))


def trends(store: Store) -> list[dict[str, Any]]:
    """Return a row of figures for each date with a plan or a shipment."""
    runs = [run for run in store.runs.listed(Run.foreseen) if run.status == "planned"]
    reported = {day: figures for run in runs for day, figures in run.foreseen.items()}
    plans = {
        run.date: run.figures
        | {"still_rising": is_still_rising(run.date, run.figures)}
        | {
            column: (run.figures.get("units_needed") or {}).get(key)
            for column, key in (("units_needed", "median"), ("units_needed_high", "high"))
        }
        | reported.get(str(run.date), {})
        | _outlook_accuracy(run.date, run.figures.get("outlook"), reported)
        for run in filter(has_plan, runs)
    }
    orders = {day: [int(units) for units in sums] for day, *sums in store.ledger.by_day()}
    return [
        {key: plans.get(day, {}).get(key) for key in TREND_COLUMNS}
        | {"date": day.isoformat()}
        | dict(zip(_ORDER_SUMS, orders.get(day, (0,) * len(_ORDER_SUMS)), strict=True))
        for day in sorted(plans.keys() | orders.keys())
    ]


def is_still_rising(day: date, figures: Mapping[str, Any]) -> bool:
    """Whether a plan's highest need is on its last day, and so no peak."""
    last_day = day + timedelta(figures["horizon_days"] - 1)
    return bool(last_day > day and figures["peak_need_date"] == last_day.isoformat())


def _outlook_accuracy(
    day: date, outlook: Mapping[str, Any] | None, reported: Mapping[str, Mapping[str, float]]
) -> dict[str, Any]:
    """Return one date's outlook columns for `trends`. `followed` needs a report for every day."""
    if not outlook:
        return {}
    days = (str(day + timedelta(n)) for n in range(outlook["days"]))
    short = [reported.get(later, {}).get("short") for later in days]
    return {
        "outlook": outlook["shortage"],
        "outlook_low": outlook["low"],
        "outlook_high": outlook["high"],
        "followed": None if None in short else sum(filter(None, short)),
    }


def charts_of(store: Store, run: Run) -> Mapping[str, bytes]:
    """Return the chart images of the run's stored email, or none if it had no email."""
    email = store.outbox.first_email(run)
    return parse_email(email.message).images if email else {}


def briefing_with_answers(store: Store, run: Run) -> Briefing:
    """Return the run's briefing, with that day's orders as the ledger has them now."""
    briefing, ledger = store.runs.briefing(run), store.ledger.orders(run.date, run.date)
    own = tuple(order for order in ledger if order.run_id == run.id)
    briefing = replace(briefing, answered=own)
    if run.status != "planned" and not briefing.revised:
        return briefing  # this run knew of no other run's orders
    others = tuple(o for o in ledger if o.units and (o.run_id is None or o.run_id < run.id))
    lacking = Counter[str]()
    for order in ledger:
        lacking[order.source] += order.finding.uncovered
    notices = (*briefing.notices, *overdraft_alerts(+lacking, ledger))
    return replace(briefing, earlier_orders=others, notices=notices)


def outcome(run: Any, shipping: Collection[int | None]) -> str:
    """Return a run's status in words. `shipping` holds the ids of runs whose orders count."""
    if run.status == "planned" and not has_plan(run):
        return "took stock"
    stands = run.status == "superseded" and run.id in shipping
    return "issued, then revised" if stands else str(run.status)


def standing(store: Store, run: Run) -> list[Notice]:
    """What to say above a stored plan that is not, or not wholly, current."""
    newest = store.runs.latest("planned")
    if run.status == "withdrawn":
        return [Notice.of(Kind.WITHDRAWN, run=run.id)]
    if run.status == "superseded":
        orders_stand = run.id in store.ledger.runs_with_shipments()
        return [
            Notice.of(Kind.REVISED if orders_stand else Kind.SUPERSEDED, run=run.id, day=run.date)
        ]
    if newest and newest.id != run.id:
        return [Notice.of(Kind.PAST_PLAN, newest=newest.date)]
    notices = []
    tomorrow = date.today() + timedelta(1)  # in any zone, a later date was mistyped
    if (failed := store.runs.latest("failed", until=tomorrow)) and failed.date > run.date:
        notices.append(Notice.of(Kind.FAILED_SINCE, day=failed.date))
    if since := store.decisions.unplanned(run):
        notices.append(Notice.of(Kind.DECIDED_SINCE, count=len(since)))
    return notices


def withdrawals(*runs: Run) -> tuple[Notice, ...]:
    """A notice for each of the runs that is withdrawn."""
    numbers = dict.fromkeys(run.id for run in runs if run.status == "withdrawn")
    return tuple(Notice.of(Kind.WITHDRAWN, run=number) for number in numbers)
