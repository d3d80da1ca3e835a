"""What the commands that record a planner's decision share: signing, printing and revising."""

import getpass
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.common import (
    print_delivery,
    print_json,
    print_stderr,
    print_table,
    settings_from,
    store_from,
)
from model.errors import Failure

if TYPE_CHECKING:
    from daemon.books.decision_recorder import Act, Signature
    from daemon.settings.schema import Settings

Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why. It goes in the log.")]


def shell_signature(note: str | None) -> "Signature":
    """Sign a decision with the name of the shell's user, or of the user who ran sudo."""
    from daemon.books.decision_recorder import Signature

    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        name = f"user {os.getuid()}"
    return Signature(f"{name} (shell)", note or "")


def print_rows(rows: list[dict[str, Any]], as_json: bool, if_empty: str) -> None:
    if as_json:
        print_json(rows)
    elif not rows:
        print(if_empty)
    else:
        headings = [key.capitalize() for key in rows[0]]
        print_table(None, headings, ([*row.values()] for row in rows), text_columns=len(headings))


def record_and_print(
    config: Path | None,
    assignments: list[str] | None,
    note: str | None,
    act: "Act",
    needs_plan: bool = True,
) -> None:
    """Record and print the decisions that `act` makes. Offer a revision if they affect plans."""
    from daemon.books.decision_recorder import record_decisions

    settings = settings_from(config, assignments)
    decisions = record_decisions(settings, shell_signature(note), act, needs_plan=needs_plan)
    if not decisions:
        print("Nothing changed: the books say so already.")
    for decision in decisions:
        added = decision.after if decision.action == "add" else None
        order = f" It is order {added.id}." if added else ""
        print(f"{decision.what}.{order} Logged as entry {decision.id}.")
        for caveat in decision.caveats:
            print_stderr(f"warning: {caveat}")
    if not any(decision.bears_on_plans for decision in decisions):
        return
    with store_from(config, assignments) as store:
        plan = store.runs.latest("planned")
        if plan is None or not store.decisions.unplanned(plan):
            return
    if sys.stdin.isatty() and typer.confirm("Plan again now, and mail the revision?", err=True):
        revise_and_print(settings)
    else:
        print_stderr(
            "The next plan takes this in. `ventplan revise` plans again now, and mails that."
        )


def revise_and_print(settings: "Settings") -> None:
    from daemon.cycle import revise
    from reports.mail.daily_report import daily_text

    outcome = revise(settings)
    if outcome.problem is None:
        print(f"Nothing is new since run {outcome.run.id} of {outcome.run.date}, which stands.")
    else:
        print(daily_text(outcome.briefing))
        print(f"Stored as run {outcome.run.id} in {settings.store.name}")
    print_delivery(outcome.posted, print)
    if outcome.posted.errors:
        advice = "The run is stored. `ventplan revise` delivers what is owed."
        raise Failure("\n".join([*outcome.posted.errors, advice]))
