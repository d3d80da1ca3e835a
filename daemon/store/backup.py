"""Back up the database while it is in use. The backup file appears whole or not at all."""

import os
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import text

from daemon.settings.service import StoreSettings
from daemon.store.database import connect, sqlite_code
from daemon.store.tables import Run
from model.errors import Failure, InputError

# Only ventplan's tables are dumped: another role's may be unreadable, and a restore must not roll
# them back. Unknown ones with our owner count too, since another version may have made them.
_OUR_TABLES = text("""
    SELECT format('%I.%I', schema.nspname, found.relname)
    FROM pg_class AS ours
    JOIN pg_namespace AS schema ON schema.oid = ours.relnamespace
    JOIN pg_class AS found ON found.relnamespace = ours.relnamespace
    WHERE ours.oid = to_regclass('lease') AND found.relkind IN ('r', 'p')
      AND (found.relname = ANY(:known) OR found.relowner = ours.relowner)
""")


def back_up(settings: StoreSettings, target: Path) -> None:
    if target.exists():
        raise InputError(f"{target}: exists already, and is left alone. Name another file.")
    if settings.url:
        _dump_postgres(settings, target)
    elif settings.path.is_file():
        copy_sqlite(settings.path, target)
    else:
        raise InputError(f"{settings.path}: there is no database to back up. Check store.path.")


def copy_sqlite(path: Path, target: Path) -> None:
    with (
        _atomic_file(target) as partial,
        closing(sqlite3.connect(path, timeout=30)) as source,
        closing(sqlite3.connect(partial)) as copy,
    ):
        source.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")  # one file, with nothing beside it
        if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise Failure(f"{path}: is damaged ({verdict}). Restore the last good backup.")


def _dump_postgres(settings: StoreSettings, target: Path) -> None:
    with connect(settings, create=False) as engine, engine.connect() as connection:
        known = [*Run.metadata.tables, "alembic_version"]
        tables = connection.execute(_OUR_TABLES, {"known": known}).scalars().all()
        _, connect_args = engine.dialect.create_connect_args(engine.url)
    if not tables:
        raise InputError(f"{settings.name}: there is no database to back up. Check store.url.")
    from psycopg.conninfo import make_conninfo  # an extra, which `connect` has found

    # As keywords, since pg_dump reads a URL by other rules than the daemon does.
    keywords = {
        key: str(value) for key, value in connect_args.items() if isinstance(value, str | int)
    }
    # Other users can read a command line, but not an environment.
    password = keywords.pop("password", None)
    environment = os.environ | ({"PGPASSWORD": password} if password else {})
    with _atomic_file(target) as partial:
        command = ["pg_dump", "--format=custom", "--no-password", f"--file={partial}"]
        command += [*(f"--table={table}" for table in tables), make_conninfo(**keywords)]
        try:
            result = subprocess.run(command, env=environment, capture_output=True, text=True)
        except FileNotFoundError:
            raise Failure("pg_dump was not found. Install PostgreSQL's client programs.") from None
        if result.returncode:
            raise Failure(f"No backup was made. {result.stderr.strip()}")


@contextmanager
def _atomic_file(target: Path) -> Iterator[Path]:
    """Yield a private temporary file, and rename it to `target` if the block succeeds."""
    partial = target.with_name(f"{target.name}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.unlink(missing_ok=True)
        partial.touch(mode=0o600)
        try:
            yield partial
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as error:
        damaged = sqlite_code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        advice = "Restore the last good one." if damaged else "Check the folder and its free space."
        raise Failure(f"{target}: the backup failed ({error}). {advice}") from None
