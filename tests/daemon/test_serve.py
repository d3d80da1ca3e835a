import os
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from daemon.serve import Daemon
from daemon.settings.load import load_settings
from tests.daemon.conftest import day, forecast_text

NEW_YORK = ZoneInfo("America/New_York")


def ticks(daemon, first, hours):
    for step in range(hours * 6):
        daemon.tick((first.astimezone(UTC) + timedelta(minutes=10 * step)).astimezone(NEW_YORK))


def daemon_for(smtp, *assignments):
    return Daemon(load_settings(None, [*smtp.flags()[1::2], *assignments]))


@pytest.mark.parametrize(
    ("at", "first"), [("02:30", datetime(2024, 3, 9)), ("01:30", datetime(2024, 11, 2))]
)
def test_each_day_is_planned_once_when_the_clocks_change(agency, smtp, at, first):
    agency.forecast(days=300)
    ticks(daemon_for(smtp, f"schedule.at={at}"), first.replace(tzinfo=NEW_YORK), 60)
    assert (agency.history(), len(smtp.received)) == (["planned"] * 3, 3)


def test_nothing_runs_before_the_time_and_a_restart_catches_up_once(agency, smtp):
    daemon_for(smtp).tick(datetime(2024, 3, 1, 5, 59, tzinfo=NEW_YORK))
    assert agency.history() == []
    for _ in range(2):
        daemon_for(smtp).tick(datetime(2024, 3, 1, 15, tzinfo=NEW_YORK))
    assert (agency.history(), len(smtp.received)) == (["planned"], 1)


def test_a_failed_day_is_tried_again_with_one_notice_and_so_is_its_mail(agency, smtp):
    daemon = daemon_for(smtp)
    os.remove("forecast.csv")
    ticks(daemon, datetime(2024, 3, 1, 6, tzinfo=NEW_YORK), 1)
    agency.forecast()
    smtp.refuse = {"a@example.org"}
    ticks(daemon, datetime(2024, 3, 1, 7, tzinfo=NEW_YORK), 1)
    smtp.refuse = set()
    ticks(daemon, datetime(2024, 3, 1, 8, tzinfo=NEW_YORK), 1)
    assert agency.history() == ["failed", "planned"]
    assert ["FAILED" in message["Subject"] for _, message in smtp.received] == [True, False]


def test_the_real_daemon_plans_today_in_its_zone_and_stops_on_a_signal(agency, smtp):
    # Whichever of these zones is far from midnight, so that the date cannot turn during the test.
    zone = next(
        z for z in ("Pacific/Kiritimati", "Etc/GMT+4") if datetime.now(ZoneInfo(z)).hour < 23
    )
    today = datetime.now(ZoneInfo(zone)).date()
    Path("forecast.csv").write_text(forecast_text(days=(today - day(0)).days + 9))
    flags = [*smtp.flags(), "--set", "schedule.at=00:00", "--set", f"schedule.timezone={zone}"]
    process = subprocess.Popen([Path(sys.executable).with_name("ventplan"), "serve", *flags])
    try:
        for _ in range(1200):
            if smtp.received or process.poll() is not None:
                break
            time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
    finally:
        process.kill()
    assert str(today) in smtp.last["Subject"]
