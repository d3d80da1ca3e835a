"""A count that a person types. It is a decision in the log, and outranks the feed for its day."""

from datetime import date, timedelta

from daemon.books.decision_context import DecisionContext, known_place
from daemon.books.ledger import books_with_regions
from daemon.books.questions import Question, Questioned, doubts_about_count
from daemon.settings.schema import MOST_UNITS
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.places import is_depot
from model.ledger.records import Count, overlay

_MOST_DAYS_BACK = 90  # an older count is taken for a mistyped date


def enter(
    context: DecisionContext, place: str, day: date | None, figures: dict[str, int | None]
) -> list[Decision]:
    """Enter some of `ventilators`, `in_use`, `waiting` and `staffed`, by default as of today."""
    today, is_sure = context.settings.schedule.today(), context.is_sure
    day = day or today
    plan = context.store.runs.latest("planned")
    newest = plan.date if plan else day
    if day > max(newest, today):
        raise InputError(f"{day} is in the future. Enter a count on the morning that it is of.")
    if (newest - day) > timedelta(_MOST_DAYS_BACK):
        raise InputError(f"{day} is over {_MOST_DAYS_BACK} days before the newest plan's date.")
    books = books_with_regions(context.settings, context.store, max(day, newest))
    place = known_place(place, context.settings, books.places)
    count = Count(place, day, **figures)
    _refuse_impossible(count, figures)
    earlier = [c for c in books.typed_counts if (c.region, c.date) == (place, day)]
    # A count that is typed over a feed's row is a second source for it.
    confirms = is_sure or any((c.region, c.date) == (place, day) for c in books.counts)
    is_news = confirms and (place, day) not in books.confirmed
    if earlier and overlay(earlier[-1], count) == earlier[-1] and not is_news:
        return []
    doubts = list(filter(None, doubts_about_count(count, books, max(day, newest))))
    if doubts and not is_sure:
        raise Questioned(*map(Question, doubts))
    return [Decision("count", day, count=count, confirms=confirms)]


def _refuse_impossible(count: Count, figures: dict[str, int | None]) -> None:
    given = [figure for figure in figures.values() if figure is not None]
    if not given:
        raise InputError("Give at least one figure: the units, those in use, or patients waiting.")
    if not all(0 <= figure <= MOST_UNITS for figure in given):
        raise InputError(f"Give figures from 0 to {MOST_UNITS:,}.")
    has_patients = count.in_use or count.waiting or count.staffed
    if is_depot(count.region) and (has_patients or count.ventilators is None):
        raise InputError("The stockpile has no patients. Give only its units.")
