"""The opening books of a study or a replay, from the inventory alone. The database is not used."""

from dataclasses import replace
from datetime import date

from daemon.books import count_updates
from daemon.feeds.inventory_feed import inventory_now
from daemon.feeds.lanes_feed import lanes_without_store
from daemon.settings.schema import Settings
from model.ledger.books import Books
from model.ledger.records import Count, merge_counts
from reports.wording.notice_wording import in_full


def books_from_inventory(
    settings: Settings, start: date, with_lanes: bool = False
) -> tuple[Books, list[str]]:
    """The books on the morning of `start`, and the warnings of what was read."""
    inventory = inventory_now(settings, start)
    books = count_updates.opening_books(settings, start)
    books = count_updates.with_inventory(books, inventory, False)
    books = with_other_use_restated(count_updates.with_settings(books, settings, start), start)
    warnings = inventory.findings.warnings
    if not with_lanes:
        return books, warnings
    lanes, geography, about_lanes = lanes_without_store(
        settings, start, books.owned, inventory.coordinates
    )
    return replace(books, lanes=lanes, geography=geography), [*warnings, *in_full(about_lanes)]


def with_other_use_restated(books: Books, day: date) -> Books:
    """A simulation keeps each region's last `other_use`, so that is reported again on the day."""
    given = sorted((c for c in books.counts if c.other_use is not None), key=lambda c: c.date)
    newest = {c.region: Count(c.region, day, other_use=c.other_use) for c in given}
    return replace(books, counts=merge_counts(books.counts, newest.values())) if newest else books
