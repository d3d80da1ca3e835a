"""A run as `run --json`, `show --json` and the API give it."""

from collections.abc import Iterator
from typing import Any

from daemon.past.history import is_still_rising
from daemon.past.ledger_rows import order_rows
from daemon.store.runs import has_plan
from daemon.store.tables import Run
from model.display.briefing import Briefing, RegionalBriefing
from model.display.headline import Headline
from reports.wording.notice_wording import by_headline, in_full
from reports.wording.question_wording import question_sentences

_OF_A_FAILURE: dict[str, Any] = {"warnings": [], "schedule": [], "transfers": []}


def run_json(run: Run, briefing: Briefing | None) -> dict[str, Any]:
    if briefing is None:
        return run_head(run) | {"error": run.error} | _OF_A_FAILURE
    outlook, headline, is_plan = briefing.outlook, Headline.of(briefing), has_plan(run)
    worth = zip(outlook.dates, outlook.worth, outlook.saves, strict=True) if is_plan else ()
    return (
        run_head(run)
        | {"outlook": None, "loan": 0, "units_needed": None, "stockpile_runs_out": None}  # old runs
        | {"incident": None, "phase": "active"}
        | run.figures
        | {
            "waiting": headline.waiting if is_plan else None,
            "day_totals": {kind: headline.ordered[kind] for kind in ("send", "recall", "loan")},
            "still_rising": is_still_rising(run.date, run.figures) if is_plan else None,
            "route": outlook.proof.route,
            "unit_worth": [
                {"date": day.isoformat(), "worth": price, "saves": round(saves, 6)}
                for day, price, saves in worth
            ],
            "depots": [*_depots(briefing)],
            "lender_risks": [
                {"region": region.name} | region.risk._asdict()
                for region in outlook.regions
                if region.risk
            ],
        }
        | _of_regions(briefing)
    )


def regional_run_json(run: Run, briefing: RegionalBriefing | None) -> dict[str, Any]:
    """The part of `run_json` that a region may see, from the plan in its view."""
    if briefing is None:
        return (
            run_head(run) | {"error": "The run failed. The planners are told why."} | _OF_A_FAILURE
        )
    incident = briefing.position.incident
    has_outlook = run.figures.get("outlook") and briefing.outlook.regions
    return (
        run_head(run)
        | {"outlook": briefing.outlook.week._asdict() if has_outlook else None}
        | {"incident": incident.name, "phase": incident.phase}
        | _of_regions(briefing)
    )


def run_head(run: Run) -> dict[str, Any]:
    return {"run": run.id, "date": run.date.isoformat(), "status": run.status}


def _of_regions(briefing: RegionalBriefing) -> dict[str, Any]:
    outlook = briefing.outlook
    return {
        "waiting_for_staff": [
            {"region": name, "shortage": round(days, 3)}
            for name, days in outlook.without_staff.items()
        ],
        "warnings": [
            *by_headline(briefing.alerts).values(),
            *in_full(briefing.warnings),
            *question_sentences(briefing.questions),
        ],
        "schedule": [move._asdict() | {"date": move.date.isoformat()} for move in outlook.moves()],
        "transfers": [
            {"date": day.isoformat(), "from": source, "to": target, "units": units}
            for day, source, target, units, _ in outlook.transfers
        ],
        "depot_moves": [
            {"date": day.isoformat(), "from": source, "to": target, "units": units}
            for day, source, target, units, _ in outlook.by_depot
        ],
        "decided": in_full(briefing.decided),
        "answered": order_rows(o for o in briefing.answered if not o.awaits_go_ahead),
    }


def _depots(briefing: Briefing) -> Iterator[dict[str, Any]]:
    """Each depot's units before the plan's orders, and when it is likely to run out."""
    runs_out = {depot.name: depot.runs_out for depot in briefing.outlook.depots}
    for depot in briefing.position.depots if briefing.has_stockpile else ():
        day = runs_out.get(depot.name, briefing.outlook.runs_out)
        yield {"depot": depot.name, "units": depot.on_site, "runs_out": day and day.isoformat()}
