"""Read and write the books: places, counts, production and the ledger of orders."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date
from functools import cache
from importlib import import_module
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import bindparam, case, func
from sqlalchemy import select as select_rows
from sqlmodel import Session, SQLModel, col, delete, select

from daemon.store.sessions import Sessions
from daemon.store.tables import MAX_ID, Closing, CountRow, OrderRow, Place, Production
from model.ledger.books import Books, BroughtForward
from model.ledger.orders import Finding, Order, Role
from model.ledger.records import Count

_FINDING_FIELDS = [field.name for field in fields(Finding)]
_LISTS_OF_SERIALS = ("serials", "not_come")


@cache
def _closing_adapter() -> TypeAdapter[BroughtForward]:
    return TypeAdapter(BroughtForward)


@dataclass(frozen=True)
class LedgerTables:
    _db: Sessions

    def regions(self, today: date) -> set[str]:
        """The regions that were planned by a date."""
        planned = select(Place.name).where(Place.since <= today, Place.kind == "region")
        return set(self._db.all(planned))

    def depots(self) -> tuple[str, ...]:
        return tuple(sorted(self._db.all(select(Place.name).where(Place.kind == "depot"))))

    def brought_forward(self, basis: str, by: date) -> BroughtForward | None:
        """The closing, if there is one on this basis that is no later than the date."""
        query = select(col(Closing.accounts)).where(Closing.basis == basis, Closing.date <= by)
        stored = self._db.first(query)
        return _closing_adapter().validate_json(stored) if stored else None

    def books(self, today: date, forward: BroughtForward | None = None) -> Books | None:
        """Return the books as of a date, with no shipments. None before the first plan."""
        known = select(Place).where(Place.since <= today).order_by(col(Place.since))
        places = self._db.all(known)
        depots = sorted((p for p in places if p.kind == "depot"), key=lambda place: place.name)
        if not depots:
            return None
        start = forward or BroughtForward()
        since = select_rows(CountRow).where(col(CountRow.date).between(start.date, today))
        return Books(
            owned={place.name: place.units for place in places if place.kind == "region"},
            openings=[Count(depot.name, depot.since, depot.units) for depot in depots],
            counts=[*start.counts, *(Count(*row) for row in self._db.rows(since))],
            shipments=[],
            production={(at, day): n for at, day, n in self._db.rows(select_rows(Production))},
            forward=forward,
        )

    def first_planned(self, day: date) -> list[str]:
        """Return the places that were first planned on this date."""
        return self._db.all(select(col(Place.name)).where(Place.since == day))

    def order(self, number: int) -> Order | None:
        return next(iter(self._orders(OrderRow.id == max(min(number, MAX_ID), 0))), None)

    def runs_with_shipments(self) -> set[int | None]:
        return set(self._db.all(select(col(OrderRow.run_id)).where(OrderRow.units > 0).distinct()))

    def orders(self, since: date = date.min, until: date = date.max) -> list[Order]:
        return self._orders(col(OrderRow.date).between(since, until))

    def with_serials(self) -> list[Order]:
        return self._orders(OrderRow.serials != "")

    def open_orders(self, forward: BroughtForward | None) -> list[Order]:
        """The orders since the closing, and the earlier ones that it left open."""
        if forward is None:
            return self.orders()
        # Written into the statement, since there may be more than a driver takes as parameters.
        numbers: Any = bindparam(
            "numbers", forward.open_orders, expanding=True, literal_execute=True
        )
        return [*self._orders(col(OrderRow.id).in_(numbers)), *self.orders(forward.date)]

    def _orders(self, condition: Any) -> list[Order]:
        query = select_rows(OrderRow).where(condition)
        rows = self._db.rows(query.order_by(col(OrderRow.date), col(OrderRow.id)))
        depots = self.depots() if rows else ()
        return [_order_from(row, depots) for row in rows]

    def last_number(self) -> int:
        return self._db.first(select(func.max(OrderRow.id))) or 0

    def by_day(self) -> list[Any]:
        """For each date: the units advised, moved, only assumed, and moved as loans."""
        status = col(OrderRow.status)
        by_a_plan = col(OrderRow.run_id).is_not(None) & (status != "replaced")
        advised = func.sum(case((by_a_plan, OrderRow.ordered), else_=0))
        shipped = col(OrderRow.units) - col(OrderRow.unshipped) + col(OrderRow.overturned)
        unseen = ~col(OrderRow.seen_leaving) & (col(OrderRow.seen) == 0)
        unreceipted = ~col(OrderRow.received) & (col(OrderRow.lost) == 0)
        unproved = (status == "assumed") & unseen & unreceipted
        assumed = func.sum(case((unproved, shipped), else_=0))
        lent = func.sum(case((col(OrderRow.kind) == "loan", shipped), else_=0))
        sums = select_rows(col(OrderRow.date), advised, func.sum(shipped), assumed, lent)
        return self._db.rows(
            sums.where(status != "withdrawn", col(OrderRow.kind) != "transfer").group_by(
                col(OrderRow.date)
            )
        )


def _order_from(row: Any, depots: tuple[str, ...]) -> Order:
    values = row._asdict()
    del values["kind"]
    lost, received, by_receiver = map(values.pop, ("lost", "received", "by_receiver"))
    if received or lost:
        values["came"] = values["units"] - lost
    if received:
        values["received_by"] = Role.RECEIVER if by_receiver else Role.PLANNER
    values["counts"] = tuple(
        Count(place, date.fromisoformat(day), *figures) for place, day, *figures in values["counts"]
    )
    values |= {name: tuple(values[name].split()) for name in _LISTS_OF_SERIALS}
    finding = Finding(*map(values.pop, _FINDING_FIELDS))
    return Order(**values, finding=finding, depots=depots)


def _row_from(order: Order) -> dict[str, Any]:
    row = vars(order) | vars(order.finding) | {"kind": order.kind, "lost": order.lost}
    del row["finding"], row["came"], row["received_by"], row["depots"]
    row["received"] = order.received_by is not None
    row["by_receiver"] = order.received_by is Role.RECEIVER
    row |= {name: " ".join(getattr(order, name)) for name in _LISTS_OF_SERIALS}
    row["counts"] = [[*(vars(c) | {"date": str(c.date)}).values()] for c in order.counts]
    return row


def add_orders(session: Session, orders: Iterable[Order]) -> None:
    """Add or replace orders. They have their numbers already, since the mail names them."""
    rows = list(map(_row_from, orders))
    _upsert(session, OrderRow, rows)
    reopen(session, (row["date"] for row in rows))


def add_books(session: Session, books: Books, stored: Books, today: date) -> None:
    """Write the parts of `books` that differ from the books already `stored`."""

    def place(kind: str, name: str, since: date, units: int | None) -> dict[str, Any]:
        return {"name": name, "kind": kind, "since": since, "units": units}

    owned = books.owned.items() - stored.owned.items()
    _upsert(session, Place, [place("region", name, today, units) for name, units in owned])
    depots = [place("depot", each.region, each.date, each.ventilators) for each in books.openings]
    _upsert(session, Place, depots, overwrite=False)
    counts = books.counts_not_in(stored)
    _upsert(session, CountRow, list(map(vars, counts)))
    reopen(session, (count.date for count in counts))
    produced = books.production.items() - stored.production.items()
    _upsert(
        session, Production, [{"depot": at, "date": day, "units": n} for (at, day), n in produced]
    )


def add_closing(session: Session, basis: str, forward: BroughtForward) -> None:
    accounts = _closing_adapter().dump_json(forward).decode()
    session.exec(delete(Closing))
    session.add(Closing(date=forward.date, basis=basis, accounts=accounts))


def reopen(session: Session, changed: Iterable[date]) -> None:
    """Drop the closing if any of these days is before it. The next plan closes the books anew."""
    if day := min(changed, default=None):
        session.connection().execute(delete(Closing).where(col(Closing.date) > day))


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
