"""The commands `demo` and `init`, which a newcomer runs first."""

import os
import sys
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.column_questions import ask_about_columns
from daemon.cli.common import Config, GlobalOptions, InventorySource, print_stderr, write_file
from daemon.feeds.inventory_feed import parse_inventory
from daemon.settings import sample_file
from daemon.settings.depots import MOST_UNITS
from daemon.settings.load import DEFAULT_FILE, load_settings
from ingest.counts.column_guess import ColumnGuess, guess_columns
from ingest.feed_settings import InventoryFeed
from ingest.fetch.document import Document, is_url
from ingest.fetch.sources import fetch
from ingest.table.header import as_toml
from model.errors import Failure, InputError
from reports.wording.inventory_totals import inventory_in_words

_ASK_FOR_OTHER_USE = (
    "How many units do other patients have? Add a column other_use, or have regions type it. The "
    "share only guesses it, and suits a whole state. For hospitals it is mostly wrong."
)


def demo(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("ventplan-demo")) -> None:
    from daemon.demo import demo_folder, demo_outbreak
    from daemon.demo.demo_folder import fresh_settings
    from daemon.demo.demo_week import PLANNER_NAME, REGION_USER_NAME, add_users, run_week
    from reports.analyses import demo_narration as narration

    settings = fresh_settings(folder)
    introduction = narration.introduction(
        regions=len(demo_outbreak.REGIONS),
        stockpile=settings.supply.stockpile,
        production=settings.supply.produced_on(date.max),
        send_days=settings.policy.outbound_days,
        file=demo_folder.COUNTS_FILE,
        history_days=demo_outbreak.HISTORY_DAYS,
    )
    print(introduction, flush=True)
    for outcome in run_week(folder, settings):
        print(f"\n{narration.day_summary(outcome.briefing)}", flush=True)
        if outcome.posted.page is None:
            raise Failure("\n".join(outcome.posted.errors))
        page = outcome.posted.page
    print(f"\n{narration.closing_summary(outcome.briefing)}")
    print(f"\nOpen the last report: {page.resolve()}")
    print(f"Then try: ventplan web --config {folder / 'ventplan.toml'}")
    region = outcome.briefing.requests[0].request.region
    password, regions_password = add_users(settings, region)
    print(f"As {region}, sign in as {REGION_USER_NAME} with the password {regions_password}")
    print(f"To answer the plan there, sign in as {PLANNER_NAME} with the password {password}")


def init(
    inventory: InventorySource = None,
    stockpile: Annotated[
        int | None, typer.Option(metavar="N", help="The units in the stockpile today.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Write every key, with its help.")] = False,
    config: Config = None,
) -> None:
    path = config or GlobalOptions.config or DEFAULT_FILE
    if path.exists():
        raise InputError(
            f"{path}: exists already, and is left alone. Name another with --config FILE."
        )
    if stockpile is not None and not 0 <= stockpile <= MOST_UNITS:
        raise InputError(f"--stockpile {stockpile}: give a number from 0 to {MOST_UNITS:,}.")
    source, document, columns = None, None, ColumnGuess()
    if inventory:
        document = fetch(inventory, InventoryFeed(source=inventory), date.today())
        source, columns = _source_relative_to(path.parent, inventory), guess_columns(document)
        if sys.stdin.isatty():
            columns = ask_about_columns(columns)

    settings_text = sample_file.full_settings if full else sample_file.short_settings
    write_file(path, settings_text(source, stockpile, columns))
    meanings = sample_file.COLUMN_MEANINGS
    for role, names in columns.guessed.items():
        print_stderr(f"warning: {role} = {as_toml(names)} is a guess. It must be {meanings[role]}.")
    for role, names in columns.offered.items():
        setting = f"inventory.columns.{role} = {as_toml(names)}"
        print_stderr(f"Set {setting} if that is {meanings[role]}.")
    if columns.region and not columns.answered:
        print_stderr(
            f'warning: no column names a region, so inventory.region = "{columns.region}".'
        )
    missing_keys = _try_reading(document, path) if document else ["inventory.source"]
    if document is None:
        print_stderr(
            "The inventory's columns: region, date, ventilators, in_use, waiting, other_use."
        )
    if stockpile is None:
        missing_keys.append("supply.stockpile")
    first = f"Set {' and '.join(missing_keys)} in it. Then try" if missing_keys else "Next"
    print_stderr(f"{first}: ventplan check" + (f" --config {path}" if path != DEFAULT_FILE else ""))


def _source_relative_to(folder: Path, source: str) -> str:
    """Make a relative path relative to `folder`, as paths in a settings file there must be."""
    if is_url(source) or os.path.isabs(source):
        return source
    return os.path.relpath(Path(source).parent.resolve() / Path(source).name, folder.resolve())


def _try_reading(document: Document, path: Path) -> list[str]:
    """Read the inventory by the new settings and describe it. Return the keys still to be set."""
    try:
        settings = load_settings(path, environment={})
        inventory = parse_inventory(document, settings, None)
        if inventory.findings.faults:
            raise InputError("\n".join(inventory.findings.faults))
    except InputError as error:
        raise InputError(
            f"{error}\nA run cannot use the inventory yet. Mend it or {path}, and then try: "
            f"ventplan inspect inventory --config {path}"
        ) from None
    for warning in inventory.findings.warnings:
        print_stderr(f"warning: {warning}")
    print_stderr(
        inventory_in_words(
            document.name,
            inventory.counts,
            inventory.dated,
            settings.policy.reserved_share,
            settings.unit,
        )
    )
    if all(count.other_use is None for count in inventory.counts):
        print_stderr(_ASK_FOR_OTHER_USE)
    if any(count.in_use is not None for count in inventory.counts):
        return []
    print_stderr(
        "Without in_use, the epidemic's patients on a unit, a run needs an outside forecast."
    )
    return ["forecast.source"]
