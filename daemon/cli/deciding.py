"""What the commands that record a decision share: signing, asking, printing and revising."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import typer

from daemon.books.decision_context import Act, Signature
from daemon.books.ledger_overview import LedgerOverview, read_overview
from daemon.books.questions import Questioned
from daemon.cli.common import (
    Command,
    command,
    given_settings,
    given_store,
    print_stderr,
    shell_user,
    with_options_of,
)
from daemon.cli.run_commands import revise_and_print
from daemon.settings.schema import Settings
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.orders import Order
from model.notice import Notice
from model.notice_kinds import Kind
from reports.wording.notice_wording import worded
from reports.wording.question_wording import doubts_in_words

Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why. It goes in the log.")]
Yes = Annotated[bool, typer.Option("--yes", help="Record it though it looks wrong.")]
PLACE_HELP = "A region, a depot, or stockpile."


def decision(function: Callable[..., Act]) -> Command:
    """Make a command, with --note and --yes, that records the `Act` which the function returns."""

    def run(*, note: Note = None, yes: Yes = False, **given: Any) -> None:
        from daemon.books.decision_recorder import record_decisions  # loads all that mail needs

        record_and_print(partial(record_decisions, act=function(**given)), note, yes)

    return command(with_options_of(run, function))


def record_and_print(
    record: Callable[[Settings, Signature], list[Decision]], note: str | None, yes: bool
) -> None:
    settings = given_settings()
    try:
        decisions = record(settings, shell_signature(note, yes))
    except Questioned as question:
        _ask(question)
        decisions = record(settings, shell_signature(note, is_sure=True))
    print_decisions(decisions)
    if any(each.bears_on_plans for each in decisions):
        _offer_revision(settings, after_count=decisions[0].count is not None)


def shell_signature(note: str | None, is_sure: bool = False) -> Signature:
    return Signature(shell_user(), note or "", is_sure=is_sure)


def _ask(question: Questioned) -> None:
    """Raise unless the decision is to be recorded all the same."""
    doubt = doubts_in_words(question.doubts)
    if sys.stdin.isatty():
        if not typer.confirm(f"{doubt} Is that right?", err=True):
            raise InputError("Nothing is recorded. --yes records it without asking.")
    elif question.needs_yes:
        raise InputError(
            f"Is that right? {doubt} {question} If it is right, give it again with --yes."
        )
    else:
        print_stderr(f"warning: Is that right? {doubt} If not, `ventplan undo` the entry.")


def print_decisions(decisions: list[Decision]) -> None:
    if not decisions:
        print("Nothing changed: the books say so already.")
    for each in decisions:
        order = f" It is order {each.after.id}." if each.after and each.action == "add" else ""
        print(f"{each.what}.{order} Logged as entry {each.id}.")
        for caveat in each.caveats:
            print_stderr(f"warning: {caveat}")


def _offer_revision(settings: Settings, after_count: bool) -> None:
    with given_store() as store:
        plan = store.runs.latest("planned")
        if plan is None or not store.decisions.unplanned(plan):
            return
        if store.decisions.incident().on_standby:
            return
        overview = read_overview(settings, store) if after_count else None
    if overview and overview.can_replace:
        warn_of_outdated(overview.outdated)
    elif sys.stdin.isatty() and typer.confirm("Plan again now, and mail the revision?", err=True):
        revise_and_print(settings)
    else:
        print_stderr(
            "The next plan takes this in. `ventplan revise` plans again now, and mails that."
        )


def warn_of_outdated(orders: list[Order]) -> None:
    print_stderr(f"warning: {worded(Notice.about_orders(Kind.OUTDATED, orders))}")


def given_overview(whole: bool = False) -> LedgerOverview:
    with given_store() as store:
        return read_overview(given_settings(), store, whole)
