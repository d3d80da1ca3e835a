"""Run each query or write in a short transaction. A write needs the lease."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import Engine, Executable
from sqlmodel import Session
from sqlmodel.sql.expression import SelectOfScalar

from daemon.store.database import translate_errors
from daemon.store.lease import renew

T = TypeVar("T")


@dataclass(frozen=True)
class Sessions:
    engine: Engine
    name: str
    token: str | None  # of the lease; None for a reader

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
        assert self.token is not None, "the store was opened for reading"
        with self.write_without_lease() as session:
            renew(session.connection(), self.token)
            yield session

    @contextmanager
    def write_without_lease(self) -> Iterator[Session]:
        """Only for sign-ins, which no plan reads, and which must not wait for one."""
        with (
            translate_errors(self.name),
            Session(self.engine, expire_on_commit=False) as session,
            session.begin(),
        ):
            yield session
