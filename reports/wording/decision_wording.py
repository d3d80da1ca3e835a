"""What planners decided, in words."""

from collections.abc import Iterable, Sequence
from datetime import date

from model.ledger.books import STOCKPILE, Hold, Shipment
from model.ledger.orders import Order, OrderKind
from model.notice import Notice, drop_empty

# In the order in which they are listed. A "loan" may also be the return of one.
VERBS: dict[OrderKind, str] = {"send": "send", "loan": "move", "recall": "recall"}
ORDER_STATES = {
    "assumed": "not confirmed",
    "confirmed": "confirmed",
    "amended": "amended",
    "cancelled": "cancelled",
    "lapsed": "lapsed, never mailed",
    "replaced": "replaced by a later plan",
    "withdrawn": "withdrawn",
}


def place_in_words(place: str) -> str:
    return "the stockpile" if place == STOCKPILE else place


def hold_in_words(hold: Hold) -> str:
    what = "sends to" if hold.kind == "send" else "recalls from"
    return f"no {what} {hold.region} until {hold.until}"


def change_in_words(change: Shipment) -> str:
    at = "for" if change.kind == "delivery" else "in"
    return f"{change.units:,} {at} {place_in_words(change.region)} on {change.arrives}"


def order_in_words(order: Order) -> str:
    """As it now stands. One with no units must not read as an instruction."""
    if not order.units:
        return f"No {VERBS[order.kind]} {order.route}"
    return f"{VERBS[order.kind].capitalize()} {order.units:,} {order.route}"


def outcome_in_words(order: Order) -> str:
    """What became of an order, such as "Amended by NAME; it was 166"."""
    words = "received" if order.received else ORDER_STATES[order.status]
    if order.from_feed and not order.received:
        words = "set by the shipments feed"
    elif order.decided_by and order.status in ("confirmed", "amended", "cancelled"):
        words += f" by {order.decided_by}"
    elif order.run_id is None and order.status == "assumed":
        words = f"added by {order.decided_by}, {words}"
    was = f"; it was {order.ordered:,}" if order.ordered not in (0, order.units) else ""
    return words[0].upper() + words[1:] + was


def _changed(order: Order) -> str:
    now = f"is {order.units:,}, due {order.arrives}" if order.units else "is cancelled"
    was = f" (it was {order.ordered:,})" if order.units != order.ordered else ""
    return f"the {order.kind} {order.route} {now}{was}"


def decided_notices(
    today: date, orders: Iterable[Order], holds: Iterable[Hold], changes: Sequence[Shipment]
) -> list[Notice]:
    """The facts that a plan takes from people."""
    todays = [order for order in orders if order.date == today]
    changed = [(name, _changed(o)) for o in todays if o.stands for name in o.regions]

    def listed(kind: str) -> tuple[tuple[str, str], ...]:
        return tuple((each.region, change_in_words(each)) for each in changes if each.kind == kind)

    return drop_empty(
        [
            Notice("Changed by planners, and not ordered again today: {}.", tuple(changed)),
            Notice("Holds in force: {}.", tuple((h.region, hold_in_words(h)) for h in holds)),
            Notice("Deliveries due: {}.", listed("delivery")),
            Notice("Written off: {}.", listed("write-off")),
        ]
    )
