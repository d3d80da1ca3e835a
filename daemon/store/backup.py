"""Back up the database while it is in use. The backup file appears whole or not at all."""

import os
import sqlite3
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Engine, text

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
        with connect(settings, create=False) as engine:
            with engine.connect() as connection:
                tables = our_tables(connection)
            if not tables:
                raise InputError(
                    f"{settings.name}: there is no database to back up. Check store.url."
                )
            dump_postgres(engine, tables, target)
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


def our_tables(connection: Connection) -> Sequence[str]:
    """The quoted names of ventplan's tables in PostgreSQL, with their schema."""
    known = [*Run.metadata.tables, "alembic_version"]
    return connection.execute(_OUR_TABLES, {"known": known}).scalars().all()


def run_postgres_program(command: list[str], if_failed: str, engine: Engine | None = None) -> str:
    """Run one of PostgreSQL's client programs, on the engine's database. Return what it prints."""
    environment = dict(os.environ)
    if engine:
        from psycopg.conninfo import make_conninfo  # an extra, which `connect` has found

        # As keywords, since these programs read a URL by other rules than the daemon does.
        _, given = engine.dialect.create_connect_args(engine.url)
        keywords = {key: str(value) for key, value in given.items() if isinstance(value, str | int)}
        # Other users can read a command line, but not an environment.
        if password := keywords.pop("password", None):
            environment["PGPASSWORD"] = password
        command = [*command, "--no-password", f"--dbname={make_conninfo(**keywords)}"]
    try:
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
    except FileNotFoundError:
        raise Failure(
            f"{command[0]} was not found. Install PostgreSQL's client programs."
        ) from None
    if result.returncode:
        raise Failure(f"{if_failed} {result.stderr.strip()}")
    return result.stdout


def dump_postgres(engine: Engine, tables: Sequence[str], target: Path) -> None:
    with _atomic_file(target) as partial:
        command = ["pg_dump", "--format=custom", f"--file={partial}"]
        command += (f"--table={table}" for table in tables)
        run_postgres_program(command, "No backup was made.", engine)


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
        advice = (
            "Restore the last good backup." if damaged else "Check the folder and its free space."
        )
        raise Failure(f"{target}: the copy failed ({error}). {advice}") from None
