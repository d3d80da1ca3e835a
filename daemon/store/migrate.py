"""Bring a database up to this version's schema, or refuse it."""

import logging
from contextlib import suppress
from functools import cache
from pathlib import Path

from sqlalchemy import Connection, Engine, inspect
from sqlalchemy.exc import OperationalError, ProgrammingError

from daemon.settings.service import StoreSettings
from daemon.store.backup import copy_sqlite
from model.errors import InputError

log = logging.getLogger(__name__)
MIGRATIONS = Path(__file__).with_name("migrations")
_OUR_REVISION = "SELECT version_num FROM alembic_version, lease"
_POSTGRES_LOCK = 0x76656E74


def migrate(engine: Engine, settings: StoreSettings) -> None:
    """Run all pending migrations in one transaction, and in one process at a time."""
    known = _revisions(MIGRATIONS)
    with engine.connect() as connection:
        with suppress(OperationalError, ProgrammingError):  # it may have no tables yet
            if connection.exec_driver_sql(_OUR_REVISION).scalar() == known[-1]:
                return
        connection.rollback()
        _revision(connection, known, settings)  # refuses another's database before locking it
    from alembic import command  # slow to load, and seldom needed
    from alembic.config import Config

    with engine.execution_options(begin="BEGIN IMMEDIATE").begin() as connection:
        if settings.url:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_POSTGRES_LOCK})")
        revision = _revision(connection, known, settings)
        if revision not in (None, known[-1]) and not settings.url:
            copy = settings.path.with_name(f"{settings.path.name}.schema-{revision}.bak")
            copy_sqlite(settings.path, copy)
            log.warning("Upgrading %s. The database as it was is in %s.", settings.name, copy)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")


@cache
def _revisions(migrations: Path) -> list[str]:
    return sorted(file.name[:4] for file in (migrations / "versions").glob("[0-9]*.py"))


def _revision(connection: Connection, known: list[str], settings: StoreSettings) -> str | None:
    tables = inspect(connection).get_table_names()
    if not tables:
        return None
    if not {"alembic_version", "lease"} <= set(tables):
        key = "store.url" if settings.url else "store.path"
        raise InputError(f"{settings.name}: is another program's database. Check {key}.")
    revision = str(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())
    if revision not in known:
        raise InputError(
            f"{settings.name}: was written by a newer ventplan (schema {revision}; this one knows "
            f"up to {known[-1]}), and is left alone. Upgrade ventplan, or restore a backup."
        )
    return revision
