"""Connect to SQLite or PostgreSQL, and put their errors into plain words."""

import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, StaticPool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from daemon.process import shutdown
from daemon.settings.service import StoreSettings, hosts_in_query
from daemon.store.in_use import POSTGRES_KEY, file_lock, wait_until_alone
from model.errors import Failure, InputError

_BUSY_SECONDS = 30
_CHECK_SECONDS = 5
# Without these, a server that vanishes or a lock that is never freed would hold a run for ever.
_POSTGRES_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
    "client_encoding": "utf8",
}
_POSTGRES_LIMITS = {"lock_timeout": "90s", "idle_in_transaction_session_timeout": "60s"}
_users = Counter[Engine]()
_users_lock = threading.Lock()


class StoreDown(Failure):
    """The database cannot be reached or written now."""


@contextmanager
def connect(settings: StoreSettings, create: bool) -> Iterator[Engine]:
    """Yield an engine. Without `create`, a missing SQLite file is an empty database in memory."""
    url = _postgres_url(settings) if settings.url else _sqlite_url(settings.path, create)
    engine = _cached_engine(url) if url.database else _create_engine(url)
    with nullcontext() if settings.url else file_lock(settings.path, create):
        with _users_lock:
            _users[engine] += 1
        try:
            with translate_errors(settings.name):
                yield engine
        finally:
            # An idle process keeps no SQLite file open, so that the file alone is the database.
            with _users_lock:
                _users[engine] -= 1
                if not _users[engine]:
                    del _users[engine]
                    engine.dispose()


@contextmanager
def postgres_alone(settings: StoreSettings) -> Iterator[Connection]:
    """Yield the only connection that any ventplan has to the database. Others wait for it."""
    engine = _postgres_engine(_postgres_url(settings)).execution_options(
        isolation_level="AUTOCOMMIT"
    )
    try:
        with translate_errors(settings.name), engine.connect() as connection:
            lock = f"SELECT coalesce(pg_try_advisory_lock({POSTGRES_KEY}), true)"
            wait_until_alone(settings.name, lambda: connection.exec_driver_sql(lock).scalar())
            yield connection
    finally:
        engine.dispose()


def keep_in_use(settings: StoreSettings) -> None:
    """Hold off any restore until the process stops, since a service may write at any moment."""

    def hold() -> None:
        if not settings.url:
            with file_lock(settings.path, create=True):
                shutdown.requested.wait()
        while not shutdown.requested.is_set():
            with (
                suppress(StoreDown),
                connect(settings, create=False) as engine,
                engine.connect() as connection,
            ):
                while not shutdown.requested.wait(_CHECK_SECONDS):
                    connection.exec_driver_sql("SELECT 1")  # fails if the server restarted
                    connection.rollback()
            shutdown.requested.wait(_CHECK_SECONDS)

    threading.Thread(target=hold, daemon=True).start()


@contextmanager
def translate_errors(name: str) -> Iterator[None]:
    """Raise the driver's errors as `StoreDown` or `InputError`, naming the database `name`."""
    try:
        yield
    except DBAPIError as error:
        cause = " ".join(str(error.orig).split("\n")[0].split()).rstrip(".")
        code = sqlite_code(error.orig)
        if code == sqlite3.SQLITE_NOTADB:
            raise InputError(
                f"{name}: is not a database. Check store.path, or restore the last good backup."
            ) from None
        if code == sqlite3.SQLITE_CORRUPT:
            raise StoreDown(f"{name}: is damaged. Restore the last good backup.") from None
        raise StoreDown(
            f"{name}: {cause}. Nothing was left half stored. Check that the database can be "
            "reached and written, and that its disk has room."
        ) from None


def sqlite_code(error: BaseException | None) -> int:
    """SQLite's primary result code; 0 for an error of any other kind."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _create_engine(url: URL) -> Engine:
    return _sqlite_engine(url) if url.drivername == "sqlite" else _postgres_engine(url)


# The engine is reused for its compiled queries. SQLAlchemy also caches the INSERTs of every engine
# for good, so a new engine each day would leak memory.
_cached_engine = lru_cache(maxsize=1)(_create_engine)


def _postgres_url(settings: StoreSettings) -> URL:
    assert settings.url is not None
    url = make_url(hosts_in_query(settings.url.get_secret_value()))
    hosts = ",".join(url.normalized_query.get("host", ()))
    # Of several hosts, the first to answer may be a standby.
    defaults = _POSTGRES_DEFAULTS | ({"target_session_attrs": "read-write"} if "," in hosts else {})
    unset = {key: str(value) for key, value in defaults.items() if key not in url.query}
    return url.set(drivername="postgresql+psycopg").update_query_dict(unset)


def _postgres_engine(url: URL) -> Engine:
    try:
        engine = create_engine(url, pool_pre_ping=True)
    except ArgumentError:
        raise InputError(
            "store.url: give each host one port, as in host1:5432,host2:5432."
        ) from None
    except ImportError:
        raise InputError(
            'store.url needs a PostgreSQL driver. Install ventplan with its "postgres" extra.'
        ) from None
    event.listen(engine, "connect", _prepare_postgres)
    return engine


def _prepare_postgres(connection: Any, _: Any) -> None:
    for name, value in _POSTGRES_LIMITS.items():
        connection.execute(f"SET {name} = '{value}'")
    connection.execute(f"SELECT pg_advisory_lock_shared({POSTGRES_KEY})")
    connection.commit()


def _sqlite_url(path: Path, create: bool) -> URL:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give store.path as a file.")
    if create:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}). Check store.path."
            ) from None
    return URL.create("sqlite", database=str(path.absolute()) if create or path.exists() else None)


def _sqlite_engine(url: URL) -> Engine:
    if url.database:
        engine = create_engine(url, connect_args={"timeout": _BUSY_SECONDS})
    else:
        engine = create_engine(url, poolclass=StaticPool)
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "begin", _begin_sqlite)
    return engine


def _begin_sqlite(connection: Connection) -> None:
    """A lone query needs no transaction, so a reader may ask for none."""
    if begin := connection.get_execution_options().get("begin", "BEGIN"):
        connection.exec_driver_sql(begin)


def _prepare_sqlite(connection: Any, _: Any) -> None:
    # The driver's own transactions leave out schema changes, so a migration could stop half done.
    connection.isolation_level = None
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")
    # Changing the journal mode ignores the busy timeout, so it is retried here.
    end = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if sqlite_code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > end:
                raise
            time.sleep(0.05)
