"""Keep what was worked out from the store until a run or an entry of the log changes it."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from daemon.books.ledger import read_ledger, under_new_name, with_regions
from daemon.books.ledger_overview import LedgerOverview, read_overview
from daemon.settings.schema import Settings
from daemon.store.database import StoreDown
from daemon.store.store import Store, Version
from daemon.store.tables import Run
from model.display.briefing import Briefing
from model.ledger.decisions import Decision
from model.ledger.morning_books import MorningBooks
from model.ledger.records import TypedCount
from model.ledger.requests import Request

log = logging.getLogger(__name__)
T = TypeVar("T")
_MORNINGS_KEPT = 2  # the newest plan's, and the one that is being counted


class _Latest(Generic[T]):
    """The value for the key that was last asked for. Threads that ask together share the work."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: tuple[object, T] | None = None

    def get(self, key: Callable[[], object], work_out: Callable[[], T]) -> T:
        with self._lock:
            now = key()
            if self._kept is None or self._kept[0] != now:
                self._kept = now, work_out()
            return self._kept[1]


@dataclass
class Morning:
    """What regions' pages and typed counts need of one day."""

    books: MorningBooks
    requests: list[Request]
    _version: Version
    _new_names: Mapping[str, str]

    def catch_up(self, store: Store, version: Version) -> bool:
        """Take in the counts that were typed since. False if anything else has changed."""
        was = self._version
        if version == was:
            return True
        if (version.run, version.run_made) != (was.run, was.run_made):
            return False
        entries = store.decisions.between(was.entry, version.entry)
        if was.entry and not (entries and entries.pop(0).when == was.entry_made):
            return False
        self._version = version
        return all(map(self._enter, entries))

    def _enter(self, entry: Decision) -> bool:
        if entry.count is None:
            return False
        if entry.date > self.books.day:
            return True
        new = under_new_name(TypedCount(entry.id, entry.count, entry.confirms), self._new_names)
        place = new.figures.region
        others = [each for each in self.books.typed[place] if each.entry != entry.undoes]
        return self.books.retype(place, others if entry.undoes else [*others, new])


class BooksCache:
    """The console has one for its life, and a command a new one. It is safe across threads."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._overview, self._briefing = _Latest[LedgerOverview](), _Latest[Briefing]()
        self._findings = _Latest[None]()
        self._mornings: dict[date, Morning] = {}
        self._mornings_lock = threading.Lock()

    def overview(self, store: Store) -> LedgerOverview:
        return self._overview.get(
            lambda: (store.version(), self._settings.schedule.today()),
            lambda: read_overview(self._settings, store),
        )

    def briefing(self, store: Store, run: Run) -> Briefing:
        return self._briefing.get(lambda: (run.id, run.created), lambda: store.runs.briefing(run))

    @contextmanager
    def morning(self, store: Store, day: date) -> Iterator[Morning]:
        """Lend the books of that day, which are for one thread at a time."""
        with self._mornings_lock:
            version, morning = store.version(), self._mornings.pop(day, None)
            is_lasting = True
            if morning is None or not morning.catch_up(store, version):
                ledger = read_ledger(self._settings, store, day, last_entry=version.entry)
                books = with_regions(self._settings, ledger.as_last_planned, day)
                requests = [*store.decisions.requests().values()]
                morning = Morning(
                    MorningBooks(books, ledger.typed, day), requests, version, ledger.new_names
                )
                is_lasting = bool(ledger.books.owned)  # if not, the inventory names the regions
            if is_lasting:
                self._mornings = dict([*self._mornings.items(), (day, morning)][-_MORNINGS_KEPT:])
            yield morning

    def store_findings(self, store: Store) -> None:
        """Store what the newest counts show of each order, for those who read orders as stored.

        Saving a count leaves this to them, since it takes the whole accounts.
        """

        def store_them() -> None:
            version, plan = store.version(), store.runs.latest("planned")
            may_differ = plan and store.decisions.counts_changed_after(plan)
            if may_differ and (orders := self.overview(store).findings_to_store):
                store.store_findings(orders, version)

        try:
            self._findings.get(store.version, store_them)
        except StoreDown as error:
            log.warning("warning: Lists of orders may lack what the newest counts show. %s", error)
