"""Warnings about what the day's inventory did to the books."""

from collections.abc import Iterator
from datetime import timedelta

from daemon.settings.schema import Settings
from ingest.inventory import Inventory
from model.briefing import Caveat
from model.position import Books, Holding, Position, Shipment

_SMALL_DIFFERENCE = 20
_DAYS_OFF = 3  # that a shipment may be early or late


def doubts(
    before: Books, books: Books, position: Position, inventory: Inventory | None, settings: Settings
) -> Iterator[Caveat]:
    stated, opening = settings.supply.stockpile, before.opening
    if "stockpile" in settings.supply.model_fields_set and stated != opening.ventilators:
        yield Caveat(
            f"supply.stockpile is now {stated:,}, but it only opens the books, which it did on "
            f"{opening.date} with {opening.ventilators:,}. The edit has no effect. To record a new "
            'count, add a row named "stockpile" to the inventory.'
        )
    if inventory is None:
        return
    newest = max(count.date for count in inventory.counts)
    fresh = {c.region for c in inventory.counts if c.ventilators is not None and c.date == newest}
    if skipped := [region for region in position.regions if region.name not in fresh]:
        yield Caveat(
            "The newest inventory has no count for {}. The last count is rolled forward.",
            tuple((r.name, f"{r.name} (last counted {r.counted_on})") for r in skipped),
        )
    yield from (caveat for caveat in _surprises(before, books, position) if caveat.items)
    if before.owned and (new := [name for name in position.names if name not in before.owned]):
        yield Caveat.naming(
            "New in the inventory: {}. If that is a known region renamed, its units now count "
            "twice: add an alias.",
            new,
        )


def _surprises(before: Books, books: Books, position: Position) -> Iterator[Caveat]:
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
    yield Caveat(
        "The count is off by about the size of a recent send in {}. If that came early or is late, "
        "its units are now counted twice or ordered again: give its true date with `ventplan "
        "orders amend --arrives`, or under `arrives` in the shipments feed if that lists it.",
        tuple(mistimed),
    )
    yield Caveat(
        "The count is at least double or at most half of what the ledger expects in {}. The plan "
        "follows the count, so check it.",
        tuple(large),
    )


def _could_explain(shipment: Shipment, place: Holding, off: int) -> bool:
    """A surplus by one that is not yet due, or a deficit by one that has just been."""
    return (
        (shipment.region, shipment.kind) == (place.name, "send")
        and shipment.leaves < place.counted_on
        and abs(shipment.arrives - place.counted_on) <= timedelta(_DAYS_OFF)
        and (shipment.arrives >= place.counted_on) == (off > 0)
        and abs(abs(off) - shipment.units) <= shipment.units / 10
    )
