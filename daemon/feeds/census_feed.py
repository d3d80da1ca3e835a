"""The census feed: an optional count of patients, in a file apart from the inventory."""

from collections.abc import Collection
from datetime import date

from daemon.feeds.fallbacks import FeedResult, load_optional_feed
from daemon.feeds.inventory_feed import earlier_files
from daemon.settings.schema import Settings
from daemon.store.inputs import Inputs
from ingest import quarantine_checks
from ingest.counts.census_reader import Census, read_census
from ingest.fetch.document import Document


def fetch_census(
    settings: Settings, inputs: Inputs, today: date, regions: Collection[str]
) -> FeedResult[Census]:
    def read(document: Document) -> Census:
        return read_checked_census(document, settings, inputs, today, regions)

    return load_optional_feed(settings.census, inputs, today, read)


def read_checked_census(
    document: Document,
    settings: Settings,
    inputs: Inputs,
    today: date,
    regions: Collection[str] | None,
) -> Census:
    """Read a census, and add a fault to its findings if it is older than the last one used."""
    feed, resource = settings.census, settings.forecast.resource
    earlier = earlier_files(feed, inputs, today, document)
    census = read_census(document, feed, settings.aliases, today, regions, resource, earlier)
    if last_used := inputs.last_used("census", today):
        faults = quarantine_checks.not_older(document.name, census.issued, last_used.issued)
        census.findings.fault(*faults)
    return census
