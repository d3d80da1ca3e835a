"""What the commands that record a decision share."""

import getpass
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import Global, print_posted, say, settings_from
from model.errors import Failure

if TYPE_CHECKING:
    from daemon.books.decision_recorder import Act, Signature
    from daemon.settings.schema import Settings

Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why. It goes in the log.")]


def passed_on(context: typer.Context, config: Path | None, assignments: list[str] | None) -> bool:
    """Whether a sub-command follows, which then gets the options given before its name."""
    if context.invoked_subcommand:
        Global.config, Global.assignments = config or Global.config, assignments or []
    return context.invoked_subcommand is not None


def signed(note: str | None) -> "Signature":
    from daemon.books.decision_recorder import Signature

    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        name = f"user {os.getuid()}"
    return Signature(f"{name} (shell)", note or "")


def record(
    config: Path | None, assignments: list[str] | None, note: str | None, act: "Act"
) -> None:
    from daemon.books.decision_recorder import record_decisions

    settings = settings_from(config, assignments)
    decisions = record_decisions(settings, signed(note), act)
    if not decisions:
        print("Nothing changed: the books say so already.")
    for decision in decisions:
        order = (
            f" It is order {decision.after.id}."
            if decision.action == "add" and decision.after
            else ""
        )
        print(f"{decision.what}.{order} Logged as entry {decision.id}.")
        for caveat in decision.caveats:
            say(f"warning: {caveat}")
    if not any(decision.bears_on_plans for decision in decisions):
        return
    if sys.stdin.isatty() and typer.confirm("Plan again now, and mail the revision?", err=True):
        plan_again(settings)
    else:
        say("The next plan takes this in. `ventplan revise` plans again now, and mails that.")


def plan_again(settings: "Settings") -> None:
    from daemon.cycle import revise
    from reports.mail.daily_report import daily_text

    outcome = revise(settings)
    if outcome.problem is None:
        print(f"Nothing is new since run {outcome.run.id} of {outcome.run.date}, which stands.")
    else:
        print(daily_text(outcome.briefing))
        print(f"Stored as run {outcome.run.id} in {settings.store.name}")
    print_posted(outcome.posted, print)
    if outcome.posted.errors:
        advice = "The run is stored. `ventplan revise` delivers what is owed."
        raise Failure("\n".join([*outcome.posted.errors, advice]))
