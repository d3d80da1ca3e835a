"""Run each query or write in a short transaction. Most writes need a lease."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine, Executable
from sqlmodel import Session
from sqlmodel.sql.expression import SelectOfScalar

from daemon.store.database import translate_errors
from daemon.store.lease import HeldLease

T = TypeVar("T")
# Threads queue here, since SQLite's own wait is a series of naps in which any writer may starve.
_writing = threading.Lock()


@dataclass(frozen=True)
class Sessions:
    engine: Engine
    name: str
    lease: HeldLease | None = None

    def all(self, query: SelectOfScalar[T], **parameters: Any) -> list[T]:
        with self._reading() as connection, Session(connection) as session:
            return list(session.exec(query, params=parameters))

    def first(self, query: SelectOfScalar[T]) -> T | None:
        return next(iter(self.all(query.limit(1))), None)

    def rows(self, query: Executable, **parameters: Any) -> list[Any]:
        """Return plain rows, which load several times faster than objects."""
        with self._reading() as connection:
            return list(connection.execute(query, parameters))

    @contextmanager
    def _reading(self) -> Iterator[Connection]:
        with translate_errors(self.name), self.engine.connect() as connection:
            yield connection.execution_options(begin=None)

    @contextmanager
    def write(self) -> Iterator[Session]:
        assert self.lease is not None, "the store was opened for reading"
        with self._transaction() as session:
            self.lease.renew(session.connection())
            yield session

    @contextmanager
    def write_without_lease(self) -> Iterator[Session]:
        """For what must not wait for a plan. It still takes turns with each change to the books.

        So the log's entries become visible in the order of their ids.
        """
        with self._transaction() as session:
            session.connection().exec_driver_sql("UPDATE lease SET beat = beat")
            yield session

    @contextmanager
    def _transaction(self) -> Iterator[Session]:
        with (
            _writing,
            translate_errors(self.name),
            Session(self.engine, expire_on_commit=False) as session,
            session.begin(),
        ):
            yield session
