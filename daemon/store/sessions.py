"""Run each query or write in a short transaction. Most writes need a lease."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import Engine, Executable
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

    def all(self, query: SelectOfScalar[T]) -> list[T]:
        with translate_errors(self.name), Session(self.engine) as session:
            return list(session.exec(query))

    def first(self, query: SelectOfScalar[T]) -> T | None:
        return next(iter(self.all(query.limit(1))), None)

    def rows(self, query: Executable) -> list[Any]:
        """Return plain rows, which load several times faster than objects."""
        with translate_errors(self.name), self.engine.connect() as connection:
            return list(connection.execute(query))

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
