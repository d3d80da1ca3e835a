"""Who makes a new decision, and what it is checked against: the newest plan and the books."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from daemon.books import questions
from daemon.books.ledger import Ledger, ledger_date, read_ledger, working_date
from daemon.books.questions import Question
from daemon.settings.depots import MOST_UNITS
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from daemon.store.decision_log import RequestKey
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.places import did_you_mean, standard_names
from model.allocation.problem import Policy
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.orders import Order, Role
from model.ledger.places import STOCKPILE
from model.ledger.position import Position
from model.notice import Notice

MOST_DAYS_AHEAD = 366  # a later date is taken to be mistyped
_MOST_NOTE_LENGTH = 1000


class StaleView(InputError):
    """What a person is deciding on is not as they saw it, or as their answer supposes."""


class UnknownPlace(InputError):
    """Its message names the places that may have been meant, which a region may not see."""


@dataclass(frozen=True)
class DecisionContext:
    settings: Settings
    store: Store
    is_sure: bool = False  # the person has said that a questioned figure is right
    to_ask: list[Question] = field(default_factory=list)  # all are asked together
    caveats: list[Notice] = field(default_factory=list)  # besides those that the checks find

    @cached_property
    def plan(self) -> Run:
        return newest_plan(self.store)

    @cached_property
    def today(self) -> date:
        return working_date(self.settings, self.plan.date)

    @cached_property
    def today_with_or_without_plan(self) -> date:
        return self.today if self.store.runs.latest("planned") else self.settings.schedule.today()

    @cached_property
    def ledger(self) -> Ledger:
        return read_ledger(
            self.settings, self.store, ledger_date(self.settings, self.store, self.plan.date)
        )

    def order(self, number: int) -> Order:
        """Any order, however old, with what the accounts show of it."""
        if number in self.ledger.found_orders:
            return self.ledger.found_orders[number]
        stored = find_order(self.store, number)
        return self.ledger.back_to([stored.date]).found_orders.get(number, stored)

    def order_as_seen(self, number: int, seen: str, role: Role = Role.PLANNER) -> Order:
        """Return an order. Raise `StaleView` if its version is no longer the one that was seen."""
        order = self.order(number)
        if seen == order.version:
            return order
        last = next(reversed(self.store.decisions.about_order(number)), None)
        if role is not Role.PLANNER:  # a region may not read a planner's note
            news = f"Order {number} has changed"
        elif last and last.after and last.after.version == order.version:
            news = f"{last.who} was first: {last.what}" + (f" ({last.note})" if last.note else "")
        else:
            news = f"A run has changed order {number}: it is {order.status}, at {order.units:,}"
        raise StaleView(f"{news}. Yours is not recorded. Look at the order, and decide again.")

    def event_day(self, given: date | None) -> date:
        """Return the given day, or else today. Refuse a day in the future."""
        if given and given > max(self.today, self.settings.schedule.today()):
            raise InputError(f"{given} is in the future. Record it on the day that it happens.")
        return given or self.today

    def place(self, given: str) -> str:
        return known_place(given, self.settings, self.ledger.books.places)

    def region(self, given: str, otherwise: str) -> str:
        if (name := self.place(given)) in self.ledger.books.depots:
            raise InputError(otherwise)
        return name

    def destination(self, given: str) -> str:
        if (name := self.place(given)) in self.ledger.books.depots and self.settings.lanes.only:
            raise InputError("There is no stockpile here. Name the region that the units go to.")
        if name in self.ledger.books.closed_depots:
            raise InputError(f'The settings no longer have the depot "{name}". Name another.')
        return name

    @cached_property
    def last_position(self) -> Position:
        """The newest plan's, which has its lanes and where its places are."""
        return self.store.runs.briefing(self.plan).position

    def policy_towards(self, region: str) -> Policy:
        """The rules of one region, by the open depots."""
        geography = self.last_position.geography if self.settings.depots else None
        known, depots = self.ledger.stored.owned, self.ledger.books.open_depots
        return policy_for(self.settings, [region], known, geography, depots)

    def question(self, units: int, doubt: Notice | None) -> None:
        """Refuse a typed quantity that is impossible, and note a doubt about it."""
        if not 1 <= units <= MOST_UNITS:
            raise InputError(f"Give a number of units from 1 to {MOST_UNITS:,}, not {units:,}.")
        beyond_belief = questions.BEYOND_BELIEF.doubt(units, self.ledger.accounts.journal.total)
        if doubt := doubt or beyond_belief:
            self.to_ask.append(Question(doubt, needs_yes=bool(beyond_belief)))

    def doubt_about_taking(self, units: int, place: str) -> Notice | None:
        """There is none about more than the place has, since that is refused."""
        has = self.ledger.accounts.journal.level[place]
        return questions.LEFT_OVER.doubt(has - units, has, place) if units <= has else None

    def doubt_about_adding(self, units: int, place: str) -> Notice | None:
        """A depot may well be empty, so what it gains is compared with all the units."""
        journal = self.ledger.accounts.journal
        is_depot = place in self.ledger.books.depots
        has, name = (journal.total, "") if is_depot else (journal.level[place], place)
        return questions.GROWTH.doubt(has + units, has, name)


Act = Callable[[DecisionContext], Sequence[Decision]]


@dataclass(frozen=True)
class Signature:
    """Who makes a decision, and why."""

    who: str
    note: str = ""
    key: RequestKey | None = None
    is_sure: bool = False  # that a figure is right, though it looks wrong

    def sign(self, decision: Decision) -> Decision:
        note = one_line(self.note, "note")
        order, request, action = decision.after, decision.request, decision.action
        if order and action == "accept":
            order = replace(order, accepted_by=self.who, note=note or order.note)
        elif order and action not in ("undo", "fit") and not decision.is_paperwork:
            order = replace(order, decided_by=self.who, note=note or order.note)
        if request and action == "request":
            request = replace(request, reason=note)
        elif request and action in ("grant", "decline"):
            request = replace(request, answer=note)
        return replace(decision, who=self.who, note=note, after=order, request=request)


def one_line(text: str, what: str) -> str:
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if len(line) > _MOST_NOTE_LENGTH:
        raise InputError(f"The {what} is longer than {_MOST_NOTE_LENGTH:,} characters. Shorten it.")
    return line


def known_place(given: str, settings: Settings, known: Sequence[str]) -> str:
    """Return the standard name of a place. Refuse an unknown name."""
    name = standard_names([given], settings.aliases, [*settings.depots, *known])[given]
    if name not in known:
        depots = [each for each in known if each in settings.depots]
        what = "neither a region nor the stockpile" if STOCKPILE in known else "not a region"
        if depots:
            what = f"neither a region nor a depot ({', '.join(depots)})"
        if name in settings.depots and (depots or STOCKPILE in known):
            what = "not on the books yet. `ventplan revise` opens it, as does the next plan"
        raise UnknownPlace(f'"{given}" is {what}.{did_you_mean(given, known)}')
    return name


def find_order(store: Store, number: int) -> Order:
    if (order := store.ledger.order(number)) is None:
        raise InputError(f"There is no order {number} in the ledger.")
    return order


def newest_plan(store: Store) -> Run:
    if (plan := store.runs.latest("planned")) is None:
        raise InputError("There is no plan yet, so there is nothing to answer. Make one first.")
    return plan
