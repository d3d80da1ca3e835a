"""Reading and writing the database. Each method is one short transaction."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import Engine
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.orm import defer
from sqlmodel import Session, SQLModel, col, select, update
from sqlmodel.sql.expression import SelectOfScalar

from daemon.ledger import Order
from daemon.store.database import open_database
from daemon.store.tables import Blob, CountRow, Input, Mail, Move, OrderRow, Place, Production, Run
from ingest.document import Document
from model.errors import InputError
from model.position import STOCKPILE, Books, Count

T = TypeVar("T")


@dataclass
class Record:
    """All that one run leaves behind. It is stored whole or not at all."""

    run: Run
    mail: Mail
    inputs: Sequence[tuple[Input, Document]]
    moves: Sequence[Move] = ()
    books: Books | None = None  # None if the run leaves the books alone
    changed_orders: Sequence[Order] = ()
    new_orders: Sequence[Order] = ()


@contextmanager
def open_store(path: Path, write: bool = False) -> Iterator["Store"]:
    with open_database(path, write) as engine:
        yield Store(engine)


class Store:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def _session(self) -> Session:
        return Session(self._engine, expire_on_commit=False)

    def _all(self, query: SelectOfScalar[T]) -> list[T]:
        with self._session() as session:
            return list(session.exec(query))

    def _first(self, query: SelectOfScalar[T]) -> T | None:
        return next(iter(self._all(query.limit(1))), None)

    def runs(self, since: date = date.min, brief: bool = False) -> list[Run]:
        """Oldest first. `brief` leaves the large columns unread."""
        query = select(Run).where(Run.date >= since).order_by(col(Run.date), col(Run.id))
        large: list[Any] = [Run.position, Run.outlook, Run.settings] if brief else []
        return self._all(query.options(*map(defer, large)))

    def latest(self, status: str, day: date | None = None) -> Run | None:
        query = (
            select(Run)
            .where(Run.status == status)
            .order_by(col(Run.date).desc(), col(Run.id).desc())
        )
        return self._first(query if day is None else query.where(Run.date == day))

    def find(self, name: str) -> Run:
        """The run with this id, the plan of this date, or the `latest` plan."""
        if name.isascii() and name.isdigit() and len(name) < 18:
            run = self._first(select(Run).where(Run.id == int(name)))
        elif name == "latest":
            run = self.latest("planned")
        else:
            try:
                day = date.fromisoformat(name)
            except ValueError:
                raise InputError(
                    f'"{name}" is not a run. Give an id, a date like 2020-04-30, or latest.'
                ) from None
            run = (
                self.latest("planned", day)
                or self.latest("superseded", day)
                or self.latest("failed", day)
            )
        if run is None:
            raise InputError(f'There is no run "{name}". `ventplan history` lists the runs.')
        return run

    def moves(self, run: Run) -> list[Move]:
        return self._all(
            select(Move).where(Move.run_id == run.id).order_by(col(Move.date), col(Move.region))
        )

    def mail(self, run: Run) -> Mail:
        return self._all(select(Mail).where(Mail.run_id == run.id))[0]

    def mail_states(self) -> dict[int, tuple[bool, list[str]]]:
        """For each run: whether it had a mail server, and whom it reached."""
        with self._session() as session:
            rows = session.exec(select(Mail.run_id, Mail.by_server, Mail.reached))
            return {run_id: (by_server, list(reached)) for run_id, by_server, reached in rows}

    def inputs(self, run: Run) -> list[Input]:
        return self._all(select(Input).where(Input.run_id == run.id))

    def last_used(self, feed: str, until: date, digest: str | None = None) -> Input | None:
        """What the newest plan up to that date used; or its last use of that content."""
        query = (
            select(Input)
            .join(Run)
            .where(Input.feed == feed, Input.used, Run.status == "planned", Run.date <= until)
            .order_by(col(Run.date).desc())
        )
        return self._first(query if digest is None else query.where(Input.digest == digest))

    def quarantined(self) -> list[tuple[Input, date]]:
        """Each quarantined content once, with the last plan date that met it."""
        with self._session() as session:
            rows = session.exec(
                select(Input, col(Run.date))
                .join(Run)
                .where(~col(Input.used))
                .order_by(col(Input.id))
            )
            return list({(row.feed, row.digest): (row, day) for row, day in rows}.values())

    def is_accepted(self, feed: str, digest: str) -> bool:
        return bool(
            self._first(
                select(Input).where(Input.feed == feed, Input.digest == digest, Input.accepted)
            )
        )

    def cached(self, url_key: str) -> Document | None:
        row = self._first(
            select(Input).where(Input.url_key == url_key).order_by(col(Input.id).desc())
        )
        return self.document(row) if row and (row.etag or row.last_modified) else None

    def document(self, row: Input) -> Document:
        data = zlib.decompress(self._all(select(Blob.packed).where(Blob.digest == row.digest))[0])
        return Document(row.name, data, row.issued, row.url_key, row.etag, row.last_modified)

    def books(self, today: date) -> Books | None:
        """The books as of a date, without the ledger. None before the first plan."""
        places = {
            place.name: place for place in self._all(select(Place).where(Place.since <= today))
        }
        if not (opening := places.pop(STOCKPILE, None)):
            return None
        with self._session() as session:
            table = SQLModel.metadata.tables["count"]
            rows = session.connection().execute(table.select().where(table.c.date <= today))
            counts = [Count(**row) for row in rows.mappings()]
        return Books(
            owned={name: place.units for name, place in places.items()},
            opening=Count(STOCKPILE, opening.since, opening.units),
            counts=counts,
            shipments=[],
            production={row.date: row.units for row in self._all(select(Production))},
        )

    def orders(self) -> list[Order]:
        rows = self._all(select(OrderRow).order_by(col(OrderRow.date), col(OrderRow.id)))
        return [Order(**row.model_dump()) for row in rows]

    def update(self, row: Mail | Input | Order) -> None:
        with self._session() as session, session.begin():
            session.merge(OrderRow(**asdict(row)) if isinstance(row, Order) else row)

    def save(self, record: Record) -> Run:
        run = record.run
        held = set(self._all(select(Blob.digest)))
        documents = {doc.digest: doc for _, doc in record.inputs if doc.digest not in held}
        blobs = [
            Blob(digest=digest, packed=zlib.compress(doc.data, 1))
            for digest, doc in documents.items()
        ]
        with self._session() as session, session.begin():
            if run.status == "planned":
                same_day = update(Run).where(
                    col(Run.date) == run.date, col(Run.status) == "planned"
                )
                session.exec(same_day.values(status="superseded"))
            session.add_all([run, *blobs])
            session.flush()
            assert run.id is not None
            for row in (record.mail, *record.moves, *(row for row, _ in record.inputs)):
                row.run_id = run.id
                session.add(row)
            for order in record.changed_orders:
                session.merge(OrderRow(**asdict(order)))
            session.add_all(
                OrderRow(**asdict(replace(order, run_id=run.id))) for order in record.new_orders
            )
            if record.books is not None:
                _write_books(session, record.books, run.date)
        return run


def _write_books(session: Session, books: Books, today: date) -> None:
    places = [{"name": name, "since": today, "units": units} for name, units in books.owned.items()]
    places.append(
        {"name": STOCKPILE, "since": books.opening.date, "units": books.opening.ventilators}
    )
    connection = session.connection()
    connection.execute(insert(Place).on_conflict_do_nothing(), places)
    connection.execute(
        insert(CountRow).prefix_with("OR REPLACE"), [vars(count) for count in books.counts]
    )
    production = [{"date": day, "units": units} for day, units in books.production.items()]
    connection.execute(insert(Production).prefix_with("OR REPLACE"), production)
