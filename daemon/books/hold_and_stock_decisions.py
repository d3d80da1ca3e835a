"""The decisions that are not about one order: holds, deliveries, write-offs, and undoing."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from daemon.books import order_decisions
from daemon.books.decision_recorder import DecisionContext, StaleView, positive_units
from model.errors import InputError
from model.ledger.books import STOCKPILE, Hold, HoldKind, Shipment
from model.ledger.decisions import Decision
from model.ledger.requests import Request
from reports.wording.decision_wording import change_in_words, hold_in_words

_MOST_DAYS_AHEAD = 366  # a later delivery is taken for a mistyped date


def hold(
    context: DecisionContext, region: str, kinds: Sequence[HoldKind], until: date
) -> list[Decision]:
    """Stop sends to a region, or recalls from it, from the newest plan's date through `until`."""
    if (region := context.place(region)) == STOCKPILE:
        raise InputError("A hold is put on a region, not on the stockpile.")
    if not kinds:
        raise InputError("Say what the hold stops: recalls, sends or both.")
    if until < context.today:
        raise InputError(f"The newest plan is of {context.today}, so a hold until {until} is over.")
    in_force = context.books_on(context.today).holds
    return [
        Decision("hold", context.today, f"Put a hold: {hold_in_words(new)}", hold=new)
        for kind in kinds
        if (new := Hold(region, kind, until)) not in in_force
    ]


def expect(context: DecisionContext, units: int, place: str, on: date) -> list[Decision]:
    """Enter a delivery: new units from outside the books, on top of production."""
    if abs(on - context.today).days > _MOST_DAYS_AHEAD:
        raise InputError(
            f"{on} is over a year from the newest plan's {context.today}. Check the date."
        )
    day = min(on, context.today)
    change = Shipment(context.destination(place), "delivery", positive_units(units), day, on)
    return [
        Decision("expect", day, f"Entered a delivery: {change_in_words(change)}", change=change)
    ]


def write_off(context: DecisionContext, units: int, place: str, on: date | None) -> list[Decision]:
    """Take units off a place's stock. If they are just those missing from an order, it is lost."""
    day, place = context.event_day(on), context.place(place)
    change = Shipment(place, "write-off", positive_units(units), day, day)
    for order in context.orders.values():
        if (
            order.id
            and (order.target, order.finding.missing) == (place, units)
            and order.arrives <= day
        ):
            return order_decisions.lose(context, order.id, order.state)
    return [Decision("write-off", day, f"Wrote off {change_in_words(change)}", change=change)]


def lift(context: DecisionContext, number: int) -> list[Decision]:
    entry = context.store.decisions.find(number)
    if entry is None or entry.action != "hold":
        raise InputError(f"There is no hold {number}.")
    return undo(context, number)


def undo(context: DecisionContext, number: int) -> list[Decision]:
    """Return a new log entry that reverses an earlier one, unless that is undone already."""
    old = context.store.decisions.find(number)
    if old is None:
        raise InputError(f"There is no entry {number} in the log.")
    if old.action in ("undo", "withdraw"):
        raise InputError(f"Entry {number} cannot be undone. Decide, or plan, once more.")
    if number in context.store.decisions.undone():
        return []
    what = f"Undid entry {number}: {old.what}"
    if old.hold:
        what = f"Lifted hold {number}: {hold_in_words(old.hold)}"
    new = Decision("undo", old.date, what, hold=old.hold, change=old.change, count=old.count)
    new = replace(new, undoes=number, request=_request_before(context, old))
    if old.after is None:
        return [new]
    current = context.order(old.after.id or 0)
    if (current.state, current.from_feed) != (old.after.state, old.after.from_feed):
        raise StaleView(
            f"Order {current.id} has changed since entry {number}: it is {current.status}, at "
            f"{current.units:,} units. Undo the later entry first, or amend the order."
        )
    restored = old.before or replace(current, units=0, status="withdrawn")
    restored = replace(restored, region=current.region, lender=current.lender)  # by any new alias
    if old.action != "reference":
        restored = replace(restored, reference=current.reference)
    return [replace(new, before=current, after=restored)]


def _request_before(context: DecisionContext, entry: Decision) -> Request | None:
    """The entry's request once that is undone: open again or, if the entry made it, withdrawn."""
    if entry.request is None:
        return None
    current = context.store.decisions.requests()[entry.request.id]
    if current != entry.request:
        raise StaleView(f"Request {current.id} is {current.status} now. Undo that entry first.")
    if entry.action == "request":
        return replace(current, status="withdrawn")
    return replace(current, status="open", granted=0, order=None, answer="")
