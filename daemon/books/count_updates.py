"""Enter a day's inventory in the books that the position is worked out from."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date, timedelta

from daemon.settings.schema import Settings
from ingest.counts.census_reader import Census
from ingest.counts.figures import FIELDS
from ingest.counts.inventory_reader import Inventory
from ingest.places import place_key, standard_names
from model.ledger.books import STOCKPILE, Books, Count
from model.ledger.orders import Order


def opening_books(settings: Settings, today: date) -> Books:
    return Books({}, Count(STOCKPILE, today, settings.supply.stockpile), [], [], {})


def under_aliases(
    books: Books, orders: list[Order], aliases: Mapping[str, str]
) -> tuple[Books, list[Order]]:
    """An alias holds for names on record too, so a renamed region keeps its past."""
    keys = set(map(place_key, aliases)) - set(map(place_key, aliases.values()))
    old = [name for name in books.owned if place_key(name) in keys]
    if not old:
        return books, orders
    new = standard_names(old, aliases, books.owned.keys() - old)
    owned: dict[str, int] = {}
    for name, units in books.owned.items():  # the first planned comes first
        owned.setdefault(new.get(name, name), units)
    counts = {
        (name, count.date): replace(count, region=name)
        for count in sorted(books.counts, key=lambda count: count.region not in new)
        if (name := new.get(count.region, count.region))
    }
    renamed = [
        replace(o, region=new.get(o.region, o.region), lender=new.get(o.lender or "", o.lender))
        for o in orders
    ]
    return replace(books, owned=owned, counts=list(counts.values())), renamed


def with_production_through(books: Books, settings: Settings, today: date) -> Books:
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


def with_inventory(
    books: Books, inventory: Inventory, unchanged: bool, first_planned_today: Collection[str] = ()
) -> Books:
    """`unchanged` says that an earlier day read this very file, so undated, it holds no news,
    unless the settings now read it differently."""
    counts = {(count.region, count.date): count for count in books.counts}
    counted: dict[str, list[Count]] = {}
    last: dict[tuple[str, str], int] = {}
    for count in sorted(books.counts, key=lambda count: count.date):
        last |= _figures(count)
        if count.ventilators is not None:
            counted.setdefault(count.region, []).append(count)
    for count in inventory.counts:
        nothing_new = unchanged and _figures(count).items() <= last.items()
        if nothing_new and not inventory.dated:
            continue
        before = [c for c in counted.get(count.region, []) if c.date < count.date]
        same_as_before = bool(before) and before[-1].ventilators == count.ventilators
        if same_as_before and not inventory.dated:
            # Not recounted: the old count keeps its date, so deliveries since then still count.
            count = replace(count, ventilators=None)
        elif held := counts.get((count.region, count.date)):
            count = _over(held, count)
        counts[count.region, count.date] = count
    owned = {name: units for name, units in inventory.newest().items() if name != STOCKPILE}
    settled = {
        name: units
        for name, units in books.owned.items()
        if not (name in first_planned_today and name in owned)
    }
    return replace(books, owned=owned | settled, counts=list(counts.values()))


def with_census(books: Books, census: Census, unchanged: bool) -> Books:
    """Its figures go over the inventory's. An undated file that was read before holds no news."""
    if unchanged and not census.dated:
        return books
    return replace(books, counts=merged(books.counts, census.counts))


def merged(counts: Iterable[Count], newer: Iterable[Count]) -> list[Count]:
    """One count for each place and day."""
    found = {(count.region, count.date): count for count in counts}
    for count in newer:
        held = found.get((count.region, count.date))
        found[count.region, count.date] = _over(held, count) if held else count
    return list(found.values())


def _over(held: Count, new: Count) -> Count:
    """What the new count leaves blank stays as it was."""
    return replace(
        new, **{name: getattr(held, name) for name in FIELDS if getattr(new, name) is None}
    )


def _figures(count: Count) -> dict[tuple[str, str], int]:
    given = ((name, getattr(count, name)) for name in FIELDS)
    return {(count.region, name): value for name, value in given if value is not None}
