"""The command's entry point: its sub-commands, logging and exit codes."""

import atexit
import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from daemon import VERSION
from daemon.cli import (
    analysis_commands,
    comparison_commands,
    decision_commands,
    forecast_command,
    history_commands,
    inspect_commands,
    ledger_command,
    ops_commands,
    order_commands,
    quarantine_commands,
    region_commands,
    run_commands,
    setup_commands,
    user_commands,
)
from daemon.cli.common import Config, GlobalOptions, print_stderr
from model.errors import Failure, InputError

_LONG_RUNNING_COMMANDS = ("serve", "web")
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    setup_commands.demo,
    setup_commands.init,
    run_commands.run,
    run_commands.serve,
    forecast_command.forecast,
    ledger_command.ledger,
    decision_commands.revise,
    decision_commands.log,
    decision_commands.undo,
    decision_commands.withdraw,
    ops_commands.check,
    ops_commands.status,
    ops_commands.backup,
    ops_commands.restore,
    history_commands.history,
    history_commands.show,
    history_commands.trends,
    history_commands.export,
    history_commands.rerun,
    comparison_commands.compare,
    comparison_commands.what_if,
    comparison_commands.levers,
    run_commands.web,
    analysis_commands.study,
    analysis_commands.backtest,
):
    app.command()(command)
app.add_typer(inspect_commands.inspect, name="inspect")
app.add_typer(order_commands.orders, name="orders")
app.add_typer(decision_commands.holds, name="holds")
app.add_typer(decision_commands.stock, name="stock")
app.add_typer(region_commands.counts, name="counts")
app.add_typer(region_commands.requests, name="requests")
app.add_typer(user_commands.users, name="users")
app.add_typer(quarantine_commands.quarantine, name="quarantine")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ventplan {VERSION}")
        raise typer.Exit


@app.callback()
def global_options(
    context: typer.Context,
    config: Config = None,
    verbose: Annotated[
        bool,
        typer.Option("--verbose", help="Log what was skipped or repaired, and show tracebacks."),
    ] = False,
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Plan where a stockpile's ventilators should go, every day. Try: ventplan demo"""
    GlobalOptions.config, GlobalOptions.assignments, GlobalOptions.verbose = config, (), verbose
    if context.invoked_subcommand not in _LONG_RUNNING_COMMANDS:
        # Collect garbage rarely: a short command makes many small objects, and keeps nearly all.
        gc.set_threshold(1_000_000)
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    if verbose:
        logging.getLogger("daemon").setLevel(logging.INFO)
    # urllib3 logs whole URLs, and APScheduler warns at each tick that falls during a run.
    logging.getLogger("urllib3").setLevel(logging.CRITICAL)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)


def main() -> None:
    """Run the command. Exit with 0 on success, 1 on failure, and 2 for bad settings or input."""
    # The arrays are small: more threads only contend with a study's worker processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # a last collection over all the libraries would only delay the exit
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        app()
    except InputError as error:
        print_stderr(f"error: {error}")
        sys.exit(2)
    except Failure as error:
        print_stderr(f"error: {error}")
        sys.exit(1)
    except Exception as error:
        if GlobalOptions.verbose:
            raise
        print_stderr(
            f"error: {type(error).__name__}: {error}\nThis is a fault in ventplan. `ventplan "
            "--verbose ...` shows where."
        )
        sys.exit(1)
