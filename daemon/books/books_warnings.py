"""What planners are told about the books: void orders, and counts that surprise."""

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

_SMALL_DIFFERENCE = 20
_DAYS_OFF = 3  # that a shipment may be early or late


def about_voided(changed: Sequence[Order]) -> list[Notice]:
    """What planners must be told of the orders that this run voids."""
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
    return Notice(text, tuple((end, str(order)) for order in orders for end in order.regions))


def about_unconfirmed(orders: Iterable[Order], plan: Run) -> list[Notice]:
    """Taking these orders as lost could ship them twice, which is the worse mistake."""
    doubtful = [o for o in orders if o.run_id == plan.id and o.status == "assumed"]
    text = (
        f"The mail server never confirmed the plan of {plan.date}. Its orders count as shipped "
        "({}). If you did not get that plan, cancel them."
    )
    return drop_empty([about_orders(text, doubtful)])


def about_counts(
    before: Books, books: Books, position: Position, inventory: Inventory | None, settings: Settings
) -> Iterator[Notice]:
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
    fresh = {c.region for c in inventory.counts if c.ventilators is not None and c.date == newest}
    if skipped := [region for region in position.regions if region.name not in fresh]:
        yield Notice(
            "The newest inventory has no count for {}. The last count is rolled forward.",
            tuple((r.name, f"{r.name} (last counted {r.counted_on})") for r in skipped),
        )
    yield from drop_empty(_surprises(before, books, position))
    if before.owned and (new := [name for name in position.names if name not in before.owned]):
        yield Notice.naming(
            "New in the inventory: {}. If that is a known region renamed, its units now count "
            "twice: have the operator add an alias.",
            new,
        )


def _surprises(before: Books, books: Books, position: Position) -> Iterator[Notice]:
    """New counts that the ledger did not expect, where the difference is large or telling."""
    on_record = {(count.region, count.date, count.ventilators) for count in before.counts}
    mistimed, large = [], []
    for place in (*position.regions, position.stockpile):
        if place.expected is None or (place.name, place.counted_on, place.counted) in on_record:
            continue
        off = place.counted - place.expected
        item = place.name, f"{place.name} ({place.counted:,} counted, {place.expected:,} expected)"
        if any(_could_explain(shipment, place, off) for shipment in books.shipments):
            mistimed.append(item)
        elif abs(off) >= max(min(place.counted, place.expected), _SMALL_DIFFERENCE):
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


def _could_explain(shipment: Shipment, place: PlaceStock, off: int) -> bool:
    """A surplus by one that is not yet due, or a deficit by one that has just been."""
    return (
        shipment.kind in ("send", "loan")
        and shipment.region == place.name
        and shipment.leaves < place.counted_on
        and abs(shipment.arrives - place.counted_on) <= timedelta(_DAYS_OFF)
        and (shipment.arrives >= place.counted_on) == (off > 0)
        and abs(abs(off) - shipment.units) <= shipment.units / 10
    )
