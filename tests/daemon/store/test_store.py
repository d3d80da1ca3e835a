"""The store and its migrations, on each kind of database."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlmodel import SQLModel

from daemon.settings.load import load_settings
from daemon.store import migrate
from daemon.store.database import StoreDown, connect
from tests.conftest import free_port, text
from tests.daemon.conftest import day

NEWEST = max(file.name[:4] for file in migrate.MIGRATIONS.glob("versions/0*.py"))


def test_the_migrations_build_exactly_the_tables_that_the_code_declares(database):
    settings = load_settings().store
    with connect(settings, create=True) as engine:
        migrate.migrate(engine, settings)
        with engine.connect() as connection:
            assert compare_metadata(MigrationContext.configure(connection), SQLModel.metadata) == []


def test_foreign_keys_hold(agency, database):
    agency.run(0)
    with pytest.raises(StoreDown, match=r"(?i)foreign key"):
        agency.sql("delete from run")
    if database == "sqlite":
        assert agency.sql("pragma journal_mode") == [("wal",)]


def test_large_numbers_and_odd_names_come_back_as_they_went_in(agency, database):
    name = "Île d'Été 北"
    agency.inventory("region,ventilators", f"{name},900000000")
    agency.forecast(**{name: 5})
    planned = agency.run(0, "--set", f"scenarios.seed={2**62}").json
    assert agency.cli("show", "--json").json == planned
    assert (agency.position().names, agency.sql("select seed from run")) == ((name,), [(2**62,)])
    assert "matches" in agency.cli("rerun").out


def test_a_fault_while_storing_leaves_no_part_of_the_run_or_its_mail(agency, smtp, database):
    agency.run(0, *smtp.flags())
    agency.forecast(North=80, South=10)
    agency.sql("create unique index in_the_way on depot_production (units)")
    assert "Nothing was left half stored" in agency.run(1, *smtp.flags(), expect=1).err
    assert (agency.history(), agency.ledger()) == (["planned", "failed"], [("assumed", 35)])
    assert {subject[:15] for subject in smtp.subjects()[1:]} == {"ventplan FAILED"}
    assert len({message["Message-ID"] for _, message in smtp.received}) == 2


def add_migration(monkeypatch, *statements):
    shutil.copytree(migrate.MIGRATIONS, "migrations")
    steps = "".join(f"    op.execute({statement!r})\n" for statement in statements)
    Path("migrations/versions/9998_later.py").write_text(
        f'from alembic import op\nrevision = "9998"\ndown_revision = "{NEWEST}"\ndef '
        f"upgrade():\n{steps}"
    )
    monkeypatch.setattr(migrate, "MIGRATIONS", Path("migrations").resolve())


def test_a_pending_migration_runs_on_start_after_a_backup_of_sqlite(agency, database, monkeypatch):
    planned = agency.run(0).json
    add_migration(monkeypatch, "alter table run add column extra integer")
    assert agency.cli("show", "--json").json == planned
    assert agency.sql("select extra from run") == [(None,)]
    if database == "sqlite":
        with closing(sqlite3.connect(f"ventplan.db.schema-{NEWEST}.bak")) as before:
            assert before.execute("select * from alembic_version, ledger").fetchone()[:2] == (
                NEWEST,
                1,
            )


def test_a_migration_that_fails_changes_nothing(agency, database, monkeypatch):
    agency.run(0)
    add_migration(monkeypatch, "delete from ledger", "create table half (x integer)", "nonsense")
    agency.cli("history", expect=1)
    assert agency.sql("select version_num, units from alembic_version, ledger") == [(NEWEST, 35)]
    with pytest.raises(StoreDown):
        agency.sql("select * from half")


def test_a_database_from_a_newer_version_is_refused(agency, database):
    agency.run(0)
    agency.sql("update alembic_version set version_num = '9999'")
    for command in (("run", "--date", day(1)), ("history",)):
        assert "newer ventplan (schema 9999" in agency.cli(*command, expect=2).err


def test_another_programs_database_is_left_alone(agency, database):
    agency.sql("create table theirs (x integer)")
    assert "another program" in agency.run(0, expect=2).err


def test_a_file_that_is_no_database_is_left_alone(agency):
    Path("notes.txt").write_text("not a database, but precious" * 9)
    assert "store.path" in agency.run(0, "--set", "store.path=notes.txt", expect=2).err
    assert Path("notes.txt").read_text().startswith("not a database")


def test_with_the_database_down_planners_get_a_notice_without_its_password(agency, smtp):
    url = f"store.url=postgresql://me:s3cret@127.0.0.1:{free_port()}/plans"
    error = agency.run(0, *smtp.flags(), "--set", url, expect=1).err
    assert "Otherwise ship nothing" in text(smtp.last)
    assert "/plans" in error
    assert "s3cret" not in error + text(smtp.last)


def test_pruning_is_off_by_default_and_spares_reports_and_the_last_good_files(agency, database):
    kept = "select count(*) from blob where packed is not null"
    for n in range(3):
        agency.forecast(North=60 + n, South=10)
        agency.run(2 * n)
    assert agency.sql(kept) == [(4,)]
    os.remove("forecast.csv")
    agency.run(9, "--set", "store.keep_input_days=1")
    assert agency.sql(kept) == [(2,)]
    assert "was pruned" in agency.cli("rerun", 1, expect=2).err
    assert "35 to North" in agency.cli("show", 1).out
    assert "matches" in agency.cli("rerun", 4).out


def test_a_pruned_file_that_comes_back_is_kept_again(agency, database):
    for n, count in ((0, 100), (3, 101), (6, 100)):
        agency.inventory("region,ventilators", "North,100", f"South,{count}")
        agency.run(n, "--set", "store.keep_input_days=1")
    agency.cli("export", "latest")
    assert (
        "South,100"
        in next(Path().glob("ventplan-export/*/inventory-input.csv.original")).read_text()
    )
