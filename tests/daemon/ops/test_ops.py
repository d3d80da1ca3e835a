"""check, status, monitoring and the files under deploy/."""

import os
import shutil
import subprocess
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from prometheus_client.parser import text_string_to_metric_families

from daemon.ops.status import service_status
from daemon.settings.load import load_settings
from daemon.store.store import open_store
from daemon.web.monitor import monitor_app
from tests.conftest import free_port
from tests.daemon.conftest import day

DEPLOY = Path(__file__).parents[3] / "deploy"


def test_check_passes_a_sound_setup_and_leaves_nothing_behind(agency, smtp):
    before = set(os.listdir())
    out = agency.cli("check", "--date", day(0), *smtp.flags()).out
    assert [line.split() for line in out.splitlines() if line[0] != " "] == [
        ["ok", part] for part in ("settings", "database", "feeds", "solver", "mail")
    ]
    assert (set(os.listdir()), smtp.received) == (before, [])


def test_check_names_every_fault_with_its_fix(agency, smtp):
    os.remove("forecast.csv")
    os.remove("inventory.csv")
    Path("ventplan.db").write_text("not a database" * 9)
    smtp.reject = {"a@example.org"}
    out = agency.cli("check", *smtp.flags(), "--set=solver.deadline_seconds=1e-9", expect=2).out
    assert out.count("FAILED") == 4
    for fix in (
        "store.path",
        "forecast.source",
        "inventory.source",
        "solver.deadline_seconds",
        "Correct the address",
    ):
        assert fix in out


def test_check_fails_a_feed_even_when_the_last_good_file_could_stand_in(agency, database):
    agency.run(0)
    agency.cli("check", "--date", day(1))
    os.remove("forecast.csv")
    assert "no such file" in agency.cli("check", "--date", day(1), expect=1).out


def status_at(n, hour, minute=0):
    settings = load_settings(None, ["schedule.timezone=America/New_York"])
    now = datetime(*day(n).timetuple()[:3], hour, minute, tzinfo=ZoneInfo("America/New_York"))
    with open_store(settings.store) as store:
        return service_status(settings, store, now)


def test_a_plan_is_overdue_an_hour_after_its_time_until_it_is_delivered(agency, smtp, database):
    assert [status_at(0, hour)["overdue"] for hour in (3, 8)] == [False, True]
    agency.run(0, *smtp.flags())
    assert status_at(0, 8)["next_run"] == "2024-03-02T06:00:00-05:00"
    assert [status_at(1, 6, 59)["overdue"], status_at(1, 7)["overdue"]] == [False, True]
    smtp.refuse = {"a@example.org"}
    agency.run(1, *smtp.flags(), expect=1)
    state = status_at(1, 8)
    assert state["reason"] == "The plan for 2024-03-02 has reached no planner."
    assert state["mail_owed"] == [
        {"run": 2, "kind": "plan", "to": "a@example.org", "error": "450 mailbox busy"}
    ]
    assert state["feed_ages"] == {"forecast": 1, "inventory": 1}
    assert status_at(2, 3)["overdue"]
    smtp.refuse = set()
    agency.run(1, *smtp.flags())
    assert not status_at(1, 8)["overdue"]


def test_status_and_the_monitor_say_when_a_plan_is_overdue(agency):
    agency.run(0)
    result = agency.cli("status", expect=1)
    assert "1, for 2024-03-01: planned" in result.out
    assert "has not been made" in result.err
    assert agency.cli("status", "--json", expect=1).json["overdue"]
    client = monitor_app(load_settings()).test_client()
    assert client.get("/healthz").status_code == 503
    assert client.get("/metrics", headers={"Host": "evil.example"}).status_code == 400
    metrics = {
        m.name: m.samples[0].value
        for m in text_string_to_metric_families(client.get("/metrics").text)
    }
    assert (metrics["ventplan_overdue"], metrics["ventplan_peak_shortage"]) == (1, 35)
    Path("ventplan.db").write_text("broken" * 99)
    assert "ventplan_store_up 0.0" in client.get("/metrics").text


def test_the_heartbeat_sounds_only_for_a_delivered_plan_and_stays_secret(agency, smtp, web, caplog):
    web.routes["/s3cret"] = b"ok"
    flags = (*smtp.flags(), f"--set=monitor.heartbeat_url={web.url}/s3cret")
    smtp.refuse = {"a@example.org"}
    agency.run(0, *flags, expect=1)
    agency.run(0, "--dry-run", *flags)
    assert web.requests == []
    smtp.refuse = set()
    agency.run(0, *flags)
    assert len(web.requests) == 1
    agency.run(
        1, *smtp.flags(), f"--set=monitor.heartbeat_url=http://127.0.0.1:{free_port()}/s3cret"
    )
    assert "could not be reached" in caplog.text
    assert "s3cret" not in caplog.text + str(agency.sql("select settings from detail"))


def test_the_example_settings_are_valid():
    assert load_settings(DEPLOY / "ventplan.toml").mail.operators


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")
def test_the_unit_passes_systemds_own_check():
    done = subprocess.run(
        ["systemd-analyze", "verify", DEPLOY / "ventplan.service"], capture_output=True, text=True
    )
    assert (done.returncode, "ventplan" in done.stdout + done.stderr) == (0, False), done.stderr
