"""The one way in which a decision is recorded, from the console and from a command alike.

A decision takes the lease, so it waits for a run or another planner, and then meets the books as
they left them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from daemon.books.decision_checks import check_decision
from daemon.books.stored_books import StoredBooks, read_books
from daemon.process.clock import local_now
from daemon.settings.schema import MOST_UNITS, Settings
from daemon.store.store import Store, exists, open_store
from daemon.store.tables import Run
from ingest.places import did_you_mean, standard_names
from model.errors import InputError
from model.ledger.books import STOCKPILE
from model.ledger.decisions import Decision
from model.ledger.orders import Order

MOST_NOTE_LETTERS = 1000


class StaleView(InputError):
    """What a planner was looking at has changed since."""


@dataclass(frozen=True)
class Signature:
    who: str
    note: str = ""
    key: str | None = None  # a request that repeats a key is answered from the log

    def on(self, decision: Decision) -> Decision:
        note = " ".join("".join(c if c.isprintable() else " " for c in self.note).split())
        if len(note) > MOST_NOTE_LETTERS:
            raise InputError(f"The note is longer than {MOST_NOTE_LETTERS:,} letters. Shorten it.")
        order = decision.after
        if order and decision.undoes is None:
            order = replace(order, decided_by=self.who, note=note or order.note)
        return replace(decision, who=self.who, note=note, after=order)


@dataclass(frozen=True)
class DecisionContext:
    """What a decision is made against."""

    settings: Settings
    store: Store
    plan: Run  # the newest

    @property
    def today(self) -> date:
        return self.plan.date

    def on_record(self, day: date) -> StoredBooks:
        return read_books(self.settings, self.store, max(day, self.today), filed_orders_stand=True)

    def day(self, given: date | None) -> date:
        """The day on which something happened: by default the newest plan's."""
        latest = max(self.today, local_now(self.settings.schedule.timezone).date())
        if given and given > latest:
            raise InputError(f"{given} is in the future. Record it on the day that it happens.")
        return given or self.today

    def place(self, given: str) -> str:
        known = [*self.on_record(self.today).books.owned, STOCKPILE]
        name = standard_names([given], self.settings.aliases, known)[given]
        if name not in known:
            raise InputError(
                f'"{given}" is neither a region nor the stockpile.{did_you_mean(given, known)}'
            )
        return name

    def destination(self, given: str) -> str:
        if (name := self.place(given)) == STOCKPILE and self.settings.lanes.only:
            raise InputError("There is no stockpile here. Name the region that the units go to.")
        return name

    def order(self, number: int, seen: str) -> Order:
        """`seen` is the order's state when the planner last looked."""
        order = find_order(self.store, number)
        if seen == order.state:
            return order
        last = self.store.log.about_order(number)[-1:]
        by_person = last and last[0].after and last[0].after.state == order.state
        news = (
            f"{last[0].who} was first: {last[0].what}{f' ({last[0].note})' if last[0].note else ''}"
            if by_person
            else f"A run has changed order {number}: it is {order.status}, at {order.units:,} units"
        )
        raise StaleView(f"{news}. Yours is not recorded. Look at the order, and decide again.")


Act = Callable[[DecisionContext], Sequence[Decision]]


def find_order(store: Store, number: int) -> Order:
    if (order := store.accounts.order(number)) is None:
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
    settings: Settings, signature: Signature, act: Act, patience: float | None = None
) -> list[Decision]:
    """Record all that `act` decides, or nothing. Empty if the books said so already."""
    with open_store(settings.store, write=exists(settings.store), patience=patience) as store:
        if signature.key and (earlier := store.log.with_key(signature.key)):
            return earlier
        desk = DecisionContext(settings, store, newest_plan(store))
        decisions = [
            check_decision(signature.on(decision), desk.on_record, store, desk.plan)
            for decision in act(desk)
        ]
        return store.log.add(decisions, signature.key)
