"""The URLs and the shared databases that agencies are given."""

import os
import subprocess
import uuid

import pytest
from sqlalchemy import make_url

from daemon.settings.load import load_settings
from model.errors import InputError
from tests.conftest import free_port

on_postgres = pytest.mark.parametrize("database", ["postgres"], indirect=True)


def dumped(file):
    listed = subprocess.run(["pg_restore", "--list", file], capture_output=True, text=True).stdout
    return {".".join(line.split()[5:7]) for line in listed.splitlines() if "TABLE DATA" in line}


@on_postgres
@pytest.mark.parametrize(
    "options", ["-c%20search_path%3Dplans", "-c+search_path=plans", "-csearch_path=plans"]
)
def test_a_backup_follows_the_options_in_the_url(agency, database, options):
    agency.sql("create schema plans")
    url = f"--set=store.url={os.environ['VENTPLAN_STORE__URL']}?options={options}"
    assert "no database to back up" in agency.cli("backup", url, expect=2).err
    agency.cli("history", url)
    assert {"plans.run", "plans.alembic_version"} <= dumped(agency.cli("backup", url).out.strip())


@on_postgres
def test_a_backup_beside_another_roles_tables_restores_ours_and_leaves_theirs(agency, database):
    admin, role = make_url(os.environ["VENTPLAN_STORE__URL"]), f"r{uuid.uuid4().hex}"
    agency.sql(f"create role {role} login password 'p@ss/word'")
    agency.sql(f"grant create on schema public to {role}")
    ours = admin.set(username=role, password="p@ss/word").render_as_string(hide_password=False)
    url = f"--set=store.url={ours}"
    agency.run(0, url)
    agency.sql("create table theirs as select 1 as x")
    agency.sql("create schema other; create table other.run (x integer)")
    copy = agency.cli("backup", url).out.strip()
    agency.run(1, url)
    agency.cli("restore", copy, url)
    assert agency.run(1, url).json["run"] == 2
    assert agency.sql("select x from theirs") == [(1,)]


@on_postgres
def test_the_first_host_that_answers_is_used(agency, database):
    hosts = f"@127.0.0.1:{free_port()},127.0.0.1"
    url = os.environ["VENTPLAN_STORE__URL"].replace("@127.0.0.1", hosts)
    agency.run(0, f"--set=store.url={url}")
    assert agency.history() == ["planned"]
    assert "public.run" in dumped(agency.cli("backup", f"--set=store.url={url}").out.strip())


@pytest.mark.parametrize("hosts", ["a,b", "a:1,b:2", "a:1,b", "[::1]:1,[::1]:2"])
def test_several_hosts_are_shown_without_the_password(hosts):
    url = f"store.url=postgresql://me:s3,cret@{hosts}/plans?password=s3cret"
    assert load_settings(None, [url]).store.name == f"postgresql://{hosts}/plans"


@pytest.mark.parametrize("rest", ["a:x,b/d", "a,,b/d", "a:1,b:99999/d", "me:1,s3/cret@a/d"])
def test_a_malformed_list_of_hosts_is_refused(rest):
    with pytest.raises(InputError, match=r"store\.url"):
        load_settings(None, [f"store.url=postgresql://{rest}"])
