"""Stored runs as rows, JSON and status text, for the commands and the console."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from daemon.mail.mime import parse_email
from daemon.past.ledger_rows import order_rows
from daemon.store.store import Store
from daemon.store.tables import Run
from model.display.briefing import Briefing
from reports.analyses.trends_report import COLUMNS as TREND_COLUMNS
from reports.rendering.templating import counted
from reports.wording.question_wording import overdraft_alerts, question_sentences

_FIGURES = ("expected_shortage", "peak_shortage", "send", "recall")
_ORDER_SUMS = ("advised", "carried_out", "only_assumed", "lent")
HISTORY_COLUMNS = ("run", "date", "status", "mail", *_FIGURES, "outcome", "outlook", "loan")


def run_json(run: Run, briefing: Briefing | None) -> dict[str, Any]:
    head = {"run": run.id, "date": run.date.isoformat(), "status": run.status}
    if briefing is None:
        return head | {"error": run.error, "warnings": [], "schedule": [], "transfers": []}
    outlook = briefing.outlook
    return (
        head
        | {"outlook": None, "loan": 0, "units_needed": None, "stockpile_runs_out": None}  # old runs
        | run.figures
        | {
            "route": outlook.proof.route,
            "unit_worth": [
                {"date": day.isoformat(), "worth": worth, "saves": round(saves, 6)}
                for day, worth, saves in zip(
                    outlook.dates, outlook.worth, outlook.saves, strict=True
                )
            ],
            "waiting_for_staff": [
                {"region": name, "shortage": round(days, 3)}
                for name, days in outlook.without_staff.items()
            ],
            "warnings": [
                *briefing.alerts.values(),
                *(warning.full_text for warning in briefing.warnings),
                *question_sentences(briefing.questions),
            ],
            "schedule": [
                move._asdict() | {"date": move.date.isoformat()} for move in outlook.moves()
            ],
            "transfers": [
                {"date": day.isoformat(), "from": source, "to": target, "units": units}
                for day, source, target, units, _ in outlook.transfers
            ],
            "lender_risks": [
                {"region": region.name} | region.risk._asdict()
                for region in outlook.regions
                if region.risk
            ],
            "decided": [fact.full_text for fact in briefing.decided],
            "answered": order_rows(o for o in briefing.answered if not o.awaits_go_ahead),
        }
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
            "outlook": run.figures.get("outlook", {}).get("shortage"),
            "loan": run.figures.get("loan", 0 if run.figures else None),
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
        | {
            column: (run.figures.get("units_needed") or {}).get(key)
            for column, key in (("units_needed", "median"), ("units_needed_high", "high"))
        }
        | reported.get(str(run.date), {})
        | _outlook_accuracy(run.date, run.figures.get("outlook"), reported)
        for run in runs
    }
    orders = {day: [int(units) for units in sums] for day, *sums in store.ledger.by_day()}
    return [
        {key: plans.get(day, {}).get(key) for key in TREND_COLUMNS}
        | {"date": day.isoformat()}
        | dict(zip(_ORDER_SUMS, orders.get(day, (0,) * len(_ORDER_SUMS)), strict=True))
        for day in sorted(plans.keys() | orders.keys())
    ]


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
    emails = store.outbox.emails(run)
    return parse_email(emails[0].message).images if emails else {}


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
    stands = run.status == "superseded" and run.id in shipping
    return "issued, then revised" if stands else str(run.status)


def banner(store: Store, run: Run) -> str | None:
    """Return the warning to show above a stored plan that is not, or not wholly, current."""
    newest = store.runs.latest("planned")
    if run.status == "withdrawn":
        return f"Run {run.id} is withdrawn. Do not ship from it."
    if run.status == "superseded":
        if run.id in store.ledger.runs_with_shipments():
            return (
                f"Run {run.id} was revised. Its orders for {run.date} stand, to be shipped once; "
                "that day's later plan adds to them."
            )
        return f"Run {run.id} is superseded. Do not ship from it."
    if newest and newest.id != run.id:
        return f"This is a past plan. The newest is of {newest.date}."
    warnings = []
    tomorrow = date.today() + timedelta(1)  # in any zone, a later date was mistyped
    if (failed := store.runs.latest("failed", until=tomorrow)) and failed.date > run.date:
        warnings.append(f"This is the newest plan, but the run of {failed.date} has failed since.")
    if since := store.decisions.unplanned(run):
        warnings.append(
            f"{counted(len(since), 'decision')} came after this plan. Its orders are shown as they "
            "now stand, and all else as it was planned."
        )
    return " ".join(warnings) or None
