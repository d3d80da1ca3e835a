"""Read and write the books: places, counts, production and the ledger of orders."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date
from importlib import import_module
from typing import Any

from sqlalchemy import case, func
from sqlalchemy import select as select_rows
from sqlmodel import Session, SQLModel, col, select

from daemon.store.sessions import Sessions
from daemon.store.tables import MAX_ID, CountRow, OrderRow, Place, Production
from model.ledger.books import STOCKPILE, Books, Count
from model.ledger.orders import Finding, Order

_FINDING_COLUMNS = len(fields(Finding))  # the last of an order's row


@dataclass(frozen=True)
class StoredLedger:
    _db: Sessions

    def books(self, today: date) -> Books | None:
        """Return the books as of a date, with no shipments. None before the first plan."""
        known = select(Place).where(Place.since <= today).order_by(col(Place.since))
        places = {place.name: place for place in self._db.all(known)}
        if not (opening := places.pop(STOCKPILE, None)):
            return None
        counts = self._db.rows(select_rows(CountRow).where(col(CountRow.date) <= today))
        return Books(
            owned={name: place.units for name, place in places.items()},
            opening=Count(STOCKPILE, opening.since, opening.units),
            counts=[Count(*row) for row in counts],
            shipments=[],
            production=dict(self._db.rows(select_rows(Production))),
        )

    def first_planned(self, day: date) -> list[str]:
        """Return the places that were first planned on this date."""
        return self._db.all(select(col(Place.name)).where(Place.since == day))

    def order(self, number: int) -> Order | None:
        query = select_rows(OrderRow).where(col(OrderRow.id) == max(min(number, MAX_ID), 0))
        return next(map(_order_from, self._db.rows(query)), None)

    def runs_with_shipments(self) -> set[int | None]:
        return set(self._db.all(select(col(OrderRow.run_id)).where(OrderRow.units > 0).distinct()))

    def orders(self, since: date = date.min, until: date = date.max) -> list[Order]:
        query = select_rows(OrderRow).where(col(OrderRow.date).between(since, until))
        rows = self._db.rows(query.order_by(col(OrderRow.date), col(OrderRow.id)))
        return [_order_from(row) for row in rows]

    def update(self, orders: Iterable[Order]) -> None:
        with self._db.write() as session:
            add_orders(session, orders)

    def by_day(self) -> list[Any]:
        """For each date: the units advised, moved, only assumed, and moved as loans."""
        status = col(OrderRow.status)
        by_a_plan = col(OrderRow.run_id).is_not(None) & (status != "replaced")
        advised = func.sum(case((by_a_plan, OrderRow.ordered), else_=0))
        shipped = col(OrderRow.units) - col(OrderRow.unshipped) + col(OrderRow.overturned)
        unproved = (status == "assumed") & ~col(OrderRow.seen_leaving) & (col(OrderRow.seen) == 0)
        assumed = func.sum(case((unproved, shipped), else_=0))
        lent = func.sum(case((col(OrderRow.kind) == "loan", shipped), else_=0))
        sums = select_rows(col(OrderRow.date), advised, func.sum(shipped), assumed, lent)
        return self._db.rows(sums.where(status != "withdrawn").group_by(col(OrderRow.date)))


def _order_from(row: Any) -> Order:
    values: list[Any] = [*row[:-_FINDING_COLUMNS], Finding(*row[-_FINDING_COLUMNS:])]
    return Order(*values)


def add_orders(session: Session, orders: Iterable[Order]) -> None:
    """Add or replace orders. They have their numbers already, since the mail names them."""
    rows = [vars(order) | vars(order.finding) for order in orders]
    for row in rows:
        del row["finding"]
    _upsert(session, OrderRow, rows)


def add_books(session: Session, books: Books, stored: Books, today: date) -> None:
    """Write the parts of `books` that differ from the books already `stored`."""
    owned = books.owned.items() - stored.owned.items()
    _upsert(
        session, Place, [{"name": name, "since": today, "units": units} for name, units in owned]
    )
    opening = {"name": STOCKPILE, "since": books.opening.date, "units": books.opening.ventilators}
    _upsert(session, Place, [opening], overwrite=False)
    _upsert(session, CountRow, [vars(count) for count in set(books.counts) - set(stored.counts)])
    produced = books.production.items() - stored.production.items()
    _upsert(session, Production, [{"date": day, "units": units} for day, units in produced])


def _upsert(
    session: Session, model: type[SQLModel], rows: list[dict[str, Any]], overwrite: bool = True
) -> None:
    if not rows:
        return
    connection = session.connection()
    statement = import_module(f"sqlalchemy.dialects.{connection.dialect.name}").insert(model)
    key = [column.name for column in statement.table.primary_key]
    values = {name: statement.excluded[name] for name in rows[0] if name not in key}
    if overwrite:
        connection.execute(statement.on_conflict_do_update(index_elements=key, set_=values), rows)
    else:
        connection.execute(statement.on_conflict_do_nothing(), rows)
