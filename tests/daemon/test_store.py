import sqlite3
from contextlib import closing
from pathlib import Path

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlmodel import SQLModel

from daemon.store.database import open_database


def test_the_migrations_build_exactly_the_tables_that_the_code_declares():
    with open_database(Path("new.db"), write=True) as engine, engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), SQLModel.metadata) == []
        assert connection.exec_driver_sql("PRAGMA foreign_keys").scalar() == 1


def test_a_database_from_a_newer_version_is_refused(agency):
    agency.run(0)
    agency.sql("update alembic_version set version_num = '9999'")
    assert "newer ventplan" in agency.run(1, expect=2).err


def test_a_file_that_is_not_our_database_is_left_alone(agency):
    Path("notes.txt").write_text("not a database, but precious" * 9)
    assert "store.path" in agency.run(0, "--set", "store.path=notes.txt", expect=2).err
    assert Path("notes.txt").read_text().startswith("not a database")
    with closing(sqlite3.connect("other.db")) as other:
        other.execute("create table theirs (x)")
    assert "another program" in agency.run(0, "--set", "store.path=other.db", expect=2).err
