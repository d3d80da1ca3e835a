"""The database that the release with schema 0008 wrote. Never regenerate it, nor its JSON."""

import json
from pathlib import Path

import pytest

from tests.daemon.store.test_released import RELEASED, released_part, restore, restore_postgres
from tests.daemon.web.test_deciding import sign_in
from tests.daemon.web.test_life_cycle import press
from tests.daemon.web.test_web import client

SETTINGS = """
[inventory]
source = "inventory.csv"
[lanes]
source = "lanes.csv"
[supply]
stockpile = 150
production = 1
[policy]
reserved_share = 0.5
shared_share = 0.5
[scenarios]
horizon_days = 7
[schedule]
timezone = "UTC"
"""
PLANS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12)


@pytest.fixture
def printed(agency, database):
    """Four regions with lanes, from 1 March to 25 May 2024, closed on 10 April. Gives what each
    command printed.

    It has every kind of order, answer, request, typed count and user. Run 9 was withdrawn, run 10
    failed, run 12 revises run 11, and the mail about the last decision is still owed.
    """
    name = "schema_0008" if database == "sqlite" else "schema_0008_postgres"
    (restore if database == "sqlite" else restore_postgres)(name)
    Path("ventplan.toml").write_text(SETTINGS)
    return json.loads((RELEASED / f"{name}.json").read_text())


def test_every_command_prints_the_json_that_it_printed(cli, printed):
    assert {order["status"] for order in printed["orders"]} == {
        *("assumed", "amended", "confirmed", "cancelled", "lapsed", "replaced", "withdrawn"),
        *("not shipped", "missing", "lost"),
    }
    assert len({entry["action"] for entry in printed["log"]}) == 19
    assert printed["ledger"]["balance"] != printed["ledger --all"]["balance"]  # it has a closing
    for command, then in printed.items():
        assert released_part(cli(*command.split(), "--json").json, then) == then, command


def test_its_users_sign_in_with_their_roles(printed):
    for name, password, path, button in (
        ("ana", "ana plans the mornings", "/orders/24", "Confirm 5"),
        ("vic", "vic only reads them", "/orders/24", "You are a viewer"),
        ("wes", "wes answers for two", "/region", "Refuse order 24"),
    ):
        browser = client()
        assert sign_in(browser, name, password).status_code == 303
        assert button in browser.get(path).text
    assert sign_in(client(), "ben", "").status_code == 401  # he has no password


def test_its_reports_render_and_its_runs_are_solved_again(cli, printed):
    for run in PLANS:
        assert "North" in cli("show", run, "--html", "page.html").out
    for run in (6, 12):
        assert "matches" in cli("rerun", run).out
    assert "decisions" in cli("compare", 11, 12, "--explain", "--json").json["explained"]


def test_its_decisions_can_be_undone(agency, printed):
    for entry in (54, 50, 29, 27, 25, 17, 14):
        agency.cli("undo", entry)
    found = {o["id"]: o for o in agency.cli("orders", "--json").json}
    assert {n: (found[n]["status"], found[n]["units"]) for n in (23, 30, 26, 25, 24)} == {
        23: ("assumed", 4),
        30: ("withdrawn", 0),
        26: ("assumed", 6),
        25: ("assumed", 3),
        24: ("assumed", 8),
    }
    assert (found[11]["lost"], found[10]["lost"]) == (0, 0)


def test_a_receipt_that_a_region_gave_stays_its_own(agency, database):
    name = "schema_0008" if database == "sqlite" else "schema_0008_postgres"
    (restore if database == "sqlite" else restore_postgres)(name)
    Path("ventplan.toml").write_text(SETTINGS)
    agency.sql("UPDATE ledger SET decided_by = 'wes' WHERE id = 7")  # before any migration
    browser = client()
    sign_in(browser, "wes", "wes answers for two")
    assert press(browser, "/region?name=East", "undo-receipt-7").status_code == 303
    assert agency.sql("SELECT id FROM ledger WHERE received") == [(11,)]


def test_the_mail_that_it_owed_is_sent_once(agency, printed, smtp):
    flags = (*smtp.flags("planners@example.org"), "--set", "mail.warehouse=warehouse@example.org")
    for _ in range(2):
        assert agency.run(85, *flags).json["run"] == 12
    assert smtp.subjects("warehouse@example.org") == [
        "ventplan: Order 23 is confirmed: expect 4 from West"
    ]


def test_the_next_day_is_planned_on_top_of_it(agency, printed):
    agency.inventory(
        "region,date,ventilators,in_use,waiting",
        *("East,2024-05-26,131,22,0", "North,2024-05-26,177,110,0"),
        *("South,2024-05-26,148,66,0", "West,2024-05-26,179,10,0"),
    )
    Path("lanes.csv").write_text("from,to,days\nWest,North,1\nNorth,West,1\n")
    plan = agency.run(86).json
    assert (plan["run"], plan["status"]) == (13, "planned")
    assert any("West" in sentence for sentence in plan["decided"])  # the hold still in force
    assert [order["id"] for order in agency.cli("ledger", "--json").json["missing"]] == [4, 9]
    assert released_part(agency.log(), printed["log"]) == printed["log"]
