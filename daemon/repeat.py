"""Solve a stored run again from what the database holds, and nothing else."""

from daemon.planner import Planned, plan_day
from daemon.records import POSITION
from daemon.settings.schema import Settings
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.forecast.reader import ForecastFile
from ingest.grid import Scope
from model.errors import InputError


def repeat(store: Store, run: Run) -> Planned:
    if run.status == "failed":
        raise InputError(f"Run {run.id} failed, so it has no plan to repeat.")
    settings = Settings.model_validate(run.settings)
    position = POSITION.validate_python(run.position)
    used = next(row for row in store.inputs(run) if row.feed == "forecast" and row.used)
    file = ForecastFile(store.document(used), settings.forecast, settings.aliases)
    reading = file.select(Scope(position.names, run.date, settings.scenarios.horizon_days))
    return plan_day(settings, position, reading.forecast)
