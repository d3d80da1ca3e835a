"""The operator's commands: `check`, `status`, `backup` and `restore`."""

import textwrap
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.common import (
    Config,
    ForecastSource,
    InventorySource,
    Json,
    SetFlags,
    date_option,
    print_json,
    settings_from,
)
from model.errors import Failure, InputError

if TYPE_CHECKING:
    from daemon.settings.service import StoreSettings


def check(
    day: Annotated[date | None, date_option("--date", "Judge the feeds for this date.")] = None,
    forecast: ForecastSource = None,
    inventory: InventorySource = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Try the settings, database, feeds, solver and mail server. Nothing is stored or sent."""
    from daemon.ops.check import run_checks
    from daemon.process.clock import local_now

    settings = settings_from(config, assignments, forecast=forecast, inventory=inventory)
    print("ok      settings", flush=True)
    failed = {}
    for result in run_checks(settings, day or local_now(settings.schedule.timezone).date()):
        print(f"{'FAILED' if result.error else 'ok':8}{result.part}")
        print(textwrap.indent(result.text, " " * 10), flush=True)
        if result.error:
            failed[result.part] = result.error
    if failed:
        bad_input = any(isinstance(error, InputError) for error in failed.values())
        error_type = InputError if bad_input else Failure
        raise error_type(f"These checks failed: {', '.join(failed)}.")


def status(as_json: Json = False, config: Config = None, assignments: SetFlags = None) -> None:
    """The last and next run, feed ages and mail owed. Exits 1 when a plan is overdue."""
    from daemon.ops.status import service_status
    from daemon.process.clock import local_now
    from daemon.store.store import open_store

    settings = settings_from(config, assignments)
    now = local_now(settings.schedule.timezone)
    with open_store(settings.store) as store:
        state = service_status(settings, store, now)
    if as_json:
        print_json(state)
    else:
        _print_status(state, settings.store.name, now)
    if state["overdue"]:
        raise Failure(f"Overdue. {state['reason']}")


def _print_status(state: dict[str, Any], database: str, now: datetime) -> None:
    run, plan = state["last_run"], state["last_plan"]
    due = datetime.fromisoformat(state["next_run"])
    ages = [f"{feed} {age} day{'s' * (age != 1)}" for feed, age in state["feed_ages"].items()]
    sections = {
        "Database": [database],
        "Last run": [f"{run['run']}, for {run['date']}: {run['status']}" if run else "none"],
        "Trouble": filter(None, [run["error"], *run["troubles"]] if run else ()),
        "Last plan": [
            f"{plan['run']}, for {plan['date']}; mail: {plan['mail']}" if plan else "none"
        ],
        "Next run": [f"{due:%Y-%m-%d %H:%M %z}" + (" (due now)" if due <= now else "")],
        "Feed ages": [", ".join(ages) or "none read yet"],
        "Mail owed": [_describe_email(row) for row in state["mail_owed"]] or ["none"],
        "Refused": [_describe_email(row) for row in state["mail_refused"]],
    }
    for heading, texts in sections.items():
        for text in texts:
            print(f"{heading:11}{textwrap.indent(text, ' ' * 11).lstrip()}")


def _describe_email(row: dict[str, object]) -> str:
    email = f"{row['kind']} of run {row['run']} to {row['to']}"
    return f"{email}: {row['error']}" if row["error"] else email


def backup(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="By default a dated file in backups/ beside the settings."
        ),
    ] = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Copy the database, safely even while the daemon runs."""
    from daemon.store.backup import back_up

    store = settings_from(config, assignments).store
    dated = _dated_file(store, "ventplan")
    target = file or dated
    target = target / dated.name if target.is_dir() else target
    back_up(store, target)
    print(target)


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `backup` made.")],
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Replace the database by a backup, keeping what was there. Stop the daemon first."""
    from daemon.store.restore import restore

    store = settings_from(config, assignments).store
    kept = _dated_file(store, "replaced")
    was_kept = restore(store, file, kept)
    print(f"Restored {store.name} from {file}.")
    if was_kept:
        print(f"The database as it was is in {kept}.")
    print(
        "Orders placed since the backup are not in it, and would be ordered again. Enter those "
        "that shipped before the daemon starts, and look at `ventplan run --dry-run`."
    )


def _dated_file(store: "StoreSettings", prefix: str) -> Path:
    name = f"{prefix}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.{'dump' if store.url else 'db'}"
    return store.path.parent / "backups" / name
