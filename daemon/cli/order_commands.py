"""orders and ledger: see the orders, and answer them."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import (
    Config,
    Json,
    Set,
    date_option,
    print_json,
    print_table,
    settings_from,
    store_from,
)
from daemon.cli.decision_options import Note, passed_on, record
from model.errors import InputError

if TYPE_CHECKING:
    from daemon.books.ledger_overview import LedgerOverview
    from model.ledger.orders import Order

orders = typer.Typer(rich_markup_mode=None)
_ID = typer.Argument(metavar="ID", help="From `ventplan orders`.")
_PLACE = "A region, or stockpile."


@orders.callback(invoke_without_command=True)
def list_orders(
    context: typer.Context,
    since: Annotated[date | None, date_option("--since", "Leave out earlier orders.")] = None,
    as_json: Json = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """List the orders, or answer one. An order counts as carried out unless it is corrected."""
    from daemon.past.ledger_rows import order_rows

    if passed_on(context, config, assignments):
        return
    with store_from(config, assignments) as store:
        found = store.accounts.orders(since or date.min)
    if as_json:
        print_json(order_rows(found))
    elif not found:
        print("No orders.")
    else:
        _print_orders(None, found)


def _print_orders(title: str | None, found: "Sequence[Order]") -> None:
    headings = ["Id", "Date", "From", "To", "Status", "Note", "Ordered", "Units", "Arrives", "Run"]
    rows = (
        [
            *(o.id, o.date, o.source, o.target, o.status + ", received" * o.received, o.note),
            *(o.ordered, o.units, o.arrives, o.run_id),
        ]
        for o in found
    )
    print_table(title, headings, rows, text=6)


def read_overview(config: Path | None, assignments: list[str] | None) -> "LedgerOverview":
    from daemon.books.ledger_overview import overview

    with store_from(config, assignments) as store:
        return overview(settings_from(config, assignments), store)


def ledger(as_json: Json = False, config: Config = None, assignments: Set = None) -> None:
    """Open orders, those overdue or never confirmed, and who has whose units."""
    from daemon.past.ledger_rows import order_rows

    found = read_overview(config, assignments)
    lists = {
        "to_confirm": found.to_confirm,
        "open": found.open,
        "overdue": found.overdue,
        "never_confirmed": found.never_confirmed,
    }
    loans = [vars(loan) | {"on_loan": loan.on_loan} for loan in found.loans]
    debts = [debt._asdict() for debt in found.debts]
    if as_json:
        rows = {key: order_rows(listed) for key, listed in lists.items()}
        print_json({"date": found.date.isoformat(), **rows, "loans": loans, "debts": debts})
        return
    print(f"The ledger on {found.date}.")
    for key, listed in lists.items():
        title = f"\n{key.replace('_', ' ').capitalize()}"
        if listed:
            _print_orders(title, listed)
        else:
            print(f"{title}: none.")
    headings = ["Region", "Received", "Given", "On loan"]
    print_table("\nOn loan (below zero is lent)", headings, ([*loan.values()] for loan in loans))
    if found.debts:
        print_table("\nWho has whose units", ["Held by", "Owner", "Units"], found.debts, text=2)


def _seen(config: Path | None, assignments: list[str] | None, number: int) -> str:
    """Read before waiting for a run or another planner, so that their change is noticed."""
    from daemon.books.decision_recorder import find_order

    with store_from(config, assignments) as store:
        return find_order(store, number).state


@orders.command()
def confirm(
    number: Annotated[int | None, _ID] = None,
    every: Annotated[
        bool, typer.Option("--all", help="All of the newest plan's date that are unanswered.")
    ] = False,
    note: Note = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Record that an order left as ordered."""
    from daemon.books import order_decisions
    from model.ledger.orders import order_states

    if every == (number is not None):
        raise InputError("Give either an order's ID or --all.")
    if number is None:
        seen = order_states(read_overview(config, assignments).to_confirm)
    else:
        seen = {number: _seen(config, assignments, number)}
    record(config, assignments, note, lambda desk: order_decisions.confirm(desk, seen))


@orders.command()
def amend(
    number: Annotated[int, _ID],
    units: Annotated[
        int | None, typer.Option(min=0, max=10**9, metavar="N", help="The units that really go.")
    ] = None,
    arrives: Annotated[date | None, date_option("--arrives", "When they arrive.")] = None,
    note: Note = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Change an order. No plan of its day adds to it."""
    from daemon.books import order_decisions

    if units is None and arrives is None:
        raise InputError("Nothing to amend. Give --units, --arrives or both.")
    seen = _seen(config, assignments, number)
    record(
        config,
        assignments,
        note,
        lambda desk: order_decisions.amend(desk, number, seen, units, arrives),
    )


@orders.command()
def cancel(
    number: Annotated[int, _ID], note: Note = None, config: Config = None, assignments: Set = None
) -> None:
    """Decline an order. No plan of its day places it again."""
    amend(number, 0, None, note, config, assignments)


@orders.command()
def receive(
    number: Annotated[int | None, _ID] = None,
    day: Annotated[
        date | None, date_option("--date", "When it came; by default the newest plan's date.")
    ] = None,
    overdue: Annotated[
        bool, typer.Option("--overdue", help="All overdue orders came on the days they were due.")
    ] = False,
    note: Note = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Record that an order has arrived."""
    from daemon.books import order_decisions
    from model.ledger.orders import order_states

    if overdue == (number is not None) or (overdue and day):
        raise InputError("Give either an order's ID, with --date if needed, or --overdue.")
    if number is None:
        late = order_states(read_overview(config, assignments).overdue)
        record(config, assignments, note, lambda desk: order_decisions.receive_as_due(desk, late))
    else:
        seen = _seen(config, assignments, number)
        record(
            config, assignments, note, lambda desk: order_decisions.receive(desk, number, seen, day)
        )


@orders.command()
def add(
    source: Annotated[str, typer.Option("--from", metavar="PLACE", help=_PLACE)],
    target: Annotated[str, typer.Option("--to", metavar="PLACE", help=_PLACE)],
    units: Annotated[int, typer.Option(metavar="N", help="How many.")],
    day: Annotated[
        date | None, date_option("--date", "When it leaves; by default the newest plan's date.")
    ] = None,
    arrives: Annotated[
        date | None, date_option("--arrives", "By default after the lane's or the policy's days.")
    ] = None,
    note: Note = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Add a send, a recall, or a loan straight from one region to another."""
    from daemon.books import order_decisions

    record(
        config,
        assignments,
        note,
        lambda desk: order_decisions.add(desk, source, target, units, day, arrives),
    )
