"""The command `inspect`, which prints how a feed's file is read."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Any

import pyarrow
import typer

from daemon.analysis.opening_books import books_from_inventory
from daemon.books.ledger import expected_position
from daemon.cli.common import (
    InventorySource,
    PlanDate,
    command,
    date_option,
    given_settings,
    print_stderr,
)
from daemon.feeds.fallbacks import FeedResult, read_or_raise
from daemon.feeds.forecast_feed import read_checked_forecast
from daemon.feeds.gather import coordinates_of, parse_shipments, reporting_regions
from daemon.feeds.inventory_feed import (
    fetch_census,
    fetch_inventory,
    inventory_now,
    parse_inventory,
    read_checked_census,
    read_checked_inventory,
)
from daemon.feeds.lanes_feed import geography_of, lanes_between, parse_lanes
from daemon.settings.schema import Settings
from daemon.store.store import Store, open_store
from ingest.counts.count_values import COUNT_FIELDS
from ingest.feed_settings import Feed
from ingest.fetch.document import Document
from ingest.fetch.sources import fetch
from ingest.findings import Findings
from ingest.forecast.forecast_reader import ForecastFile
from ingest.moves.lanes_reader import LaneFile
from ingest.quarantine_checks import plausible_counts
from ingest.table.region_day_array import Scope
from model.errors import InputError
from model.ledger.records import Count, merge_counts
from reports.analyses.forecast_csv import forecast_frame
from reports.rendering.text_tables import to_csv
from reports.wording.notice_wording import in_full

inspect = typer.Typer(no_args_is_help=True)
SourceArgument = Annotated[
    str | None, typer.Argument(metavar="[SRC]", help="By default the source in the settings.")
]
AsOfDate = Annotated[
    date | None,
    date_option("--date", "Judge it as a run on this date would, against the database too."),
]


@inspect.command()
@command
def forecast(
    source: SourceArgument = None, day: AsOfDate = None, inventory: InventorySource = None
) -> None:
    """Print region, date, lower, mean and upper; or scenario, region, date and need."""
    settings = given_settings(forecast=source, inventory=inventory)
    settings.require_sources("forecast")
    today = day or settings.schedule.today()
    with open_store(settings.store) as store:
        document = fetch(str(settings.forecast.source), settings.forecast, today, live=True)
        expected = expected_position(settings, store, today) if day and not inventory else None
        regions = expected.names if expected else None
        if not regions and settings.inventory.source:
            regions = tuple(sorted(books_from_inventory(settings, today)[0].owned))
        reporting = _regions_reporting_need(settings, store, today, regions or ())
        if day and regions:
            reading = read_checked_forecast(document, settings, store, today, regions, reporting)
        else:
            horizon = settings.scenarios.horizon_days if day else None
            scope = Scope(regions, day, horizon, reporting=reporting)
            reading = ForecastFile(document, settings.forecast, settings.aliases).select(scope)
    table = forecast_frame(reading.forecast).round(6)
    for name in table.columns.drop("region"):  # Arrow writes a million values many times faster
        table[name] = pyarrow.array(table[name]).cast("string").to_pandas()
    _print_reading(table.to_csv(index=False, lineterminator="\n"), reading.findings)


def _regions_reporting_need(
    settings: Settings, store: Store, today: date, regions: tuple[str, ...]
) -> frozenset[str]:
    """The regions that a run can forecast from their reports. The forecast file may lack them."""
    if not regions:
        return frozenset()
    expected = expected_position(settings, store, today)
    feeds: list[FeedResult[Any]] = [fetch_census(settings, store.inputs, today, regions)]
    if settings.inventory.source:
        feeds.append(fetch_inventory(settings, store.inputs, today, expected))
    counts = [count for feed in feeds if feed.reading for count in feed.reading.counts]
    return reporting_regions(settings, expected, counts)


@inspect.command()
@command
def inventory(source: SourceArgument = None, day: AsOfDate = None) -> None:
    """Print region and ventilators, and the other columns that the file or the census has."""
    settings = given_settings(inventory=source)
    settings.require_sources("inventory")
    today = day or settings.schedule.today()
    with open_store(settings.store) as store:
        document = fetch(str(settings.inventory.source), settings.inventory, today)
        expected = expected_position(settings, store, today)
        if day or expected:
            reading = read_checked_inventory(document, settings, store.inputs, today, expected)
        else:
            reading = parse_inventory(document, settings, None)
            reading.findings.fault(*plausible_counts(document.name, reading, None))
        counts = list(reading.counts)
        if settings.census.source:
            file = fetch(settings.census.source, settings.census, today)
            regions = {count.region for count in counts} - reading.depots
            census = read_checked_census(file, settings, store.inputs, today, regions)
            reading.findings.notices += census.findings.notices
            reports = list(census.counts)
            if not reading.dated:  # one row a region, with its newest report
                reports = [replace(report, date=counts[0].date) for report in reports]
            counts = sorted(
                merge_counts(counts, reports), key=lambda count: (count.region, count.date)
            )
    _print_reading(_counts_csv(counts, reading.dated, "ventilators"), reading.findings)


@inspect.command()
@command
def census(
    source: SourceArgument = None, day: PlanDate = None, inventory: InventorySource = None
) -> None:
    """Print region, date, in_use and waiting, and the other columns that the file has."""
    settings = given_settings(census=source, inventory=inventory)
    today = day or settings.schedule.today()
    document, regions = _fetch(settings.census, today), _known_regions(settings, today)
    with open_store(settings.store) as store:
        reading = read_checked_census(document, settings, store.inputs, today, regions)
    _print_reading(_counts_csv(reading.counts, reading.dated, "in_use"), reading.findings)


@inspect.command()
@command
def shipments(
    source: SourceArgument = None, day: PlanDate = None, inventory: InventorySource = None
) -> None:
    """Print date, from, to, units and arrives of every shipment. A cancelled one has 0 units."""
    settings = given_settings(shipments=source, inventory=inventory)
    today = day or settings.schedule.today()
    document, regions = _fetch(settings.shipments, today), _known_regions(settings, today)
    with open_store(settings.store) as store:
        reading = parse_shipments(document, settings, today, regions, store.ledger.depots())
    rows = [vars(r) | {"date": r.leaves, "from": r.source, "to": r.target} for r in reading.rows]
    _print_reading(to_csv(rows, ["date", "from", "to", "units", "arrives"]), reading.findings)


def _fetch(feed: Feed, today: date) -> Document:
    if not feed.source:
        raise InputError(f"No {feed.section} file is set. Give SRC, or set {feed.section}.source.")
    return fetch(feed.source, feed, today)


def _known_regions(settings: Settings, today: date) -> set[str] | None:
    """The regions of the inventory and of the books. None if there is no inventory to ask."""
    if not settings.inventory.source:
        return None
    with open_store(settings.store) as store:
        known = store.ledger.regions(today)
    return known | inventory_now(settings, today, known).regions


def _counts_csv(counts: Sequence[Count], dated: bool, main_column: str) -> str:
    rows = [vars(count) for count in counts]
    given = [f for f in COUNT_FIELDS if f == main_column or any(r[f] is not None for r in rows)]
    return to_csv(rows, ["region", *["date"] * dated, *given])


@inspect.command()
@command
def lanes(
    source: SourceArgument = None, day: PlanDate = None, inventory: InventorySource = None
) -> None:
    """Print from, to, days, cost and daily_cap of every lane, from the file or coordinates."""
    settings = given_settings(lanes=source, inventory=inventory)
    feed, today = settings.lanes, day or settings.schedule.today()
    if not (feed.source or feed.nearest):
        raise InputError("No lanes are set. Give SRC, or set lanes.source or lanes.nearest.")
    regions, coordinates = None, {}
    if settings.inventory.source:
        counted = read_or_raise(
            settings.inventory, today, lambda file: parse_inventory(file, settings, day)
        )
        regions, coordinates = counted.regions, counted.coordinates
        with open_store(settings.store) as store:
            expected = expected_position(settings, store, today)
            regions |= set(expected.names if expected and not inventory else ())
            coordinates = coordinates_of(settings, store, counted, regions)
    file = LaneFile((), Findings())
    if feed.source:
        file = parse_lanes(fetch(feed.source, feed, today), settings, regions)
    all_lanes = file.lanes
    if not file.findings.faults:
        lane_ends = {end for lane in all_lanes for end in (lane.source, lane.target)}
        all_lanes, notices = lanes_between(settings, regions or lane_ends, all_lanes, coordinates)
        all_lanes += geography_of(settings, file.lanes, {}).lanes
        for warning in in_full(notices):
            file.findings.warn(warning)
    rows = [vars(lane) | {"from": lane.source, "to": lane.target} for lane in all_lanes]
    _print_reading(to_csv(rows, ["from", "to", "days", "cost", "daily_cap"]), file.findings)


def _print_reading(csv: str, findings: Findings) -> None:
    """Print the table to stdout and the findings to stderr. Raise if the file has a fault."""
    print(csv, end="")
    for kind, lines in (
        ("note", findings.notes),
        ("assumed", findings.assumptions),
        ("warning", findings.warnings),
    ):
        for line in lines:
            print_stderr(f"{kind}: {line}")
    if findings.faults:
        raise InputError("\n".join([*findings.faults, "A run would quarantine this file."]))
