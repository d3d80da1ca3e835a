"""Databases that a release wrote, and the JSON that it printed. Never regenerate either."""

import gzip
import json
import os
import re
import sqlite3
import subprocess
from contextlib import closing
from operator import itemgetter
from pathlib import Path

import pytest

from tests.daemon.web.test_deciding import sign_in
from tests.daemon.web.test_web import client

RELEASED = Path(__file__).with_name("released")
SETTINGS_0003 = """
[inventory]
source = "inventory.csv"
[lanes]
source = "lanes.csv"
[supply]
stockpile = 30
production = 2
[policy]
shared_share = 0.5
lender_risk = 0.1
[scenarios]
horizon_days = 10
[schedule]
timezone = "UTC"
"""
PLANS_0003 = (1, 2, 3, 4, 6, 7, 8, 9, 10)


def restore(name):
    dump = gzip.decompress((RELEASED / f"{name}.sql.gz").read_bytes())
    with closing(sqlite3.connect("ventplan.db")) as old:
        old.executescript(dump.decode())


def restore_postgres(name):
    dump = gzip.decompress((RELEASED / f"{name}.sql.gz").read_bytes())
    dump = re.sub(rb"(?m)^\\(un)?restrict \w+$", b"", dump)  # unknown to an older psql
    psql = ["psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", "--single-transaction"]
    url = os.environ["VENTPLAN_STORE__URL"]
    subprocess.run([*psql, "--file=-", "--dbname", url], input=dump, check=True)


@pytest.fixture
def schema_0003(agency, database):
    """Four regions with lanes, from 1 to 8 March 2024. Gives what each command printed.

    Run 3 revises run 2, 4 March was missed, run 5 failed, run 8 was withdrawn, and the mail of
    run 10 is still owed. The log has every kind of decision.
    """
    name = "schema_0003" if database == "sqlite" else "schema_0003_postgres"
    (restore if database == "sqlite" else restore_postgres)(name)
    Path("ventplan.toml").write_text(SETTINGS_0003)
    return json.loads((RELEASED / f"{name}.json").read_text())


def released_part(now, then):
    """What is printed now, without the keys that were added since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: released_part(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [released_part(*pair) for pair in zip(now, then, strict=True)]
    return now


@pytest.mark.parametrize(
    ("database", "name"),
    [
        ("sqlite", "first_format"),
        ("sqlite", "first_format_busy"),
        ("postgres", "first_format_postgres"),
    ],
    indirect=["database"],
)
def test_every_command_prints_the_json_that_the_release_printed(cli, database, name):
    (restore if database == "sqlite" else restore_postgres)(name)
    printed = json.loads((RELEASED / f"{name}.json").read_text())
    assert {command.split()[0] for command in printed} == {
        *("history", "orders", "trends", "show", "compare")
    }
    for command, then in printed.items():
        assert released_part(cli(*command.split(), "--json").json, then) == then, command


def test_a_database_of_the_first_format_opens_whole(agency, database):
    restore("first_format") if database == "sqlite" else restore_postgres("first_format_postgres")
    assert agency.history() == ["planned", "missed", "planned"]
    assert "35 to North" in agency.cli("show", 1, "--html", "page.html").out
    assert agency.cli("show", 1, "--json").json["route"] is None
    assert all("matches" in agency.cli("rerun", run).out for run in (1, 2))
    agency.cli("export", 1)
    assert b"send 35" in next(Path().glob("ventplan-export/*/mail.eml")).read_bytes()
    assert agency.ledger() == [("assumed", 35)]
    assert agency.orders(3) == {}
    assert agency.position().total == 320


def test_the_alerts_and_warnings_of_the_first_format_keep_their_places(cli):
    restore("first_format_busy")
    report = cli("show", 2).out
    assert "!! Today's forecast could not be used." in report
    assert "* The newest inventory has no count for South" in report


def test_an_order_of_the_first_format_that_left_late_can_still_be_brought_back(agency):
    restore("first_format_busy")
    agency.inventory("region,date,ventilators", "North,2024-03-03,100", "South,2024-03-01,100")
    Path("shipped.csv").write_text("date,region,send\n2024-03-02,North,0\n")
    agency.run(3, "--set", "shipments.source=shipped.csv")
    assert agency.ledger()[:3] == [("assumed", 50), ("amended", 3), ("confirmed", 0)]


def test_orders_of_the_first_format_can_be_answered_unless_the_feed_set_them(agency):
    restore("first_format_busy")
    assert "Correct the feed" in agency.cli("orders", "cancel", 3, expect=2).err
    agency.cli("orders", "confirm", "--all")
    agency.cli("orders", "receive", 2)
    assert agency.ledger() == [
        *(("cancelled", 0), ("amended", 3), ("confirmed", 50), ("confirmed", 4), ("confirmed", 23))
    ]
    assert [entry["order"] for entry in agency.log()] == [4, 5, 2]


def test_every_command_prints_the_json_that_schema_0003_printed(cli, schema_0003):
    assert {command.split()[0] for command in schema_0003} == {
        *("history", "orders", "ledger", "log", "holds", "stock", "users", "trends"),
        *("show", "compare"),
    }
    for command, then in schema_0003.items():
        assert released_part(cli(*command.split(), "--json").json, then) == then, command


def test_the_users_of_schema_0003_sign_in_with_their_roles(schema_0003):
    for name, password, decides in (
        ("ana", "ana plans the mornings", True),
        ("vic", "vic only reads them", False),
    ):
        browser = client()
        assert sign_in(browser, name, "not the password").status_code == 401
        assert sign_in(browser, name, password).status_code == 303
        page = browser.get("/orders/20")
        assert page.status_code == 200
        assert ('value="confirm"' in page.text) == decides
    assert sign_in(client(), "ben", "").status_code == 401  # he has no password


def test_the_reports_of_schema_0003_render(cli, schema_0003):
    for run in PLANS_0003:
        assert "North" in cli("show", run, "--html", f"{run}.html").out
        assert "North" in Path(f"{run}.html").read_text()
    assert "had not answered" in cli("show", 5).out
    cli("trends", "--html", "trends.html")
    assert "Sainte-Thérèse" in cli("log").out
    cli("export", 1)
    assert b"Subject:" in next(Path().glob("ventplan-export/*/mail.eml")).read_bytes()


def test_the_runs_of_schema_0003_are_solved_again(cli, schema_0003):
    for run in PLANS_0003:
        assert "matches" in cli("rerun", run).out
    # An explanation solves again, so its figures are not those of the release for good.
    explained = cli("compare", 9, 10, "--explain", "--json").json["explained"]
    assert {"forecast", "inventory", "settings", "decisions"} <= set(explained)
    assert cli("show", 10, "--json").json["units_needed"] is None
    assert "Deliver a day sooner" in cli("levers", 10).out


def test_the_log_of_schema_0003_still_refuses_edits(agency, schema_0003):
    before = agency.log()
    for edit in ("update decision set note = 'edited'", "delete from decision where id = 24"):
        with pytest.raises(Exception, match="never edited"):
            agency.sql(edit)
    assert agency.log() == before


def test_a_decision_of_schema_0003_can_be_undone(agency, schema_0003):
    agency.cli("undo", 22)
    (loan,) = (order for order in agency.cli("orders", "--json").json if order["id"] == 19)
    assert (loan["status"], loan["units"], loan["arrives"]) == ("assumed", 4, "2024-03-09")
    assert [(entry["id"], entry["undoes"]) for entry in agency.log()[-1:]] == [(25, 22)]


def test_the_mail_that_schema_0003_owed_is_sent_once(agency, schema_0003, smtp):
    for _ in range(2):
        assert agency.run(7, *smtp.flags("planners@example.org")).json["run"] == 10
    assert [recipients for recipients, _ in smtp.received] == [["planners@example.org"]]
    assert agency.cli("history", "--json").json[-1]["mail"] == "sent"


def test_the_next_day_is_planned_on_top_of_schema_0003(agency, schema_0003):
    agency.inventory(
        "region,date,ventilators,in_use,waiting",
        *("North,2024-03-09,251,85,0", "South,2024-03-09,134,44,1"),
        *("West,2024-03-09,286,8,0", "East,2024-03-09,153,12,0"),
    )
    Path("lanes.csv").write_text(
        "from,to,days\nWest,North,1\nNorth,West,1\nWest,South,2\nSouth,West,2\n"
        "East,North,1\nNorth,East,1\nNorth,South,1\nSouth,North,1\n"
    )
    plan = agency.run(8).json
    assert (plan["run"], plan["status"]) == (11, "planned")
    assert any("West" in sentence for sentence in plan["decided"])  # the hold still in force
    # Run 10 reached nobody, so its two sends lapse. The stockpile gains a morning's production.
    assert plan["stockpile"] == schema_0003["show 10"]["stockpile"] + 2
    assert agency.ledger()[19:21] == [("lapsed", 0), ("lapsed", 0)]
    assert released_part(agency.log(), schema_0003["log"]) == schema_0003["log"]
    # The counts may settle old orders, but what was ordered stays as it was.
    facts = itemgetter("id", "date", "from", "to", "ordered", "arrives", "note", "run", "by")
    orders = agency.cli("orders", "--json").json
    assert [*map(facts, orders[:19])] == [*map(facts, schema_0003["orders"][:19])]


def test_the_first_plan_after_an_upgrade_corrects_the_books_and_says_so_once(agency):
    restore("first_format")
    (order,) = agency.cli("orders", "--json").json[:1]
    assert agency.cli("ledger", "--json").json["missing"] == []
    agency.count(5)
    assert "it has corrected the books" in agency.warnings(5)
    assert agency.cli("ledger", "--json").json["missing"][0]["id"] == order["id"]
    assert "corrected the books" not in agency.warnings(6)
