"""The daemon's work between plans: reminding regions to count, and sending mail that is owed."""

from datetime import date

from daemon.books.ledger import books_with_regions
from daemon.mail.dispatch import DispatchResult, dispatch_news
from daemon.mail.news_drafts import reminder_drafts
from daemon.settings.schema import Settings
from daemon.store.store import open_store


def remind(settings: Settings, today: date) -> None:
    """Store a reminder for each region that has no count of today. It does so once a day."""
    with open_store(settings.store, write=True) as store:
        run = store.runs.latest("planned")
        if run is None or run.date >= today or store.outbox.on(today, "reminder"):
            return
        books = books_with_regions(settings, store, today)
        drafts = reminder_drafts(settings, sorted(books.owned), books.not_reported(today), today)
        store.outbox.record([], run, list(drafts))


def send_owed_news(settings: Settings) -> DispatchResult:
    with open_store(settings.store) as store:
        if not store.outbox.owed_news():
            return DispatchResult()
    with open_store(settings.store, write=True) as store:
        return dispatch_news(store, settings)
