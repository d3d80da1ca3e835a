"""The outside forecast, judged against the release that is held."""

from dataclasses import replace
from datetime import date
from email.utils import parsedate_to_datetime

from daemon.feeds.fallbacks import FeedResult, accepted, load_optional_feed, unusable
from daemon.settings.schema import Settings
from daemon.store.inputs import Inputs
from daemon.store.store import Store
from daemon.store.tables import Input
from ingest import quarantine_checks
from ingest.fetch.document import Document
from ingest.forecast.forecast_reader import ForecastFile, ForecastReading
from ingest.table.grid import Scope
from model.errors import InputError

_DAYS_DATED_AHEAD = 7  # hubs date a release by the end of its week


def fetch_forecast(
    settings: Settings,
    store: Store,
    today: date,
    regions: tuple[str, ...],
    reporting: frozenset[str],
) -> FeedResult[ForecastReading]:
    """Unlike counts, the last good forecast is not in the books, so it is read again."""

    def read(document: Document) -> ForecastReading:
        return judge_forecast(document, settings, store, today, regions, reporting)

    fed = load_optional_feed(settings.forecast, store.inputs, today, read)
    if fed.failure is None or fed.used is None:
        return fed
    try:
        reading = _select(
            store.inputs.document(fed.used), settings, store, today, regions, reporting
        )
        faults = reading.findings.faults
        if faults and not store.inputs.is_accepted("forecast", fed.used.digest):
            raise InputError("\n".join(faults))
    except InputError as error:
        lost = type(fed.failure)(f"{fed.failure}\nThe last good forecast cannot stand in. {error}")
        unused = [file for file in fed.files if not file[0].used]
        return FeedResult(failure=lost, files=unused, notices=[unusable(settings.forecast, lost)])
    harmless = [notice for notice in reading.findings.notices if notice.severity != "fault"]
    return replace(fed, reading=reading, notices=[*fed.notices, *harmless, *map(accepted, faults)])


def judge_forecast(
    document: Document,
    settings: Settings,
    store: Store,
    today: date,
    regions: tuple[str, ...],
    reporting: frozenset[str] = frozenset(),
) -> ForecastReading:
    reading = _select(document, settings, store, today, regions, reporting)
    if reading.issued and (reading.issued - today).days > _DAYS_DATED_AHEAD:
        reading.findings.warn(
            f"The outside forecast is dated {reading.issued}, well after the plan date. Check it."
        )
    if held := store.inputs.last_used("forecast", today):
        reading.findings.fault(*_older_than(held, document, reading.issued, store.inputs, today))
    modified = _modified(document.last_modified)
    if reading.issued is None and modified and modified <= today:
        return replace(reading, issued=modified)
    return reading


def _select(
    document: Document,
    settings: Settings,
    store: Store,
    today: date,
    regions: tuple[str, ...],
    reporting: frozenset[str] = frozenset(),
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
    if days < horizon and days <= settings.policy.outbound_days:
        raise InputError(
            f"{document.name}: ends on {reading.forecast.dates[-1]}, before anything sent on "
            f"{today} could arrive. Use a newer release."
        )
    return reading


def _older_than(
    held: Input, document: Document, issued: date | None, inputs: Inputs, today: date
) -> list[str]:
    """By its own date, by when it was first seen, or else by its server's word."""
    if faults := quarantine_checks.not_older(document.name, issued, held.as_of):
        return faults
    seen = inputs.last_used("forecast", today, document.digest)
    if seen and seen.first_seen < held.first_seen:
        return [
            f"{document.name}: is the release first seen on {seen.first_seen}, older than the "
            "one held."
        ]
    if seen or document.url_key != held.url_key:
        return []
    modified, before = _modified(document.last_modified), _modified(held.last_modified)
    return quarantine_checks.not_older(document.name, modified, before)


def _modified(header: str | None) -> date | None:
    try:
        return parsedate_to_datetime(header).date() if header else None
    except ValueError:
        return None
