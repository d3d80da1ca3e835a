"""The books for one morning as read from the store, before that day's files are entered."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, cached_property, partial
from typing import Self

from daemon import VERSION
from daemon.books import count_updates, order_rules
from daemon.settings.schema import Settings
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.places import standard_names
from model.ledger.accounts import Accounts, keep_accounts
from model.ledger.books import Books, Hold, Shipment, merge_counts
from model.ledger.brought_forward import BroughtForward
from model.ledger.decisions import Decision
from model.ledger.orders import Order, standing_holds
from model.ledger.position import HISTORY_DAYS, Position
from model.ledger.roll_forward import position_on


@dataclass(frozen=True)
class StoredBooks:
    date: date
    stored: Books  # as the store has them, without shipments or holds
    stored_orders: list[Order]
    books: Books  # with production, shipments and holds up to the date
    orders: list[Order]  # with those that reached no planner voided
    first_planned_today: list[str]
    unconfirmed_plan: Run | None  # the last plan, if nobody knows whether its mail arrived
    entries: list[Decision]  # the holds, deliveries and write-offs up to the date
    new_names: Mapping[str, str]  # by old name, for the stored regions that an alias renames
    next_number: int  # of a new order
    # False until a plan of this version is made, so that an upgrade alone changes no figure.
    last_plan_weighed_counts: bool
    read_whole: Callable[[], "StoredBooks"]  # the same books, as if they had never been closed

    def back_to(self, days: Iterable[datetime.date]) -> "StoredBooks":
        """These books, or the whole ones if any of the days is before the closing."""
        forward = self.stored.forward
        return self.read_whole() if forward and any(day < forward.date for day in days) else self

    @cached_property
    def accounts(self) -> Accounts:
        """The accounts as the last plan left them: its production, and even unmailed orders."""
        books = replace(
            self.books,
            production={**self.books.production, **self.stored.production},
            counts_are_evidence=self.last_plan_weighed_counts,
        )
        return keep_accounts(self.with_orders(books, self.stored_orders), self.date)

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
        entries += [each for each in decisions if each.change and each.undoes is None]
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
        if not self.new_names:
            return list(shipments)
        renamed = (
            replace(
                each,
                region=self._new_name(each.region),
                lender=each.lender and self._new_name(each.lender),
            )
            for each in shipments
        )
        return [each for each in renamed if each.lender != each.region]

    def with_orders(self, books: Books, orders: list[Order]) -> Books:
        """Return `books` with these orders entered, and the holds, deliveries and write-offs."""
        changes = (entry.change for entry in self.entries if entry.change)
        standing = (
            replace(h, region=self._new_name(h.region)) for h in standing_holds(orders, self.date)
        )
        return replace(
            books,
            shipments=self.renamed(changes),
            orders=[order for order in orders if order.lender != order.region],
            holds=[*self.holds, *standing],
        )

    def _new_name(self, place: str) -> str:
        return self.new_names.get(place, place)

    @property
    def expected(self) -> Position | None:
        """The position that the books predict without new counts. None before the first plan."""
        return position_on(self.books, self.date) if self.books.owned else None


def read_books(
    settings: Settings,
    store: Store,
    today: date,
    looking_back: bool = False,
    filed_orders_stand: bool = False,
    whole: bool = False,
) -> StoredBooks:
    """Read the books for the morning of `today`, from the last closing unless `whole`.

    `looking_back` leaves out the orders of that day and later. Today's orders whose report was only
    saved to a folder are voided, for a new plan to replace, unless `filed_orders_stand`.
    """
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
    unmailed = {run for run, state in mail_states.items() if state == "not sent"}
    filed = {run for run, state in mail_states.items() if state == "no server"}
    orders = order_rules.without_undelivered(
        stored_orders, unmailed, () if filed_orders_stand else filed, today
    )
    last_plan = store.runs.latest("planned", until=today)
    unconfirmed = last_plan and mail_states.get(last_plan.id) == "unconfirmed"
    stored_books = StoredBooks(
        date=today,
        stored=stored,
        stored_orders=stored_orders,
        books=count_updates.with_settings(stored, settings, today),
        orders=orders,
        first_planned_today=store.ledger.first_planned(today),
        unconfirmed_plan=last_plan if unconfirmed else None,
        entries=[entry for entry in store.decisions.holds_and_stock() if entry.date <= today],
        new_names=standard_names(old_names, settings.aliases, stored.owned),
        next_number=store.ledger.last_number() + 1,
        last_plan_weighed_counts=last_plan is None or "missing" in last_plan.figures,
        read_whole=cache(
            partial(read_books, settings, store, today, looking_back, filed_orders_stand, True)
        ),
    )
    names, start = stored_books.new_names, forward or BroughtForward()
    typed = [
        (replace(count, region=names.get(count.region, count.region)), entry.confirms)
        for entry in store.decisions.counts(start.date)
        if (count := entry.count) and entry.date <= today
    ]
    vouched_for = {(count.region, count.date): confirms for count, confirms in typed}
    books = replace(
        stored_books.books,
        typed_counts=merge_counts(start.typed_counts, (count for count, _ in typed)),
        confirmed={key for key, confirms in vouched_for.items() if confirms},
    )
    return replace(stored_books, books=stored_books.with_orders(books, orders))


def closing_basis(settings: Settings) -> str:
    """All that the accounts depend on, besides what is stored."""
    inventory, own = settings.inventory, {n: r.own_units_only for n, r in settings.regions.items()}
    return repr((VERSION, settings.aliases, inventory.ignore, inventory.own_units_only, own))


def expected_position(settings: Settings, store: Store, today: date) -> Position | None:
    return read_books(settings, store, today, filed_orders_stand=True).expected
