"""The shipments feed: an optional record of what really shipped."""

from collections.abc import Collection
from datetime import date

from daemon.feeds.fallbacks import FeedResult, load_optional_feed
from daemon.settings.schema import Settings
from daemon.store.inputs import Inputs
from ingest.fetch.document import Document
from ingest.moves.shipments_reader import Shipments, read_shipments


def fetch_shipments(
    settings: Settings, inputs: Inputs, today: date, regions: Collection[str]
) -> FeedResult[Shipments]:
    def read(document: Document) -> Shipments:
        return parse_shipments(document, settings, today, regions)

    return load_optional_feed(settings.shipments, inputs, today, read)


def parse_shipments(
    document: Document, settings: Settings, today: date, regions: Collection[str] | None
) -> Shipments:
    feed, resource = settings.shipments, settings.forecast.resource
    return read_shipments(document, feed, settings.aliases, regions, today, resource)
