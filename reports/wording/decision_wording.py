"""Phrases for orders, holds, deliveries and write-offs, and for planners' decisions on them."""

from collections.abc import Iterable, Sequence
from datetime import date

from model.ledger.books import STOCKPILE, Count, Hold, Shipment
from model.ledger.orders import Order, OrderKind
from model.notice import Notice, drop_empty

# Reports list orders in this sequence. A loan reads "move", since it may return borrowed units.
VERBS: dict[OrderKind, str] = {"send": "send", "loan": "move", "recall": "recall"}
ORDER_STATES = {
    "assumed": "not confirmed",
    "confirmed": "confirmed",
    "amended": "amended",
    "cancelled": "declined",
    "lapsed": "lapsed, never mailed",
    "replaced": "replaced by a later plan",
    "withdrawn": "withdrawn",
    "not shipped": "not shipped",
    "missing": "missing",
    "lost": "lost",
}


def place_in_words(place: str) -> str:
    return "the stockpile" if place == STOCKPILE else place


def hold_in_words(hold: Hold) -> str:
    what = "sends to" if hold.kind == "send" else "recalls from"
    return f"no {what} {hold.region} until {hold.until}"


def change_in_words(change: Shipment) -> str:
    preposition = "for" if change.kind == "delivery" else "in"
    return f"{change.units:,} {preposition} {place_in_words(change.region)} on {change.arrives}"


def count_in_words(count: Count) -> str:
    figures = {"units": count.ventilators, "in use": count.in_use, "waiting": count.waiting}
    figures["staffed"] = count.staffed
    given = (f"{figure:,} {what}" for what, figure in figures.items() if figure is not None)
    return f"{', '.join(given)} in {place_in_words(count.region)} on {count.date}"


def numbered_order(order: Order) -> str:
    return f"order {order.id} of {order.date} ({order})"


def order_in_words(order: Order) -> str:
    """Describe the order as it now stands: "Send 5 to A", or with no units "No send to A"."""
    if not order.units:
        return f"No {VERBS[order.kind]} {order.route}"
    return f"{VERBS[order.kind].capitalize()} {order.units:,} {order.route}"


def outcome_in_words(order: Order) -> str:
    """Say what became of an order, such as "Amended by NAME; it was 166"."""
    found, parts = order.finding, [_fate(order)]
    if order.ordered not in (0, order.units):
        parts.append(f"it was {order.ordered:,}")
    if order.accepted_by and order.can_be_refused:
        parts.append(f"accepted by {order.accepted_by}")
    in_part = {"still at the source": found.unshipped, "lost": order.still_lost}
    parts += [f"{units:,} {what}" for what, units in in_part.items() if 0 < units < order.units]
    if found.uncovered:
        parts.append(
            f"{place_in_words(order.source)} has {order.covered:,} of the {order.shipped:,}"
        )
    words = "; ".join(parts)
    return words[0].upper() + words[1:]


def _fate(order: Order) -> str:
    found, by = order.finding, f" by {order.decided_by}" if order.decided_by else ""
    if order.outcome == "not shipped":
        return "not shipped, by the count"
    if found.missing:
        return f"{found.missing:,} missing" if found.missing < order.units else "missing"
    if order.outcome == "lost":
        return f"marked lost{by}"
    if order.received:
        return f"received{by}"
    if order.has_arrived:
        return f"received, by the count of {found.seen_on}"
    if order.from_feed:
        return "set by the shipments feed"
    if order.status != "assumed":
        by_hand = order.status in ("confirmed", "amended", "cancelled")
        return ORDER_STATES[order.status] + (by if by_hand else "")
    state = "shipped, by the count" if found.seen_leaving else ORDER_STATES["assumed"]
    return f"added{by}, {state}" if order.run_id is None else state


def _amendment_in_words(order: Order) -> str:
    now = f"is {order.units:,}, due {order.arrives}" if order.units else "is declined"
    was = f" (it was {order.ordered:,})" if order.units != order.ordered else ""
    return f"the {order.kind} {order.route} {now}{was}"


def decision_notices(
    today: date, orders: Iterable[Order], holds: Iterable[Hold], changes: Sequence[Shipment]
) -> list[Notice]:
    """List the planners' decisions that the plan takes as given: orders, holds, stock changes."""
    todays = [order for order in orders if order.date == today]
    changed = [
        (name, _amendment_in_words(order))
        for order in todays
        if order.stands
        for name in order.regions
    ]

    def changes_of(kind: str) -> tuple[tuple[str, str], ...]:
        return tuple(
            (change.region, change_in_words(change)) for change in changes if change.kind == kind
        )

    return drop_empty(
        [
            Notice(
                "Changed by planners or regions, and not ordered again today: {}.", tuple(changed)
            ),
            Notice(
                "Holds in force: {}.", tuple((hold.region, hold_in_words(hold)) for hold in holds)
            ),
            Notice("Deliveries due: {}.", changes_of("delivery")),
            Notice("Written off: {}.", changes_of("write-off")),
        ]
    )
