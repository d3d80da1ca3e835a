"""The feeds of counts: the inventory, and the optional census of patients in a file apart.

Each is checked against the file that was last used, and the inventory against the books too.
"""

from collections.abc import Collection
from datetime import date, timedelta

from daemon.feeds.fallbacks import FeedResult, load_feed, load_optional_feed, read_or_raise
from daemon.settings.schema import Settings
from daemon.store.inputs import Inputs
from ingest import quarantine_checks
from ingest.counts.census_reader import Census, read_census
from ingest.counts.counts_reader import EarlierFiles
from ingest.counts.inventory_reader import Inventory, read_inventory
from ingest.counts.sites import DROPPED_SITE_WARNING_DAYS
from ingest.feed_settings import CountsFeed
from ingest.fetch.document import Document
from model.ledger.position import Position


def fetch_inventory(
    settings: Settings, inputs: Inputs, today: date, expected: Position | None
) -> FeedResult[Inventory]:
    def read(document: Document) -> Inventory:
        return read_checked_inventory(document, settings, inputs, today, expected)

    return load_feed(settings.inventory, inputs, today, read)


def read_checked_inventory(
    document: Document, settings: Settings, inputs: Inputs, today: date, expected: Position | None
) -> Inventory:
    """Read an inventory, and add faults if it is older than the last one used or implausible."""
    earlier = earlier_files(settings.inventory, inputs, today, document)
    inventory = parse_inventory(
        document, settings, today, expected.names if expected else (), earlier
    )
    fault = inventory.findings.fault
    if last_used := inputs.last_used("inventory", today):
        fault(*quarantine_checks.not_older(document.name, inventory.issued, last_used.issued))
    # A list that never changes says nothing new, however far typed counts have moved from it.
    if inventory.dated or not (last_used and last_used.digest == document.digest):
        fault(*quarantine_checks.plausible_counts(document.name, inventory, expected))
    return inventory


def parse_inventory(
    document: Document,
    settings: Settings,
    today: date | None,
    known: Collection[str] = (),
    earlier: EarlierFiles = (),
) -> Inventory:
    """Read an inventory under the settings, with no check against the store."""
    feed, resource = settings.inventory, settings.forecast.resource
    has_census = bool(settings.census.source)
    return read_inventory(
        document,
        feed,
        settings.aliases,
        today,
        known,
        resource,
        earlier,
        has_census,
        settings.depots,
    )


def inventory_now(settings: Settings, today: date, known: Collection[str] = ()) -> Inventory:
    """Fetch and read the inventory, with no last good file to fall back on."""
    settings.require_sources("inventory")
    return read_or_raise(
        settings.inventory, today, lambda file: parse_inventory(file, settings, today, known)
    )


def earlier_files(feed: CountsFeed, inputs: Inputs, today: date, new: Document) -> EarlierFiles:
    """Yield the other files that recent plans used, newest first, loading each only on demand."""
    seen = {new.digest}
    for back in range(feed.carry_days + DROPPED_SITE_WARNING_DAYS):
        day = today - timedelta(back + 1)
        row = inputs.last_used(feed.section, day)
        if row is None:
            return
        if row.digest not in seen and inputs.is_kept(row):
            seen.add(row.digest)
            yield inputs.document(row), min(day, row.issued or day)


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
