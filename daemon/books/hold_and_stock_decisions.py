"""The decisions that are not about one order: holds, deliveries, write-offs and repairs."""

from collections.abc import Sequence
from datetime import date

from daemon.books import order_decisions
from daemon.books.decision_context import MOST_DAYS_AHEAD, DecisionContext
from daemon.books.undoing import undo
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.lending import lending
from model.ledger.life_cycle import Action
from model.ledger.out_of_service import ServiceChange, units_in
from model.ledger.places import STOCKPILE
from model.ledger.records import Hold, HoldKind, Shipment
from model.notice import Notice
from model.notice_kinds import Kind

_MOST_DAYS_OF_REPAIR = 3 * 366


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
    if abs(on - context.today).days > MOST_DAYS_AHEAD:
        raise InputError(f"{on} is over a year from {context.today}. Check the date.")
    depots = context.ledger.books.open_depots
    if not place and len(depots) > 1 and STOCKPILE not in depots:
        raise InputError(f"Say where the delivery goes, such as one of {', '.join(depots)}.")
    place = context.destination(place or (STOCKPILE if STOCKPILE in depots else depots[0]))
    day = min(on, context.plan.date)
    context.question(units, context.doubt_about_adding(units, place))
    change = Shipment(None, place, units, day, on, depots=depots)
    return [Decision("expect", day, change=change)]


def write_off(
    context: DecisionContext,
    units: int,
    place: str,
    on: date | None,
    on_site: bool | None,
    in_service: bool = False,
    borrowed: bool = False,
) -> list[Decision]:
    """Take units off a place's stock: first those under repair, unless they were `in_service`.

    If just that many are missing from an order to it, `on_site` says whether these are others.
    With None, that is asked.
    """
    day, place = context.event_day(on), context.place(place)
    due = (
        o for o in context.ledger.found_orders.values() if o.target == place and o.arrives <= day
    )
    order = next((o for o in due if units and o.finding.missing == units), None)
    if on_site or borrowed or order is None:
        context.question(units, context.doubt_about_taking(units, place))
        if borrowed:
            _require_borrowed(context, units, place)
        change, service = Shipment(place, None, units, day, day, borrowed), None
        if broken := 0 if in_service else min(units, _under_repair(context, place)):
            service = ServiceChange("back", place, context.today, broken)
            context.caveats.append(Notice.of(Kind.TAKEN_AS_BROKEN, units=broken))
        return [Decision("write-off", day, change=change, service=service)]
    if on_site is None:
        raise WhichUnits(
            f"Order {order.id} ({order}) is missing just that many. Say below which units you "
            "mean. Nothing is recorded yet."
        )
    context.caveats.append(Notice.of(Kind.TAKEN_AS_LOST, id=order.id, target=place))
    return order_decisions.answer(context, order.id or 0, order.version, Action.LOSE)


def _require_borrowed(context: DecisionContext, units: int, place: str) -> None:
    context.region(place, "Only a region can write off borrowed units.")
    debts = lending(context.ledger.accounts).debts
    if units > (has := sum(debt.units for debt in debts if debt.holder == place)):
        raise InputError(f"{place} has {has:,} borrowed, so {units:,} cannot be written off.")


def take_out_of_service(
    context: DecisionContext, units: int, place: str, until: date | None
) -> list[Decision]:
    """The units stay on site. Plans count on them again from `until`, if that is given."""
    place, accounts = context.place(place), context.ledger.accounts
    context.question(units, None)
    if units > (has := max(accounts.in_service(place), 0)):
        raise InputError(
            f"After today's orders, {place} has {has:,} in service, so {units:,} cannot be taken "
            "out. If an order would ship some of these units, lower it first."
        )
    service = ServiceChange("out", place, context.today, units, _due_date(context, until))
    return [Decision("out-of-service", context.today, service=service)]


def return_to_service(
    context: DecisionContext, units: int, place: str, on: date | None
) -> list[Decision]:
    """The units that were due first are back or, given a later day, are now due on that."""
    place, on = context.place(place), None if on == context.today else _due_date(context, on)
    context.question(units, None)
    if units > (has := _under_repair(context, place)):
        cleaning = " Those in turnaround return by themselves." * (
            place in context.ledger.accounts.out_of_service and not has
        )
        raise InputError(f"{place} has {has:,} under repair, not {units:,}.{cleaning}")
    service = ServiceChange("due" if on else "back", place, context.today, units, on)
    return [Decision("back-in-service", context.today, service=service)]


def _under_repair(context: DecisionContext, place: str) -> int:
    return units_in(context.ledger.accounts.under_repair(place, date.max))


def _due_date(context: DecisionContext, day: date | None) -> date | None:
    if day and not 0 <= (day - context.today).days <= _MOST_DAYS_OF_REPAIR:
        raise InputError(f"Give a day from {context.today} to three years later, not {day}.")
    return day


def lift(context: DecisionContext, number: int) -> list[Decision]:
    entry = context.store.decisions.find(number)
    if entry is None or entry.action != "hold":
        raise InputError(f"There is no hold {number}.")
    return undo(context, number)
