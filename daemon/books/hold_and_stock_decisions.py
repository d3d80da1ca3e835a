"""The decisions that are not about one order: holds, deliveries and write-offs."""

from collections.abc import Sequence
from datetime import date

from daemon.books import order_decisions
from daemon.books.decision_context import DecisionContext
from daemon.books.undoing import undo
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.life_cycle import Action
from model.ledger.records import Hold, HoldKind, Shipment
from model.notice import Notice
from model.notice_kinds import Kind

_MOST_DAYS_AHEAD = 366  # a later delivery is taken for a mistyped date


class WhichUnits(InputError):
    """A write-off may mean units on site, or those that are missing from an order."""


def hold(
    context: DecisionContext, region: str, kinds: Sequence[HoldKind], until: date
) -> list[Decision]:
    """Stop sends to a region, or recalls from it, from the newest plan's date through `until`."""
    region, day = (
        context.region(region, "A hold is put on a region, not on the stockpile."),
        context.plan.date,
    )
    if not kinds:
        raise InputError("Say what the hold stops: recalls, sends or both.")
    if until < context.today:
        raise InputError(f"Today is {context.today}, so a hold until {until} is over.")
    return [
        Decision("hold", day, hold=new)
        for kind in kinds
        if (new := Hold(region, kind, until)) not in context.ledger.holds
    ]


def expect(context: DecisionContext, units: int, place: str | None, on: date) -> list[Decision]:
    """Enter a delivery: new units from outside the books, on top of production."""
    if abs(on - context.today).days > _MOST_DAYS_AHEAD:
        raise InputError(f"{on} is over a year from {context.today}. Check the date.")
    day, place = (
        min(on, context.plan.date),
        context.destination(place or context.ledger.books.depot),
    )
    context.question(units, context.doubt_about_adding(units, place))
    change = Shipment(None, place, units, day, on)
    return [Decision("expect", day, change=change)]


def write_off(
    context: DecisionContext, units: int, place: str, on: date | None, on_site: bool | None
) -> list[Decision]:
    """Take units off a place's stock.

    If just that many are missing from an order to it, `on_site` says whether these are others.
    With None, that is asked.
    """
    day, place = context.event_day(on), context.place(place)
    due = (
        o for o in context.ledger.found_orders.values() if o.target == place and o.arrives <= day
    )
    order = next((o for o in due if units and o.finding.missing == units), None)
    if on_site or order is None:
        context.question(units, context.doubt_about_taking(units, place))
        change = Shipment(place, None, units, day, day)
        return [Decision("write-off", day, change=change)]
    if on_site is None:
        raise WhichUnits(
            f"Order {order.id} ({order}) is missing just that many. Say below which units you "
            "mean. Nothing is recorded yet."
        )
    context.caveats.append(Notice.of(Kind.TAKEN_AS_LOST, id=order.id, target=place))
    return order_decisions.answer(context, order.id or 0, order.version, Action.LOSE)


def lift(context: DecisionContext, number: int) -> list[Decision]:
    entry = context.store.decisions.find(number)
    if entry is None or entry.action != "hold":
        raise InputError(f"There is no hold {number}.")
    return undo(context, number)
