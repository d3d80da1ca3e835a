"""The optional count of patients, apart from the stock. Plans go on without it."""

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
        return judge_census(document, settings, inputs, today, regions)

    return load_optional_feed(settings.census, inputs, today, read)


def judge_census(
    document: Document, settings: Settings, inputs: Inputs, today: date, regions: Collection[str]
) -> Census:
    feed, resource = settings.census, settings.forecast.resource
    earlier = earlier_files(feed, inputs, today, document)
    found = read_census(document, feed, settings.aliases, today, regions, resource, earlier)
    if held := inputs.last_used("census", today):
        found.findings.fault(*quarantine_checks.not_older(document.name, found.issued, held.issued))
    return found
