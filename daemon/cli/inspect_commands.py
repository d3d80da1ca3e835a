"""inspect and quarantine: what a file means, and what to do when it is held back."""

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.common import (
    Config,
    Global,
    InventorySource,
    Set,
    date_option,
    say,
    settings_from,
    store_from,
)
from ingest.findings import Findings
from model.errors import InputError

if TYPE_CHECKING:
    from daemon.feeds.fallbacks import FeedResult
    from daemon.settings.schema import Settings
    from daemon.store.store import Store

inspect = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Print as CSV what is understood of a file."
)
quarantine = typer.Typer(rich_markup_mode=None)
SourceArgument = Annotated[
    str | None, typer.Argument(metavar="[SRC]", help="By default the source in the settings.")
]
AsOf = Annotated[
    date | None,
    date_option("--date", "Judge it as a run on this date would, against the database too."),
]


@inspect.command()
def forecast(
    source: SourceArgument = None,
    day: AsOf = None,
    inventory: InventorySource = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Print region, date, lower, mean and upper; or scenario, region, date and need."""
    import pyarrow

    from daemon.analysis.opening_books import books_from_inventory
    from daemon.books.stored_books import expected_position
    from daemon.feeds.forecast_feed import judge_forecast
    from daemon.feeds.storeless_feeds import require_sources
    from daemon.process.clock import local_now
    from daemon.store.store import open_store
    from ingest.fetch.sources import fetch
    from ingest.forecast.forecast_reader import ForecastFile
    from ingest.table.grid import Scope
    from reports.analyses.forecast_csv import forecast_frame

    settings = settings_from(config, assignments, forecast=source, inventory=inventory)
    require_sources(settings, "forecast")
    today = day or local_now(settings.schedule.timezone).date()
    with open_store(settings.store) as store:
        document = fetch(str(settings.forecast.source), settings.forecast, today, live=True)
        expected = expected_position(settings, store, today) if day and not inventory else None
        regions = expected.names if expected else None
        if not regions and settings.inventory.source:
            regions = tuple(sorted(books_from_inventory(settings, today)[0].owned))
        reporting = _regions_reporting_need(settings, store, today, regions or ())
        if day and regions:
            reading = judge_forecast(document, settings, store, today, regions, reporting)
        else:
            horizon = settings.scenarios.horizon_days if day else None
            scope = Scope(regions, day, horizon, reporting=reporting)
            reading = ForecastFile(document, settings.forecast, settings.aliases).select(scope)
    table = forecast_frame(reading.forecast).round(6)
    for name in table.columns.drop("region"):  # Arrow writes a million values many times faster
        table[name] = pyarrow.array(table[name]).cast("string").to_pandas()
    _finish(table.to_csv(index=False, lineterminator="\n"), reading.findings)


def _regions_reporting_need(
    settings: "Settings", store: "Store", today: date, regions: tuple[str, ...]
) -> frozenset[str]:
    """The regions that a run could forecast from their reports, and so the file may lack."""
    from daemon.books.stored_books import expected_position
    from daemon.feeds.census_feed import fetch_census
    from daemon.feeds.gather import _reporting
    from daemon.feeds.inventory_feed import fetch_inventory

    if not regions:
        return frozenset()
    expected = expected_position(settings, store, today)
    feeds: list[FeedResult[Any]] = [fetch_census(settings, store.inputs, today, regions)]
    if settings.inventory.source:
        feeds.append(fetch_inventory(settings, store.inputs, today, expected))
    counts = [count for feed in feeds if feed.reading for count in feed.reading.counts]
    return _reporting(settings, expected, counts)


@inspect.command()
def inventory(
    source: SourceArgument = None, day: AsOf = None, config: Config = None, assignments: Set = None
) -> None:
    """Print region and ventilators, and the other columns that the file or the census has."""
    from daemon.books.count_updates import merged
    from daemon.books.stored_books import expected_position
    from daemon.feeds.census_feed import judge_census
    from daemon.feeds.inventory_feed import inventory_in, judge_inventory
    from daemon.feeds.storeless_feeds import require_sources
    from daemon.process.clock import local_now
    from daemon.store.store import open_store
    from ingest.counts.figures import FIELDS
    from ingest.fetch.sources import fetch
    from ingest.quarantine_checks import plausible_counts
    from model.ledger.books import STOCKPILE
    from reports.rendering.text_tables import to_csv

    settings = settings_from(config, assignments, inventory=source)
    require_sources(settings, "inventory")
    today = day or local_now(settings.schedule.timezone).date()
    with open_store(settings.store) as store:
        document = fetch(str(settings.inventory.source), settings.inventory, today)
        expected = expected_position(settings, store, today)
        if day or expected:
            found = judge_inventory(document, settings, store.inputs, today, expected)
        else:
            found = inventory_in(document, settings, None)
            found.findings.fault(*plausible_counts(document.name, found, None))
        counts = list(found.counts)
        if settings.census.source:
            file = fetch(settings.census.source, settings.census, today)
            regions = {count.region for count in counts} - {STOCKPILE}
            census = judge_census(file, settings, store.inputs, today, regions)
            found.findings.notices += census.findings.notices
            reports = list(census.counts)
            if not found.dated:  # one row a region, with its newest report
                reports = [replace(report, date=counts[0].date) for report in reports]
            counts = sorted(merged(counts, reports), key=lambda count: (count.region, count.date))
    rows = [vars(count) for count in counts]
    given = [
        name
        for name in FIELDS
        if name == "ventilators" or any(row[name] is not None for row in rows)
    ]
    keys = ["region", "date"] if found.dated else ["region"]
    _finish(to_csv(rows, [*keys, *given]), found.findings)


@inspect.command()
def lanes(
    source: SourceArgument = None,
    day: Annotated[date | None, date_option("--date", "The plan date; by default today.")] = None,
    inventory: InventorySource = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Print from, to, days, cost and daily_cap of every lane, from the file or coordinates."""
    from daemon.books.stored_books import expected_position
    from daemon.feeds.gather import coordinates_of
    from daemon.feeds.inventory_feed import inventory_in
    from daemon.feeds.lanes_feed import lanes_between, lanes_in
    from daemon.feeds.storeless_feeds import read_trusted
    from daemon.process.clock import local_now
    from daemon.store.store import open_store
    from ingest.fetch.sources import fetch
    from ingest.moves.lanes_reader import LaneFile
    from model.ledger.books import STOCKPILE
    from reports.rendering.text_tables import to_csv

    settings = settings_from(config, assignments, lanes=source, inventory=inventory)
    feed, today = settings.lanes, day or local_now(settings.schedule.timezone).date()
    if not (feed.source or feed.nearest):
        raise InputError("No lanes are set. Give SRC, or set lanes.source or lanes.nearest.")
    regions, coordinates = None, {}
    if settings.inventory.source:
        stock = read_trusted(settings.inventory, today, lambda it: inventory_in(it, settings, day))
        regions, coordinates = stock.newest().keys() - {STOCKPILE}, stock.coordinates
        with open_store(settings.store) as store:
            expected = expected_position(settings, store, today)
            regions |= set(expected.names if expected and not inventory else ())
            coordinates = coordinates_of(settings, store, stock, regions)
    file = LaneFile((), Findings())
    if feed.source:
        file = lanes_in(fetch(feed.source, feed, today), settings, regions)
    found = file.lanes
    if not file.findings.faults:
        named = {end for lane in found for end in (lane.source, lane.target)}
        found, notices = lanes_between(feed, regions or named, found, coordinates)
        for notice in notices:
            file.findings.warn(notice.full_text)
    rows = [vars(lane) | {"from": lane.source, "to": lane.target} for lane in found]
    _finish(to_csv(rows, ["from", "to", "days", "cost", "daily_cap"]), file.findings)


def _finish(csv: str, findings: Findings) -> None:
    print(csv, end="")
    for kind, lines in (
        ("note", findings.notes),
        ("assumed", findings.assumptions),
        ("warning", findings.warnings),
    ):
        for line in lines:
            say(f"{kind}: {line}")
    if findings.faults:
        raise InputError("\n".join([*findings.faults, "A run would quarantine this file."]))


@quarantine.callback(invoke_without_command=True)
def list_quarantined(
    context: typer.Context, config: Config = None, assignments: Set = None
) -> None:
    """List the files that runs held back, or accept one."""
    if context.invoked_subcommand:
        Global.config, Global.assignments = config or Global.config, assignments or []
        return
    with store_from(config, assignments) as store:
        held = store.inputs.quarantined()
        for row, day in held:
            state = "accepted" if store.inputs.is_accepted(row.feed, row.digest) else "quarantined"
            print(f"{row.digest[:8]}  {row.feed}  {state}  last met on {day}")
            for fault in row.faults:
                print(f"    {fault}")
    if not held:
        print("No file is quarantined.")


@quarantine.command()
def accept(
    name: Annotated[str, typer.Argument(metavar="ID", help="From `ventplan quarantine`.")],
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Let runs use this exact file in spite of its faults, which become warnings."""
    with store_from(config, assignments, write=True) as store:
        rows = [
            row
            for row, _ in store.inputs.quarantined()
            if len(name) >= 8 and row.digest.startswith(name)
        ]
        if not rows:
            raise InputError(
                f'No quarantined file has the id "{name}". `ventplan quarantine` lists them.'
            )
        for row in rows:
            store.inputs.accept(row)
    print(
        f"Accepted {rows[0].name}. The next run that fetches it will use it; add --force to plan "
        "a date again."
    )
