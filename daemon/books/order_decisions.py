"""A planner's decisions about orders. Each function returns none if nothing would change."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

from daemon.books.decision_recorder import (
    DecisionContext,
    StaleView,
    one_line,
    positive_units,
)
from daemon.books.order_rules import travel_days
from daemon.settings.policy import policy_for
from ingest.findings import first_few
from model.errors import InputError
from model.ledger.books import MOST_DAYS_UNDER_WAY
from model.ledger.decisions import Action, Decision
from model.ledger.orders import Order, order_between
from reports.wording.decision_wording import numbered_order
from reports.wording.question_wording import uncovered_in_words

SeenStates = Mapping[int, str]  # by order number, the order's state when the planner looked


def confirm(context: DecisionContext, seen: SeenStates) -> list[Decision]:
    """Give the go-ahead for the orders, with the units that the ledger has for them."""
    orders = [context.order_as_seen(number, state) for number, state in seen.items()]
    if uncovered := [order for order in orders if order.finding.uncovered]:
        raise InputError(
            "Nothing is confirmed, because the books lack the units for "
            f"{first_few(map(uncovered_in_words, uncovered))}. Cut the orders to fit first, on "
            "the board or with `ventplan orders fit`."
        )
    decisions = []
    for order in orders:
        units = order.ordered if order.status == "lapsed" else _require_units(order).units
        after = replace(order, status="confirmed", units=units)
        what = f"Confirmed {numbered_order(order)}" + f" at {units:,} units" * (
            units != order.ordered
        )
        decisions += _if_changed("confirm", order, after, what)
    return decisions


def amend(
    context: DecisionContext, number: int, seen: str, units: int | None, arrives: date | None
) -> list[Decision]:
    """Change an order's units or its day of arrival. Zero units cancels the order."""
    return _amendment(context, context.order_as_seen(number, seen), units, arrives)


def never_left(context: DecisionContext, number: int, seen: str) -> list[Decision]:
    """Take the units that are missing, or still at the source, off the order."""
    order = context.order_as_seen(number, seen)
    if not (order.finding.missing or order.finding.unshipped):
        raise StaleView(f"A newer count has settled order {number}, so nothing is recorded.")
    left = order.shipped - order.finding.missing
    what = f"Recorded that {order.units - left:,} units of {numbered_order(order)} never left"
    return [replace(each, what=what) for each in _amendment(context, order, left, None)]


def fit(context: DecisionContext, seen: SeenStates) -> list[Decision]:
    """Cut the orders that take units which their sources lack, until none does."""
    for number, state in seen.items():
        context.order_as_seen(number, state)
    accounts = context.books_on(context.today).accounts
    if accounts.overdrawn and not accounts.uncovered:
        raise InputError(
            "No order can be cut, because all are known to have left. Enter the delivery that "
            f"brought the units, or count again: {first_few(accounts.overdrawn)}."
        )
    pairs = ((context.orders[o.id], o.units) for o in accounts.cut_to_fit().books.orders)
    return [
        decision
        for order, units in pairs
        if units != order.units
        for decision in _amendment(context, order, units, None)
    ]


def receive(
    context: DecisionContext, number: int, seen: str, on: date | None, units: int | None = None
) -> list[Decision]:
    """Record an arrival. If fewer `units` came than left, the rest were lost on the way."""
    order = _require_units(context.order_as_seen(number, seen))
    if units == 0:
        return lose(context, number, seen)
    if units is None:
        units = order.delivered if order.has_arrived else order.shipped or order.units
    if units > order.units:
        raise InputError(
            f"Order {order.id} is of {order.units:,} units, so {units:,} cannot have come. If "
            "more left, amend it first."
        )
    return _receipt(context, order, context.event_day(on or order.arrived_on), units)


def receive_as_due(context: DecisionContext, seen: SeenStates) -> list[Decision]:
    """Record that each order arrived on the day that it was due."""
    orders = [context.order_as_seen(number, state) for number, state in seen.items()]
    if in_doubt := [order.id for order in orders if order.is_in_doubt]:
        raise StaleView(
            f"Nothing is recorded, because these orders are in doubt: {first_few(in_doubt)}. "
            "Answer each of them by itself."
        )
    return [
        decision
        for order in map(_require_units, orders)
        if not (order.has_arrived or order.lost)
        for decision in _receipt(context, order, context.event_day(order.arrives), order.units)
    ]


def lose(context: DecisionContext, number: int, seen: str) -> list[Decision]:
    """Record that an order left, and will never arrive. Any part that a count shows did arrive."""
    order = _require_units(context.order_as_seen(number, seen))
    if order.outcome == "lost":
        return []
    after = _as_shipped(order, order.shipped or order.units)
    in_part = not order.received and order.finding.seen < after.units
    lost = after.units - (order.finding.seen if in_part else 0)
    if lost == order.lost == order.still_lost:
        return []
    after = replace(after, lost=lost, answered_on=context.today, received=False)
    return _if_changed("lose", order, after, f"Lost {lost:,} units of {numbered_order(order)}")


def set_reference(context: DecisionContext, number: int, text: str) -> list[Decision]:
    """Set the free text on an order's slip."""
    order = context.order(number)
    after = replace(order, reference=one_line(text, "reference"))
    what = f"Set the reference of {numbered_order(order)} to “{after.reference}”"
    return _if_changed("reference", order, after, what)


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
    number = context.books_on(leaves).next_number
    order = Order(
        number, None, leaves, region, kind, positive_units(units), units, arrives, lender=lender
    )
    what = f"Added an order of {leaves} ({order}), arriving {arrives}"
    return [Decision("add", leaves, what, after=order)]


def _amendment(
    context: DecisionContext, order: Order, units: int | None, arrives: date | None
) -> list[Decision]:
    units = _require_units(order).units if units is None else units
    arrives = _checked_arrival(order.date, arrives or order.arrives)
    if order.from_feed and (units != order.units or arrives < order.arrives):
        raise InputError(
            f"Order {order.id} is set by the shipments feed. Correct the feed: list that region "
            "and day with the right figure, or with 0, and a true arrival date under `arrives`."
        )
    if (units, arrives) == (order.units, order.arrives) and (units or order.stands):
        return []
    contradicted = bool(order.finding.unshipped or order.finding.missing)
    disobeyed = (order.disobeyed and units <= order.units) or (contradicted and units < order.units)
    after = replace(order, units=units, arrives=arrives, left_on=None, stands=True)
    after = replace(after, accepted_by=order.accepted_by if units <= order.units else None)
    answered_on = context.today if units < order.units else order.answered_on
    after = replace(after, lost=0, answered_on=answered_on, disobeyed=disobeyed)
    if not units:
        after = replace(after, status="cancelled", received=False)
        return _if_changed("cancel", order, after, f"Declined {numbered_order(order)}")
    context.event_day(order.date)  # refuses a withdrawn order that is dated in the future
    after = replace(after, status="amended", received=order.received and arrives <= context.today)
    what = f"Amended {numbered_order(order)} to {positive_units(units):,} units, arriving {arrives}"
    return _if_changed("amend", order, after, what)


def _receipt(context: DecisionContext, order: Order, day: date, units: int) -> list[Decision]:
    after = _as_shipped(order, max(units, order.shipped))
    lost = after.units - units
    as_before = (after.units, lost) == (order.units, order.lost)
    after = replace(after, arrives=_checked_arrival(order.date, day), received=True)
    after = replace(after, lost=lost, answered_on=order.answered_on if as_before else context.today)
    what = f"Received {numbered_order(order)}: {units:,} on {day}"
    return _if_changed("receive", order, after, what + (f", and {lost:,} were lost" * bool(lost)))


def _as_shipped(order: Order, units: int) -> Order:
    """The order on record as having left with these units. Any others stayed at the source."""
    status = "confirmed" if order.status == "assumed" else order.status
    return replace(
        order, status=status, units=units, disobeyed=order.disobeyed or units < order.units
    )


def _if_changed(action: Action, before: Order, after: Order, what: str) -> list[Decision]:
    return [] if before == after else [Decision(action, before.date, what, before, after)]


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
