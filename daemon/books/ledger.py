"""The ledger for one morning as read from the store, before that day's files are entered."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, cached_property, partial
from typing import Self

from daemon import VERSION
from daemon.books import count_updates, order_rules
from daemon.settings.schema import Settings
from daemon.store.formats import FIRST_WITH_FINDINGS
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.places import standard_names
from model.ledger.accounts import Accounts, keep_accounts
from model.ledger.books import Books
from model.ledger.decisions import Decision
from model.ledger.orders import Order, standing_holds
from model.ledger.position import HISTORY_DAYS, Position
from model.ledger.records import Hold, Shipment, TypedCount
from model.ledger.roll_forward import position_of

_MOST_DAYS_SINCE_PLAN = 7


@dataclass(frozen=True)
class Ledger:
    """The books, with the orders and the log's entries that they are made from."""

    date: date
    stored: Books  # as the store has them, without shipments or holds
    stored_orders: list[Order]
    books: Books  # with production, shipments and holds up to the date
    orders: list[Order]  # with those that reached no planner voided
    first_planned_today: list[str]
    unconfirmed_plan: Run | None  # the last plan, if nobody knows whether its mail arrived
    entries: list[Decision]  # the holds and changes of stock or service, up to the date
    typed: list[TypedCount]  # since the closing; `books` has them
    last_entry: int  # of the log, when these books were read
    new_names: Mapping[str, str]  # by old name, for the stored regions that an alias renames
    next_number: int  # of a new order
    # False until a plan has held orders against the counts, so an upgrade changes no figure.
    last_plan_weighed_counts: bool
    read_whole: Callable[[], "Ledger"]  # the same books, as if they had never been closed

    def back_to(self, days: Iterable[datetime.date]) -> "Ledger":
        """These books, or the whole ones if any of the days is before the closing."""
        forward = self.stored.forward
        return self.read_whole() if forward and any(day < forward.date for day in days) else self

    @property
    def as_last_planned(self) -> Books:
        """The books as the last plan left them: its production, and even unmailed orders."""
        books = replace(
            self.books,
            production={**self.books.production, **self.stored.production},
            counts_are_evidence=self.last_plan_weighed_counts,
        )
        return self.with_orders(books, self.stored_orders)

    @cached_property
    def accounts(self) -> Accounts:
        return keep_accounts(self.as_last_planned, self.date)

    @cached_property
    def found_orders(self) -> dict[int | None, Order]:
        """The stored orders by number, with what the accounts show of them."""
        return {order.id: self.accounts.with_finding(order) for order in self.stored_orders}

    def with_decisions(self, decisions: Sequence[Decision]) -> Self:
        """The books once these decisions, which are not logged yet, are entered."""
        orders = {order.id: order for order in self.stored_orders}
        orders |= {each.after.id: each.after for each in decisions if each.after}
        undone = {decision.undoes for decision in decisions}
        entries = [entry for entry in self.entries if entry.id not in undone]
        entries += [
            each for each in decisions if each.undoes is None and (each.change or each.service)
        ]
        return replace(self, stored_orders=list(orders.values()), entries=entries)

    def changed_since(self, before: Self) -> list[Order]:
        """The orders, with their findings, that differ from those that were stored `before`."""
        as_stored = set(before.stored_orders)
        return [order for order in self.found_orders.values() if order not in as_stored]

    @property
    def holds(self) -> list[Hold]:
        holds = (entry.hold for entry in self.entries if entry.hold)
        return [replace(h, region=self._new_name(h.region)) for h in holds if h.until >= self.date]

    def renamed(self, shipments: Iterable[Shipment]) -> list[Shipment]:
        """Return the shipments under the new names, less loans between regions that are now one."""
        name = self.new_names.get
        renamed = (
            replace(s, source=name(s.source or "", s.source), target=name(s.target or "", s.target))
            for s in shipments
        )
        return [each for each in renamed if each.source != each.target]

    def with_orders(self, books: Books, orders: list[Order]) -> Books:
        """Return `books` with these orders entered, and the holds, deliveries and write-offs."""
        changes = (entry.change for entry in self.entries if entry.change)
        standing = (
            replace(h, region=self._new_name(h.region)) for h in standing_holds(orders, self.date)
        )
        return replace(
            books,
            shipments=self.renamed(changes),
            orders=[order for order in orders if order.source != order.target],
            holds=[*self.holds, *standing],
            service_changes=[
                replace(entry.service, place=self._new_name(entry.service.place))
                for entry in self.entries
                if entry.service
            ],
        )

    def _new_name(self, place: str) -> str:
        return self.new_names.get(place, place)

    @cached_property
    def expected_accounts(self) -> Accounts:
        return keep_accounts(self.books, self.date)

    @cached_property
    def expected(self) -> Position | None:
        """The position that the books predict without new counts. None before the first plan."""
        return position_of(self.expected_accounts) if self.books.owned else None


def read_ledger(
    settings: Settings,
    store: Store,
    today: date,
    looking_back: bool = False,
    replacing: order_rules.Replacing = "unmailed",
    whole: bool = False,
    last_entry: int | None = None,
) -> Ledger:
    """Read the books for the morning of `today`, from the last closing unless `whole`.

    `looking_back` leaves out the orders of that day and later. `replacing` says which of today's
    orders are voided, for a new plan to replace. Counts typed after `last_entry` are left out.
    """
    last_entry = store.version().entry if last_entry is None else last_entry
    latest = today - timedelta(HISTORY_DAYS)
    forward = None if whole else store.ledger.brought_forward(closing_basis(settings), latest)
    stored = store.ledger.books(today, forward) or count_updates.opening_books(settings, today)
    names_on_record = {*stored.owned}
    stored, stored_orders = count_updates.with_aliases(
        stored, store.ledger.open_orders(forward), settings.aliases
    )
    old_names = names_on_record - {*stored.owned}
    if looking_back:
        stored_orders = [order for order in stored_orders if order.date < today]

    mail_states = store.outbox.states()
    orders = order_rules.without_voided(stored_orders, mail_states, replacing, today)
    last_plan = store.runs.latest("planned", until=today)
    unconfirmed = last_plan and mail_states.get(last_plan.id) == "unconfirmed"
    new_names = standard_names(old_names, settings.aliases, stored.owned) if old_names else {}
    typed = store.decisions.typed_counts(forward.date if forward else date.min, today, last_entry)
    typed = [under_new_name(each, new_names) for each in typed]
    incident = store.decisions.incident(today if looking_back else date.max)
    books = count_updates.with_settings(stored, settings, today).with_typed(typed)
    ledger = Ledger(
        date=today,
        stored=stored,
        stored_orders=stored_orders,
        books=replace(books, incident=incident),
        orders=orders,
        first_planned_today=store.ledger.first_planned(today),
        unconfirmed_plan=last_plan if unconfirmed else None,
        entries=[entry for entry in store.decisions.holds_and_stock() if entry.date <= today],
        typed=typed,
        last_entry=last_entry,
        new_names=new_names,
        next_number=store.ledger.last_number() + 1,
        last_plan_weighed_counts=last_plan is None or last_plan.format >= FIRST_WITH_FINDINGS,
        read_whole=cache(
            partial(read_ledger, settings, store, today, looking_back, replacing, True, last_entry)
        ),
    )
    return replace(ledger, books=ledger.with_orders(ledger.books, orders))


def under_new_name(typed: TypedCount, new_names: Mapping[str, str]) -> TypedCount:
    name = new_names.get(typed.figures.region)
    return typed._replace(figures=replace(typed.figures, region=name)) if name else typed


def closing_basis(settings: Settings) -> str:
    """All that the accounts depend on, besides what is stored."""
    inventory, own = settings.inventory, {n: r.own_units_only for n, r in settings.regions.items()}
    return repr((VERSION, settings.aliases, inventory.ignore, inventory.own_units_only, own))


def expected_position(settings: Settings, store: Store, today: date) -> Position | None:
    return read_ledger(settings, store, today).expected


def working_date(settings: Settings, plan_date: date) -> date:
    """The day on which people are deciding, which is after the plan's until the morning's run.

    A site whose newest plan is long past is being run by hand for past dates, as the demo is.
    """
    today = settings.schedule.today()
    return today if 0 < (today - plan_date).days <= _MOST_DAYS_SINCE_PLAN else plan_date


def ledger_date(settings: Settings, store: Store, plan_date: date) -> date:
    """The date as of which pages and commands show the books.

    It is the newest plan's, until a count or an order of the next morning is entered.
    """
    today = working_date(settings, plan_date)
    entered = store.decisions.newest_date(today) if today > plan_date else None
    return max(plan_date, entered or plan_date)


def books_with_regions(settings: Settings, store: Store, day: date) -> Books:
    """The stored books or, before the first plan, those that the inventory would open."""
    return with_regions(settings, read_ledger(settings, store, day).books, day)


def with_regions(settings: Settings, books: Books, day: date) -> Books:
    if books.owned:
        return books
    from daemon.feeds.inventory_feed import inventory_now  # slow to load, and seldom needed

    return count_updates.with_inventory(books, inventory_now(settings, day), unchanged=False)
