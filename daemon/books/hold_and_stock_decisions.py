"""The decisions that are not about one order: holds, deliveries, write-offs, and undoing."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from daemon.books.decision_recorder import DecisionContext, StaleView, find_order, positive_units
from model.errors import InputError
from model.ledger.books import STOCKPILE, Hold, HoldKind, Shipment
from model.ledger.decisions import Decision
from reports.wording.decision_wording import change_in_words, hold_in_words

_MOST_DAYS_AHEAD = 366  # a later delivery is taken for a mistyped date


def hold(
    desk: DecisionContext, region: str, kinds: Sequence[HoldKind], until: date
) -> list[Decision]:
    """From the newest plan's date, up to and including `until`."""
    if (region := desk.place(region)) == STOCKPILE:
        raise InputError("A hold is put on a region, not on the stockpile.")
    if not kinds:
        raise InputError("Say what the hold stops: recalls, sends or both.")
    if until < desk.today:
        raise InputError(f"The newest plan is of {desk.today}, so a hold until {until} is over.")
    in_force = desk.on_record(desk.today).holds
    return [
        Decision("hold", desk.today, f"Put a hold: {hold_in_words(new)}", hold=new)
        for kind in kinds
        if (new := Hold(region, kind, until)) not in in_force
    ]


def expect(desk: DecisionContext, units: int, place: str, on: date) -> list[Decision]:
    """New units, from outside the books and on top of production."""
    if abs(on - desk.today).days > _MOST_DAYS_AHEAD:
        raise InputError(
            f"{on} is over a year from the newest plan's {desk.today}. Check the date."
        )
    day = min(on, desk.today)
    change = Shipment(desk.destination(place), "delivery", positive_units(units), day, on)
    return [
        Decision("expect", day, f"Entered a delivery: {change_in_words(change)}", change=change)
    ]


def write_off(desk: DecisionContext, units: int, place: str, on: date | None) -> list[Decision]:
    day = desk.day(on)
    change = Shipment(desk.place(place), "write-off", positive_units(units), day, day)
    return [Decision("write-off", day, f"Wrote off {change_in_words(change)}", change=change)]


def lift(desk: DecisionContext, number: int) -> list[Decision]:
    found = desk.store.log.find(number)
    if found is None or found.action != "hold":
        raise InputError(f"There is no hold {number}.")
    return undo(desk, number)


def undo(desk: DecisionContext, number: int) -> list[Decision]:
    """A new entry that puts things back as they were before an earlier one."""
    old = desk.store.log.find(number)
    if old is None:
        raise InputError(f"There is no entry {number} in the log.")
    if old.action in ("undo", "withdraw"):
        raise InputError(f"Entry {number} cannot be undone. Decide, or plan, once more.")
    if number in desk.store.log.undone():
        return []
    what = f"Undid entry {number}: {old.what}"
    if old.hold:
        what = f"Lifted hold {number}: {hold_in_words(old.hold)}"
    new = Decision("undo", old.date, what, hold=old.hold, change=old.change, undoes=number)
    if old.after is None:
        return [new]
    assert old.after.id is not None
    now = find_order(desk.store, old.after.id)
    if (now.state, now.from_feed) != (old.after.state, old.after.from_feed):
        raise StaleView(
            f"Order {now.id} has changed since entry {number}: it is {now.status}, at "
            f"{now.units:,} units. Undo the later entry first, or amend the order."
        )
    back = old.before or replace(now, units=0, status="withdrawn")
    return [replace(new, before=now, after=back)]
