"""The command `orders`, which lists orders and records what became of them."""

import sys
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Annotated

import typer

from daemon.books import order_decisions, serial_decisions
from daemon.books.decision_context import Act, find_order
from daemon.cli.common import (
    Json,
    Since,
    command,
    date_option,
    given_store,
    print_json,
    print_table,
)
from daemon.cli.deciding import PLACE_HELP, decision, given_overview, warn_of_outdated
from daemon.past.ledger_rows import order_rows, unit_json
from model.errors import InputError
from model.ledger.life_cycle import Action
from model.ledger.orders import Order, listed_status, versions
from model.ledger.serials import serials_in
from reports.wording.unit_wording import trip_in_words, whereabouts_in_words

orders = typer.Typer()
units = typer.Typer()
_ID_ARGUMENT = typer.Argument(metavar="ID", help="From `ventplan orders`.")


@orders.callback(invoke_without_command=True)
@command
def list_orders(since: Since = None, as_json: Json = False) -> None:
    with given_store() as store:
        listed = store.ledger.orders(since or date.min)
    if as_json:
        print_json(order_rows(listed))
    elif not listed:
        print("No orders.")
    else:
        print_orders(None, listed)


def print_orders(title: str | None, listed: Sequence[Order]) -> None:
    headings = ["Id", "Date", "From", "To", "Status", "Note", "Ordered", "Units", "Arrives", "Run"]
    rows = []
    for order in listed:
        where = order.whereabouts
        parts = {"missing": where.missing, "lost": where.lost}
        remarks = [
            f"{units:,} {what}" for what, units in parts.items() if 0 < units < where.shipped
        ]
        status = ", ".join([listed_status(order), *["received"] * where.has_arrived, *remarks])
        texts = [order.id, order.date, order.source, order.target, status, order.note]
        rows.append([*texts, order.ordered, where.shipped, order.arrives, order.run_id])
    print_table(title, headings, rows, text_columns=6)


def _version(order_id: int) -> str:
    """The order's version now, before the answer waits its turn behind a run or another planner.

    The answer is refused if the order has changed by then.
    """
    with given_store() as store:
        return find_order(store, order_id).version


def _answer(
    order_id: int,
    action: Action,
    units: int | None = None,
    day: date | None = None,
    not_come: Sequence[str] = (),
) -> Act:
    answer = partial(order_decisions.answer, number=order_id, seen=_version(order_id))
    return partial(answer, action=action, units=units, day=day, not_come=not_come)


@orders.command()
@decision
def confirm(
    order_id: Annotated[int | None, _ID_ARGUMENT] = None,
    confirm_all: Annotated[
        bool, typer.Option("--all", help="All unanswered orders of the newest plan's date.")
    ] = False,
) -> Act:
    """Give the go-ahead for an order. The warehouse and its region are told."""
    if confirm_all == (order_id is not None):
        raise InputError("Give either an order's ID or --all.")
    if order_id is not None:
        return partial(order_decisions.confirm, seen={order_id: _version(order_id)})
    overview = given_overview()
    if left_out := [order for order in overview.to_confirm if order in overview.outdated]:
        warn_of_outdated(left_out)
    return partial(order_decisions.confirm_all, seen=versions(overview.to_confirm_together))


@orders.command()
@decision
def amend(
    order_id: Annotated[int, _ID_ARGUMENT],
    units: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The units that really go.")
    ] = None,
    arrives: Annotated[date | None, date_option("--arrives", "When they arrive.")] = None,
) -> Act:
    """Change an order, and so confirm it. No plan of its day adds to it."""
    if units is None and arrives is None:
        raise InputError("Nothing to amend. Give --units, --arrives or both.")
    return _answer(order_id, Action.AMEND, units, arrives)


@orders.command()
@decision
def depot(
    order_id: Annotated[int, _ID_ARGUMENT], name: Annotated[str, typer.Argument(metavar="DEPOT")]
) -> Act:
    """Have another depot ship a send, or take a recall, that has not left."""
    answer = partial(order_decisions.answer, number=order_id, seen=_version(order_id))
    return partial(answer, action=Action.CHANGE_DEPOT, depot=name)


@orders.command()
@decision
def cancel(order_id: Annotated[int, _ID_ARGUMENT]) -> Act:
    """Decline an order. No plan of its day places it again."""
    return _answer(order_id, Action.DECLINE)


@orders.command()
@decision
def receive(
    order_id: Annotated[int | None, _ID_ARGUMENT] = None,
    day: Annotated[date | None, date_option("--date", "When it came; by default today.")] = None,
    units: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Only N came. The rest were lost.")
    ] = None,
    not_come: Annotated[
        list[str] | None,
        typer.Option(metavar="SERIAL", help="This unit did not come. May be repeated."),
    ] = None,
    overdue: Annotated[
        bool,
        typer.Option("--overdue", help="All overdue orders came when due, except those in doubt."),
    ] = False,
) -> Act:
    """Record that an order has arrived, or correct its receipt."""
    if overdue == (order_id is not None) or (overdue and (day or not_come or units is not None)):
        raise InputError(
            "Give either an order's ID, with --date or --units if needed, or --overdue."
        )
    if order_id is not None:
        return _answer(order_id, Action.RECEIVE, units, day, serials_in(not_come or ()))
    return partial(
        order_decisions.receive_as_due, seen=versions(given_overview().presumably_arrived)
    )


@orders.command()
@decision
def lose(order_id: Annotated[int, _ID_ARGUMENT]) -> Act:
    """Record that an order left, and will never arrive."""
    return _answer(order_id, Action.LOSE)


@orders.command()
@decision
def never_left(order_id: Annotated[int, _ID_ARGUMENT]) -> Act:
    """Record that the units which did not arrive are still at the sender."""
    return _answer(order_id, Action.NEVER_LEFT)


@orders.command()
@decision
def reference(
    order_id: Annotated[int, _ID_ARGUMENT], text: Annotated[str, typer.Argument(metavar="TEXT")]
) -> Act:
    """Put the carrier or any other text on an order's slip."""
    return lambda context: order_decisions.set_reference(context, order_id, text)


@orders.command()
@decision
def serials(
    order_id: Annotated[int, _ID_ARGUMENT],
    numbers: Annotated[list[str], typer.Argument(metavar="SERIAL...", help="Or - to read stdin.")],
) -> Act:
    """List an order's units by serial number, in place of any earlier list."""
    typed = sys.stdin.readlines() if numbers == ["-"] else numbers
    return lambda context: serial_decisions.set_serials(context, order_id, typed)


@orders.command()
@decision
def fit() -> Act:
    """Cut the orders that take a place below zero, so that they fit what it has."""
    return partial(order_decisions.fit, seen={})


@orders.command()
@decision
def add(
    source: Annotated[str, typer.Option("--from", metavar="PLACE", help=PLACE_HELP)],
    target: Annotated[str, typer.Option("--to", metavar="PLACE", help=PLACE_HELP)],
    units: Annotated[int, typer.Option(metavar="N", help="How many.")],
    day: Annotated[date | None, date_option("--date", "When it leaves; by default today.")] = None,
    arrives: Annotated[
        date | None, date_option("--arrives", "By default after the lane's or the policy's days.")
    ] = None,
) -> Act:
    """Add a send, a recall, a loan between regions, or a transfer between depots."""
    return lambda context: order_decisions.add(context, source, target, units, day, arrives)


@units.command()
@command
def find(serial: Annotated[str, typer.Argument(metavar="SERIAL")], as_json: Json = False) -> None:
    """Say where a unit is, and where it has been."""
    with given_store() as store:
        unit = serial_decisions.find_unit(store, serial)
    if as_json:
        print_json(unit_json(unit))
        return
    print(whereabouts_in_words(unit))
    for order in unit.orders:
        print(f"Order {order.id}: {trip_in_words(unit, order)}")
