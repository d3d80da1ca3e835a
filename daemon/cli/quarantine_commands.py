"""The command `quarantine`, which lists the files that runs held back, and accepts one."""

from typing import Annotated

import typer

from daemon.cli.common import Config, SetFlags, defer_to_subcommand, store_from
from model.errors import InputError

_ID_LENGTH = 8  # a quarantined file's id is the start of its digest
quarantine = typer.Typer(rich_markup_mode=None)


@quarantine.callback(invoke_without_command=True)
def list_quarantined(
    context: typer.Context, config: Config = None, assignments: SetFlags = None
) -> None:
    """List the files that runs held back, or accept one."""
    if defer_to_subcommand(context, config, assignments):
        return
    with store_from(config, assignments) as store:
        quarantined = store.inputs.quarantined()
        for row, day in quarantined:
            state = "accepted" if store.inputs.is_accepted(row.feed, row.digest) else "quarantined"
            print(f"{row.digest[:_ID_LENGTH]}  {row.feed}  {state}  last met on {day}")
            for fault in row.faults:
                print(f"    {fault}")
    if not quarantined:
        print("No file is quarantined.")


@quarantine.command()
def accept(
    file_id: Annotated[str, typer.Argument(metavar="ID", help="From `ventplan quarantine`.")],
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Let runs use this exact file in spite of its faults, which become warnings."""
    with store_from(config, assignments, write=True) as store:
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
