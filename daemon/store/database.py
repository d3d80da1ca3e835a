"""Open the database: migrated, with foreign keys on, and with one writer at a time."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from filelock import FileLock, Timeout
from sqlalchemy import URL, Engine, StaticPool, create_engine, event, inspect
from sqlalchemy.exc import DatabaseError

from model.errors import Failure, InputError

_LOCK_SECONDS = 900


@contextmanager
def open_database(path: Path, write: bool) -> Iterator[Engine]:
    """A writer holds a lock throughout. To a reader, a database that does not exist is empty."""
    with ExitStack() as stack:
        if write:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(f"{path}.lock", timeout=_LOCK_SECONDS))
            except Timeout:
                raise Failure(
                    f"{path}: another ventplan is still at work on it. Try again later."
                ) from None
            except OSError as error:
                raise InputError(
                    f"{path}: cannot be written ({error.strerror}). Check store.path."
                ) from None
        if write or path.exists():
            engine = create_engine(
                URL.create("sqlite", database=str(path)), connect_args={"timeout": 30}
            )
        else:
            engine = create_engine("sqlite://", poolclass=StaticPool)
        stack.callback(engine.dispose)
        event.listen(engine, "connect", _prepare)
        event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
        _migrate(engine, path)
        try:
            yield engine
        except DatabaseError as error:
            raise Failure(f"{path}: {error.orig}. The step that failed was rolled back.") from error


def _prepare(connection: Any, _: Any) -> None:
    # The driver's own transactions leave out schema changes, so a migration could stop half done.
    connection.isolation_level = None
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_mode = WAL")


def _migrate(engine: Engine, path: Path) -> None:
    config = Config()
    config.set_main_option(
        "script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%")
    )
    try:
        with engine.begin() as connection:
            tables = inspect(connection).get_table_names()
            if tables and "alembic_version" not in tables:
                raise InputError(f"{path}: is another program's database. Check store.path.")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except DatabaseError as error:
        raise InputError(
            f"{path}: cannot be opened as a database ({error.orig}). Check store.path."
        ) from None
    except CommandError:
        raise InputError(f"{path}: was written by a newer ventplan. Upgrade this one.") from None
