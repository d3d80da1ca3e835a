"""demo, init, run and serve."""

import logging
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import (
    Config,
    ForecastSource,
    InventorySource,
    Json,
    Set,
    date_option,
    print_json,
    say,
    settings_from,
    write_file,
)
from model.errors import Failure, InputError


def demo(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("ventplan-demo")) -> None:
    """Take a made-up outbreak through a week of real daily cycles."""
    from daemon.demo import demo as days

    print("A made-up outbreak in 12 regions. Expected shortage is in ventilator-days.")
    for outcome in days(folder):
        run = outcome.run
        today = [move for move in outcome.moves if move.date == run.date]
        print(
            f"{run.date}  send {sum(m.send for m in today):3}  recall "
            f"{sum(m.recall for m in today):3}  "
            f"shortage {run.figures['expected_shortage']:6,.0f} with the plan, "
            f"{run.figures['shortage_without_plan']:6,.0f} without",
            flush=True,
        )
        if outcome.delivery.page is None:
            raise Failure(outcome.delivery.error)
        page = outcome.delivery.page
    print(f"\nOpen the last report: {page.resolve()}")
    print(f"Then try: ventplan history --config {folder / 'ventplan.toml'}")


def init(config: Config = None) -> None:
    """Write a commented settings file."""
    from daemon.cli.common import Global
    from daemon.settings.load import DEFAULT_FILE
    from daemon.settings.sample import sample_settings

    path = config or Global.config or DEFAULT_FILE
    if path.exists():
        raise InputError(
            f"{path}: exists already, and is left alone. Name another with --config FILE."
        )
    write_file(path, sample_settings())
    say("Set the two sources and the stockpile in it, then try: ventplan run --dry-run")


def run(
    day: Annotated[date | None, date_option("--date", "The plan date; by default today.")] = None,
    forecast: ForecastSource = None,
    inventory: InventorySource = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Plan, but store and send nothing.")
    ] = False,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Plan a date again. Mailed orders stand; others are replaced."
        ),
    ] = False,
    as_json: Json = False,
    write_model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the whole program as .lp or .mps."),
    ] = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Plan one day: fetch, solve, store and mail."""
    from daemon.clock import local_now
    from daemon.cycle import run_day
    from daemon.mail import body
    from daemon.model_file import check_name, write_program
    from daemon.records import run_json
    from daemon.repeat import repeat
    from daemon.store.store import open_store

    settings = settings_from(config, assignments, forecast=forecast, inventory=inventory)
    if write_model:
        check_name(write_model)
    outcome = run_day(settings, day or local_now(settings.schedule.timezone).date(), force, dry_run)
    stored, delivery = outcome.run, outcome.delivery
    if as_json:
        print_json(run_json(stored, outcome.moves))
        for warning in stored.warnings:
            say(f"warning: {warning}")
    else:
        print(body(outcome.message, "plain"))

    tell = say if as_json else print
    if dry_run:
        tell("Dry run: nothing was stored or sent.")
    elif outcome.problem is None:
        tell(
            f"{stored.date} was planned already, as run {stored.id}, which is shown. --force "
            "plans it again; --dry-run tries other settings."
        )
    else:
        tell(f"Stored as run {stored.id} in {settings.store.path}")
    if delivery.sent_to:
        tell(f"Mailed to {', '.join(delivery.sent_to)}")
    if delivery.page:
        tell(f"No mail host is set, so the report is in {delivery.page.resolve()} (and .eml)")
    if write_model:
        with open_store(settings.store.path) as store:
            write_program(outcome.problem or repeat(store, stored).problem, write_model)
        say(f"Wrote {write_model}")
    if delivery.error:
        raise Failure(
            f"{delivery.error}\nThe run is stored. Run the same command again to deliver what is "
            "owed."
        )


def serve(config: Config = None, assignments: Set = None) -> None:
    """Plan every day at schedule.at, until stopped."""
    from daemon.serve import serve as forever

    settings = settings_from(config, assignments)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", force=True)
    logging.getLogger("daemon.serve").setLevel(logging.INFO)
    forever(settings)
