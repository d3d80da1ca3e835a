"""The manual's commands for backing up and restoring, on each kind of database."""

import os
import shlex
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from daemon.settings.load import load_settings
from daemon.store import migrate
from daemon.store.database import StoreDown, connect
from daemon.store.store import open_store
from tests.conftest import free_port, wait_for
from tests.daemon.store.test_released import schema_0003  # noqa: F401
from tests.test_manual import blocks


def restore(agency, file, expect=0):
    (command,) = (block for block in blocks("operating.md", "sh") if " restore " in block)
    words = shlex.split(command.replace("backups/FILE", str(file)))[1:]
    return agency.cli(*words, expect=expect)


def empty(agency, database):
    if database == "sqlite":
        Path("ventplan.db").unlink()
    else:
        agency.sql("drop schema public cascade; create schema public")


def assert_the_log_refuses_edits(agency):
    with pytest.raises(StoreDown, match="never edited"):
        agency.sql("delete from decision")


@pytest.mark.parametrize("into", ["empty", "full"])
def test_a_backup_restores_to_the_same_state(agency, database, into):
    agency.run(0)
    agency.cli("orders", "confirm", 1)
    planned, copy = agency.cli("show", "--json").json, agency.cli("backup").out.strip()
    assert "exists already" in agency.cli("backup", copy, expect=2).err
    agency.run(1)
    if into == "empty":
        empty(agency, database)
    restore(agency, copy)
    assert agency.cli("show", "--json").json == planned
    assert_the_log_refuses_edits(agency)
    assert agency.run(1).json["run"] == 2
    assert len(list(Path("backups").glob("replaced-*"))) == (into == "full")


def test_what_a_restore_replaces_can_be_restored(agency, database):
    agency.run(0)
    copy = agency.cli("backup").out.strip()
    agency.run(1)
    restore(agency, copy)
    restore(agency, next(Path("backups").glob("replaced-*")).rename("kept"))
    assert agency.history() == ["planned", "planned"]


@pytest.mark.parametrize("into", ["empty", "newer"])
def test_a_backup_of_schema_0003_restores_and_upgrades(agency, database, schema_0003, into):  # noqa: F811
    copy = agency.cli("backup").out.strip()
    log = agency.log()  # which upgrades the database
    if into == "empty":
        empty(agency, database)
    restore(agency, copy)
    assert agency.sql("select version_num from alembic_version") == [("0003",)]
    assert_the_log_refuses_edits(agency)
    assert agency.log() == log
    assert_the_log_refuses_edits(agency)


def test_going_back_to_the_first_schema_and_upgrading_again(agency, database, monkeypatch):
    from alembic import command

    upgrade = command.upgrade
    with monkeypatch.context() as patch:
        patch.setattr(command, "upgrade", lambda config, _: upgrade(config, "0001"))
        store = load_settings().store
        with connect(store, create=True) as engine:
            migrate.migrate(engine, store)
    copy = agency.cli("backup").out.strip()
    agency.run(0)
    restore(agency, copy)
    assert agency.sql("select version_num from alembic_version") == [("0001",)]
    assert agency.run(0).json["run"] == 1


@pytest.mark.parametrize("database", ["postgres"], indirect=True)
def test_a_dump_needs_nothing_but_pg_restore_for_a_new_database(agency, database):
    agency.run(0)
    agency.cli("orders", "confirm", 1)
    copy = agency.cli("backup").out.strip()
    empty(agency, database)
    url = os.environ["VENTPLAN_STORE__URL"]
    subprocess.run(["pg_restore", "--single-transaction", "--dbname", url, copy], check=True)
    assert agency.history() == ["planned"]
    assert_the_log_refuses_edits(agency)


def test_a_bad_backup_changes_nothing(agency, database):
    agency.run(0)
    whole = Path(agency.cli("backup").out.strip()).read_bytes()
    Path("cut").write_bytes(whole[: len(whole) * 2 // 3])
    with closing(sqlite3.connect("theirs")) as theirs:
        theirs.execute("create table other (x)")
    for file, code in (("cut", 1), ("theirs", 2), ("ventplan.toml", 2), ("nothing", 2)):
        restore(agency, file, expect=code)
        assert agency.history() == ["planned"]


def test_a_damaged_sqlite_file_and_its_log_are_moved_aside(agency):
    agency.run(0)
    copy = agency.cli("backup").out.strip()
    for name in ("ventplan.db", "ventplan.db-wal"):
        Path(name).write_text("overwritten by mistake" * 9)
    restore(agency, copy)
    assert (agency.history(), len(list(Path("backups").glob("replaced-*")))) == (["planned"], 2)


def test_there_is_no_backup_of_nothing(cli):
    assert "no database" in cli("backup", expect=2).err


@pytest.mark.parametrize("database", ["postgres"], indirect=True)
def test_a_newer_client_restores_to_an_older_server(agency, database, monkeypatch):
    if not (newer := os.environ.get("TEST_NEWER_POSTGRES_BIN")):
        pytest.skip("TEST_NEWER_POSTGRES_BIN names no folder of PostgreSQL 17's programs")
    if int(agency.sql("show server_version_num")[0][0]) >= 170_000:
        pytest.skip("the server is not older than 17")
    agency.run(0)
    by_older = agency.cli("backup", "older").out.strip()
    monkeypatch.setenv("PATH", f"{newer}{os.pathsep}{os.environ['PATH']}")
    for copy in (agency.cli("backup", "newer").out.strip(), by_older):
        assert b"SET transaction_timeout" in subprocess.check_output(["pg_restore", "-f-", copy])
        empty(agency, database)
        restore(agency, copy)
        assert agency.history() == ["planned"]


def test_no_restore_goes_ahead_while_a_command_has_the_database(agency, database):
    agency.run(0)
    copy = agency.cli("backup").out.strip()
    agency.run(1)
    with open_store(load_settings().store, write=True):
        assert "is in use" in restore(agency, copy, expect=1).err
    assert agency.history() == ["planned", "planned"]
    assert not list(Path("backups").glob("replaced-*"))


@pytest.mark.processes
@pytest.mark.parametrize("service", ["web", "serve"])
def test_nor_while_a_service_is_running(agency, database, started, service):
    agency.run(0)
    copy, port = agency.cli("backup").out.strip(), free_port()
    process, _ = started(service, "--set", f"web.port={port}", "--set", "web.enabled=true")

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_for(is_listening)
    assert "is in use" in restore(agency, copy, expect=1).err
    process.kill()
    process.wait()
    restore(agency, copy)


def test_the_backups_may_be_on_another_file_system(agency):
    if not os.access("/dev/shm", os.W_OK) or os.stat("/dev/shm").st_dev == os.stat(".").st_dev:
        pytest.skip("there is no second file system")
    agency.run(0)
    with tempfile.TemporaryDirectory(dir="/dev/shm") as elsewhere:
        Path("backups").symlink_to(elsewhere)
        copy = agency.cli("backup").out.strip()
        agency.run(1)
        restore(agency, copy)
        assert agency.history() == ["planned"]
        restore(agency, next(Path("backups").glob("replaced-*")).rename("backups/kept"))
        assert agency.history() == ["planned", "planned"]
