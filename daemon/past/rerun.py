"""Solve a stored run again from what the database holds, and nothing else."""

from collections.abc import Iterator
from dataclasses import dataclass

from daemon import VERSION
from daemon.planning.planner import PlannedDay, plan_day
from daemon.settings.schema import Settings
from daemon.store.runs import require_plan
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.forecast.forecast_reader import ForecastFile
from ingest.table.region_day_array import Scope
from model.demand.forecast_combination import OutsideRecord
from model.demand.paper_cases import Case
from model.display.outlook import Outlook
from model.ledger.position import Position


@dataclass(frozen=True)
class StoredForecast:
    """A run's outside forecast file, with that forecast's track record as of the run."""

    file: ForecastFile | None
    record: OutsideRecord
    digest: str | None


def stored_forecast(store: Store, run: Run) -> StoredForecast:
    require_plan(run)
    settings, used = store.runs.settings(run), store.inputs.used_by(run).get("forecast")
    if used is None:
        return StoredForecast(None, OutsideRecord(), None)
    file = ForecastFile(store.inputs.document(used), settings.forecast, settings.aliases)
    return StoredForecast(file, store.runs.briefing(run).record, used.digest)


def plan_from(
    stored: StoredForecast, position: Position, settings: Settings, case: Case | None = None
) -> PlannedDay:
    scope = Scope(position.names, position.date, settings.scenarios.horizon_days)
    outside = stored.file.select(scope).forecast if stored.file else None
    return plan_day(settings, position, outside, stored.record, case)


def rerun(store: Store, run: Run) -> PlannedDay:
    position = store.runs.briefing(run).position
    return plan_from(stored_forecast(store, run), position, store.runs.settings(run))


def mismatches(run: Run, stored: Outlook, again: Outlook) -> Iterator[str]:
    """Yield messages if a rerun's moves or cost differ from the stored run's."""
    then, now = stored.proof, again.proof
    differing_moves = {move[:2] for move in set(stored.moves()) ^ set(again.moves())}
    differing_moves = differing_moves or {m[:2] for m in set(stored.by_depot) ^ set(again.by_depot)}
    differing_moves |= {
        (loan.date, loan.source) for loan in set(stored.transfers) ^ set(again.transfers)
    }
    cost_differs = abs(now.objective - then.objective) > 1e-6 * max(then.objective, 1)
    if differing_moves or cost_differs:
        yield (
            f"Run {run.id} does not match: {len(differing_moves):,} region-days have other "
            f"moves, and it now costs {now.objective:,.2f} against {then.objective:,.2f}."
        )
        yield (
            f"It was made by ventplan {run.version} on {then.solver}"
            f"{' at the time limit' if then.timed_out else ''}; this is {VERSION} on {now.solver}."
        )
