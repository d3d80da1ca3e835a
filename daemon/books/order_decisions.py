"""A planner's decisions about orders. Each function returns none if nothing would change."""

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

SeenStates = Mapping[int, str]  # by order number, the order's state when the planner looked


def confirm(context: DecisionContext, seen: SeenStates) -> list[Decision]:
    """Confirm that the orders left, with the units that the ledger has for them."""
    decisions = []
    for number, state in seen.items():
        order = context.order_as_seen(number, state)
        units = order.ordered if order.status == "lapsed" else _require_units(order).units
        after = replace(order, status="confirmed", units=units)
        what = f"Confirmed {_in_words(order)}: {units:,} left"
        decisions += _if_changed("confirm", order, after, what)
    return decisions


def amend(
    context: DecisionContext, number: int, seen: str, units: int | None, arrives: date | None
) -> list[Decision]:
    """Change an order's units or its day of arrival. Zero units cancels the order."""
    order = context.order_as_seen(number, seen)
    if order.from_feed:
        raise InputError(
            f"Order {order.id} is set by the shipments feed. Correct the feed: list that region "
            "and day with the right figure, or with 0, and a true arrival date under `arrives`."
        )
    units = _require_units(order).units if units is None else units
    arrives = _checked_arrival(order.date, arrives or order.arrives)
    if (units, arrives) == (order.units, order.arrives) and (units or order.stands):
        return []
    after = replace(order, units=units, arrives=arrives, left_on=None, stands=True)
    if not units:
        after = replace(after, status="cancelled", received=False)
        return _if_changed("cancel", order, after, f"Cancelled {_in_words(order)}")
    context.event_day(order.date)  # refuses a withdrawn order that is dated in the future
    after = replace(after, status="amended", received=order.received and arrives <= context.today)
    what = f"Amended {_in_words(order)} to {positive_units(units):,} units, arriving {arrives}"
    return _if_changed("amend", order, after, what)


def receive(context: DecisionContext, number: int, seen: str, on: date | None) -> list[Decision]:
    order = context.order_as_seen(number, seen)
    if order.received and on is None:
        return []
    return _receipt(order, context.event_day(on))


def receive_as_due(context: DecisionContext, seen: SeenStates) -> list[Decision]:
    """Record that each order arrived on the day that it was due."""
    orders = [context.order_as_seen(number, state) for number, state in seen.items()]
    return [each for order in orders for each in _receipt(order, context.event_day(order.arrives))]


def add(
    context: DecisionContext,
    source: str,
    target: str,
    units: int,
    leaves: date | None,
    arrives: date | None,
) -> list[Decision]:
    """Add a send, recall or loan that no plan ordered.

    By default it takes the policy's travel days or, for a loan, those of the newest plan's lane.
    """
    source, target = context.place(source), context.destination(target)
    leaves = context.event_day(leaves)
    if source == target:
        raise InputError(f"An order needs two places, and both of these are {source}.")
    region, kind, lender = order_between(source, target)
    policy = policy_for(context.settings, [region], context.books_on(leaves).stored.owned)
    lanes = context.store.runs.briefing(context.plan).position.lanes if lender else ()
    days = travel_days([region], policy, lanes)(source, target)
    arrives = _checked_arrival(leaves, arrives or leaves + timedelta(days))
    order = Order(
        None, None, leaves, region, kind, positive_units(units), units, arrives, lender=lender
    )
    what = f"Added an order of {leaves} ({order}), arriving {arrives}"
    return [Decision("add", leaves, what, after=order)]


def _receipt(order: Order, day: date) -> list[Decision]:
    _require_units(order)
    status = "confirmed" if order.status == "assumed" else order.status
    after = replace(order, status=status, arrives=_checked_arrival(order.date, day), received=True)
    what = f"Received {_in_words(order)}: {order.units:,} on {day}"
    return _if_changed("receive", order, after, what)


def _if_changed(action: Action, before: Order, after: Order, what: str) -> list[Decision]:
    return [] if before == after else [Decision(action, before.date, what, before, after)]


def _in_words(order: Order) -> str:
    return f"order {order.id} of {order.date} ({order})"


def _require_units(order: Order) -> Order:
    if not order.units:
        raise InputError(
            f"Order {order.id} is {order.status}, with no units. If it did ship, amend it and give "
            "the units."
        )
    return order


def _checked_arrival(leaves: date, arrives: date) -> date:
    if not 0 <= (arrives - leaves).days <= MOST_DAYS_UNDER_WAY:
        raise InputError(f"An order that leaves on {leaves} cannot arrive on {arrives}.")
    return arrives
