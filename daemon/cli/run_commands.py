"""The commands `run`, which plans one day, and `serve` and `web`, which run until stopped."""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import (
    Config,
    ForecastSource,
    InventorySource,
    Json,
    SetFlags,
    date_option,
    print_delivery,
    print_json,
    print_stderr,
    settings_from,
)
from model.errors import Failure, InputError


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
    yes: Annotated[bool, typer.Option("--yes", help="Plan a future date without asking.")] = False,
    as_json: Json = False,
    write_model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the whole program as .lp or .mps."),
    ] = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Plan one day: fetch, solve, store and mail."""
    from daemon.planning.solver_client import warm_up

    settings = settings_from(config, assignments, forecast=forecast, inventory=inventory)
    warm_up()  # the solver's process starts while the slow imports below are loaded
    from daemon.cycle import run_day
    from daemon.day.day_to_run import RunMode
    from daemon.past.history import briefing_with_answers, run_json
    from daemon.past.rerun import rerun
    from daemon.planning.lp_export import check_name, write_program
    from daemon.process.clock import local_now
    from daemon.store.store import open_store
    from reports.mail.daily_report import daily_text

    if write_model:
        check_name(write_model)
    mode = RunMode.DRY if dry_run else RunMode.FORCE if force else RunMode.ONCE
    today = local_now(settings.schedule.timezone).date()
    if day and day > today and not (dry_run or yes):
        _confirm_future_date(day, today)
    outcome = run_day(settings, day or today, mode)
    stored, dispatched, briefing = outcome.run, outcome.posted, outcome.briefing
    planned_already = outcome.problem is None
    if planned_already:
        with open_store(settings.store) as store:
            briefing = briefing_with_answers(store, stored)
    if as_json:
        print_json(result := run_json(stored, briefing))
        for warning in result["warnings"]:
            print_stderr(f"warning: {warning}")
    else:
        print(daily_text(briefing))

    print_status = print_stderr if as_json else print
    if dry_run:
        print_status("Dry run: nothing was stored or sent.")
    elif planned_already:
        print_status(
            f"{stored.date} was planned already, as run {stored.id}, which is shown. --force "
            "plans it again; --dry-run tries other settings."
        )
    else:
        print_status(f"Stored as run {stored.id} in {settings.store.name}")
    print_delivery(dispatched, print_status)
    if write_model:
        with open_store(settings.store) as store:
            write_program(outcome.problem or rerun(store, stored).problem, write_model)
        print_stderr(f"Wrote {write_model}")
    if dispatched.errors:
        advice = "The run is stored. Run the same command again to deliver what is owed."
        raise Failure("\n".join([*dispatched.errors, advice]))


def _confirm_future_date(day: date, today: date) -> None:
    """Warn that the date is in the future and, at a terminal, ask whether to plan it."""
    print_stderr(
        f"warning: {day} is in the future: today is {today}. Its orders would be mailed, and no "
        f"earlier day could be planned until `ventplan withdraw {day}`."
    )
    if sys.stdin.isatty() and not typer.confirm("Plan it all the same?", err=True):
        raise InputError("Nothing was planned. --dry-run shows a plan without ordering it.")


def serve(config: Config = None, assignments: SetFlags = None) -> None:
    """Plan every day at schedule.at, until stopped."""
    from daemon.process import shutdown

    shutdown.install_signal_handlers()
    settings = settings_from(config, assignments)
    from daemon.process import logs
    from daemon.serve import serve as run_daemon

    logs.use_structured_logging(settings.monitor.log_format)
    run_daemon(settings)


def web(
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="By default 127.0.0.1. Any other needs a sign-in."),
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="By default 8080.")] = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Serve the planning console, until stopped."""
    from daemon.process import shutdown
    from daemon.store.store import open_store
    from daemon.web.app import console_app
    from daemon.web.server import listen

    flags = [
        f"web.{key}={value}" for key, value in (("host", host), ("port", port)) if value is not None
    ]
    settings = settings_from(config, [*(assignments or ()), *flags])
    with open_store(settings.store):
        pass  # a wrong database should stop the start
    shutdown.install_signal_handlers()
    url = listen(console_app(settings), settings.web.host, settings.web.port, "web.port")
    print(f"The console for {settings.store.name} is at {url} Ctrl-C stops it.", flush=True)
    shutdown.requested.wait()
