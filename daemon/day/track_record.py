"""Score the forecasts of the last weeks' plans against the need that was reported since."""

from dataclasses import asdict, dataclass
from datetime import timedelta

import numpy as np

from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from daemon.store.runs import Runs, has_plan
from daemon.store.tables import Foreseen
from model.demand.forecast_combination import OutsideRecord, outside_record
from model.demand.scoring import (
    WEEK,
    CoverageScore,
    ForecastWithActuals,
    coverage_scores,
    week_score,
)
from model.display.plan_forecasts import PlanForecasts
from model.ledger.position import HISTORY_DAYS, Position, ReportedNeed

_TREND_LEADS = (3, 7)  # days from a forecast to the report that it is set beside
_TREND_DAYS = 4  # an inventory is often a few days behind the plan date


@dataclass(frozen=True)
class TrackRecord:
    scores: list[CoverageScore]
    outside: OutsideRecord  # the past errors by which the outside forecast is weighted
    foreseen: Foreseen  # by date, the figures that `trends` shows


@dataclass(frozen=True)
class _PastPlan:
    rows: list[int]  # of its regions, in today's position
    said: PlanForecasts
    past: ForecastWithActuals


def track_record(settings: Settings, runs: Runs, position: Position) -> TrackRecord:
    reports = position.reports(policy_for(settings, position.names))
    if np.isnan(reports.need).all():
        return TrackRecord([], OutsideRecord(), {})
    first = position.date - timedelta(HISTORY_DAYS - 1)
    index = {name: n for n, name in enumerate(position.names)}
    plans = {}
    for run in filter(has_plan, runs.plans(first, position.date - timedelta(1))):
        said, day = runs.forecasts(run), (run.date - first).days
        said = said.only(np.isin(said.names, position.names))
        if rows := [index[name] for name in said.names.tolist()]:
            past = said.with_actuals(HISTORY_DAYS - 1 - day, reports.uncensored[rows, day:])
            plans[day] = _PastPlan(rows, said, past)
    bands = [
        (plan.said.band.swapaxes(0, 1), reports.uncensored[plan.rows, day:])
        for day, plan in plans.items()
    ]
    foreseen = {
        str(first + timedelta(day)): _trend_figures(day, plans, reports)
        for day in range(HISTORY_DAYS - _TREND_DAYS, HISTORY_DAYS)
        if not np.isnan(reports.need[:, day]).all()
    }
    record = outside_record([plan.past for plan in plans.values()])
    return TrackRecord(coverage_scores(bands), record, foreseen)


def _trend_figures(
    day: int, plans: dict[int, _PastPlan], reports: ReportedNeed
) -> dict[str, float]:
    """Return one day's reported need, beside what earlier plans had forecast for it."""
    need = reports.need[:, day]
    reporting = ~np.isnan(need)
    figures = {"reported": float(np.nansum(need))}
    for lead in _TREND_LEADS:
        plan = plans.get(day - lead)
        if plan is None or lead >= plan.said.band.shape[2]:
            continue
        if (compared := reporting[plan.rows]).sum() == reporting.sum():
            figures[f"forecast_{lead}_days_before"] = float(plan.said.band[compared, 1, lead].sum())
            figures[f"planned_{lead}_days_before"] = float(plan.said.planned[compared, lead].sum())
    if plan := plans.get(day - WEEK):
        figures |= {f"week_{key}": value for key, value in asdict(week_score([plan.past])).items()}
    plan = plans.get(day)
    # A region at capacity censors its need, so shortage is given only if no region is censored.
    if plan and not np.isnan(known := reports.uncensored[plan.rows, day]).any():
        figures["short"] = float((known - plan.said.stock).clip(0).sum())
    return figures
