"""Record counts that are typed or sent. Each is an entry of the log, and outranks that day's feed.

They take no lease, so never wait for a plan. A plan takes the counts there were when it began.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

from daemon.books.books_cache import BooksCache
from daemon.books.decision_context import Signature, UnknownPlace, known_place
from daemon.books.questions import Question, Questioned, doubts_about_count
from daemon.settings.depots import MOST_UNITS
from daemon.settings.schema import Settings
from daemon.store.decision_log import RequestKey
from daemon.store.store import open_store
from ingest.places import standard_names
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.morning_books import MorningBooks
from model.ledger.records import Count, overlay
from reports.wording.log_wording import for_the_log

FIGURES = "ventilators", "in_use", "waiting", "other_use", "staffed"  # that a count may give
_MOST_DAYS_BACK = 90  # an older count is taken for a mistyped date
_MOST_SUGGESTIONS = 50  # of a place that may have been meant, which is slow among thousands


@dataclass(frozen=True)
class NewCount:
    place: str
    day: date | None  # by default today
    figures: Mapping[str, int | None]  # some of a `Count`'s
    signature: Signature


class RefusedCounts(InputError):
    def __init__(self, errors: Mapping[int, InputError]) -> None:
        self.errors = dict(sorted(errors.items()))  # by the count's index
        super().__init__("None of the counts is recorded.")


def record_count(
    settings: Settings,
    signature: Signature,
    place: str,
    day: date | None,
    figures: Mapping[str, int | None],
    cache: BooksCache | None = None,
) -> list[Decision]:
    try:
        return record_counts(
            settings, [NewCount(place, day, figures, signature)], signature.key, cache
        )
    except RefusedCounts as refusal:
        raise refusal.errors[0] from None


def record_counts(
    settings: Settings,
    counts: Sequence[NewCount | InputError],
    key: RequestKey | None,
    cache: BooksCache | None = None,
) -> list[Decision]:
    """Record all the counts, or none. Those that are on record already get no entry.

    An error stands for a count that could not be read, so that the others are still checked.
    """
    cache = cache or BooksCache(settings)
    with open_store(settings.store, create=True) as store:
        if earlier := store.decisions.with_key(key):
            return earlier
        today, plan = settings.schedule.today(), store.runs.latest("planned")
        errors = {n: each for n, each in enumerate(counts) if isinstance(each, InputError)}
        read = {n: each for n, each in enumerate(counts) if isinstance(each, NewCount)}
        days = {n: each.day or today for n, each in read.items()}
        batch, decisions = _Batch(settings, [each.place for each in read.values()]), []
        for day, indices in groupby(sorted(read, key=days.__getitem__), days.__getitem__):
            newest = plan.date if plan else day
            if fault := _fault_of_day(day, newest, today):
                errors |= dict.fromkeys(indices, fault)
                continue
            with cache.morning(store, max(day, newest)) as morning:
                for index in indices:
                    try:
                        decisions += batch.check(read[index], day, morning.books)
                    except InputError as error:
                        errors[index] = error
        if decisions and not errors:
            return store.decisions.add_counts(decisions, key)
        # The same request may have been recorded meanwhile, and so changed what these are held to.
        earlier = store.decisions.with_key(key)
        if errors and not earlier:
            raise RefusedCounts(errors)
        return earlier


def _fault_of_day(day: date, newest: date, today: date) -> InputError | None:
    if day > max(newest, today):
        return InputError(f"{day} is in the future. Enter a count on the morning that it is of.")
    if (newest - day) > timedelta(_MOST_DAYS_BACK):
        return InputError(f"{day} is over {_MOST_DAYS_BACK} days before the newest plan's date.")
    return None


class _Batch:
    """Checks counts in the order of their days, each against the books and those before it."""

    def __init__(self, settings: Settings, places: Sequence[str]) -> None:
        self._settings, self._given = settings, places
        self._names: dict[str, str] = {}
        self._seen = set[tuple[str, date]]()
        self._good: dict[str, list[Count]] = defaultdict(list)
        self._unknown_places = 0

    def check(self, new: NewCount, day: date, morning: MorningBooks) -> list[Decision]:
        place = self._standard_name(new.place, morning)
        if (place, day) in self._seen:
            raise InputError(f"{place} has two counts for {day}. Put its figures in one.")
        self._seen.add((place, day))
        count, books = Count(place, day, **new.figures), morning.books_of(place)
        _refuse_impossible(count, new.figures, place in books.depots)
        typed = [each for each in books.typed_counts if each.date == day]
        # A count that is typed over a feed's row is a second source for it.
        confirms = new.signature.is_sure or any(fed.date == day for fed in books.counts)
        is_news = confirms and (place, day) not in books.confirmed
        if typed and overlay(typed[-1], count) == typed[-1] and not is_news:
            return []
        if not new.signature.is_sure:
            doubts = doubts_about_count(count, morning, self._good[place])
            if questions := [Question(doubt) for doubt in doubts if doubt]:
                raise Questioned(*questions)
        self._good[place].append(count)
        return [
            for_the_log(new.signature.sign(Decision("count", day, count=count, confirms=confirms)))
        ]

    def _standard_name(self, given: str, morning: MorningBooks) -> str:
        if morning.has(given):
            return given
        if not self._names:  # all at once, since each call goes through every place
            self._names = standard_names(self._given, self._settings.aliases, morning.places)
        if morning.has(self._names[given]):
            return self._names[given]
        self._unknown_places += 1
        if self._unknown_places > _MOST_SUGGESTIONS:
            raise UnknownPlace(f'"{given}" is no place on the books.')
        return known_place(given, self._settings, morning.places)


def _refuse_impossible(count: Count, figures: Mapping[str, int | None], is_depot: bool) -> None:
    given = [figure for figure in figures.values() if figure is not None]
    if not given:
        raise InputError("Give at least one figure: the units, those in use, or patients waiting.")
    if not all(0 <= figure <= MOST_UNITS for figure in given):
        raise InputError(f"Give figures from 0 to {MOST_UNITS:,}.")
    has_patients = count.in_use or count.waiting or count.other_use or count.staffed
    if is_depot and (has_patients or count.ventilators is None):
        raise InputError("A depot has no patients. Give only its units.")
