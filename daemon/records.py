"""A day's results as database rows, and stored rows as the JSON that commands print."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import TypeAdapter

from daemon import VERSION, ledger
from daemon.feeds import Feeds
from daemon.mail import compose
from daemon.planner import Planned
from daemon.situation import Situation
from daemon.store.store import Record, Store
from daemon.store.tables import Mail, Move, Run
from model.position import Position
from model.scoring import SCORED_DAYS
from reports.daily import DailyReport, failure_letter
from reports.pages import Letter
from reports.tables import schedule_rows

POSITION = TypeAdapter(Position)


def of_plan(
    feeds: Feeds,
    situation: Situation,
    planned: Planned,
    report: DailyReport,
    letter: Letter,
    timings: dict[str, float],
) -> Record:
    plan, forecast = planned.plan, planned.forecast
    figures = {
        "objective": plan.objective,
        "lower_bound": plan.lower_bound,
        "gap": plan.gap,
        "expected_shortage": report.expected_shortage,
        "shortage_without_plan": report.shortage_without_plan,
        "stockpile": planned.position.stockpile.on_site,
        "horizon_days": forecast.days,
        "solver": plan.solver,
        "timed_out": plan.timed_out,
        "min_order_cost": plan.min_order_cost,
        "unit_worth": [
            {"date": day.isoformat(), "worth": round(worth, 4) + 0.0}
            for day, worth in zip(forecast.dates, plan.worth.tolist(), strict=True)
        ],
    }
    band = forecast.band()[:, :, : SCORED_DAYS + 1].round(2).tolist()
    run = _run(
        feeds,
        status="planned",
        position=POSITION.dump_python(situation.position, mode="json"),
        figures=figures,
        outlook={"regions": forecast.regions, "band": band},
        warnings=[*report.alerts, *report.warnings],
        timings=timings,
    )
    orders = ledger.todays_orders(
        plan.schedule, forecast.regions, planned.problem.policy, feeds.today
    )
    mail = _mail(feeds, letter)
    return Record(
        run, mail, feeds.inputs, moves(planned), situation.books, situation.changed_orders, orders
    )


def of_failure(feeds: Feeds, reason: str, earlier_plan_stands: bool) -> Record:
    settings = feeds.settings
    letter = failure_letter(feeds.today, reason, settings.report.label, earlier_plan_stands)
    return Record(_run(feeds, status="failed", error=reason), _mail(feeds, letter), feeds.inputs)


def _run(feeds: Feeds, **fields: Any) -> Run:
    settings = feeds.settings
    return Run(
        date=feeds.today,
        created=datetime.now(UTC),
        version=VERSION,
        seed=settings.scenarios.seed,
        settings=settings.to_store(),
        **fields,
    )


def _mail(feeds: Feeds, letter: Letter) -> Mail:
    return Mail(message=compose(letter), by_server=bool(feeds.settings.mail.host))


def moves(planned: Planned) -> list[Move]:
    rows = schedule_rows(planned.plan.schedule, planned.forecast.regions, planned.forecast.dates)
    return [Move.model_validate(row) for row in rows]


def run_json(run: Run, schedule: Sequence[Move]) -> dict[str, Any]:
    return {
        "run": run.id,
        "date": run.date.isoformat(),
        "status": run.status,
        **run.figures,
        **({"error": run.error} if run.error else {}),
        "warnings": run.warnings,
        "schedule": [
            {"date": m.date.isoformat(), "region": m.region, "send": m.send, "recall": m.recall}
            for m in schedule
        ],
    }


def history_json(store: Store) -> list[dict[str, Any]]:
    """Every run, oldest first, with a `missed` entry for each day between that had none."""
    runs, mail = store.runs(brief=True), store.mail_states()
    entries = []
    for run in runs:
        assert run.id is not None
        by_server, reached = mail[run.id]
        entries.append(
            {
                "run": run.id,
                "date": run.date.isoformat(),
                "status": run.status,
                "mail": "sent" if reached else "not sent" if by_server else "no server",
                "expected_shortage": run.figures.get("expected_shortage"),
            }
        )
    planned = [run.date for run in runs if run.status == "planned"]
    if planned:
        days = {planned[0] + timedelta(n) for n in range((runs[-1].date - planned[0]).days)}
        blank = {"run": None, "status": "missed", "mail": None, "expected_shortage": None}
        entries += [blank | {"date": day.isoformat()} for day in days - {run.date for run in runs}]
    return sorted(entries, key=lambda entry: str(entry["date"]))
