"""Reconcile the ledger of orders with the shipments feed, and warn where the two differed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from ingest.moves.shipments_reader import ShipmentRow, Shipments
from model.ledger.orders import Order
from model.notice import Notice, Subject, drop_empty
from model.notice_kinds import Kind

_MOST_DAYS_LATE = 3  # that an order may leave after its date
_DAYS_WATCHED = 14  # for rows that vanish from the feed
_Key = tuple[str, str, date]  # the source, the target and the day of leaving


def reconcile(
    orders: Sequence[Order],
    feed: Shipments,
    travel_days: Callable[[str, str], int],
    today: date,
) -> tuple[list[Order], list[Notice]]:
    """Return the orders as the feed corrects them, and warnings about the corrections.

    The feed overrides the ledger for each source, target and day that it lists.
    """
    rows, loan_warnings = (
        (feed.rows, []) if feed.lists_loans else _subtract_loans(orders, feed.rows, today)
    )
    result, listed = list(orders), {row.key for row in rows}
    indices: dict[_Key, list[int]] = {}
    for index, order in enumerate(result):
        indices.setdefault(_key(order), []).append(index)
    for row in rows:
        matching = indices.get(row.key, [])
        unlisted_keys = [key for key in _days_before(row) if key not in listed]
        unlisted = [i for key in unlisted_keys for i in indices.get(key, [])]
        same_day, earlier = [result[i] for i in matching], [result[i] for i in unlisted]
        if not same_day and row.units:
            result.append(_order_from_row(row, travel_days, feed.depots))
        incomplete = row.leaves == today and row.units < sum(order.units for order in same_day)
        apply_row = _apply_running_total if incomplete else _apply_final_total
        updated = [*_match_late_departure(earlier, same_day, row), *apply_row(same_day, row)]
        for index, order in zip(unlisted + matching, updated, strict=True):
            result[index] = order
    warnings = [_differences(orders, result), _no_longer_listed(result, listed, today)]
    warnings.append(_below_receipts(result, rows, today))
    return result, drop_empty([*warnings, *loan_warnings])


def _days_before(row: ShipmentRow) -> list[_Key]:
    """Return the keys of the orders that this row could be, had they left late."""
    days = (row.leaves - timedelta(back) for back in range(1, _MOST_DAYS_LATE + 1))
    return [(row.source, row.target, day) for day in days]


def _order_from_row(
    row: ShipmentRow, travel_days: Callable[[str, str], int], depots: tuple[str, ...]
) -> Order:
    arrives = row.arrives or row.leaves + timedelta(travel_days(row.source, row.target))
    order = Order(None, None, row.leaves, row.source, row.target, 0, row.units, arrives)
    return replace(order, status="confirmed", from_feed=True, depots=depots)


def _key(order: Order) -> _Key:
    return order.source, order.target, order.date


def _subtract_loans(
    orders: Sequence[Order], rows: Sequence[ShipmentRow], today: date
) -> tuple[Sequence[ShipmentRow], list[Notice]]:
    """Return the rows without the loans that they seem to include, and warnings about those.

    A feed with no lender column may list a loan as a send to the borrower, or a recall from the
    lender. A row that exceeds the ledger by exactly that day's loans is taken to include them.
    """
    loans, in_ledger = defaultdict[_Key, list[Order]](list), Counter[_Key]()
    for order in orders:
        if order.kind != "loan":
            in_ledger[_key(order)] += (
                min(order.ordered, order.units) if order.from_feed else order.units
            )
        elif order.units:
            for depot in order.depots:
                loans[depot, order.target, order.date].append(order)
                loans[order.source, depot, order.date].append(order)
    kept, matched, unclear = [], list[Order](), list[Order]()
    for row in rows:
        surplus, lent = row.units - in_ledger[row.key], sum(loan.units for loan in loans[row.key])
        kept.append(replace(row, units=row.units - lent) if surplus == lent else row)
        if surplus > 0 and (today - row.leaves).days <= _MOST_DAYS_LATE:
            (matched if surplus == lent else unclear).extend(loans[row.key])
    return kept, [
        Notice.about_orders(Kind.FEED_LISTS_LOAN, dict.fromkeys(matched)),
        Notice.about_orders(Kind.FEED_MAY_LIST_LOAN, dict.fromkeys(unclear)),
    ]


def _match_late_departure(
    earlier: Sequence[Order], same_day: Sequence[Order], row: ShipmentRow
) -> Iterator[Order]:
    """Cancel an earlier order whose units equal the row's surplus, since that order left late.

    If a corrected feed no longer shows the surplus, the order is restored.
    """
    surplus = row.units - sum(order.units for order in same_day)
    only_as_ordered = row.units <= sum(min(order.units, order.ordered) for order in same_day)
    for order in earlier:
        as_ordered = order.status in ("assumed", "confirmed") and order.units == order.ordered
        if as_ordered and not order.known_to_have_left and order.units == surplus:
            surplus = 0
            note = f"left on {row.leaves}, says the shipments feed"
            late = replace(order, units=0, status="cancelled", decided_by=None)
            yield replace(late, note=note, left_on=row.leaves)
        elif order.left_on == row.leaves and only_as_ordered:
            yield replace(order, units=order.ordered, status="assumed", note="", left_on=None)
        else:
            yield order


def _apply_final_total(orders: Sequence[Order], row: ShipmentRow) -> Iterator[Order]:
    """Share the row's units among a day's orders, oldest first. The newest takes the rest."""
    remaining = row.units
    for n, order in enumerate(orders, 1):
        units = remaining if n == len(orders) else min(remaining, order.units)
        remaining -= units
        if units or order.units:
            yield _as_listed(order, units, row.arrives or order.arrives)
        else:
            yield order


def _as_listed(order: Order, units: int, arrives: date) -> Order:
    """The feed knows what left. A receipt, or a planner's word that it is late, outlasts it."""
    listed = replace(_with_units(order, units), from_feed=True, left_on=None)
    if order.from_feed and order.status == "amended":
        arrives = max(arrives, order.arrives)
    else:
        listed = replace(listed, status="confirmed")
    return listed if order.received_by else replace(listed, arrives=arrives)


def _with_units(order: Order, units: int) -> Order:
    """The order with another number shipped. What someone said came stands."""
    if order.received_by:
        return replace(order, units=max(units, order.came or 0))
    return replace(order, units=units, came=order.came if units > (order.came or 0) else None)


def _apply_running_total(orders: Sequence[Order], row: ShipmentRow) -> Iterator[Order]:
    """Apply a row of today that is below the ledger, whose missing units may still leave.

    Such a row can only take back units that the feed itself added.
    """
    excess = sum(order.units for order in orders if order.from_feed) - row.units
    for order in orders:
        added = order.units - order.ordered if order.from_feed else 0
        taken = max(min(excess, added), 0)
        excess -= taken
        yield _with_units(order, order.units - taken)


def _differences(before: Sequence[Order], after: Iterable[Order]) -> Notice:
    units_before = {order.id: order.units for order in before}
    due_before = {order.id: order.arrives for order in before}

    def rescheduled(order: Order) -> bool:
        return bool(order.units) and due_before.get(order.id, order.arrives) != order.arrives

    differing = (
        Subject.order(
            order,
            had=units_before.get(order.id, 0),
            was_due=due_before[order.id] if rescheduled(order) else None,
            left_on=order.left_on,
        )
        for order in after
        if order.units != units_before.get(order.id, 0) or rescheduled(order)
    )
    return Notice.of(Kind.FEED_DIFFERS, *differing)


def _below_receipts(orders: Iterable[Order], rows: Iterable[ShipmentRow], today: date) -> Notice:
    listed = {row.key: row.units for row in rows if 0 < (today - row.leaves).days <= _DAYS_WATCHED}
    received = [order for order in orders if order.received_by and _key(order) in listed]
    for order in received:
        listed[_key(order)] -= order.came or 0
    below = (order for order in received if listed[_key(order)] < 0)
    return Notice.about_orders(Kind.FEED_BELOW_RECEIPT, below)


def _no_longer_listed(orders: Iterable[Order], listed: set[_Key], today: date) -> Notice:
    """Warn of recent rows that vanished. Feeds drop their oldest days, so those are ignored."""
    first = max(
        min((day for *_, day in listed), default=date.max), today - timedelta(_DAYS_WATCHED)
    )
    recent = (order for order in orders if order.from_feed and order.units and order.date >= first)
    return Notice.about_orders(Kind.FEED_DROPPED, (o for o in recent if _key(o) not in listed))
