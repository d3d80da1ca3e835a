"""Notices through Apprise, to a webhook on loopback."""

import json
import os
from datetime import timedelta
from pathlib import Path

import pytest

from daemon.settings.load import load_settings
from tests.conftest import free_port
from tests.daemon.conftest import day
from tests.daemon.test_serve import MORNING, daemon_for


class Hook:
    def __init__(self, web):
        self.status, self.received = 200, []
        self.url = f"json://127.0.0.1:{web.server_port}/s3cret"
        web.routes["/s3cret"] = self._take

    def _take(self, request):
        notice = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        if self.status == 200:
            self.received.append(notice)
        request.reply(self.status)

    @property
    def titles(self):
        return [notice["title"].removeprefix("ventplan ") for notice in self.received]


@pytest.fixture
def hook(web, monkeypatch):
    handler = web.RequestHandlerClass
    monkeypatch.setattr(handler, "do_POST", handler.do_GET, raising=False)
    made = Hook(web)
    monkeypatch.setenv("VENTPLAN_MONITOR__NOTIFY", made.url)
    return made


def test_chat_hears_once_that_mail_is_down_and_once_that_it_is_back(agency, smtp, hook, database):
    for _ in range(2):
        agency.run(0, *smtp.flags(), f"--set=mail.port={free_port()}", expect=1)
    assert agency.cli("history", "--json").json[0]["mail"] == "not sent"
    for n in (0, 0, 1):
        agency.run(n, *smtp.flags())
    assert hook.titles == ["2024-03-01: mail is down", "2024-03-01: mail is going out again"]
    assert [notice["type"] for notice in hook.received] == ["failure", "success"]
    assert "refused" in hook.received[0]["message"]


def test_chat_hears_of_mail_that_is_held_up_or_refused_for_good(agency, smtp, hook):
    flags = smtp.flags("a@example.org,b@example.org")
    smtp.refuse = {"b@example.org"}
    agency.run(0, *flags, expect=1)
    smtp.refuse, smtp.reject = set(), {"b@example.org"}
    agency.run(0, *flags, expect=1)
    assert hook.titles == ["2024-03-01: some mail is held up", "2024-03-01: mail refused for good"]


def test_chat_gets_the_operators_notices_with_no_mail_server_at_all(agency, hook):
    os.remove("forecast.csv")
    for _ in range(2):
        agency.run(0, expect=2)
    agency.forecast()
    agency.run(0)
    assert hook.titles == ["FAILED for 2024-03-01: no plan, no orders", "2024-03-01: recovered"]
    assert list(Path("outbox").glob("*chat*")) == []


def test_a_channel_that_fails_costs_no_plan_and_gets_its_notice_later(agency, smtp, hook, caplog):
    agency.run(0, *smtp.flags())
    hook.status = 500
    agency.run(2, *smtp.flags())
    (owed,) = agency.cli("status", "--json", expect=1).json["mail_owed"]
    assert (owed["to"], "answered 500" in owed["error"]) == ("monitor.notify #1", True)
    daemon = daemon_for(smtp)
    daemon.tick(MORNING + timedelta(days=2))
    hook.status = 200
    daemon.tick(MORNING + timedelta(days=2, minutes=5))
    assert (hook.titles, len(smtp.received)) == (["2024-03-03: days were missed"], 2)
    kept = [agency.sql(f"select * from {table}") for table in ("detail", "delivery")]
    assert "s3cret" not in caplog.text + str(kept)


def test_a_notice_that_is_refused_for_its_content_holds_up_no_other(agency, smtp, hook):
    agency.run(0, *smtp.flags())
    hook.status = 400
    agency.run(2, *smtp.flags())
    hook.status = 200
    agency.run(4, *smtp.flags())
    assert hook.titles == ["2024-03-05: days were missed"]


def test_pagerduty_takes_a_long_notice_and_a_recovery_resolves_its_alert(agency, web, monkeypatch):
    from apprise.plugins.pagerduty import PAGERDUTY_API_LOOKUP

    open_alerts = {}

    def take(request):
        event = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        if event["event_action"] == "resolve":
            open_alerts.pop(event["dedup_key"], None)
        elif len(event["payload"]["summary"]) > 1024:
            return request.reply(400)
        else:
            open_alerts[event["dedup_key"]] = event["payload"]["summary"]
        return request.reply(202)

    web.routes["/enqueue"] = take
    handler = web.RequestHandlerClass
    monkeypatch.setattr(handler, "do_POST", handler.do_GET, raising=False)
    monkeypatch.setitem(PAGERDUTY_API_LOOKUP, "us", f"{web.url}/enqueue")
    monkeypatch.setenv("VENTPLAN_MONITOR__NOTIFY", "pagerduty://routing@api")
    agency.run(0, "--forecast", "/".join(["nowhere" * 20] * 9), expect=2)
    (summary,) = open_alerts.values()
    assert (summary[:15], len(summary) > 900) == ("ventplan FAILED", True)
    agency.run(0)
    assert open_alerts == {}


def test_chat_hears_once_when_the_database_and_the_mail_are_both_down(agency, smtp, hook):
    Path("ventplan.db").write_text("overwritten by mistake" * 9)
    daemon = daemon_for(smtp, f"mail.port={free_port()}")
    for hours in (0, 1):
        daemon.tick(MORNING + timedelta(hours=hours))
    assert hook.titles == ["FAILED for 2024-03-01: no new orders"]


@pytest.mark.parametrize("bad", ["nosuch://s3cret", "json://[s3cret", "s3cret"])
def test_check_names_a_bad_url_without_quoting_it(agency, hook, caplog, bad):
    urls = json.dumps([hook.url, bad])
    result = agency.cli("check", "--date", day(0), f"--set=monitor.notify={urls}", expect=2)
    assert "monitor.notify #2 is not a URL" in result.out
    assert "s3cret" not in result.out + result.err + caplog.text
    assert hook.received == []


def test_a_variable_may_hold_several_urls():
    settings = load_settings(environment={"VENTPLAN_MONITOR__NOTIFY": "a://x?to=1,2, b://y c://z"})
    urls = [url.get_secret_value() for url in settings.monitor.notify]
    assert urls == ["a://x?to=1,2", "b://y", "c://z"]


def test_the_standby_alarm_comes_once_and_again_after_a_quiet_spell(agency, hook):
    agency.cli("incident", "standby")
    for n, need, alarms in (
        (0, 10, 0),
        (1, 60, 1),
        (2, 60, 1),
        (3, 11, 1),
        (9, 11, 1),
        (17, 61, 2),
    ):
        agency.forecast(North=need, South=10)
        assert bool(agency.run(n).json["at_risk"]) == (need > 25)
        raised = [notice for notice in hook.received if "ALARM" in notice["title"]]
        assert len(raised) == alarms
    assert "ventplan incident open NAME" in " ".join(raised[0]["message"].split())
    assert agency.ledger() == []
