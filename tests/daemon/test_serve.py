"""The daemon, on an injected clock and as a real process."""

import json
import os
import signal
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import psutil
import pytest
import requests

from daemon.serve import Daemon
from daemon.settings.load import load_settings
from tests.conftest import free_port, text, wait_for
from tests.daemon.conftest import day, forecast_text

NEW_YORK = ZoneInfo("America/New_York")
MORNING = datetime(2024, 3, 1, 6, tzinfo=NEW_YORK)


def ticks(daemon, first, hours):
    for step in range(hours * 12):
        daemon.tick((first.astimezone(UTC) + timedelta(minutes=5 * step)).astimezone(NEW_YORK))


def daemon_for(smtp, *assignments):
    return Daemon(load_settings(None, [*smtp.flags()[1::2], *assignments]))


@pytest.mark.parametrize(
    ("at", "first"), [("02:30", datetime(2024, 3, 9)), ("01:30", datetime(2024, 11, 2))]
)
def test_each_day_is_planned_once_when_the_clocks_change(agency, smtp, at, first):
    agency.forecast(days=300)
    ticks(daemon_for(smtp, f"schedule.at={at}"), first.replace(tzinfo=NEW_YORK), 60)
    assert (agency.history(), len(smtp.received)) == (["planned"] * 3, 3)


def test_nothing_runs_before_the_time_and_a_restart_or_a_sleep_catches_up_once(agency, smtp):
    daemon_for(smtp).tick(MORNING - timedelta(minutes=1))
    assert agency.history() == []
    for _ in range(2):
        (daemon := daemon_for(smtp)).tick(MORNING + timedelta(hours=9))
    daemon.tick(MORNING + timedelta(days=3, hours=4))
    assert (agency.history(), len(smtp.received)) == (["planned", "missed", "missed", "planned"], 2)


def test_a_failed_day_is_tried_again_with_one_notice_and_so_is_its_mail(agency, smtp):
    daemon = daemon_for(smtp)
    os.remove("forecast.csv")
    ticks(daemon, MORNING, 1)
    agency.forecast()
    smtp.refuse = {"a@example.org"}
    ticks(daemon, MORNING + timedelta(hours=1), 1)
    smtp.refuse = set()
    ticks(daemon, MORNING + timedelta(hours=2), 1)
    assert agency.history() == ["failed", "planned"]
    assert ["FAILED" in subject for subject in smtp.subjects()] == [True, False]


def test_the_wait_between_tries_doubles_up_to_an_hour(agency, smtp, web):
    daemon, tried = daemon_for(smtp, f"forecast.source={web.url}/gone"), []
    for minute in range(200):
        daemon.tick(MORNING + timedelta(minutes=minute))
        tried += [minute] * (len(web.requests) - len(tried))
    assert tried == [0, 5, 15, 35, 75, 135, 195]


def test_a_permanently_refused_address_is_not_tried_again(agency, smtp):
    smtp.reject = {"b@example.org"}
    daemon_for(smtp, "mail.to=a@example.org,b@example.org").tick(MORNING)
    smtp.reject = set()
    ticks(daemon_for(smtp, "mail.to=a@example.org,b@example.org"), MORNING, 1)
    assert [to for to, _ in smtp.received] == [["a@example.org"]]


def test_a_database_outage_makes_one_notice_and_then_one_of_recovery(agency, smtp):
    daemon = daemon_for(smtp, "mail.operators=op@example.org")
    Path("ventplan.db").write_text("overwritten by mistake" * 9)
    ticks(daemon, MORNING, 1)
    os.remove("ventplan.db")
    ticks(daemon, MORNING + timedelta(hours=1), 1)
    assert smtp.subjects("op@example.org") == [
        "ventplan FAILED for 2024-03-01: no new orders",
        "ventplan 2024-03-01: recovered",
    ]
    assert len(smtp.subjects()) == 2


def test_a_plan_dated_in_the_future_does_not_silence_the_daemon(agency, smtp):
    agency.run(9)
    daemon_for(smtp).tick(MORNING)
    assert "already holds a plan for a later date" in text(smtp.last)


@pytest.mark.parametrize("mailed", [True, False])
def test_news_in_a_feed_makes_a_marked_revision_that_repeats_no_order(agency, smtp, mailed):
    daemon = daemon_for(smtp, "schedule.revise_minutes=30", *['mail.host=""'] * (not mailed))
    ticks(daemon, MORNING, 1)
    Path("forecast.csv").write_text("Saved again\n" + forecast_text())
    ticks(daemon, MORNING + timedelta(hours=1), 1)
    assert agency.history() == ["planned"]
    agency.forecast(North=70, South=10)
    ticks(daemon, MORNING + timedelta(hours=2), 2)
    assert agency.history() == ["superseded", "planned"]
    assert agency.ledger() == [("assumed", 35), ("assumed", 10)]
    assert "REVISED PLAN" in agency.cli("show").out
    assert [subject[:9] for subject in smtp.subjects()] == ["Ventilato", "[REVISED]"] * mailed


def test_one_full_mailbox_does_not_hold_up_revisions(agency, smtp):
    smtp.refuse = {"b@example.org"}
    daemon = daemon_for(smtp, "schedule.revise_minutes=30", "mail.to=a@example.org,b@example.org")
    ticks(daemon, MORNING, 1)
    agency.forecast(North=70, South=10)
    ticks(daemon, MORNING + timedelta(hours=1), 1)
    assert [subject[:9] for subject in smtp.subjects()] == ["Ventilato", "[REVISED]"]


def test_by_default_a_changed_feed_waits_for_tomorrow(agency, smtp):
    (daemon := daemon_for(smtp)).tick(MORNING)
    agency.forecast(North=70, South=10)
    ticks(daemon, MORNING, 12)
    assert agency.history() == ["planned"]


@pytest.fixture
def now_flags(agency, smtp):
    """Flags under which a real daemon plans at once, far from midnight."""
    zone = next(
        z for z in ("Pacific/Kiritimati", "Etc/GMT+4") if datetime.now(ZoneInfo(z)).hour < 23
    )
    agency.forecast(days=(datetime.now(ZoneInfo(zone)).date() - day(0)).days + 9)
    return [*smtp.flags(), "--set", "schedule.at=00:00", "--set", f"schedule.timezone={zone}"]


def logged(log):
    return [json.loads(line) for line in log.read_text().splitlines()]


def test_two_real_daemons_make_one_plan_serve_their_pages_and_stop_on_a_signal(
    agency, smtp, started, now_flags
):
    monitor, console = free_port(), free_port()
    extras = (
        f"--set=monitor.port={monitor}",
        f"--set=web.port={console}",
        "--set=web.enabled=true",
    )
    daemons = [started("serve", *now_flags, *extras), started("serve", *now_flags)]
    wait_for(lambda: any("Mailed." in log.read_text() for _, log in daemons))
    wait_for(lambda: all("Planning every day" in log.read_text() for _, log in daemons))
    assert requests.get(f"http://127.0.0.1:{monitor}/healthz").json() == {
        "ok": True,
        "reason": None,
    }
    assert (
        "ventplan_expected_shortage 70.0"
        in requests.get(f"http://127.0.0.1:{monitor}/metrics").text
    )
    assert "Send 35" in requests.get(f"http://127.0.0.1:{console}/").text
    for process, _ in daemons:
        process.terminate()
    assert [process.wait(120) for process, _ in daemons] == [0, 0]
    assert (agency.history(), len(smtp.received)) == (["planned"], 1)
    (line,) = [line for _, log in daemons for line in logged(log) if line["event"] == "Planned."]
    assert (line["run"], line["send"], line["level"]) == (1, 35, "info")


def solver_of(process):
    return wait_for(process.children)[0]


@pytest.mark.parametrize(
    ("harm", "cause"), [(signal.SIGSTOP, "had not answered"), (signal.SIGKILL, "process died")]
)
def test_the_daemon_outlives_a_solver_that_hangs_or_crashes(
    agency, smtp, started, now_flags, harm, cause
):
    limit = f"--set=solver.deadline_seconds={10 if harm == signal.SIGSTOP else 120}"
    process, _ = started("serve", *now_flags, limit, "--set=schedule.retry_minutes=0.001")
    child = solver_of(process)
    wait_for(lambda: "daemon.planning.solver_process" in child.cmdline())
    child.send_signal(harm)
    wait_for(lambda: len(smtp.received) == 2)
    assert cause in text(smtp.received[0][1])
    assert smtp.last["Subject"].startswith("Ventilator plan")
    assert not child.is_running()


def test_a_signal_during_a_solve_stops_cleanly_with_no_notice(agency, smtp, started, now_flags):
    process, log = started("serve", *now_flags)
    child = solver_of(process)
    wait_for(lambda: "daemon.planning.solver_process" in child.cmdline())
    child.suspend()
    process.terminate()
    assert process.wait(120) == 0
    assert (agency.history(), smtp.received, child.is_running()) == ([], [], False)
    assert agency.sql("select token from lease") == [(None,)]
    assert logged(log)[-1]["event"] == "Stopped."


def test_a_signal_does_not_wait_for_a_download(agency, smtp, web, started, now_flags):
    go = threading.Event()
    web.routes["/f"] = lambda request: go.wait(300)
    process, _ = started(
        "serve",
        *now_flags,
        f"--set=forecast.source={web.url}/f",
        "--set=forecast.deadline_seconds=300",
    )
    wait_for(lambda: web.requests)
    process.terminate()
    assert process.wait(120) == 0
    go.set()
    assert (agency.history(), smtp.received) == ([], [])


def test_the_solver_does_not_outlive_a_killed_run(agency, started):
    process, _ = started("run", "--date", day(0))
    child = solver_of(process)
    process.kill()

    def ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_for(ended)


def test_the_daemon_delivers_what_a_run_by_hand_left_owed(agency, smtp):
    (daemon := daemon_for(smtp)).tick(MORNING)
    agency.forecast(North=70, South=10)
    smtp.refuse = {"a@example.org"}
    agency.run(0, "--force", *smtp.flags(), expect=1)
    smtp.refuse = set()
    ticks(daemon, MORNING + timedelta(hours=1), 1)
    assert [subject.startswith("[REVISED]") for subject in smtp.subjects()] == [False, True]


def test_a_clock_that_leaps_ahead_of_the_counts_places_no_orders(agency, smtp):
    agency.count(0)
    (daemon := daemon_for(smtp)).tick(MORNING)
    orders = agency.ledger()
    for real in (1, 2):
        agency.count(real)
        daemon.tick(MORNING + timedelta(10 + real))
    assert (agency.history(), agency.ledger()) == (["planned", "failed", "failed"], orders)
    assert "If the clock is wrong" in text(smtp.received[-1][1])
    daemon.tick(MORNING + timedelta(2))
    assert agency.history() == ["planned", "missed", "planned", "failed", "failed"]


@pytest.mark.parametrize("shown_by", ["counts", "a person"])
def test_a_long_pause_that_really_was_one_ends(agency, smtp, shown_by):
    (daemon := daemon_for(smtp)).tick(MORNING)
    if shown_by == "counts":
        agency.count(9, North=135)
    else:
        daemon.tick(MORNING + timedelta(10))
        agency.run(10)
    for days in (10, 11):
        daemon.tick(MORNING + timedelta(days, 3600))
    assert agency.history()[-2:] == ["planned", "planned"]


def test_a_command_that_reads_the_clock_is_stopped_too(agency):
    agency.run(0)
    assert "ventplan run --date" in agency.cli("run", expect=1).err


@pytest.mark.parametrize("broken", ["inventory.csv", "ventplan.db"])
def test_with_no_mail_server_a_failed_day_leaves_its_notice_in_the_folder(agency, broken):
    Path(broken).write_text("neither a table nor a database\n" * 9)
    Daemon(load_settings()).tick(MORNING)
    (notice,) = Path("outbox").glob("*.eml")
    assert "Subject: ventplan FAILED for 2024-03-01" in notice.read_text()
