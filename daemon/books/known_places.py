"""The regions that can be named, even before the first plan has put them on the books."""

from datetime import date

from daemon.books.count_updates import with_inventory
from daemon.books.stored_books import read_books
from daemon.feeds.feeds_without_database import read_or_raise, require_sources
from daemon.feeds.inventory_feed import parse_inventory
from daemon.settings.schema import Settings
from daemon.store.store import Store
from model.ledger.books import Books


def books_with_regions(settings: Settings, store: Store, day: date) -> Books:
    """The stored books or, before the first plan, those that the inventory would open."""
    books = read_books(settings, store, day, filed_orders_stand=True).books
    if books.owned:
        return books
    require_sources(settings, "inventory")
    inventory = read_or_raise(
        settings.inventory, day, lambda document: parse_inventory(document, settings, day)
    )
    return with_inventory(books, inventory, unchanged=False)
