"""The one check on a figure that a person types: is it far from what the books know?"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from math import inf
from typing import NamedTuple

from model.errors import InputError
from model.ledger.accounts import keep_accounts
from model.ledger.books import Books
from model.ledger.records import Count, last_figures, overlay
from reports.rendering.templating import counted

_LEAST_DIFFERENCE = 20  # a smaller slip of the finger cannot be told from a true figure
# With nobody waiting before, a wait is compared with this many, or this share of those on units.
_USUAL_WAIT, _USUAL_WAIT_SHARE = 10, 0.1


class Question(NamedTuple):
    words: str
    needs_yes: bool = True  # a script cannot be asked: it is refused if so, and otherwise warned


class Questioned(InputError):
    """Something looks wrong. It is recorded once the person says that it is right."""

    def __init__(self, *questions: Question) -> None:
        self.doubt = " ".join(each.words for each in questions)
        self.needs_yes = any(each.needs_yes for each in questions)
        super().__init__(f"Is that right? {self.doubt} It is not recorded yet.")


class Check(NamedTuple):
    """A figure is in doubt at `rise` times the usual one, or at one part in `fall` of it."""

    rise: float
    fall: float
    words: str

    def doubt(self, figure: int, usual: int, place: str = "") -> str:
        """The doubt in words, or "" if there is none."""
        factor = self.rise if figure > usual else self.fall
        low, high = sorted((figure, usual))
        if high - low < _LEAST_DIFFERENCE or high / factor < low or factor == inf:
            return ""
        return self.words.format(figure=figure, usual=usual, place=place)


ORDER = Check(3, 5, "The order was for {usual:,}, and you gave {figure:,}.")
RECEIPT = Check(inf, 3, "Of the {usual:,} that left, you say that only {figure:,} came.")
LEFT_OVER = Check(inf, 2, "That leaves {place} {figure:,} of its {usual:,} units.")
GROWTH = Check(2, inf, "That would take {place} from {usual:,} to {figure:,} units.")
BEYOND_BELIEF = Check(10, inf, "{figure:,} is over ten times all the units on the books.")
_UNITS = Check(
    2, 2, "A count of {figure:,} on site is far from the {usual:,} that the books expect."
)
_PATIENTS = Check(3, 3, "A need of {figure:,} is far from the {usual:,} last reported.")
_WAITING = Check(5, inf, "{figure:,} waiting are far above the {usual:,} last reported.")
_FIRST_WAITING = Check(5, inf, "{figure:,} are waiting, and none were reported before.")


def doubts_about_count(count: Count, books: Books, today: date) -> Iterator[str]:
    """Compare the count with the place's earlier ones, and with what the books expect."""
    # A count that this one corrects is no standard for it.
    others = [c for c in books.typed_counts if (c.region, c.date) != (count.region, count.date)]
    books = replace(books, typed_counts=others)
    last = last_figures(books.all_counts, count.region, count.date)
    accounts = keep_accounts(books, today)
    expected = accounts.mornings.get(count.date, {}).get(count.region)
    standards = [units for units in (expected, last.ventilators) if units is not None]

    units, in_use, waiting = count.ventilators, count.in_use, count.waiting
    if units is not None:
        doubts = [_UNITS.doubt(units, usual) for usual in standards]
        yield from doubts[:1] if all(doubts) else ()
    on_site = max(standards, default=None) if units is None else units
    if in_use is not None and on_site is not None and in_use > on_site:
        yield f"{in_use:,} in use are more than the {counted(on_site, 'unit')} on site."
    now = overlay(last, count)
    if now.in_use and now.staffed is not None and now.in_use > now.staffed:
        yield f"{now.in_use:,} in use are more than the {now.staffed:,} that there is staff for."
    if in_use is not None or waiting:
        yield _doubt_about_need(last, now.in_use or 0, waiting or 0)
    largest = max(figure or 0 for figure in (units, in_use, waiting, count.staffed))
    yield BEYOND_BELIEF.doubt(largest, accounts.journal.total)


def _doubt_about_need(last: Count, in_use: int, waiting: int) -> str:
    if last.in_use is not None and (
        doubt := _PATIENTS.doubt(in_use + waiting, last.in_use + (last.waiting or 0))
    ):
        return doubt
    if last.waiting:
        return _WAITING.doubt(waiting, last.waiting)
    return _FIRST_WAITING.doubt(waiting, max(_USUAL_WAIT, round(_USUAL_WAIT_SHARE * in_use)))
