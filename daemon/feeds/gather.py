"""Fetch and check all of a day's feeds. The inventory comes first, since it names the regions."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from daemon.feeds.fallbacks import FeedResult, load_optional_feed
from daemon.feeds.forecast_feed import fetch_forecast
from daemon.feeds.inventory_feed import fetch_census, fetch_inventory
from daemon.feeds.lanes_feed import fetch_lanes
from daemon.settings.schema import Settings
from daemon.store.inputs import InputFile, Inputs
from daemon.store.store import Store
from ingest.counts.census_reader import Census
from ingest.counts.inventory_reader import Inventory
from ingest.fetch.document import Document
from ingest.forecast.forecast_reader import ForecastReading
from ingest.moves.lanes_reader import LaneFile
from ingest.moves.shipments_reader import Shipments, read_shipments
from model.demand.outside_forecast import Forecast
from model.errors import InputError
from model.ledger.position import Position
from model.ledger.records import Count
from model.notice import Notice
from model.notice_kinds import Kind


@dataclass(frozen=True)
class FetchedFeeds:
    """The result of each of a day's feeds. A failed run stores the files fetched so far."""

    inventory: FeedResult[Inventory] = field(default_factory=FeedResult)
    shipments: FeedResult[Shipments] = field(default_factory=FeedResult)
    forecast: FeedResult[ForecastReading] = field(default_factory=FeedResult)
    census: FeedResult[Census] = field(default_factory=FeedResult)
    lanes: FeedResult[LaneFile] = field(default_factory=FeedResult)
    regions: tuple[str, ...] = ()
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def _feeds(self) -> list[FeedResult[Any]]:
        return [feed for feed in vars(self).values() if isinstance(feed, FeedResult)]

    @property
    def files(self) -> list[InputFile]:
        return [file for feed in self._feeds for file in feed.files]

    @property
    def notices(self) -> list[Notice]:
        return [notice for feed in self._feeds for notice in feed.notices]

    def require_regions(self) -> None:
        if self.inventory.failure and self.inventory.lost:
            raise self.inventory.failure
        if not self.regions:
            raise InputError("No region is left to plan. Check inventory.ignore.")


def fetch_feeds(
    settings: Settings,
    store: Store,
    today: date,
    expected: Position | None,
    ever_planned: Collection[str],
    depots: Collection[str],
    typed: Iterable[Count],
) -> FetchedFeeds:
    """Fetch each feed, stopping if the inventory leaves no region. A failure is not raised."""
    inventory = fetch_inventory(settings, store.inputs, today, expected)
    regions = set(expected.names if expected else ())
    if inventory.reading is not None:
        regions |= inventory.reading.regions.difference(depots)
    if inventory.lost or not regions:
        return FetchedFeeds(inventory)
    names, census = tuple(sorted(regions)), fetch_census(settings, store.inputs, today, regions)
    readings = [feed.reading for feed in (inventory, census) if feed.reading]
    counts = [count for reading in readings for count in reading.counts]
    reporting = reporting_regions(settings, expected, [*counts, *typed])
    known = {*ever_planned, *regions}
    return FetchedFeeds(
        inventory,
        fetch_shipments(settings, store.inputs, today, known, depots),
        fetch_forecast(settings, store, today, names, reporting),
        census,
        fetch_lanes(settings, store.inputs, today, known),
        names,
        coordinates_of(settings, store, inventory.reading, regions),
    )


def coordinates_of(
    settings: Settings, store: Store, inventory: Inventory | None, regions: set[str]
) -> dict[str, tuple[float, float]]:
    """Return the inventory's coordinates, filled in from the last plan where days need them."""
    given = inventory.coordinates if inventory else {}
    if inventory and not ((settings.lanes.nearest or settings.depots) and regions - given.keys()):
        return given
    last = store.runs.latest("planned")
    return (store.runs.briefing(last).coordinates if last else {}) | given


def reporting_regions(
    settings: Settings, expected: Position | None, counts: Iterable[Count] = ()
) -> frozenset[str]:
    """Return the regions that report need, for which ventplan can make its own forecast."""
    if not settings.scenarios.track_need:
        return frozenset()
    on_record = [region.name for region in (expected.regions if expected else ()) if region.reports]
    fresh = [count.region for count in counts if count.in_use is not None]
    return frozenset([*on_record, *fresh])


def outside_forecast(
    settings: Settings, fetched: FetchedFeeds, position: Position
) -> Forecast | None:
    """Return the outside forecast, if any. Raise if it is lost, and a plan has nothing else."""
    feed, is_active = fetched.forecast, position.incident.phase == "active"
    if feed.failure and feed.lost and is_active and not reporting_regions(settings, position):
        raise feed.failure
    return feed.reading.forecast if feed.reading else None


def feed_alerts(settings: Settings, fetched: FetchedFeeds, today: date) -> Iterator[Notice]:
    """Yield an alert for each feed that is stale or has failed."""
    stale_limits: list[tuple[str, FeedResult[Any], int]] = [
        ("forecast", fetched.forecast, settings.forecast.stale_days),
        ("inventory", fetched.inventory, settings.inventory.stale_days),
        ("census", fetched.census, settings.census.stale_days),
    ]
    for name, feed, limit in stale_limits:
        if feed.used is None:
            continue
        age = feed.used.age(today)
        # An undated inventory that never changes is normal: the ledger carries it forward.
        can_go_stale = name != "inventory" or feed.used.issued is not None
        if feed.failure is not None:
            yield Notice.of(Kind.LAST_GOOD_FILE, feed=name, age=age).as_alert()
        elif can_go_stale and age > limit:
            yield Notice.of(Kind.STALE_FEED, feed=name, age=age).as_alert().for_operator()
    lost = {
        Kind.FORECAST_LOST: fetched.forecast.lost,
        Kind.CENSUS_LOST: fetched.census.lost,
        Kind.SHIPMENTS_LOST: fetched.shipments.failure is not None,
        Kind.LANES_LOST: fetched.lanes.failure is not None,
    }
    yield from (Notice(kind).as_alert() for kind, is_so in lost.items() if is_so)


def fetch_shipments(
    settings: Settings,
    inputs: Inputs,
    today: date,
    regions: Collection[str],
    depots: Collection[str],
) -> FeedResult[Shipments]:
    def read(document: Document) -> Shipments:
        return parse_shipments(document, settings, today, regions, depots)

    return load_optional_feed(settings.shipments, inputs, today, read)


def parse_shipments(
    document: Document,
    settings: Settings,
    today: date,
    regions: Collection[str] | None,
    depots: Collection[str],
) -> Shipments:
    """`depots` are those of the books, which may have some that the settings no longer do."""
    depots = tuple(sorted({*depots, *settings.depot_names}))
    feed, resource = settings.shipments, settings.forecast.resource
    return read_shipments(document, feed, settings.aliases, regions, today, resource, depots)
