"""Warnings about the books: orders that were voided, and counts that the ledger did not expect."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from daemon.settings.schema import Settings
from daemon.store.tables import Run
from ingest.counts.inventory_reader import Inventory
from ingest.findings import first_few
from model.ledger.books import Books, Shipment
from model.ledger.orders import Order
from model.ledger.position import PlaceStock, Position
from model.notice import Notice, drop_empty

_SMALL_DIFFERENCE = 20  # units; a count that is off by fewer is never called large
_DAYS_EARLY_OR_LATE = 3


def about_voided(changed: Sequence[Order]) -> list[Notice]:
    """Warn planners of the orders that this run marks as lapsed or replaced."""
    warnings = []
    if lapsed := [order for order in changed if order.status == "lapsed"]:
        days = first_few(sorted({order.date for order in lapsed}))
        text = f"The orders of {days} reached no planner and have lapsed ({{}})."
        warnings.append(about_orders(f"{text} This plan takes them as not shipped.", lapsed))
    if replaced := [order for order in changed if order.status == "replaced"]:
        text = "This plan replaces today's earlier orders, which were not mailed ({})."
        warnings.append(about_orders(f"{text} Do not ship those.", replaced))
    return warnings


def about_orders(text: str, orders: Iterable[Order]) -> Notice:
    """Return a notice in which `{}` lists the orders, each filed under the regions it touches."""
    return Notice(text, tuple((name, str(order)) for order in orders for name in order.regions))


def about_unconfirmed(orders: Iterable[Order], plan: Run) -> list[Notice]:
    """Warn that a plan's orders count as shipped, though its email may never have arrived.

    Taking the orders as lost could ship them twice, which is the worse mistake.
    """
    assumed = [o for o in orders if o.run_id == plan.id and o.status == "assumed"]
    text = (
        f"The mail server never confirmed the plan of {plan.date}. Its orders count as shipped "
        "({}). If you did not get that plan, cancel them."
    )
    return drop_empty([about_orders(text, assumed)])


def about_counts(
    before: Books, books: Books, position: Position, inventory: Inventory | None, settings: Settings
) -> Iterator[Notice]:
    """Warn of missing, surprising and new counts. `before` is the books without today's files."""
    stated, opening = settings.supply.stockpile, before.opening
    if "stockpile" in settings.supply.model_fields_set and stated != opening.ventilators:
        yield Notice(
            f"supply.stockpile is now {stated:,}, but it only opens the books, which it did on "
            f"{opening.date} with {opening.ventilators:,}. The edit has no effect. To record a new "
            'count, add a row named "stockpile" to the inventory.',
            audience="operator",
            topics=(f"opening stockpile {stated}",),
        )
    if inventory is None:
        return
    newest = max(count.date for count in inventory.counts)
    recounted = {
        c.region for c in inventory.counts if c.ventilators is not None and c.date == newest
    }
    if skipped := [region for region in position.regions if region.name not in recounted]:
        yield Notice(
            "The newest inventory has no count for {}. The last count is rolled forward.",
            tuple((r.name, f"{r.name} (last counted {r.counted_on})") for r in skipped),
        )
    yield from drop_empty(_unexpected_counts(before, books, position))
    if before.owned and (new := [name for name in position.names if name not in before.owned]):
        yield Notice.naming(
            "New in the inventory: {}. If that is a known region renamed, its units now count "
            "twice: have the operator add an alias.",
            new,
        )


def _unexpected_counts(before: Books, books: Books, position: Position) -> Iterator[Notice]:
    known_counts = {(count.region, count.date, count.ventilators) for count in before.counts}
    mistimed, large = [], []
    for place in (*position.regions, position.stockpile):
        if place.expected is None or (place.name, place.counted_on, place.counted) in known_counts:
            continue
        surplus = place.counted - place.expected
        item = place.name, f"{place.name} ({place.counted:,} counted, {place.expected:,} expected)"
        if any(_mistiming_explains(shipment, place, surplus) for shipment in books.shipments):
            mistimed.append(item)
        elif abs(surplus) >= max(min(place.counted, place.expected), _SMALL_DIFFERENCE):
            large.append(item)
    yield Notice(
        "The count is off by about the size of a recent send in {}. If that came early or is late, "
        "its units are now counted twice or ordered again: give the order its true arrival date, "
        "in the shipments feed if that lists it.",
        tuple(mistimed),
    )
    yield Notice(
        "The count is at least double or at most half of what the ledger expects in {}. The plan "
        "follows the count, so check it.",
        tuple(large),
    )


def _mistiming_explains(shipment: Shipment, place: PlaceStock, surplus: int) -> bool:
    """Whether the shipment came early (a surplus of its size) or is late (a deficit)."""
    return (
        shipment.kind in ("send", "loan")
        and shipment.region == place.name
        and shipment.leaves < place.counted_on
        and abs(shipment.arrives - place.counted_on) <= timedelta(_DAYS_EARLY_OR_LATE)
        and (shipment.arrives >= place.counted_on) == (surplus > 0)
        and abs(abs(surplus) - shipment.units) <= shipment.units / 10
    )
