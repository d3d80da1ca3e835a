"""`record_decisions`, through which the console and the commands record planners' decisions.

Recording takes the store's lease. So it waits for a run or another planner to finish, and is then
checked against the books as they left them.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from daemon.books.decision_checks import check_decisions
from daemon.books.stored_books import StoredBooks, read_books
from daemon.mail.dispatch import dispatch_news
from daemon.mail.news_drafts import decision_drafts
from daemon.process.clock import local_now
from daemon.settings.schema import MOST_UNITS, Settings
from daemon.store.store import Store, exists, open_store
from daemon.store.tables import Run
from ingest.places import did_you_mean, standard_names
from model.errors import InputError
from model.ledger.books import STOCKPILE
from model.ledger.decisions import Decision
from model.ledger.orders import Order

log = logging.getLogger(__name__)
_MOST_NOTE_LENGTH = 1000


class StaleView(InputError):
    """The order that a planner is deciding on has changed since they looked at it."""


class Questioned(InputError):
    """A figure looks wrong. It is recorded once the person says that it is right."""


@dataclass(frozen=True)
class Signature:
    """Who makes a decision, and why."""

    who: str
    note: str = ""
    key: str | None = None  # idempotency key: a repeated request is answered from the log

    def sign(self, decision: Decision) -> Decision:
        note = one_line(self.note, "note")
        order, request, action = decision.after, decision.request, decision.action
        if order and action == "accept":
            order = replace(order, accepted_by=self.who, note=note or order.note)
        elif order and action not in ("undo", "reference"):
            order = replace(order, decided_by=self.who, note=note or order.note)
        if request and action == "request":
            request = replace(request, reason=note)
        elif request and action in ("grant", "decline"):
            request = replace(request, answer=note)
        return replace(decision, who=self.who, note=note, after=order, request=request)


@dataclass(frozen=True)
class DecisionContext:
    """The settings, store and newest plan against which a decision's input is checked."""

    settings: Settings
    store: Store
    _books: dict[date, StoredBooks] = field(default_factory=dict)

    @cached_property
    def plan(self) -> Run:
        return newest_plan(self.store)

    @property
    def calendar_date(self) -> date:
        """The date where the agency is. Until the morning's run, it is later than `today`."""
        return local_now(self.settings.schedule.timezone).date()

    @property
    def today(self) -> date:
        return self.plan.date

    def books_on(self, day: date) -> StoredBooks:
        day = max(day, self.today)
        if day not in self._books:
            self._books[day] = read_books(self.settings, self.store, day)
        return self._books[day]

    @property
    def orders(self) -> dict[int | None, Order]:
        """The orders of the open books, by number, with what the accounts show of them."""
        return self.books_on(self.today).found_orders

    def order(self, number: int) -> Order:
        """Any order, however old."""
        if number in self.orders:
            return self.orders[number]
        stored = find_order(self.store, number)
        return self.books_on(self.today).back_to([stored.date]).found_orders.get(number, stored)

    def event_day(self, given: date | None) -> date:
        """Return the given day, or else the newest plan's. Refuse a day in the future."""
        latest = max(self.today, self.calendar_date)
        if given and given > latest:
            raise InputError(f"{given} is in the future. Record it on the day that it happens.")
        return given or self.today

    def place(self, given: str) -> str:
        return known_place(
            given, self.settings, [*self.books_on(self.today).books.owned, STOCKPILE]
        )

    def destination(self, given: str) -> str:
        if (name := self.place(given)) == STOCKPILE and self.settings.lanes.only:
            raise InputError("There is no stockpile here. Name the region that the units go to.")
        return name

    def order_as_seen(self, number: int, seen: str) -> Order:
        """Return an order. Raise `StaleView` if its state is no longer the one that was `seen`."""
        order = self.order(number)
        if seen == order.state:
            return order
        entries = self.store.decisions.about_order(number)
        last = entries[-1] if entries else None
        if last and last.after and last.after.state == order.state:
            news = f"{last.who} was first: {last.what}" + (f" ({last.note})" if last.note else "")
        else:
            news = (
                f"A run has changed order {number}: it is {order.status}, at {order.units:,} units"
            )
        raise StaleView(f"{news}. Yours is not recorded. Look at the order, and decide again.")


Act = Callable[[DecisionContext], Sequence[Decision]]


def one_line(text: str, what: str) -> str:
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if len(line) > _MOST_NOTE_LENGTH:
        raise InputError(f"The {what} is longer than {_MOST_NOTE_LENGTH:,} characters. Shorten it.")
    return line


def known_place(given: str, settings: Settings, known: Sequence[str]) -> str:
    """Return the standard name of a region or the stockpile. Refuse an unknown name."""
    name = standard_names([given], settings.aliases, known)[given]
    if name not in known:
        what = "neither a region nor the stockpile" if STOCKPILE in known else "not a region"
        raise InputError(f'"{given}" is {what}.{did_you_mean(given, known)}')
    return name


def find_order(store: Store, number: int) -> Order:
    if (order := store.ledger.order(number)) is None:
        raise InputError(f"There is no order {number} in the ledger.")
    return order


def positive_units(units: int) -> int:
    if not 1 <= units <= MOST_UNITS:
        raise InputError(f"Give a number of units from 1 to {MOST_UNITS:,}, not {units:,}.")
    return units


def newest_plan(store: Store) -> Run:
    if (plan := store.runs.latest("planned")) is None:
        raise InputError("There is no plan yet, so there is nothing to answer. Make one first.")
    return plan


def record_decisions(
    settings: Settings,
    signature: Signature,
    act: Act,
    patience: float | None = None,
    needs_plan: bool = True,
) -> list[Decision]:
    """Record all the decisions that `act` returns, or none if one is refused. Then mail them.

    The result is empty if the books already agreed. `patience` is the seconds to wait for the
    lease. Only a decision that needs no plan may create the database.
    """
    write = exists(settings.store) or not needs_plan
    with open_store(settings.store, write=write, patience=patience) as store:
        if signature.key and (earlier := store.decisions.with_key(signature.key)):
            return earlier
        context = DecisionContext(settings, store)
        decisions = [signature.sign(decision) for decision in act(context)]
        if not decisions:
            return []
        if decisions[0].count:  # it is checked as it is typed, and may come before any plan
            logged = store.decisions.add(decisions, [], signature.key)
            refresh_findings(settings, store)
            return logged
        before = context.books_on(max(decision.date for decision in decisions))
        before = before.back_to(decision.earliest for decision in decisions)
        after = before.with_decisions(decisions)
        decisions = check_decisions(decisions, before, after, store, context.plan)
        drafts = decision_drafts(settings, decisions, sorted(before.books.owned), context.today)
        changed = after.changed_since(before)
        logged = store.decisions.add(decisions, changed, signature.key, (context.plan, [*drafts]))
        for error in dispatch_news(store, settings).errors:
            log.warning("warning: The decision is recorded, but its mail has not gone. %s", error)
        return logged


def refresh_findings(settings: Settings, store: Store) -> None:
    """Store what the counts now show of each order. The next plan or decision would do so too."""
    if plan := store.runs.latest("planned"):
        books = read_books(settings, store, plan.date)
        store.ledger.update(books.changed_since(books))
