"""Phrases for orders, holds, deliveries and write-offs, and for planners' decisions on them."""

from datetime import date

from model.ledger.orders import VOID, YET_TO_LEAVE, Order, State, listed_status
from model.ledger.out_of_service import Batch, ServiceChange
from model.ledger.places import STOCKPILE, OrderKind
from model.ledger.records import Count, Hold, Shipment

# Reports list orders in this sequence. A loan reads "move", since it may return borrowed units.
VERBS: dict[OrderKind, str] = {
    "send": "send",
    "loan": "move",
    "recall": "recall",
    "transfer": "transfer",
}
_STATUSES = {  # those that do not read as they are
    "assumed": "not confirmed",
    "cancelled": "declined",
    "lapsed": "lapsed, never mailed",
    "replaced": "replaced by a later plan",
}
_SLIP_WARNINGS = {
    State.PROPOSED: "No planner has confirmed this order. Do not ship it yet.",
    State.CONFIRMED: "",
    State.UNCOVERED: "The books lack some of this order's units. Do not ship it until a planner "
    "has cut it to fit.",
    State.NOT_SHIPPED: "A count shows that this order did not leave, and plans have moved on. Do "
    "not ship it now.",
    State.ARRIVED: "This order has arrived. Do not ship it again.",
    State.RECEIVED: "This order has a receipt. Do not ship it again.",
    State.LOST: "This order is marked lost. Do not ship it again.",
}


def place_in_words(place: str) -> str:
    return f"the {place}" if place == STOCKPILE else place


def starting_a_sentence(place: str) -> str:
    return f"The {place}" if place == STOCKPILE else place


def hold_in_words(hold: Hold) -> str:
    what = "sends to" if hold.kind == "send" else "recalls from"
    return f"no {what} {hold.region} until {hold.until}"


def change_in_words(change: Shipment) -> str:
    preposition = "for" if change.kind == "delivery" else "in"
    units = f"{change.units:,}{' borrowed' * change.of_borrowed}"
    return f"{units} {preposition} {place_in_words(change.place)} on {change.arrives}"


def service_in_words(change: ServiceChange) -> str:
    units = f"{change.units:,} in {place_in_words(change.place)}"
    return {
        "out": f"Took {units} out of service" + f" until {change.until}" * bool(change.until),
        "back": f"Returned {units} to service",
        "due": f"Gave {change.until} as the day when {units} are back in service",
    }[change.step]


def batch_in_words(batch: Batch, today: date) -> str:
    """What follows the number of units."""
    if batch.until is None:
        return "with no date to be back"
    if batch.is_overdue(today):
        return f"overdue since {batch.until}, and not counted on"
    return (
        f"in turnaround until {batch.until}" if batch.in_turnaround else f"due back {batch.until}"
    )


def count_in_words(count: Count) -> str:
    units = "unit" if count.ventilators == 1 else "units"
    figures = {units: count.ventilators, "in use": count.in_use, "waiting": count.waiting}
    figures |= {"for other patients": count.other_use, "staffed": count.staffed}
    given = (f"{figure:,} {what}" for what, figure in figures.items() if figure is not None)
    return f"{', '.join(given)} in {place_in_words(count.region)} on {count.date}"


def route_in_words(order: Order) -> str:
    return " ".join(map(" ".join, order.route))


def instruction(order: Order, units: int) -> str:
    """The words before the route, such as "Send 40" or, with no units, "No recall"."""
    verb = VERBS[order.kind]
    return f"{verb.capitalize()} {units:,}" if units else f"No {verb}"


def order_in_words(order: Order) -> str:
    """Describe the order as it is on record: "Send 5 to A", or with no units "No send to A"."""
    return f"{instruction(order, order.units)} {route_in_words(order)}"


def status_in_words(order: Order) -> str:
    status = listed_status(order)
    if status == "cancelled" and order.left_on:
        return f"left on {order.left_on}"
    if status == "cancelled" and order.disobeyed:
        return "never left"
    return _STATUSES.get(status, status)


def outcome_in_words(order: Order) -> str:
    """Say what became of an order, such as "Amended by NAME; it was 166"."""
    where, parts = order.whereabouts, [_state_in_words(order)]
    if order.ordered not in (0, order.units):
        parts.append(f"it was {order.ordered:,}")
    if order.accepted_by and order.state in YET_TO_LEAVE:
        parts.append(f"accepted by {order.accepted_by}")
    in_part = {"still at the source": where.unshipped, "lost": where.lost}
    parts += [f"{units:,} {what}" for what, units in in_part.items() if 0 < units < order.units]
    if order.finding.uncovered:
        parts.append(f"{order.finding.uncovered:,} of the {where.shipped:,} cannot be shipped")
    words = "; ".join(parts)
    return words[0].upper() + words[1:]


def _state_in_words(order: Order) -> str:
    where, by = order.whereabouts, f" by {order.decided_by}" if order.decided_by else ""
    if order.state is State.RECEIVED:
        return f"received{by}" if where.arrived else f"none came, as recorded{by}"
    if order.state is State.NOT_SHIPPED:
        return "not shipped, by the count"
    if order.state is State.MISSING:
        return f"{where.missing:,} missing" if where.missing < order.units else "missing"
    if where.has_arrived:
        return f"received, by the count of {order.finding.seen_on}"
    if order.state is State.LOST:
        return f"marked lost{by}"
    if order.from_feed:
        return "set by the shipments feed"
    if order.status == "assumed":
        words = "not confirmed" if order.awaits_go_ahead else "shipped, by the count"
        return f"added{by}, {words}" if order.run_id is None else words
    if order.status == "cancelled" and order.disobeyed:
        return f"never left, as recorded{by}"
    return status_in_words(order) + ("" if order.status in VOID else by)


def why_in_words(order: Order) -> str:
    """The order's outcome, if answered, and the plan's reason, if the quantity still holds."""
    if order.state is State.PROPOSED and order.units == order.ordered and not order.is_in_doubt:
        return order.reason
    note = f" ({order.note})" if order.note else ""
    reason = f" {order.reason}" if order.covered == order.ordered else ""
    return f"{outcome_in_words(order)}{note}.{reason}".rstrip()


def slip_warning(order: Order) -> str:
    """Why nobody should load a truck from the order's slip now, or "" if they should."""
    if order.state in (State.CLOSED, State.LAPSED):
        return "This order has no units. Do not ship it."
    return _SLIP_WARNINGS.get(order.state, "This order counts as shipped. Do not ship it again.")
