"""The opening books of a study or a replay, from the inventory alone. The database is not used."""

from dataclasses import replace
from datetime import date

from daemon.books import counts
from daemon.feeds.direct import read_trusted
from daemon.feeds.inventory import inventory_in
from daemon.feeds.lanes import lanes_without_store
from daemon.settings.schema import Settings
from model.position import Books


def books_from_inventory(
    settings: Settings, start: date, with_lanes: bool = False
) -> tuple[Books, list[str]]:
    """The books on the morning of `start`, and the warnings of what was read."""
    inventory = read_trusted(
        settings.inventory, start, lambda file: inventory_in(file, settings, start)
    )
    books = counts.with_inventory(counts.opening_books(settings, start), inventory, False)
    books, warnings = counts.brought_up_to(books, settings, start), inventory.findings.warnings
    if not with_lanes:
        return books, warnings
    lanes, about_lanes = lanes_without_store(settings, start, books.owned, inventory.coordinates)
    return replace(books, lanes=lanes), [*warnings, *about_lanes]
