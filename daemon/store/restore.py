"""Put a backup in the database's place, whole or not at all. What was there is kept."""

import re
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from daemon.settings.service import StoreSettings
from daemon.store.backup import copy_sqlite, dump_postgres, our_tables, run_postgres_program
from daemon.store.database import postgres_alone
from daemon.store.in_use import file_lock
from model.errors import Failure, InputError

_SQLITE_FILES = ("", "-wal", "-shm", "-journal")
_OUR_MARK = {"alembic_version", "lease"}  # every schema has these tables
# Dumps of schemas 0003 to 0006 hold a trigger, but not this function that it calls.
_TRIGGER_FUNCTION = (
    "CREATE FUNCTION refuse_edit() RETURNS trigger LANGUAGE plpgsql "
    "AS $$ BEGIN RAISE EXCEPTION 'a decision is never edited'; END $$"
)


def restore(settings: StoreSettings, source: Path, keep_as: Path) -> bool:
    """Restore `source` without migrating it. Return whether a database was kept as `keep_as`."""
    try:
        with source.open("rb") as file:
            start = file.read(15)
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror}).") from None
    if not start.startswith(b"PGDMP" if settings.url else b"SQLite format 3"):
        kind = "PostgreSQL" if settings.url else "SQLite"
        raise InputError(f"{source}: is no {kind} backup, and {settings.name} needs one.")
    if keep_as.exists():
        raise InputError(f"{keep_as}: exists already, and is left alone. Try again in a second.")
    return (_restore_postgres if settings.url else _restore_sqlite)(settings, source, keep_as)


def _restore_sqlite(settings: StoreSettings, source: Path, keep_as: Path) -> bool:
    path = settings.path
    copy = path.with_name(f"{path.name}.restored")
    copy_sqlite(source, copy)
    try:
        with closing(sqlite3.connect(copy)) as database:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        _refuse_foreign(source, tables)
        with file_lock(path, create=True, alone=True):
            old = [end for end in _SQLITE_FILES if Path(f"{path}{end}").is_file()]
            keep_as.parent.mkdir(exist_ok=True)
            for end in old:  # byte for byte, since it may be damaged
                shutil.copy2(f"{path}{end}", f"{keep_as}{end}")
            for end in filter(None, old):  # its log would corrupt the restored file
                Path(f"{path}{end}").unlink()
            copy.replace(path)
    except OSError as error:
        raise Failure(f"{path}: could not be replaced ({error}).") from None
    finally:
        copy.unlink(missing_ok=True)
    return bool(old)


def _restore_postgres(settings: StoreSettings, source: Path, keep_as: Path) -> bool:
    failed = "Nothing was restored."
    with postgres_alone(settings) as connection, tempfile.TemporaryDirectory() as folder:
        schema = connection.exec_driver_sql("SELECT current_schema()").scalar()
        tables, engine = our_tables(connection), connection.engine
        listing = run_postgres_program(["pg_restore", "--list", str(source)], failed)
        dumped = re.findall(r"TABLE DATA (\S+) (\S+)", listing)
        _refuse_foreign(source, {table for _, table in dumped})
        if dumped[0][0] != schema:
            raise InputError(
                f'{source}: is of the schema "{dumped[0][0]}", which store.url does not lead to. '
                "Create that schema, and put it first in the search_path."
            )
        script = Path(folder, "restore.sql")
        to_sql = ["pg_restore", "--no-owner", "--no-acl", f"--file={script}", str(source)]
        run_postgres_program(to_sql, failed)
        _drop_transaction_timeout(script)
        # A newer schema's tables refer to the dump's, so `pg_restore --clean` cannot drop those.
        steps = [f"DROP TABLE {', '.join(tables)}"] if tables else []
        steps.append("DROP FUNCTION IF EXISTS refuse_edit()")
        if " decision_no_edit " in listing:
            steps.append(_TRIGGER_FUNCTION)
        if tables:
            dump_postgres(engine, tables, keep_as)
        psql = ["psql", "--no-psqlrc", "--single-transaction", "--set=ON_ERROR_STOP=1"]
        commands = (f"--command={step}" for step in steps)
        run_postgres_program([*psql, *commands, f"--file={script}"], failed, engine)
    return bool(tables)


def _drop_transaction_timeout(script: Path) -> None:
    """From version 17, pg_restore begins by turning off a setting that older servers lack."""
    with script.open("r+b") as file:
        start = file.read(4096)
        file.seek(0)
        file.write(start.replace(b"\nSET transaction_timeout", b"\n--  transaction_timeout", 1))


def _refuse_foreign(source: Path, tables: set[str]) -> None:
    if not tables >= _OUR_MARK:
        raise InputError(f"{source}: is another program's backup. Nothing was restored.")
