"""Record a count that a person types. It is an entry of the log, and outranks the feed for its day.

It takes no lease, so it never waits for a plan. A plan takes the counts there were when it began.
"""

from collections.abc import Mapping
from datetime import date, timedelta

from daemon.books.books_cache import BooksCache
from daemon.books.decision_context import Signature, known_place
from daemon.books.questions import Question, Questioned, doubts_about_count
from daemon.settings.depots import MOST_UNITS
from daemon.settings.schema import Settings
from daemon.store.store import open_store
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.morning_books import MorningBooks
from model.ledger.records import Count, overlay
from reports.wording.log_wording import for_the_log

_MOST_DAYS_BACK = 90  # an older count is taken for a mistyped date


def record_count(
    settings: Settings,
    signature: Signature,
    place: str,
    day: date | None,
    figures: Mapping[str, int | None],
    cache: BooksCache | None = None,
) -> list[Decision]:
    """Record some of a `Count`'s figures, by default as of today. Empty if they are on record."""
    with open_store(settings.store, create=True) as store:
        today, plan = settings.schedule.today(), store.runs.latest("planned")
        day = day or today
        newest = plan.date if plan else day
        if day > max(newest, today):
            raise InputError(f"{day} is in the future. Enter a count on the morning that it is of.")
        if (newest - day) > timedelta(_MOST_DAYS_BACK):
            raise InputError(f"{day} is over {_MOST_DAYS_BACK} days before the newest plan's date.")
        with (cache or BooksCache(settings)).morning(store, max(day, newest)) as morning:
            books = morning.books
            place = place if books.has(place) else known_place(place, settings, books.places)
            count = Count(place, day, **figures)
            _refuse_impossible(count, figures, place in books.books_of(place).depots)
            decision = _decision(count, books, signature.is_sure)
        if decision is None:
            return []
        return store.decisions.add_count(for_the_log(signature.sign(decision)), signature.key)


def _decision(count: Count, morning: MorningBooks, is_sure: bool) -> Decision | None:
    books, day = morning.books_of(count.region), count.date
    earlier = [typed for typed in books.typed_counts if typed.date == day]
    # A count that is typed over a feed's row is a second source for it.
    confirms = is_sure or any(fed.date == day for fed in books.counts)
    is_news = confirms and (count.region, day) not in books.confirmed
    if earlier and overlay(earlier[-1], count) == earlier[-1] and not is_news:
        return None
    if not is_sure and (doubts := list(filter(None, doubts_about_count(count, morning)))):
        raise Questioned(*map(Question, doubts))
    return Decision("count", day, count=count, confirms=confirms)


def _refuse_impossible(count: Count, figures: Mapping[str, int | None], is_depot: bool) -> None:
    given = [figure for figure in figures.values() if figure is not None]
    if not given:
        raise InputError("Give at least one figure: the units, those in use, or patients waiting.")
    if not all(0 <= figure <= MOST_UNITS for figure in given):
        raise InputError(f"Give figures from 0 to {MOST_UNITS:,}.")
    has_patients = count.in_use or count.waiting or count.other_use or count.staffed
    if is_depot and (has_patients or count.ventilators is None):
        raise InputError("A depot has no patients. Give only its units.")
