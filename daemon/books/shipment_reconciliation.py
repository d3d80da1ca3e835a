"""Set the ledger by the shipments feed, and say where the two differed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from daemon.books.books_warnings import about_orders
from ingest.moves.shipments_reader import ShipmentRow, Shipments
from model.ledger.books import STOCKPILE
from model.ledger.orders import Order, order_between
from model.notice import Notice, drop_empty

_MOST_DAYS_LATE = 3
_DAYS_WATCHED = 14
_Key = tuple[str, str, date]  # the source, the target and the day of leaving


def with_feed(
    orders: Sequence[Order],
    feed: Shipments,
    travel_days: Callable[[str, str], int],
    today: date,
) -> tuple[list[Order], list[Notice]]:
    """The feed's word replaces the ledger's for each route and day that it lists."""
    rows, doubts = (feed.rows, []) if feed.lists_loans else _less_loans(orders, feed.rows, today)
    result, listed = list(orders), {row.key for row in rows}
    places: dict[_Key, list[int]] = {}
    for place, order in enumerate(result):
        places.setdefault(_key(order), []).append(place)
    for row in rows:
        matching = places.get(row.key, [])
        held = [result[place] for place in matching]
        days_before = (row.leaves - timedelta(back) for back in range(1, _MOST_DAYS_LATE + 1))
        keys = ((row.source, row.target, day) for day in days_before)
        unlisted = [place for key in keys if key not in listed for place in places.get(key, [])]
        earlier = _left_late([result[place] for place in unlisted], held, row)
        if not held and row.units:
            arrives = row.arrives or row.leaves + timedelta(travel_days(row.source, row.target))
            region, kind, lender = order_between(row.source, row.target)
            new = Order(None, None, row.leaves, region, kind, 0, row.units, arrives)
            result.append(replace(new, status="confirmed", from_feed=True, lender=lender))
        running = row.leaves == today and row.units < sum(order.units for order in held)
        settle = _so_far if running else _filled
        for place, order in zip(unlisted + matching, [*earlier, *settle(held, row)], strict=True):
            result[place] = order
    warnings = [_differences(orders, result), _no_longer_listed(result, listed, today), *doubts]
    return result, drop_empty(warnings)


def _key(order: Order) -> _Key:
    return order.source, order.target, order.date


def _less_loans(
    orders: Sequence[Order], rows: Sequence[ShipmentRow], today: date
) -> tuple[Sequence[ShipmentRow], list[Notice]]:
    """A feed with no lenders may list a loan as a send to one end, or a recall from the other.

    A row that is above the ledger by just that day's loans is taken to hold them.
    """
    loans, known = defaultdict[_Key, list[Order]](list), Counter[_Key]()
    for order in orders:
        if not order.lender:
            known[_key(order)] += (
                min(order.ordered, order.units) if order.from_feed else order.units
            )
        elif order.units:
            loans[STOCKPILE, order.region, order.date].append(order)
            loans[order.lender, STOCKPILE, order.date].append(order)
    kept, held, unclear = [], list[Order](), list[Order]()
    for row in rows:
        surplus, lent = row.units - known[row.key], sum(loan.units for loan in loans[row.key])
        kept.append(replace(row, units=row.units - lent) if surplus == lent else row)
        if surplus > 0 and (today - row.leaves).days <= _MOST_DAYS_LATE:
            (held if surplus == lent else unclear).extend(loans[row.key])
    advice = "To settle it, have the operator give the feed a lender column."
    return kept, [
        about_orders(
            f"The shipments feed seems to list {{}} as a send or a recall. It counts once, as the "
            f"loan. {advice}",
            dict.fromkeys(held),
        ),
        about_orders(
            f"The shipments feed has a send or a recall that was not ordered, beside {{}}. If that "
            f"is the loan, it now counts twice: cancel the loan. {advice}",
            dict.fromkeys(unclear),
        ),
    ]


def _left_late(
    earlier: Sequence[Order], held: Sequence[Order], row: ShipmentRow
) -> Iterator[Order]:
    """Cancel the earlier order that the row's surplus matches; restore it once that is gone."""
    surplus = row.units - sum(order.units for order in held)
    only_as_ordered = row.units <= sum(min(order.units, order.ordered) for order in held)
    for order in earlier:
        as_ordered = order.status in ("assumed", "confirmed") and order.units == order.ordered
        if as_ordered and not (order.from_feed or order.received) and order.units == surplus:
            surplus = 0
            note = f"left on {row.leaves}, says the shipments feed"
            late = replace(order, units=0, status="cancelled", decided_by=None)
            yield replace(late, note=note, left_on=row.leaves)
        elif order.left_on == row.leaves and only_as_ordered:
            yield replace(order, units=order.ordered, status="assumed", note="", left_on=None)
        else:
            yield order


def _filled(orders: Sequence[Order], row: ShipmentRow) -> Iterator[Order]:
    """A day planned twice has two orders. Fill the older first; the newest takes the rest."""
    left = row.units
    for n, order in enumerate(orders, 1):
        units = left if n == len(orders) else min(left, order.units)
        left -= units
        if units or order.units:
            arrives = order.arrives if order.received else row.arrives or order.arrives
            listed = replace(order, status="confirmed", from_feed=True, left_on=None)
            yield replace(listed, units=units, arrives=arrives)
        else:
            yield order


def _so_far(orders: Sequence[Order], row: ShipmentRow) -> Iterator[Order]:
    """Today's row is a running total: what it lacks may still leave, and is not ordered again.

    It can only take back units that the feed itself added.
    """
    fall = sum(order.units for order in orders if order.from_feed) - row.units
    for order in orders:
        added = order.units - order.ordered if order.from_feed else 0
        taken = max(min(fall, added), 0)
        fall -= taken
        yield replace(order, units=order.units - taken)


def _differences(before: Sequence[Order], after: Iterable[Order]) -> Notice:
    was = {order.id: order.units for order in before}
    due = {order.id: order.arrives for order in before}

    def rescheduled(order: Order) -> bool:
        return bool(order.units) and due.get(order.id, order.arrives) != order.arrives

    def words(order: Order) -> str:
        if order.status == "cancelled":
            return f"{order} of {order.date} ({order.note})"
        moved = replace(order, ordered=order.units)
        had = f"the ledger had {was.get(order.id, 0):,}"
        if rescheduled(order):
            return f"{moved} on {order.date}, due {order.arrives} ({had}, due {due[order.id]})"
        return f"{moved} on {order.date} ({had})"

    return Notice(
        "The shipments feed changes the ledger: {}. An order that it does not list still counts as "
        "shipped, so cancel any that one of these replaced.",
        tuple(
            (end, words(o))
            for o in after
            if o.units != was.get(o.id, 0) or rescheduled(o)
            for end in o.regions
        ),
    )


def _no_longer_listed(orders: Iterable[Order], listed: set[_Key], today: date) -> Notice:
    """Feeds drop their old rows, so only a gap among the days that it still has is a doubt."""
    first = max(
        min((day for *_, day in listed), default=date.max), today - timedelta(_DAYS_WATCHED)
    )
    return about_orders(
        "The shipments feed no longer lists {}. That still counts as shipped. If it was a mistake, "
        "list that region and day with 0.",
        (
            replace(o, ordered=o.units)
            for o in orders
            if o.from_feed and o.units and o.date >= first and _key(o) not in listed
        ),
    )
