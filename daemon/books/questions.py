"""The one check on a figure that a person types: is it far from what the books know?"""

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

from model.errors import InputError
from model.ledger.morning_books import MorningBooks
from model.ledger.records import Count, last_figures, merge_counts, overlay
from model.notice import Notice
from model.notice_kinds import Kind

_LEAST_DIFFERENCE = 20  # a smaller slip of the finger cannot be told from a true figure
# With nobody waiting before, a wait is compared with this many, or this share of those on units.
_USUAL_WAIT, _USUAL_WAIT_SHARE = 10, 0.1


class Question(NamedTuple):
    doubt: Notice
    needs_yes: bool = True  # a script cannot be asked: it is refused if so, and otherwise warned


class Questioned(InputError):
    """Something looks wrong. It is recorded once the person says that it is right."""

    def __init__(self, *questions: Question) -> None:
        self.doubts = [each.doubt for each in questions]
        self.needs_yes = any(each.needs_yes for each in questions)
        super().__init__("It is not recorded yet.")


class Check(NamedTuple):
    """A figure is in doubt at `rise` times the usual one, or at one part in `fall` of it."""

    rise: float
    fall: float
    kind: Kind

    def doubt(self, figure: int, usual: int, place: str = "") -> Notice | None:
        factor = self.rise if figure > usual else self.fall
        low, high = sorted((figure, usual))
        if high - low < _LEAST_DIFFERENCE or high / factor < low or factor == inf:
            return None
        return Notice.of(self.kind, figure=figure, usual=usual, place=place)


ORDER = Check(3, 5, Kind.FAR_FROM_ORDER)
RECEIPT = Check(inf, 3, Kind.FEW_CAME)
LEFT_OVER = Check(inf, 2, Kind.LITTLE_LEFT)
GROWTH = Check(2, inf, Kind.LARGE_GROWTH)
BEYOND_BELIEF = Check(10, inf, Kind.BEYOND_BELIEF)
_UNITS = Check(2, 2, Kind.FAR_FROM_BOOKS)
_PATIENTS = Check(3, 3, Kind.FAR_FROM_NEED)
_WAITING = Check(5, inf, Kind.MANY_WAITING)
_FIRST_WAITING = Check(5, inf, Kind.FIRST_WAITING)


def doubts_about_count(
    count: Count, morning: MorningBooks, sent_with_it: Iterable[Count] = ()
) -> Iterator[Notice | None]:
    """Compare the count with the place's earlier ones, and with what the books expect."""
    books = morning.books_of(count.region)
    # A count that this one corrects is no standard for it.
    others = [typed for typed in books.typed_counts if typed.date != count.date]
    earlier = merge_counts(books.counts, [*others, *sent_with_it])
    last = last_figures(earlier, count.region, count.date)
    units, in_use, waiting = count.ventilators, count.in_use, count.waiting
    # Keeping the books may be slow, and is of no use for a count that fits the last one.
    expected = None if _fits(count, last.ventilators) else morning.expected(count)
    standards = [n for n in (expected, last.ventilators) if n is not None]
    if units is not None:
        doubts = [_UNITS.doubt(units, usual) for usual in standards]
        yield from doubts[:1] if all(doubts) else ()
    on_site = max(standards, default=None) if units is None else units
    if in_use is not None and on_site is not None and in_use > on_site:
        yield Notice.of(Kind.MORE_THAN_UNITS, in_use=in_use, on_site=on_site)
    elif count.other_use and on_site is not None and (in_use or 0) + count.other_use > on_site:
        used = (in_use or 0) + count.other_use
        yield Notice.of(Kind.OTHERS_MORE_THAN_UNITS, used=used, on_site=on_site)
    now = overlay(last, count)
    if now.in_use and now.staffed is not None and now.in_use > now.staffed:
        yield Notice.of(Kind.MORE_THAN_STAFF, in_use=now.in_use, staffed=now.staffed)
    if in_use is not None or waiting:
        yield _doubt_about_need(last, now.in_use or 0, waiting or 0)
    largest = max(
        figure or 0 for figure in (units, in_use, waiting, count.other_use, count.staffed)
    )
    yield BEYOND_BELIEF.doubt(largest, morning.total)


def _fits(count: Count, last_units: int | None) -> bool:
    if count.ventilators is None:
        return (count.in_use or 0) + (count.other_use or 0) <= (last_units or 0)
    return last_units is not None and not _UNITS.doubt(count.ventilators, last_units)


def _doubt_about_need(last: Count, in_use: int, waiting: int) -> Notice | None:
    if last.in_use is not None and (
        doubt := _PATIENTS.doubt(in_use + waiting, last.in_use + (last.waiting or 0))
    ):
        return doubt
    if last.waiting:
        return _WAITING.doubt(waiting, last.waiting)
    return _FIRST_WAITING.doubt(waiting, max(_USUAL_WAIT, round(_USUAL_WAIT_SHARE * in_use)))
