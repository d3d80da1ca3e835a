"""The operator's commands: `check`, `status`, `backup`, `restore` and `quarantine`."""

import textwrap
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from daemon.cli.common import (
    ForecastSource,
    InventorySource,
    Json,
    command,
    date_option,
    given_settings,
    given_store,
    print_json,
)
from daemon.ops.status import service_status
from daemon.settings.service import StoreSettings
from daemon.store.backup import back_up
from daemon.store.restore import restore as restore_backup
from daemon.store.store import open_store
from model.errors import Failure, InputError

_ID_LENGTH = 8  # a quarantined file's id is the start of its digest
quarantine = typer.Typer()


@command
def check(
    day: Annotated[date | None, date_option("--date", "Judge the feeds for this date.")] = None,
    forecast: ForecastSource = None,
    inventory: InventorySource = None,
) -> None:
    from daemon.ops.check import run_checks

    settings = given_settings(forecast=forecast, inventory=inventory)
    print("ok      settings", flush=True)
    failed = {}
    for result in run_checks(settings, day or settings.schedule.today()):
        print(f"{'FAILED' if result.error else 'ok':8}{result.part}")
        print(textwrap.indent(result.text, " " * 10), flush=True)
        if result.error:
            failed[result.part] = result.error
    if failed:
        bad_input = any(isinstance(error, InputError) for error in failed.values())
        error_type = InputError if bad_input else Failure
        raise error_type(f"These checks failed: {', '.join(failed)}.")


@command
def status(as_json: Json = False) -> None:
    settings = given_settings()
    now = settings.schedule.now()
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


@command
def backup(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="By default a dated file in backups/ beside the settings."
        ),
    ] = None,
) -> None:
    store = given_settings().store
    dated = _dated_file(store, "ventplan")
    target = file or dated
    target = target / dated.name if target.is_dir() else target
    back_up(store, target)
    print(target)


@command
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `backup` made.")],
) -> None:
    store = given_settings().store
    kept = _dated_file(store, "replaced")
    was_kept = restore_backup(store, file, kept)
    print(f"Restored {store.name} from {file}.")
    if was_kept:
        print(f"The database as it was is in {kept}.")
    print(
        "Orders placed since the backup are not in it, and would be ordered again. Enter those "
        "that shipped before the daemon starts, and look at `ventplan run --dry-run`."
    )


def _dated_file(store: StoreSettings, prefix: str) -> Path:
    name = f"{prefix}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.{'dump' if store.url else 'db'}"
    return store.path.parent / "backups" / name


@quarantine.callback(invoke_without_command=True)
@command
def list_quarantined() -> None:
    with given_store() as store:
        quarantined = store.inputs.quarantined()
        for row, day in quarantined:
            state = "accepted" if store.inputs.is_accepted(row.feed, row.digest) else "quarantined"
            print(f"{row.digest[:_ID_LENGTH]}  {row.feed}  {state}  last met on {day}")
            for fault in row.faults:
                print(f"    {fault}")
    if not quarantined:
        print("No file is quarantined.")


@quarantine.command()
@command
def accept(
    file_id: Annotated[str, typer.Argument(metavar="ID", help="From `ventplan quarantine`.")],
) -> None:
    """Let runs use this exact file in spite of its faults, which become warnings."""
    with given_store(write=True) as store:
        rows = [
            row
            for row, _ in store.inputs.quarantined()
            if len(file_id) >= _ID_LENGTH and row.digest.startswith(file_id)
        ]
        if not rows:
            raise InputError(
                f'No quarantined file has the id "{file_id}". `ventplan quarantine` lists them.'
            )
        for row in rows:
            store.inputs.accept(row)
    print(
        f"Accepted {rows[0].name}. The next run that fetches it will use it; add --force to plan "
        "a date again."
    )
