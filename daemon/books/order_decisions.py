"""What a planner can say of an order. Each gives its decisions: none, if there is nothing new."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

from daemon.books.decision_recorder import DecisionContext, positive_units
from daemon.books.order_rules import travel_days
from daemon.settings.policy import policy_for
from model.errors import InputError
from model.ledger.books import MOST_DAYS_UNDER_WAY
from model.ledger.decisions import Action, Decision
from model.ledger.orders import Order, order_between

Seen = Mapping[int, str]  # the orders, each with its state when the planner looked


def confirm(desk: DecisionContext, seen: Seen) -> list[Decision]:
    """They left, as the ledger has them."""
    decisions = []
    for number, state in seen.items():
        order = desk.order(number, state)
        units = order.ordered if order.status == "lapsed" else _shipped(order).units
        after = replace(order, status="confirmed", units=units)
        decisions += _answer("confirm", order, after, f"Confirmed {_named(order)}: {units:,} left")
    return decisions


def amend(
    desk: DecisionContext, number: int, seen: str, units: int | None, arrives: date | None
) -> list[Decision]:
    """Zero units declines the order."""
    order = desk.order(number, seen)
    if order.from_feed:
        raise InputError(
            f"Order {order.id} is set by the shipments feed. Correct the feed: list that region "
            "and day with the right figure, or with 0, and a true arrival date under `arrives`."
        )
    units = _shipped(order).units if units is None else units
    arrives = _arrival(order.date, arrives or order.arrives)
    if (units, arrives) == (order.units, order.arrives) and (units or order.stands):
        return []
    after = replace(order, units=units, arrives=arrives, left_on=None, stands=True)
    if not units:
        after = replace(after, status="cancelled", received=False)
        return _answer("cancel", order, after, f"Cancelled {_named(order)}")
    desk.day(order.date)  # a withdrawn order may be of a day that has not come
    after = replace(after, status="amended", received=order.received and arrives <= desk.today)
    what = f"Amended {_named(order)} to {positive_units(units):,} units, arriving {arrives}"
    return _answer("amend", order, after, what)


def receive(desk: DecisionContext, number: int, seen: str, on: date | None) -> list[Decision]:
    order = desk.order(number, seen)
    if order.received and on is None:
        return []
    return _received(order, desk.day(on))


def receive_as_due(desk: DecisionContext, seen: Seen) -> list[Decision]:
    """Each came on the day that the ledger has."""
    orders = [desk.order(number, state) for number, state in seen.items()]
    return [each for order in orders for each in _received(order, desk.day(order.arrives))]


def add(
    desk: DecisionContext,
    source: str,
    target: str,
    units: int,
    leaves: date | None,
    arrives: date | None,
) -> list[Decision]:
    """A send, a recall, or a loan, which by default takes the days of the newest plan's lane."""
    source, target, leaves = desk.place(source), desk.destination(target), desk.day(leaves)
    if source == target:
        raise InputError(f"An order needs two places, and both of these are {source}.")
    region, kind, lender = order_between(source, target)
    policy = policy_for(desk.settings, [region], desk.on_record(leaves).stored.owned)
    lanes = desk.store.runs.briefing(desk.plan).position.lanes if lender else ()
    days = travel_days([region], policy, lanes)(source, target)
    arrives = _arrival(leaves, arrives or leaves + timedelta(days))
    order = Order(
        None, None, leaves, region, kind, positive_units(units), units, arrives, lender=lender
    )
    what = f"Added an order of {leaves} ({order}), arriving {arrives}"
    return [Decision("add", leaves, what, after=order)]


def _received(order: Order, day: date) -> list[Decision]:
    status = "confirmed" if order.status == "assumed" else order.status
    after = replace(
        _shipped(order), status=status, arrives=_arrival(order.date, day), received=True
    )
    return _answer("receive", order, after, f"Received {_named(order)}: {order.units:,} on {day}")


def _answer(action: Action, before: Order, after: Order, what: str) -> list[Decision]:
    return [] if before == after else [Decision(action, before.date, what, before, after)]


def _named(order: Order) -> str:
    return f"order {order.id} of {order.date} ({order})"


def _shipped(order: Order) -> Order:
    if not order.units:
        raise InputError(
            f"Order {order.id} is {order.status}, with no units. If it did ship, amend it and give "
            "the units."
        )
    return order


def _arrival(leaves: date, arrives: date) -> date:
    if not 0 <= (arrives - leaves).days <= MOST_DAYS_UNDER_WAY:
        raise InputError(f"An order that leaves on {leaves} cannot arrive on {arrives}.")
    return arrives
