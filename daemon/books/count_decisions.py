"""A count that a person types. It is a decision in the log, and outranks the feed for its day."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from daemon.books.decision_recorder import DecisionContext, Questioned, known_place
from daemon.books.known_places import books_with_regions
from daemon.settings.schema import MOST_UNITS
from model.errors import InputError
from model.ledger.accounts import keep_accounts
from model.ledger.books import STOCKPILE, Books, Count, overlay
from model.ledger.decisions import Decision
from reports.wording.decision_wording import count_in_words

_MOST_DAYS_BACK = 90  # an older count is taken for a mistyped date
# A figure is questioned if it is this many times another, or that part of it, and far from it.
_UNITS_FACTOR, _NEED_FACTOR, _WAITING_FACTOR, _FAR = 2, 3, 5, 20


def enter(
    context: DecisionContext,
    place: str,
    day: date | None,
    figures: dict[str, int | None],
    is_sure: bool,
) -> list[Decision]:
    """Enter some of `ventilators`, `in_use`, `waiting` and `staffed`, by default as of today."""
    day = day or context.calendar_date
    plan = context.store.runs.latest("planned")
    newest = plan.date if plan else day
    if day > max(newest, context.calendar_date):
        raise InputError(f"{day} is in the future. Enter a count on the morning that it is of.")
    if (newest - day) > timedelta(_MOST_DAYS_BACK):
        raise InputError(f"{day} is over {_MOST_DAYS_BACK} days before the newest plan's date.")
    books = books_with_regions(context.settings, context.store, max(day, newest))
    place = known_place(place, context.settings, [*books.owned, STOCKPILE])
    count = Count(place, day, **figures)
    _refuse_impossible(count, figures)
    earlier = [c for c in books.typed_counts if (c.region, c.date) == (place, day)]
    # A count that is typed over a feed's row is a second source for it.
    confirms = is_sure or any((c.region, c.date) == (place, day) for c in books.counts)
    is_news = confirms and (place, day) not in books.confirmed
    if earlier and overlay(earlier[-1], count) == earlier[-1] and not is_news:
        return []
    doubts = " ".join(_doubts(count, books, max(day, newest)))
    if doubts and not is_sure:
        raise Questioned(f"Is that right? {doubts} It is not recorded yet.")
    return [
        Decision("count", day, f"Counted {count_in_words(count)}", count=count, confirms=confirms)
    ]


def _refuse_impossible(count: Count, figures: dict[str, int | None]) -> None:
    given = [figure for figure in figures.values() if figure is not None]
    if not given:
        raise InputError("Give at least one figure: the units, those in use, or patients waiting.")
    if not all(0 <= figure <= MOST_UNITS for figure in given):
        raise InputError(f"Give figures from 0 to {MOST_UNITS:,}.")
    has_patients = count.in_use or count.waiting or count.staffed
    if count.region == STOCKPILE and (has_patients or count.ventilators is None):
        raise InputError("The stockpile has no patients. Give only its units.")


def _doubts(count: Count, books: Books, today: date) -> Iterator[str]:
    """Compare the count with the place's earlier ones, and with what the books expect."""
    # A count that this one corrects is no standard for it.
    others = [c for c in books.typed_counts if (c.region, c.date) != (count.region, count.date)]
    books = replace(books, typed_counts=others)
    last = Count(count.region, count.date)
    for each in sorted(books.all_counts, key=lambda each: each.date):
        if each.region == count.region and each.date <= count.date:
            last = overlay(last, each)
    expected = keep_accounts(books, today).mornings.get(count.date, {}).get(count.region)
    standards = [units for units in (expected, last.ventilators) if units is not None]

    units, in_use, waiting = count.ventilators, count.in_use, count.waiting
    if units is not None and standards and all(_far(units, s, _UNITS_FACTOR) for s in standards):
        yield f"{units:,} units are far from the {standards[0]:,} that the books expect."
    on_site = max(standards, default=None) if units is None else units
    if in_use is not None and on_site is not None and in_use > on_site:
        yield f"{in_use:,} in use are more than the {on_site:,} units on site."
    now = overlay(last, count)
    if now.in_use and now.staffed is not None and now.in_use > now.staffed:
        yield f"{now.in_use:,} in use are more than the {now.staffed:,} that there is staff for."
    if last.in_use is not None and (in_use is not None or waiting):
        need = (last.in_use if in_use is None else in_use) + (waiting or 0)
        before = last.in_use + (last.waiting or 0)
        if _far(need, before, _NEED_FACTOR):
            yield f"{need:,} patients are far from the {before:,} last reported."
            return
    if waiting and last.waiting and waiting >= max(_WAITING_FACTOR * last.waiting, _FAR):
        yield f"{waiting:,} waiting are far above the {last.waiting:,} last reported."


def _far(one: int, other: int, factor: int) -> bool:
    return abs(one - other) >= _FAR and max(one, other) >= factor * min(one, other)
