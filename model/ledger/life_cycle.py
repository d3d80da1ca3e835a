"""An order's life cycle: what each role may do in each state, and what that makes of the order.

Commands, the console's buttons, the region's page and the API all ask `allowed`.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from enum import StrEnum

from model.errors import InputError
from model.ledger.orders import Order, Role, State
from model.ledger.records import MOST_DAYS_UNDER_WAY


class Action(StrEnum):
    CONFIRM = "confirm"
    AMEND = "amend"
    CHANGE_DEPOT = "change-depot"
    DECLINE = "decline"
    NEVER_LEFT = "never-left"
    RECEIVE = "receive"
    LOSE = "lose"
    ACCEPT = "accept"
    CUT = "cut"
    REFUSE = "refuse"
    UNDO_RECEIPT = "undo-receipt"


_CHANGE = Action.AMEND, Action.DECLINE
_BEFORE_LEAVING = *_CHANGE, Action.CHANGE_DEPOT
_SETTLE = Action.RECEIVE, Action.LOSE
_ANSWER_AS_SENDER = Action.ACCEPT, Action.CUT, Action.REFUSE

# docs/books.md has the same table.
ALLOWED: dict[tuple[State, Role], tuple[Action, ...]] = {
    (State.PROPOSED, Role.PLANNER): (Action.CONFIRM, *_BEFORE_LEAVING, *_SETTLE),
    (State.PROPOSED, Role.SENDER): _ANSWER_AS_SENDER,
    (State.PROPOSED, Role.RECEIVER): (Action.RECEIVE,),
    (State.CONFIRMED, Role.PLANNER): (*_BEFORE_LEAVING, *_SETTLE),
    (State.CONFIRMED, Role.SENDER): _ANSWER_AS_SENDER,
    (State.CONFIRMED, Role.RECEIVER): (Action.RECEIVE,),
    (State.UNCOVERED, Role.PLANNER): (*_BEFORE_LEAVING, *_SETTLE),
    (State.UNCOVERED, Role.SENDER): (Action.CUT, Action.REFUSE),
    (State.UNDER_WAY, Role.PLANNER): (*_CHANGE, *_SETTLE),
    (State.UNDER_WAY, Role.RECEIVER): (Action.RECEIVE,),
    (State.NOT_SHIPPED, Role.PLANNER): (Action.NEVER_LEFT, *_CHANGE, *_SETTLE),
    (State.PARTLY_SHIPPED, Role.PLANNER): (Action.NEVER_LEFT, *_CHANGE, *_SETTLE),
    (State.PARTLY_SHIPPED, Role.RECEIVER): (Action.RECEIVE,),
    (State.MISSING, Role.PLANNER): (Action.NEVER_LEFT, *_CHANGE, *_SETTLE),
    (State.MISSING, Role.RECEIVER): (Action.RECEIVE,),
    (State.ARRIVED, Role.PLANNER): (*_CHANGE, *_SETTLE),
    (State.ARRIVED, Role.RECEIVER): (Action.RECEIVE,),
    (State.RECEIVED, Role.PLANNER): (Action.NEVER_LEFT, Action.RECEIVE),
    (State.RECEIVED, Role.RECEIVER): (Action.RECEIVE, Action.UNDO_RECEIPT),
    (State.LOST, Role.PLANNER): (Action.NEVER_LEFT, Action.DECLINE, Action.RECEIVE),
    (State.LOST, Role.RECEIVER): (Action.RECEIVE,),
    (State.LAPSED, Role.PLANNER): (Action.CONFIRM, Action.AMEND),
    (State.CLOSED, Role.PLANNER): (Action.AMEND,),
}
_SET_BY_THE_FEED = (
    "is set by the shipments feed. Correct the feed: list that region and day with the right "
    "figure, or with 0, and a true arrival date under `arrives`"
)


def actions_of(role: Role) -> set[Action]:
    """What the role may do in any state."""
    return {action for (_, whose), listed in ALLOWED.items() if whose is role for action in listed}


def role_of(regions: Collection[str], order: Order, action: Action) -> Role | None:
    """The part that someone who answers for these regions takes in this answer, if any."""
    ends = {Role.SENDER: order.source, Role.RECEIVER: order.target}
    return next((r for r, end in ends.items() if end in regions and action in actions_of(r)), None)


def allowed(order: Order, role: Role, today: date) -> list[Action]:
    listed = ALLOWED.get((order.state, role), ())
    return [action for action in listed if not refusal(order, role, action, today)]


def refusal(order: Order, role: Role, action: Action, today: date) -> str | None:
    """Why the role may not do that now, in words that follow "Order 7". None if it may."""
    state, where = order.state, order.whereabouts
    listed = ALLOWED.get((state, role), ())
    if role is not Role.PLANNER and action not in listed:
        return f"is {state}, so only a planner can change it now. Tell them"
    if state is State.RECEIVED and action not in listed:
        return f"has a receipt for {where.arrived:,}. Correct the receipt, or undo it first"
    if not sum(where) and action not in listed:
        return f"is {order.status}, with no units. If it did ship, amend it and give the units"
    if action is Action.CHANGE_DEPOT and (order.depot is None or len(order.depots) == 1):
        return "has no other depot to go by"
    if action is Action.CHANGE_DEPOT and action not in listed:
        return f"is {state}, and only an order that has yet to leave can change its depot"
    if action not in listed:
        answers = ", ".join(each for each in listed if each is not Action.CHANGE_DEPOT)
        return f"is {state}, so the answers to it are: {answers}; and undo"

    if order.from_feed and action in (Action.DECLINE, Action.NEVER_LEFT):
        return _SET_BY_THE_FEED
    if order.from_feed and action is Action.AMEND and not order.units:
        return _SET_BY_THE_FEED
    if action is Action.NEVER_LEFT and where.delivered >= order.units:
        return "has no units that failed to arrive"
    if action is Action.ACCEPT and order.accepted_by:
        return "is accepted already"
    if role is Role.RECEIVER and order.received_by is Role.PLANNER:
        return "has a planner's receipt. If that is wrong, tell them"
    # A short receipt writes units off, so a region gives none for units that never had to go.
    could_have_left = order.kind == "send" and order.date < today
    if role is Role.RECEIVER and state is State.PROPOSED and not could_have_left:
        return "has no go-ahead, so a planner must record it. Tell them what came"
    return None


def confirmed(order: Order) -> Order:
    return replace(order, status="confirmed", units=order.units or order.ordered)


def amended(order: Order, units: int, arrives: date, today: date) -> Order:
    """The order with other units or another day of arrival. That is a go-ahead, or with no units
    a refusal of it."""
    if order.from_feed and (units != order.units or arrives < order.arrives):
        raise InputError(f"Order {order.id} {_SET_BY_THE_FEED}.")
    where = order.whereabouts
    if units < order.units:
        disobeyed = order.disobeyed or where.delivered < sum(where)
    else:
        disobeyed = order.disobeyed and units == order.units
    keeps_loss = where.lost and units > (order.came or 0)
    return replace(
        order,
        units=units,
        arrives=checked_arrival(order.date, arrives),
        status="amended" if units else "cancelled",
        came=order.came if keeps_loss else None,
        left_on=None,
        stands=True,
        disobeyed=disobeyed,
        answered_on=today if units < order.units else order.answered_on,
        accepted_by=order.accepted_by if units <= order.units else None,
    )


def by_depot(order: Order, depot: str, arrives: date) -> Order:
    """The order with another depot. That gives no go-ahead, and another depot sends other units."""
    first = order.first_depot or order.depot
    return replace(
        order.with_depot(depot),
        arrives=checked_arrival(order.date, arrives),
        first_depot=None if first == depot else first,
        stands=True,
        serials=() if order.kind == "send" else order.serials,
    )


def lowered(order: Order, units: int, today: date) -> Order:
    """The order with fewer units, and with no go-ahead that it did not have."""
    status = order.status if units else "cancelled"
    return replace(order, units=units, status=status, answered_on=today)


def never_left(order: Order, today: date) -> Order:
    """The order with only the units that came, or are still expected to. The others stayed."""
    after = replace(lowered(order, order.whereabouts.delivered, today), stands=True, disobeyed=True)
    if order.received_by and after.units:  # a planner has now acted on the receipt
        return replace(after, received_by=Role.PLANNER)
    return replace(after, came=None, received_by=None, not_come=())


def received(order: Order, role: Role, came: int, day: date, today: date) -> Order:
    """The order with a receipt. Whatever left and did not come is lost."""
    shipped = order.whereabouts.shipped
    if came > (most := max(order.units, shipped)):
        raise InputError(
            f"Order {order.id} is of {most:,}, so {came:,} cannot have come. If more left, a "
            "planner must amend it, before it has a receipt."
        )
    after = _having_left(order, max(came, shipped) or order.units, came)
    if (after.units, after.lost) != (order.units, order.lost):
        after = replace(after, answered_on=today)
    return replace(after, received_by=role, arrives=checked_arrival(order.date, day))


def with_unticked(order: Order, serials: Sequence[str]) -> Order:
    """The order, whose receipt says that these of its serial numbers did not come."""
    listed = {serial.casefold(): serial for serial in order.serials}
    if unknown := [serial for serial in serials if serial.casefold() not in listed]:
        raise InputError(f"Order {order.id} does not list {', '.join(unknown[:20])}.")
    if (order.came or 0) > (most := order.units - len(serials)):
        raise InputError(
            f"If {len(serials):,} of the {order.units:,} did not come, at most {most:,} did. "
            "Lower the units that came."
        )
    return replace(order, not_come=tuple(listed[serial.casefold()] for serial in serials))


def called_lost(order: Order, today: date) -> Order:
    """The order with all its units lost, but for a part that a count shows to have come."""
    where = order.whereabouts
    came = 0 if where.arrived == where.shipped else where.arrived
    return replace(_having_left(order, where.shipped or order.units, came), answered_on=today)


def _having_left(order: Order, units: int, came: int) -> Order:
    """The order on record as having left with these units. Any others stayed at the source."""
    return replace(order, units=units, came=came, disobeyed=order.disobeyed or units < order.units)


def checked_arrival(leaves: date, arrives: date) -> date:
    if not 0 <= (arrives - leaves).days <= MOST_DAYS_UNDER_WAY:
        raise InputError(f"An order that leaves on {leaves} cannot arrive on {arrives}.")
    return arrives
