"""A consistent copy of the database, made while it is in use. It appears whole or not at all."""

import os
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import make_url

from daemon.settings.service import StoreSettings
from daemon.store.database import sqlite_code
from model.errors import Failure, InputError


def back_up(settings: StoreSettings, target: Path) -> None:
    if target.exists():
        raise InputError(f"{target}: exists already, and is left alone. Name another file.")
    if settings.url:
        _dump_postgres(settings.url.get_secret_value(), target)
    elif settings.path.is_file():
        copy_sqlite(settings.path, target)
    else:
        raise InputError(f"{settings.path}: there is no database to back up. Check store.path.")


def copy_sqlite(path: Path, target: Path) -> None:
    with (
        _whole(target) as partial,
        closing(sqlite3.connect(path, timeout=30)) as source,
        closing(sqlite3.connect(partial)) as copy,
    ):
        source.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")  # one file, with nothing beside it
        if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise Failure(f"{path}: is damaged ({verdict}). Restore the last good backup.")


def _dump_postgres(text: str, target: Path) -> None:
    url = make_url(text).set(drivername="postgresql")
    # Other users can read a command line, but not an environment.
    password = url.password or url.query.get("password")
    environment = os.environ | ({"PGPASSWORD": str(password)} if password else {})
    plain = url._replace(password=None).difference_update_query(["password"])
    with _whole(target) as partial:
        command = ["pg_dump", "--format=custom", "--no-password", f"--file={partial}", str(plain)]
        try:
            done = subprocess.run(command, env=environment, capture_output=True, text=True)
        except FileNotFoundError:
            raise Failure("pg_dump was not found. Install PostgreSQL's client programs.") from None
        if done.returncode:
            raise Failure(f"No backup was made. {done.stderr.strip()}")


@contextmanager
def _whole(target: Path) -> Iterator[Path]:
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
