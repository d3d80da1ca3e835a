"""Read what a replay needs: the inventory, actual need, and any dated forecasts."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from daemon.analysis.opening_books import books_from_inventory
from daemon.analysis.replay import Epidemic
from daemon.settings.schema import Settings
from ingest.counts.actuals_reader import read_actuals
from ingest.fetch.sources import dated_releases, fetch
from ingest.findings import first_few
from ingest.forecast.forecast_reader import ForecastFile
from ingest.table.region_day_array import Scope
from model.demand.outside_forecast import Forecast
from model.errors import InputError


def load_epidemic(settings: Settings, start: date, end: date) -> tuple[Epidemic, list[str]]:
    """The epidemic on file, and a list of warnings that grows as its forecasts are read."""
    settings.require_sources("inventory", "actuals")
    if end < start:
        raise InputError(f"--end {end} is before --start {start}.")
    books, warnings = books_from_inventory(settings, start, with_lanes=True)
    # Need comes from the actuals alone, so that every policy sees the same.
    books = replace(books, counts=[replace(c, in_use=None, waiting=None) for c in books.counts])
    regions = tuple(sorted(books.owned))
    file = fetch(str(settings.actuals.source), settings.actuals, date.max)
    days, beside_hub = (end - start).days + 1, settings.forecast.admission_share is not None
    need, about_actuals = read_actuals(
        file, settings.actuals, settings.aliases, regions, start, days, beside_hub
    )
    warnings += about_actuals
    if not settings.forecast.source:
        return Epidemic(books, start, need), warnings
    return Epidemic(books, start, need, _Releases(settings, regions, warnings)), warnings


class _Releases:
    """Each day's newest usable release. One that a run would quarantine is passed over."""

    def __init__(self, settings: Settings, regions: tuple[str, ...], warnings: list[str]) -> None:
        self._settings, self._regions, self._warnings = settings, regions, warnings
        self._folder = str(settings.forecast.source)
        self._dates = sorted({day for day, _ in dated_releases(Path(self._folder))})
        self._files: dict[date, ForecastFile] = {}
        self._assumptions_given, self._given = False, set[str]()

    def __call__(self, today: date) -> Forecast | None:
        settings, failures = self._settings, []
        tracking = settings.scenarios.track_need
        reporting = frozenset(self._regions if tracking else ())
        days = settings.scenarios.horizon_days
        scope = Scope(self._regions, today, days, reporting=reporting, replayed=True)
        for day in reversed([day for day in self._dates if day <= today]):
            try:
                if day not in self._files:
                    document = fetch(self._folder, settings.forecast, day)
                    self._files = {day: ForecastFile(document, settings.forecast, settings.aliases)}
                reading = self._files[day].select(scope)
                if reading.findings.faults:
                    raise InputError(reading.findings.faults[0])
            except InputError as error:
                failures.append((day, str(error)))
                continue
            for bad, reason in failures:
                self._once(f"The release of {bad} was passed over.", reason)
            if lacking := sorted(set(self._regions) - set(reading.forecast.regions)):
                self._once(
                    f"The release of {day} lacks", f"{first_few(lacking)}, so ours is used there."
                )
            if not self._assumptions_given:
                self._warnings += [*reading.findings.assumptions, *reading.findings.warnings]
                self._assumptions_given = True
            return reading.forecast
        undated = "Each release needs a file or folder name with its date, on or before the start."
        cause = failures[0][1] if failures else undated
        if not (tracking and self._dates):
            raise InputError(f"{self._folder}: no usable release for {today}. {cause}")
        self._once(
            "Some days have no usable release, so ours is used alone.", f"On {today}: {cause}"
        )
        return None

    def _once(self, warning: str, detail: str) -> None:
        if warning not in self._given:
            self._given.add(warning)
            self._warnings.append(f"{warning} {detail}")
