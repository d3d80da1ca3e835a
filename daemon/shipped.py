"""Set the ledger by the shipments feed, and say where the two differed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

from daemon.ledger import Order, caveat
from ingest.shipments import Shipped
from model.briefing import Caveat
from model.position import Kind

_MOST_DAYS_LATE = 3
_DAYS_WATCHED = 14


def with_feed(
    orders: Sequence[Order],
    rows: Sequence[Shipped],
    lead: Mapping[tuple[str, Kind], int],
    today: date,
) -> tuple[list[Order], list[Caveat]]:
    """The feed's word replaces the ledger's for each region, direction and day that it lists."""
    result, listed = list(orders), {(row.region, row.kind, row.leaves) for row in rows}
    places: dict[tuple[str, str, date], list[int]] = {}
    for place, order in enumerate(result):
        places.setdefault((order.region, order.kind, order.date), []).append(place)
    for row in rows:
        matching = places.get((row.region, row.kind, row.leaves), [])
        held = [result[place] for place in matching]
        # Today's row is a running total: what it lacks may still leave, and is not ordered again.
        if row.leaves == today and row.units < sum(min(o.units, o.ordered) for o in held):
            continue
        surplus = row.units - sum(order.units for order in held)
        for back in range(1, _MOST_DAYS_LATE + 1):
            key = (row.region, row.kind, row.leaves - timedelta(back))
            for place in places.get(key, []) if key not in listed else ():
                if result[place].status == "assumed" and result[place].units == surplus:
                    note = f"left on {row.leaves}, says the shipments feed"
                    result[place] = replace(result[place], units=0, status="cancelled", note=note)
                    surplus = 0
        if not held and row.units:
            arrives = row.arrives or row.leaves + timedelta(lead[row.region, row.kind])
            new = Order(None, None, row.leaves, row.region, row.kind, 0, row.units, arrives)
            result.append(replace(new, status="confirmed"))
        for place, order in zip(matching, _filled(held, row), strict=True):
            result[place] = order
    warnings = [_differences(orders, result), _no_longer_listed(result, listed, today)]
    return result, [warning for warning in warnings if warning.items]


def _filled(orders: Sequence[Order], row: Shipped) -> Iterator[Order]:
    """A day planned twice has two orders. Fill the older first; the newest takes the rest."""
    left = row.units
    for n, order in enumerate(orders, 1):
        units = left if n == len(orders) else min(left, order.units)
        left -= units
        arrives = row.arrives or order.arrives
        untouched = not (units or order.units)
        yield (
            order if untouched else replace(order, units=units, arrives=arrives, status="confirmed")
        )


def _differences(before: Sequence[Order], after: Iterable[Order]) -> Caveat:
    was = {order.id: order.units for order in before}

    def words(order: Order) -> str:
        if order.status == "cancelled":
            return f"{order} of {order.date} ({order.note})"
        moved = replace(order, ordered=order.units)
        return f"{moved} on {order.date} (the ledger had {was.get(order.id, 0):,})"

    return Caveat(
        "The shipments feed changes the ledger: {}. An order that it does not list still counts as "
        "shipped, so cancel any that one of these replaced.",
        tuple((o.region, words(o)) for o in after if o.units != was.get(o.id, 0)),
    )


def _no_longer_listed(
    orders: Iterable[Order], listed: set[tuple[str, Kind, date]], today: date
) -> Caveat:
    """Feeds drop their old rows, so only a gap among the days that it still has is a doubt."""
    first = max(
        min((day for *_, day in listed), default=date.max), today - timedelta(_DAYS_WATCHED)
    )
    return caveat(
        "The shipments feed no longer lists {}. That still counts as shipped. If it was a mistake, "
        "list that region and day with 0.",
        (
            replace(o, ordered=o.units)
            for o in orders
            if o.status == "confirmed"
            and o.units
            and o.date >= first
            and (o.region, o.kind, o.date) not in listed
        ),
    )
