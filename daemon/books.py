"""Enter a day's inventory in the books that the position is worked out from."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from daemon.settings.schema import Settings
from ingest.inventory import FIELDS, Inventory
from ingest.places import standard_names
from model.briefing import Caveat
from model.position import STOCKPILE, Books, Count, Position

_SMALL_DIFFERENCE = 20


def opening_books(settings: Settings, today: date) -> Books:
    return Books({}, Count(STOCKPILE, today, settings.supply.stockpile), [], [], {})


def brought_up_to(books: Books, settings: Settings, today: date) -> Books:
    """Add production through today, and drop the regions that are now ignored.

    Past days keep the production on record, so that editing the setting makes no units.
    """
    first = min([books.opening.date, *(c.date for c in books.counts if c.region == STOCKPILE)])
    days = (first + timedelta(day) for day in range((today - first).days + 1))
    production = {day: settings.supply.produced_on(day) for day in days}
    production |= {day: units for day, units in books.production.items() if day < today}
    ignored = set(standard_names(settings.inventory.ignore, settings.aliases, books.owned).values())
    owned = {name: units for name, units in books.owned.items() if name not in ignored}
    return replace(books, owned=owned, production=production)


def with_inventory(books: Books, inventory: Inventory, unchanged: bool) -> Books:
    """`unchanged` says that an earlier day read this very file, so undated, it holds no news."""
    if unchanged and not inventory.dated and inventory.newest().keys() <= {*books.owned, STOCKPILE}:
        return books
    counts = {(count.region, count.date): count for count in books.counts}
    counted: dict[str, list[Count]] = {}
    for count in sorted(books.counts, key=lambda count: count.date):
        if count.ventilators is not None:
            counted.setdefault(count.region, []).append(count)
    for count in inventory.counts:
        before = [c for c in counted.get(count.region, []) if c.date < count.date]
        if not inventory.dated and before and before[-1].ventilators == count.ventilators:
            # Not recounted: the old count keeps its date, so deliveries since then still count.
            count = replace(count, ventilators=None)
        elif held := counts.get((count.region, count.date)):
            blanks = {name: getattr(held, name) for name in FIELDS if getattr(count, name) is None}
            count = replace(count, **blanks)
        counts[count.region, count.date] = count
    owned = {name: units for name, units in inventory.newest().items() if name != STOCKPILE}
    return replace(books, owned=owned | dict(books.owned), counts=list(counts.values()))


def warnings(
    before: Books, position: Position, inventory: Inventory | None, settings: Settings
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
    on_record = {(count.region, count.date, count.ventilators) for count in before.counts}
    if surprises := [
        (p.name, f"{p.name} ({p.counted:,} counted, {p.expected:,} expected)")
        for p in (*position.regions, position.stockpile)
        if p.expected is not None
        and (p.name, p.counted_on, p.counted) not in on_record
        and abs(p.counted - p.expected) >= max(min(p.counted, p.expected), _SMALL_DIFFERENCE)
    ]:
        yield Caveat(
            "The count is at least double or at most half of what the ledger expects in {}. The "
            "plan follows the count, so check it.",
            tuple(surprises),
        )
    if before.owned and (new := [name for name in position.names if name not in before.owned]):
        yield Caveat.naming(
            "New in the inventory: {}. If that is a known region renamed, its units now count "
            "twice: add an alias.",
            new,
        )
