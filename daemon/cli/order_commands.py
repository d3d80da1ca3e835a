"""The command `orders`, which lists orders and records what became of them."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import (
    Config,
    Json,
    SetFlags,
    date_option,
    defer_to_subcommand,
    print_json,
    print_table,
    settings_from,
    store_from,
)
from daemon.cli.decision_common import Note, record_and_print
from model.errors import InputError

if TYPE_CHECKING:
    from daemon.books.ledger_overview import LedgerOverview
    from model.ledger.orders import Order

orders = typer.Typer(rich_markup_mode=None)
_ID_ARGUMENT = typer.Argument(metavar="ID", help="From `ventplan orders`.")
_PLACE_HELP = "A region, or stockpile."


@orders.callback(invoke_without_command=True)
def list_orders(
    context: typer.Context,
    since: Annotated[date | None, date_option("--since", "Leave out earlier orders.")] = None,
    as_json: Json = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """List the orders, or update one. An order counts as carried out unless it is corrected."""
    from daemon.past.ledger_rows import order_rows

    if defer_to_subcommand(context, config, assignments):
        return
    with store_from(config, assignments) as store:
        listed = store.ledger.orders(since or date.min)
    if as_json:
        print_json(order_rows(listed))
    elif not listed:
        print("No orders.")
    else:
        print_orders(None, listed)


def print_orders(title: str | None, listed: "Sequence[Order]") -> None:
    headings = ["Id", "Date", "From", "To", "Status", "Note", "Ordered", "Units", "Arrives", "Run"]
    rows = []
    for order in listed:
        parts = {"missing": order.finding.missing, "lost": order.still_lost}
        remarks = [
            f"{units:,} {what}" for what, units in parts.items() if 0 < units < order.shipped
        ]
        status = ", ".join([order.outcome, *["received"] * order.has_arrived, *remarks])
        texts = [order.id, order.date, order.source, order.target, status, order.note]
        rows.append([*texts, order.ordered, order.shipped, order.arrives, order.run_id])
    print_table(title, headings, rows, text_columns=6)


def read_overview(
    config: Path | None, assignments: list[str] | None, whole: bool = False
) -> "LedgerOverview":
    from daemon.books.ledger_overview import overview

    with store_from(config, assignments) as store:
        return overview(settings_from(config, assignments), store, whole)


def _order_state(config: Path | None, assignments: list[str] | None, order_id: int) -> str:
    """The order's state now, before the decision waits its turn behind a run or another planner.

    The decision is refused if the state has changed by then.
    """
    from daemon.books.decision_recorder import find_order

    with store_from(config, assignments) as store:
        return find_order(store, order_id).state


@orders.command()
def confirm(
    order_id: Annotated[int | None, _ID_ARGUMENT] = None,
    confirm_all: Annotated[
        bool, typer.Option("--all", help="All unanswered orders of the newest plan's date.")
    ] = False,
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Give the go-ahead for an order. The warehouse and its region are told."""
    from daemon.books import order_decisions as decisions
    from model.ledger.orders import order_states

    if confirm_all == (order_id is not None):
        raise InputError("Give either an order's ID or --all.")
    if order_id is None:
        seen = order_states(read_overview(config, assignments).to_confirm)
    else:
        seen = {order_id: _order_state(config, assignments, order_id)}
    record_and_print(config, assignments, note, lambda context: decisions.confirm(context, seen))


@orders.command()
def amend(
    order_id: Annotated[int, _ID_ARGUMENT],
    units: Annotated[
        int | None, typer.Option(min=0, max=10**9, metavar="N", help="The units that really go.")
    ] = None,
    arrives: Annotated[date | None, date_option("--arrives", "When they arrive.")] = None,
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Change an order. No plan of its day adds to it."""
    from daemon.books import order_decisions as decisions

    if units is None and arrives is None:
        raise InputError("Nothing to amend. Give --units, --arrives or both.")
    seen = _order_state(config, assignments, order_id)
    record_and_print(
        config,
        assignments,
        note,
        lambda context: decisions.amend(context, order_id, seen, units, arrives),
    )


@orders.command()
def cancel(
    order_id: Annotated[int, _ID_ARGUMENT],
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Decline an order. No plan of its day places it again."""
    amend(order_id, 0, None, note, config, assignments)


@orders.command()
def receive(
    order_id: Annotated[int | None, _ID_ARGUMENT] = None,
    day: Annotated[
        date | None, date_option("--date", "When it came; by default the newest plan's date.")
    ] = None,
    units: Annotated[
        int | None,
        typer.Option(min=0, max=10**9, metavar="N", help="Only N came. The rest were lost."),
    ] = None,
    overdue: Annotated[
        bool,
        typer.Option("--overdue", help="All overdue orders came when due, except those in doubt."),
    ] = False,
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Record that an order has arrived."""
    from daemon.books import order_decisions as decisions
    from model.ledger.orders import order_states

    if overdue == (order_id is not None) or (overdue and (day or units is not None)):
        raise InputError(
            "Give either an order's ID, with --date or --units if needed, or --overdue."
        )
    if order_id is None:
        late = order_states(read_overview(config, assignments).presumably_arrived)
        record_and_print(
            config, assignments, note, lambda context: decisions.receive_as_due(context, late)
        )
    else:
        seen = _order_state(config, assignments, order_id)
        record_and_print(
            config,
            assignments,
            note,
            lambda context: decisions.receive(context, order_id, seen, day, units),
        )


@orders.command()
def lose(
    order_id: Annotated[int, _ID_ARGUMENT],
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Record that an order left, and will never arrive."""
    from daemon.books import order_decisions as decisions

    seen = _order_state(config, assignments, order_id)
    record_and_print(
        config, assignments, note, lambda context: decisions.lose(context, order_id, seen)
    )


@orders.command()
def reference(
    order_id: Annotated[int, _ID_ARGUMENT],
    text: Annotated[str, typer.Argument(metavar="TEXT")],
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Put the carrier, serial numbers or any other text on an order's slip."""
    from daemon.books.order_decisions import set_reference

    record_and_print(
        config, assignments, note, lambda context: set_reference(context, order_id, text)
    )


@orders.command()
def fit(note: Note = None, config: Config = None, assignments: SetFlags = None) -> None:
    """Cut the orders that take a place below zero, so that they fit what it has."""
    from daemon.books import order_decisions as decisions

    record_and_print(config, assignments, note, lambda context: decisions.fit(context, {}))


@orders.command()
def add(
    source: Annotated[str, typer.Option("--from", metavar="PLACE", help=_PLACE_HELP)],
    target: Annotated[str, typer.Option("--to", metavar="PLACE", help=_PLACE_HELP)],
    units: Annotated[int, typer.Option(metavar="N", help="How many.")],
    day: Annotated[
        date | None, date_option("--date", "When it leaves; by default the newest plan's date.")
    ] = None,
    arrives: Annotated[
        date | None, date_option("--arrives", "By default after the lane's or the policy's days.")
    ] = None,
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Add a send, a recall, or a loan straight from one region to another."""
    from daemon.books import order_decisions as decisions

    record_and_print(
        config,
        assignments,
        note,
        lambda context: decisions.add(context, source, target, units, day, arrives),
    )
