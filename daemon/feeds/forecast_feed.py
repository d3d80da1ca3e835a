"""The outside forecast feed, checked against the release that was last used."""

from dataclasses import replace
from datetime import date
from email.utils import parsedate_to_datetime

from daemon.feeds.fallbacks import FeedResult, load_optional_feed, notices_if_used, unusable
from daemon.settings.schema import Settings
from daemon.store.inputs import Inputs
from daemon.store.store import Store
from daemon.store.tables import Input
from ingest import quarantine_checks
from ingest.fetch.document import Document
from ingest.forecast.forecast_reader import ForecastFile, ForecastReading
from ingest.table.region_day_array import Scope
from model.errors import InputError

_DAYS_DATED_AHEAD = 7  # hubs date a release by the end of its week


def fetch_forecast(
    settings: Settings,
    store: Store,
    today: date,
    regions: tuple[str, ...],
    reporting: frozenset[str],
) -> FeedResult[ForecastReading]:
    """Load the forecast. If it fails, read the last good file again, as the books keep none.

    `reporting` names the regions that can be forecast from their own reports instead.
    """

    def read(document: Document) -> ForecastReading:
        return read_checked_forecast(document, settings, store, today, regions, reporting)

    result = load_optional_feed(settings.forecast, store.inputs, today, read)
    if result.failure is None or result.used is None:
        return result
    try:
        last_good = store.inputs.document(result.used)
        reading = _read_in_scope(last_good, settings, store, today, regions, reporting)
        faults = reading.findings.faults
        if faults and not store.inputs.is_accepted("forecast", result.used.digest):
            raise InputError("\n".join(faults))
    except InputError as error:
        text = f"{result.failure}\nThe last good forecast cannot stand in. {error}"
        failure = type(result.failure)(text)
        unused = [file for file in result.files if not file[0].used]
        notice = unusable(settings.forecast, failure)
        return FeedResult(failure=failure, files=unused, notices=[notice])
    notices = [*result.notices, *notices_if_used(reading.findings)]
    return replace(result, reading=reading, notices=notices)


def read_checked_forecast(
    document: Document,
    settings: Settings,
    store: Store,
    today: date,
    regions: tuple[str, ...],
    reporting: frozenset[str] = frozenset(),
) -> ForecastReading:
    """Read a forecast, and add a fault to its findings if it is older than the last one used."""
    reading = _read_in_scope(document, settings, store, today, regions, reporting)
    if reading.issued and (reading.issued - today).days > _DAYS_DATED_AHEAD:
        reading.findings.warn(
            f"The outside forecast is dated {reading.issued}, well after the plan date. Check it."
        )
    if last_used := store.inputs.last_used("forecast", today):
        faults = _faults_if_older(last_used, document, reading.issued, store.inputs, today)
        reading.findings.fault(*faults)
    modified = _header_date(document.last_modified)
    if reading.issued is None and modified and modified <= today:
        return replace(reading, issued=modified)
    return reading


def _read_in_scope(
    document: Document,
    settings: Settings,
    store: Store,
    today: date,
    regions: tuple[str, ...],
    reporting: frozenset[str],
) -> ForecastReading:
    # A region that no earlier plan had a forecast for is not this release's fault.
    last = store.runs.latest("planned")
    forecast_before = store.runs.briefing(last).outlook.by_name if last else regions
    horizon = settings.scenarios.horizon_days
    scope = Scope(
        regions, today, horizon, frozenset(regions).difference(forecast_before), reporting
    )
    reading = ForecastFile(document, settings.forecast, settings.aliases).select(scope)
    days = reading.forecast.days
    if days < horizon and days <= settings.policy.outbound_days + settings.policy.ready_days:
        raise InputError(
            f"{document.name}: ends on {reading.forecast.dates[-1]}, before anything sent on "
            f"{today} could arrive. Use a newer release."
        )
    return reading


def _faults_if_older(
    last_used: Input, document: Document, issued: date | None, inputs: Inputs, today: date
) -> list[str]:
    """Compare with the last release used: by issue date, first sighting, then Last-Modified."""
    if faults := quarantine_checks.not_older(document.name, issued, last_used.as_of):
        return faults
    same_file = inputs.last_used("forecast", today, document.digest)
    if same_file and same_file.first_seen < last_used.first_seen:
        return [
            f"{document.name}: is the release first seen on {same_file.first_seen}, older than "
            "the one held."
        ]
    if same_file or document.url_key != last_used.url_key:
        return []
    modified, before = _header_date(document.last_modified), _header_date(last_used.last_modified)
    return quarantine_checks.not_older(document.name, modified, before)


def _header_date(header: str | None) -> date | None:
    try:
        return parsedate_to_datetime(header).date() if header else None
    except ValueError:
        return None
