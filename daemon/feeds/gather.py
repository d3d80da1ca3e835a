"""Fetch and check all of a day's feeds. The inventory comes first, since it names the regions."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from daemon.feeds.census_feed import fetch_census
from daemon.feeds.fallbacks import FeedResult
from daemon.feeds.forecast_feed import fetch_forecast
from daemon.feeds.inventory_feed import fetch_inventory
from daemon.feeds.lanes_feed import fetch_lanes
from daemon.feeds.shipments_feed import fetch_shipments
from daemon.settings.schema import Settings
from daemon.store.inputs import InputFile
from daemon.store.store import Store
from ingest.counts.census_reader import Census
from ingest.counts.inventory_reader import Inventory
from ingest.forecast.forecast_reader import ForecastReading
from ingest.moves.lanes_reader import LaneFile
from ingest.moves.shipments_reader import Shipments
from model.demand.forecast import Forecast
from model.errors import InputError
from model.ledger.books import STOCKPILE, Count
from model.ledger.position import Position
from model.notice import Notice


@dataclass(frozen=True)
class FetchedFeeds:
    """What the feeds gave, as far as they got. A failed run keeps this too."""

    inventory: FeedResult[Inventory] = field(default_factory=FeedResult)
    shipments: FeedResult[Shipments] = field(default_factory=FeedResult)
    forecast: FeedResult[ForecastReading] = field(default_factory=FeedResult)
    census: FeedResult[Census] = field(default_factory=FeedResult)
    lanes: FeedResult[LaneFile] = field(default_factory=FeedResult)
    regions: tuple[str, ...] = ()
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def _feeds(self) -> list[FeedResult[Any]]:
        return [fed for fed in vars(self).values() if isinstance(fed, FeedResult)]

    @property
    def files(self) -> list[InputFile]:
        return [file for fed in self._feeds for file in fed.files]

    @property
    def notices(self) -> list[Notice]:
        return [notice for fed in self._feeds for notice in fed.notices]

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
) -> FetchedFeeds:
    """Stops at an inventory that leaves nothing to plan. A feed's failure is given, not raised."""
    inventory = fetch_inventory(settings, store.inputs, today, expected)
    regions = set(expected.names if expected else ())
    if inventory.reading is not None:
        regions |= inventory.reading.newest().keys() - {STOCKPILE}
    if inventory.lost or not regions:
        return FetchedFeeds(inventory)
    names, census = tuple(sorted(regions)), fetch_census(settings, store.inputs, today, regions)
    counts = [count for fed in (inventory, census) if fed.reading for count in fed.reading.counts]
    reporting = _reporting(settings, expected, counts)
    known = {*ever_planned, *regions}
    return FetchedFeeds(
        inventory,
        fetch_shipments(settings, store.inputs, today, known),
        fetch_forecast(settings, store, today, names, reporting),
        census,
        fetch_lanes(settings, store.inputs, today, known),
        names,
        coordinates_of(settings, store, inventory.reading, regions),
    )


def coordinates_of(
    settings: Settings, store: Store, inventory: Inventory | None, regions: set[str]
) -> dict[str, tuple[float, float]]:
    """A region that is missing from one day's inventory keeps its place, and so its lanes."""
    given = inventory.coordinates if inventory else {}
    if inventory and not (settings.lanes.nearest and regions - given.keys()):
        return given
    last = store.runs.latest("planned")
    return (store.runs.briefing(last).coordinates if last else {}) | given


def _reporting(
    settings: Settings, expected: Position | None, counts: Iterable[Count] = ()
) -> frozenset[str]:
    """The regions that our own forecast can stand in for."""
    if not settings.scenarios.track_need:
        return frozenset()
    on_record = [region.name for region in (expected.regions if expected else ()) if region.reports]
    fresh = [count.region for count in counts if count.in_use is not None]
    return frozenset([*on_record, *fresh])


def outside_forecast(
    settings: Settings, fetched: FetchedFeeds, position: Position
) -> Forecast | None:
    """None if none is set, or if it is lost and the reports can stand in for it."""
    fed = fetched.forecast
    if fed.failure and fed.lost and not _reporting(settings, position):
        raise fed.failure
    return fed.reading.forecast if fed.reading else None


def feed_alerts(settings: Settings, fetched: FetchedFeeds, today: date) -> Iterator[Notice]:
    """Inputs that are old, or that failed."""
    aging: list[tuple[str, FeedResult[Any], int]] = [
        ("forecast", fetched.forecast, settings.forecast.stale_days),
        ("inventory", fetched.inventory, settings.inventory.stale_days),
        ("census", fetched.census, settings.census.stale_days),
    ]
    for name, fed, limit in aging:
        if fed.used is None:
            continue
        age = fed.used.age(today)
        old = f"{age} day{'s' * (age != 1)} old"
        # An undated inventory that never changes is normal: the ledger carries it forward.
        can_go_stale = name != "inventory" or fed.used.issued is not None
        if fed.failure is not None:
            text = (
                f"Today's {name} could not be used. This plan rests on the last good {name}, "
                f"which is {old}."
            )
            yield Notice(text, severity="alert", headline=f"{name} {old}")
        elif can_go_stale and age > limit:
            text = f"The newest {name} is {old}."
            yield Notice(text, audience="operator", severity="alert", headline=f"{name} {old}")
    if fetched.forecast.lost:
        text = "The outside forecast could not be used. This plan rests on reported need alone."
        yield Notice(text, severity="alert", headline="no outside forecast")
    if fetched.census.lost:
        text = "The census could not be used, so this plan does not know its patients."
        yield Notice(text, severity="alert", headline="no census")
    if fetched.shipments.failure is not None:
        text = (
            "The shipments feed could not be used. Orders that it has not confirmed count as "
            "carried out."
        )
        yield Notice(text, severity="alert", headline="shipments feed down")
    if fetched.lanes.failure is not None:
        text = "Today's lanes could not be used. This plan rests on the last good file of them."
        yield Notice(text, severity="alert", headline="old lanes")
