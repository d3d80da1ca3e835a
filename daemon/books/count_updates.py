"""Functions that update the books with new counts, production and renamed regions."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import TYPE_CHECKING

from daemon.settings.schema import Settings
from ingest.places import is_placeholder, place_key, standard_names
from model.errors import InputError
from model.ledger.books import Books
from model.ledger.doubtful_counts import believed_counts
from model.ledger.orders import Order
from model.ledger.places import STOCKPILE
from model.ledger.records import Count, merge_counts, overlay

if TYPE_CHECKING:  # the readers load pandas, which the ledger and decisions do without
    from ingest.counts.census_reader import Census
    from ingest.counts.inventory_reader import Inventory


def opening_books(settings: Settings, today: date) -> Books:
    return with_new_depots(Books({}, [], [], [], {}), settings, today)


def with_new_depots(books: Books, settings: Settings, today: date) -> Books:
    """Open the books of each depot that only the settings have."""
    new = [name for name in settings.depot_names if name not in books.depots]
    regions = set(map(place_key, books.owned)) if new else set()
    if taken := [name for name in new if place_key(name) in regions]:
        raise InputError(f'depots."{taken[0]}": a region has that name. Give the depot another.')
    openings = (Count(name, today, settings.depot(name).units) for name in new)
    return replace(books, openings=sorted([*books.openings, *openings], key=lambda c: c.region))


def with_aliases(
    books: Books, orders: list[Order], aliases: Mapping[str, str]
) -> tuple[Books, list[Order]]:
    """Rename regions in the stored books and orders, so that a renamed region keeps its past."""
    alias_keys = set(map(place_key, aliases)) - set(map(place_key, aliases.values()))
    old_names = [name for name in books.owned if place_key(name) in alias_keys]
    if not old_names:
        return books, orders
    names = standard_names(old_names, aliases, books.owned.keys() - old_names)
    owned: dict[str, int] = {}
    for name, units in books.owned.items():  # of merged regions, the earliest planned wins
        owned.setdefault(names.get(name, name), units)
    counts = {  # where both names were counted on one day, the new name's count wins
        (name, count.date): replace(count, region=name)
        for count in sorted(books.counts, key=lambda count: count.region not in names)
        if (name := names.get(count.region, count.region))
    }
    renamed = [
        replace(o, source=names.get(o.source, o.source), target=names.get(o.target, o.target))
        for o in orders
    ]
    return replace(books, owned=owned, counts=list(counts.values())), renamed


def with_settings(books: Books, settings: Settings, today: date) -> Books:
    """Add production through today, drop the ignored regions, and note how the others count.

    Past days keep the production on record, so that editing the setting makes no units.
    """
    production: dict[tuple[str, date], int] = {}
    for name, opening in zip(books.depots, books.openings, strict=True):
        first = min([opening.date, *(c.date for c in books.counts if c.region == name)])
        days = (first + timedelta(day) for day in range((today - first).days + 1))
        depot, is_open = settings.depot(name), name in settings.depot_names
        production |= {(name, day): depot.produced_on(day) * is_open for day in days}
    production |= {key: units for key, units in books.production.items() if key[1] < today}
    ignored = set(standard_names(settings.inventory.ignore, settings.aliases, books.owned).values())
    ignored |= {name for name, units in books.owned.items() if not units and is_placeholder(name)}
    owned = {name: units for name, units in books.owned.items() if name not in ignored}
    return replace(
        books,
        owned=owned,
        production=production,
        own_units_only=_own_units_only(settings, owned),
        has_depot=not settings.lanes.only,
        closed_depots=frozenset(books.depots).difference(settings.depot_names),
        turnaround_days=settings.policy.turnaround_days,
    )


def _own_units_only(settings: Settings, regions: Collection[str]) -> frozenset[str]:
    names = standard_names(list(settings.regions), settings.aliases, regions)
    own = {names[given]: rules.own_units_only for given, rules in settings.regions.items()}
    general = settings.inventory.own_units_only
    return frozenset(name for name in regions if (general if own.get(name) is None else own[name]))


def with_inventory(
    books: Books, inventory: "Inventory", unchanged: bool, first_planned_today: Collection[str] = ()
) -> Books:
    """Return the books with an inventory's counts and new regions entered.

    `unchanged` says that an earlier day read the same file. If that file is undated, its counts are
    skipped, unless the settings now read other figures from it. What a region owns is fixed by its
    first plan, so it changes only for the regions in `first_planned_today`.
    """
    counts = {(count.region, count.date): count for count in books.counts}
    stock_counts: dict[str, list[Count]] = {}
    last_figures: dict[tuple[str, str], int] = {}
    for count in sorted(books.counts, key=lambda count: count.date):
        last_figures |= _figures(count)
        if count.ventilators is not None:
            stock_counts.setdefault(count.region, []).append(count)
    typed = {c.region for c in books.typed_counts if c.ventilators is not None}
    for count in inventory.counts:
        earlier = [c for c in stock_counts.get(count.region, []) if c.date < count.date]
        known = earlier[-1].ventilators == count.ventilators if earlier else count.region in typed
        # Not recounted: the old or typed count keeps its date, so later deliveries still count.
        is_repeat = known and not inventory.dated
        count = replace(count, ventilators=None) if is_repeat else count
        if unchanged and not inventory.dated and _figures(count).items() <= last_figures.items():
            continue
        if not is_repeat and (stored := counts.get((count.region, count.date))):
            count = overlay(stored, count)
        counts[count.region, count.date] = count
    books = replace(books, counts=list(counts.values()))
    owned = {name: n for name, n in inventory.newest().items() if name not in books.depots}
    if STOCKPILE in owned:
        raise InputError(
            f"The inventory has a row for the stockpile, but the depots are "
            f"{', '.join(books.depots)}. Give each its own row, or list it in inventory.ignore."
        )
    if owned.keys() - books.owned.keys() or first_planned_today:
        believed = believed_counts(books, date.max)
        for name in owned.keys() & believed.set_aside.keys():
            owned[name] = [c.ventilators for c in believed.by_place[name] if c.ventilators][-1]
    fixed = {
        name: units
        for name, units in books.owned.items()
        if not (name in first_planned_today and name in owned)
    }
    return replace(books, owned=owned | fixed)


def with_census(books: Books, census: "Census", unchanged: bool) -> Books:
    """Lay the census's figures over the inventory's, unless the file is undated and unchanged."""
    if unchanged and not census.dated:
        return books
    return replace(books, counts=merge_counts(books.counts, census.counts))


def _figures(count: Count) -> dict[tuple[str, str], int]:
    figures = vars(count).items()
    return {(count.region, name): value for name, value in figures if isinstance(value, int)}
