"""The command's entry point: its sub-commands, logging and exit codes."""

import atexit
import gc
import io
import logging
import os
import sys
from functools import cache
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from daemon import VERSION
from daemon.cli.common import Config, GlobalOptions, print_stderr
from model.errors import Failure, InputError

# By module of this folder, the commands in it and what each does.
COMMANDS = {
    "setup_commands": {
        "demo": "Take a made-up outbreak through a week of real daily cycles.",
        "init": "Write a short settings file, with the inventory's columns filled in.",
    },
    "run_commands": {
        "run": "Plan one day: fetch, solve, store and mail.",
        "revise": "Plan the newest date again around what is new, and mail the revision.",
        "serve": "Plan every day at schedule.at, until stopped.",
        "web": "Serve the planning console, until stopped.",
        "forecast": "Print as CSV the need that a run would expect, by region and day.",
        "levers": "Rank what the agency could change, by the shortage that each would save.",
    },
    "order_commands": {
        "orders": "List the orders, or answer one. Until then it counts as carried out.",
        "units": "Find a unit by its serial number.",
    },
    "ledger_command": {
        "ledger": "Where the units are, which orders are open or in doubt, and who owes whom.",
    },
    "decision_commands": {
        "holds": "List the holds in force, or add or lift one.",
        "stock": "List the deliveries, write-offs and repairs, or enter one.",
        "log": "Every decision: when, who, what and why.",
        "undo": "Take a decision back, by a new entry in the log.",
        "withdraw": "Take back the newest plan, and tell those who got it.",
    },
    "incident_commands": {
        "incident": "The phase: standby, active or standing down. Open or close an incident.",
        "after-action": "Who waited, where the units went, and how the plans did.",
    },
    "region_commands": {
        "counts": "List the typed counts, or enter one.",
        "requests": "List the regions' requests for units, or add or answer one.",
    },
    "history_commands": {
        "history": "List the stored runs, and the days that were missed.",
        "show": "Print a stored run's report.",
        "trends": "How the expected peak, the forecast's record and the orders moved.",
        "export": "Write the runs, ledger, log and trends as CSV; or one run's files.",
    },
    "comparison_commands": {
        "compare": "What changed from run A to run B, on the dates that they share.",
        "what-if": "Plan a stored day again with other figures, and show it beside the original.",
        "rerun": "Solve a stored run again from its inputs. Exits 1 unless the plan matches.",
    },
    "analysis_commands": {
        "study": "The paper's analysis: least shortage with foresight, over a grid of settings.",
        "backtest": "Replay an epidemic through the planner, beside rules of thumb and hindsight.",
    },
    "inspect_commands": {"inspect": "Print as CSV what is understood of a file."},
    "ops_commands": {
        "check": "Try the settings, database, feeds, solver and mail. Nothing is stored or sent.",
        "status": "The last and next run, feed ages and mail owed. Exits 1 if a plan is overdue.",
        "backup": "Copy the database, safely even while the daemon runs.",
        "restore": "Replace the database by a backup, and keep the old one. Stop the daemon first.",
        "quarantine": "List the files that runs held back, or accept one.",
    },
    "user_commands": {"users": "List the users, or change them and their tokens."},
}
_MODULE_OF = {name: module for module, names in COMMANDS.items() for name in names}
_LONG_RUNNING_COMMANDS = ("serve", "web")


class _LazyGroup(TyperGroup):
    """Imports only the module of the command that is run, so that light commands start quickly."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if (name := args[0]) in _MODULE_OF:
            if name not in _LONG_RUNNING_COMMANDS:
                # A short command makes many small objects, and keeps nearly all.
                gc.set_threshold(1_000_000)
            self.commands[name] = _load(name)
        return super().resolve_command(ctx, args)


def _new_app(**options: Any) -> typer.Typer:
    return typer.Typer(
        add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None, **options
    )


@cache
def _load(name: str) -> Any:
    module, holder = _MODULE_OF[name], _new_app()
    found = getattr(import_module(f"daemon.cli.{module}"), name.replace("-", "_"))
    if isinstance(found, typer.Typer):
        holder.add_typer(found, name=name, help=COMMANDS[module][name])
    else:
        holder.command(name, help=COMMANDS[module][name])(found)
    return typer.main.get_group(holder).commands[name]


app = _new_app(cls=_LazyGroup, no_args_is_help=True)
for _name, _module in _MODULE_OF.items():  # these only stand in for them, in the list of commands
    app.command(_name, help=COMMANDS[_module][_name])(lambda: None)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ventplan {VERSION}")
        raise typer.Exit


@app.callback()
def global_options(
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
