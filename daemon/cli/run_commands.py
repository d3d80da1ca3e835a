"""The commands that plan, or that run until stopped.

Each imports what it needs itself, so that the solver's process and the signal handlers can start
before the slow imports.
"""

import shlex
import sys
import textwrap
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import (
    RUN_ARGUMENT,
    ForecastSource,
    GlobalOptions,
    InventorySource,
    Json,
    PlanDate,
    command,
    given_settings,
    print_delivery,
    print_json,
    print_stderr,
    progress_bar,
    stored_runs,
)
from model.errors import Failure, InputError

if TYPE_CHECKING:
    from daemon.day.delivery import DayOutcome
    from daemon.settings.schema import Settings


@command
def run(
    day: PlanDate = None,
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
) -> None:
    from daemon.planning.solver_client import warm_up

    settings = given_settings(forecast=forecast, inventory=inventory)
    warm_up()  # the solver's process starts while the slow imports below are loaded
    from daemon.cycle import run_day
    from daemon.day.day_to_run import RunMode, Runner
    from daemon.past.history import briefing_with_answers
    from daemon.past.rerun import rerun
    from daemon.past.run_json import run_json
    from daemon.planning.lp_export import check_name, write_program
    from daemon.store.store import open_store
    from reports.mail.daily_report import daily_text

    if write_model:
        check_name(write_model)
    mode = RunMode.DRY if dry_run else RunMode.FORCE if force else RunMode.ONCE
    today = settings.schedule.today()
    if day and day > today and not (dry_run or yes):
        _confirm_future_date(day, today)
    outcome = run_day(settings, day or today, mode, Runner.PERSON if day else Runner.COMMAND)
    stored, dispatched, briefing = outcome.run, outcome.posted, outcome.briefing
    planned_already = not outcome.is_new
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


@command
def revise(
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Also replace that day's orders that nobody has answered."),
    ] = False,
    forecast: ForecastSource = None,
    inventory: InventorySource = None,
) -> None:
    revise_and_print(given_settings(forecast=forecast, inventory=inventory), replace)


def revise_and_print(settings: "Settings", replacing: bool = False) -> None:
    from daemon.cycle import revise as revise_day

    print_outcome(settings, revise_day(settings, replacing))


def print_outcome(settings: "Settings", outcome: "DayOutcome") -> None:
    from reports.mail.daily_report import daily_text

    if not outcome.is_new:
        print(f"Nothing is new since run {outcome.run.id} of {outcome.run.date}, which stands.")
    else:
        print(daily_text(outcome.briefing))
        print(f"Stored as run {outcome.run.id} in {settings.store.name}")
    print_delivery(outcome.posted, print)
    if outcome.posted.errors:
        advice = "The run is stored. `ventplan revise` delivers what is owed."
        raise Failure("\n".join([*outcome.posted.errors, advice]))


@command
def serve() -> None:
    from daemon.process import shutdown

    shutdown.install_signal_handlers()
    settings = given_settings()
    from daemon.process import logs
    from daemon.serve import serve as run_daemon

    logs.use_structured_logging(settings.monitor.log_format)
    run_daemon(settings)


@command
def web(
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="By default 127.0.0.1. Any other needs a sign-in."),
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="By default 8080.")] = None,
) -> None:
    from daemon.process import shutdown
    from daemon.store.database import keep_in_use
    from daemon.store.store import open_store
    from daemon.web.app import console_app
    from daemon.web.server import CONSOLE_THREADS, listen

    flags = [
        f"web.{key}={value}" for key, value in (("host", host), ("port", port)) if value is not None
    ]
    GlobalOptions.assignments = [*GlobalOptions.assignments, *flags]
    settings = given_settings()
    with open_store(settings.store):
        keep_in_use(settings.store)  # a wrong database stops the start before this
    shutdown.install_signal_handlers()
    url = listen(
        console_app(settings), settings.web.host, settings.web.port, "web.port", CONSOLE_THREADS
    )
    print(f"The console for {settings.store.name} is at {url} Ctrl-C stops it.", flush=True)
    shutdown.requested.wait()
    with shutdown.sending_finished(settings.mail.longest_wait):
        pass


@command
def forecast(
    day: PlanDate = None, outside_forecast: ForecastSource = None, inventory: InventorySource = None
) -> None:
    from daemon.day.forecast_preview import preview_need
    from reports.analyses.forecast_csv import expected_csv
    from reports.wording.notice_wording import worded

    settings = given_settings(forecast=outside_forecast, inventory=inventory)
    demand, notices = preview_need(settings, day or settings.schedule.today())
    print(expected_csv(demand.source), end="")
    for notice in notices:
        if notice.severity != "note":
            print_stderr(f"warning: {worded(notice)}")


@command
def levers(run_name: Annotated[str, RUN_ARGUMENT] = "latest", as_json: Json = False) -> None:
    from daemon.planning.solver_client import warm_up

    warm_up()  # the solver's process starts while the slow imports below are loaded
    from daemon.past.levers import levers_of
    from reports.analyses import levers_report as say

    with stored_runs() as store:
        run = store.runs.find(run_name)
        with progress_bar("Solving") as progress:
            ranking = levers_of(store, run, progress)
        unit = store.runs.settings(run).unit
    if as_json:
        print_json(say.levers_json(ranking))
        return
    print(
        f"What would help on {run.date} (run {run.id}{', withdrawn' * (run.status == 'withdrawn')})"
    )
    print(textwrap.fill(say.levers_summary(ranking, unit), 76))
    for lever in ranking.levers:
        flags = (f"--{name.replace('_', '-')} {shlex.quote(v)}" for name, v in lever.fields.items())
        print(f"\n{say.change_in_words(lever)}: {say.saving_in_words(lever)}.")
        print(textwrap.indent(textwrap.fill(say.who_bears_the_cost(lever), 72), "    "))
        print(f"    ventplan what-if {run.id}", *flags)
