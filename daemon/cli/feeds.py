"""inspect and quarantine: what a file means, and what to do when it is held back."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Annotated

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
    from daemon.feeds import Feeds
    from daemon.settings.schema import Settings

inspect = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Print as CSV what is understood of a file."
)
quarantine = typer.Typer(rich_markup_mode=None)
Source = Annotated[
    str | None, typer.Argument(metavar="[SRC]", help="By default the source in the settings.")
]
AsOf = Annotated[
    date | None,
    date_option("--date", "Judge it as a run on this date would, against the database too."),
]


@inspect.command()
def forecast(
    source: Source = None,
    day: AsOf = None,
    inventory: InventorySource = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Print region, date, lower, mean and upper; or scenario, region, date and need."""
    import pyarrow

    from daemon.analysis.opening import books_from_inventory
    from daemon.feeds import require_sources
    from daemon.situation import expected_position
    from ingest.forecast.reader import ForecastFile
    from ingest.grid import Scope
    from ingest.sources import fetch
    from reports.frames import forecast_frame

    settings = settings_from(config, assignments, forecast=source, inventory=inventory)
    require_sources(settings, "forecast")
    with _feeds(settings, day) as feeds:
        document = fetch(str(settings.forecast.source), settings.forecast, feeds.today)
        expected = expected_position(feeds) if day and not inventory else None
        regions = expected.names if expected else None
        if not regions and settings.inventory.source:
            regions = tuple(sorted(books_from_inventory(settings, feeds.today)[0].owned))
        if day and regions:
            reading = feeds.read_forecast(document, regions)
        else:
            scope = Scope(regions, day, settings.scenarios.horizon_days if day else None)
            reading = ForecastFile(document, settings.forecast, settings.aliases).select(scope)
    table = forecast_frame(reading.forecast).round(6)
    for name in table.columns.drop("region"):  # Arrow writes a million values many times faster
        table[name] = pyarrow.array(table[name]).cast("string").to_pandas()
    _finish(table.to_csv(index=False, lineterminator="\n"), reading.findings)


@inspect.command()
def inventory(
    source: Source = None, day: AsOf = None, config: Config = None, assignments: Set = None
) -> None:
    """Print region and ventilators, and the other columns that the file has."""
    from daemon.feeds import require_sources
    from daemon.situation import expected_position
    from ingest.gates import plausible_counts
    from ingest.inventory import FIELDS, read_inventory
    from ingest.sources import fetch
    from reports.tables import to_csv

    settings = settings_from(config, assignments, inventory=source)
    require_sources(settings, "inventory")
    with _feeds(settings, day) as feeds:
        document = fetch(str(settings.inventory.source), settings.inventory, feeds.today)
        expected = expected_position(feeds)
        if day or expected:
            found = feeds.read_inventory(document, expected)
        else:
            found = read_inventory(
                document, settings.inventory, settings.aliases, None, (), settings.forecast.resource
            )
            found.findings.faults += plausible_counts(document.name, found, None)
    rows = [vars(count) for count in found.counts]
    given = [
        name
        for name in FIELDS
        if name == "ventilators" or any(row[name] is not None for row in rows)
    ]
    _finish(to_csv(rows, ["region", *["date"] * found.dated, *given]), found.findings)


@contextmanager
def _feeds(settings: "Settings", day: date | None) -> Iterator["Feeds"]:
    from daemon.clock import local_now
    from daemon.feeds import Feeds
    from daemon.store.store import open_store

    with open_store(settings.store) as store:
        yield Feeds(settings, store, day or local_now(settings.schedule.timezone).date())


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
