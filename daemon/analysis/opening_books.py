"""The opening books of a study or a replay, from the inventory alone. The database is not used."""

from dataclasses import replace
from datetime import date

from daemon.books import count_updates
from daemon.feeds.inventory_feed import inventory_now
from daemon.feeds.lanes_feed import lanes_without_store
from daemon.settings.schema import Settings
from model.ledger.books import Books
from reports.wording.notice_wording import in_full


def books_from_inventory(
    settings: Settings, start: date, with_lanes: bool = False
) -> tuple[Books, list[str]]:
    """The books on the morning of `start`, and the warnings of what was read."""
    inventory = inventory_now(settings, start)
    books = count_updates.opening_books(settings, start)
    books = count_updates.with_inventory(books, inventory, False)
    books = count_updates.with_settings(books, settings, start)
    warnings = inventory.findings.warnings
    if not with_lanes:
        return books, warnings
    lanes, about_lanes = lanes_without_store(settings, start, books.owned, inventory.coordinates)
    return replace(books, lanes=lanes), [*warnings, *in_full(about_lanes)]
