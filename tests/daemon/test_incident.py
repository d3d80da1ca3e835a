"""A whole incident: standby, the alarm, opening, standing down and the after-action report."""

import csv
import re
from collections import Counter
from datetime import timedelta
from pathlib import Path

import pytest

from daemon.cycle import run_day
from daemon.ops.status import service_status
from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings
from daemon.store.store import open_store
from daemon.web.monitor import monitor_app
from tests.conftest import text
from tests.daemon.conftest import PASSWORD, day
from tests.daemon.test_serve import MORNING, daemon_for
from tests.daemon.web.test_deciding import hidden, signed_in

SETTINGS = """
[inventory]
source = "inventory.csv"
[supply]
stockpile = {stockpile}
[scenarios]
horizon_days = 10
[policy]
{policy}
"""
MAIL = """
[mail]
host = "127.0.0.1"
port = {port}
security = "none"
to = "planners@example.org"
operators = "operator@example.org"
follow = {{"north@example.org" = "North"}}
"""


class World:
    """Three regions own 100 each, of which 25 are usable. They do as they are told."""

    def __init__(self, agency, stockpile=100, policy="", more=""):
        Path("ventplan.toml").write_text(SETTINGS.format(stockpile=stockpile, policy=policy) + more)
        self.agency, self.cli, self.rows, self.waited = agency, agency.cli, [], Counter()

    def orders(self):
        with open_store(load_settings().store) as store:
            return store.ledger.orders()

    def count(self, n, **need):
        units = Counter(dict.fromkeys(("North", "South", "West"), 100))
        for order in self.orders():
            units[order.source] -= order.units * (order.date < day(n))
            units[order.target] += order.units * (order.arrives < day(n))
        for name in ("North", "South", "West"):
            in_use = min(need.get(name, 0), units[name] - 75)
            self.waited[name] += (waiting := need.get(name, 0) - in_use)
            self.rows.append(f"{name},{day(n)},{units[name]},{in_use},{waiting}")
        self.agency.inventory("region,date,ventilators,in_use,waiting", *self.rows)

    def play(self, days, **need):
        for n in days:
            self.count(n, **need)
            outcome = run_day(load_settings(), day(n))
        return outcome

    def debts(self):
        return {
            (d["holder"], d["owner"]): d["units"]
            for d in self.cli("ledger", "--json").json["debts"]
        }

    def lend(self, source, target, units):
        self.cli("orders", "add", "--from", source, "--to", target, "--units", units, "--yes")

    def stand_down(self, n):
        self.cli("incident", "stand-down", "--by", day(n))


def subjects(smtp, address="planners@example.org"):
    return [message["Subject"] for message in smtp.to(address)]


def test_a_site_lives_through_a_whole_incident_and_ends_with_no_debt(agency, smtp):
    policy = "shared_share = 0.8\nturnaround_days = 1"
    world = World(agency, 30, policy, MAIL.format(port=smtp.port))
    agency.cli("incident", "standby")
    for n, need in ((0, 3), (7, 4), (14, 12), (16, 17), (18, 23)):
        world.play([n], North=need, South=2)
    assert world.orders() == []
    assert [s for s in subjects(smtp) if "ALARM" in s] == [
        s for s in subjects(smtp, "operator@example.org") if "North likely to run short" in s
    ]
    assert sum("ALARM" in subject for subject in subjects(smtp)) == 1

    assert "Send" in agency.cli("incident", "open", "Spring flu").out
    assert subjects(smtp)[-1].startswith("[Spring flu] Ventilator plan 2024-03-19")
    agency.cli("orders", "amend", 1, "--units", 4, "--note", "one truck")
    agency.cli("orders", "serials", 1, "V-1", "V-2")
    for n, need in enumerate([28, 34, 41, 50, 58, 66, 70, 70, 66, 58, 48, 38], 19):
        world.play([n], North=need, South=2)
    assert {owner for _, owner in world.debts()} > {"stockpile"}

    world.stand_down(44)
    world.play([31], North=30, South=2)
    told = " ".join(text(smtp.to("north@example.org")[-1]).split())
    assert re.search(
        r"North still owes .* due by Sun 14 Apr. Numbers last sent there: V-1 and V-2", told
    )
    for n, need in enumerate([24, 18, 12, 8, 5, 3, 2, 2, 2, 2, 2, 2, 2, 2], 32):
        last = world.play([n], North=need, South=2)
    assert world.debts() == {}
    assert max(order.arrives for order in world.orders()) <= day(44)
    assert agency.on_site() == {"North": 100, "South": 100, "West": 100, "stockpile": 30}
    assert last.briefing.alerts == []
    assert agency.cli("incident", "standby").err == ""
    world.play([46])
    assert [row["incident"] for row in agency.cli("history", "--json").json][-2:] == [
        "Spring flu",
        None,
    ]
    assert not any("FAILED" in message["Subject"] for message in smtp.to("operator@example.org"))

    report = agency.cli("after-action", "--json", "--csv", "tables", "--html", "report.html").json
    assert (report["incident"], report["since"], report["until"]) == (
        "Spring flu",
        str(day(18)),
        str(day(45)),
    )
    for region in report["regions"]:
        name, orders = region["region"], world.orders()
        assert region["waiting_days"] == world.waited[name]
        assert region["received"] == sum(order.units for order in orders if order.target == name)
        assert region["returned"] == sum(order.units for order in orders if order.source == name)
        assert (region["lost"], region["outstanding"], region["days_not_counted"]) == (0, 0, 0)
    assert world.waited["North"] > 0
    assert report["balance"] == agency.cli("ledger", "--json").json["balance"]
    assert [(each["action"], each["note"]) for each in report["overruled"]] == [
        ("amend", "one truck")
    ]
    assert [(each["kind"], each["days"], each["late"]) for each in report["order_times"]] == [
        ("send", 2, 0),
        ("recall", None, None),  # the stockpile is never counted
    ]
    trends = {row["date"]: row for row in agency.cli("trends", "--json").json}
    assert [week["date"] for week in report["outlooks"]] == [str(day(n)) for n in (18, 25, 32, 39)]
    assert all(week["followed"] == trends[week["date"]]["followed"] for week in report["outlooks"])
    with Path("tables/regions.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["waiting_days"] == str(world.waited["North"])
    assert f"Patients waited {world.waited.total()} days" in Path("report.html").read_text()

    first, second = (
        agency.cli("after-action", flag, day(n), "--json").json
        for flag, n in (("--until", 28), ("--since", 29))
    )
    north = first["regions"][0]
    assert north["outstanding"] == north["received"] - north["returned"] > 0
    assert north["waiting_days"] + second["regions"][0]["waiting_days"] == world.waited["North"]
    assert (
        second["balance"]["opening"] == first["balance"]["on_site"] + first["balance"]["under_way"]
    )


def test_standby_goes_on_without_counts_and_fails_nothing(agency, smtp):
    world = World(agency, more=MAIL.format(port=smtp.port) + "[schedule]\nremind_minutes = 60\n")
    agency.cli("incident", "standby")
    world.count(0, North=3)
    daemon = daemon_for(smtp)
    for n in range(30):
        daemon.tick(MORNING + timedelta(days=n, minutes=-30))
        daemon.tick(MORNING + timedelta(days=n))
    assert agency.history() == ["planned"] * 30
    assert len(smtp.received) == len(notes := subjects(smtp, "a@example.org")) == 5
    assert "no region is likely to run short" in notes[0]
    assert "No alarm can be raised for North, South and West" in text(smtp.to("a@example.org")[-1])
    with open_store((settings := load_settings()).store) as store:
        assert not service_status(settings, store, MORNING + timedelta(days=29, hours=9))["overdue"]
        assert service_status(settings, store, MORNING + timedelta(days=30, hours=9))["overdue"]
    agency.cli("check", "--date", day(30))
    agency.cli("requests", "add", "North", "--units", 5)
    agency.cli("requests", "grant", 1)
    assert agency.run(30).json["send"] == 0
    assert agency.ledger() == [("confirmed", 5)]
    assert "it has no plan yet" in agency.cli("incident", "open", "Flu").err
    assert agency.cli("incident", "--json").json["phase"] == "active"


def test_the_alarm_looks_two_weeks_ahead_whatever_the_horizon(agency):
    rows = (f"North,{day(n)},{2 * n},{2 * n},{2 * n}" for n in range(40))
    Path("forecast.csv").write_text("\n".join(["region,date,lower,mean,upper", *rows]))
    agency.inventory("region,ventilators", "North,100")
    agency.cli("incident", "standby")
    assert agency.run(0).json["at_risk"][0]["by"] == str(day(13))


def test_every_page_and_command_copes_with_a_run_that_has_no_plan(agency, staff):
    agency.run(0)
    agency.cli("incident", "standby")
    agency.run(1)
    staff(one="planner")
    add_user(load_settings().store, "nora", "region", PASSWORD, ["North"])
    planner = signed_in("one")
    for rule in planner.application.url_map.iter_rules():
        path = re.sub("<.*?>", "2", rule.rule)
        assert planner.get(path, query_string={"name": "North", "a": 1, "b": 2}).status_code < 500
    assert "On standby" in planner.get("/").text
    assert "no plan on standby" in signed_in("nora").get("/region").text
    assert monitor_app(load_settings()).test_client().get("/metrics").status_code == 200
    for command in ("show", "history", "trends", "export", "ledger", "incident", "after-action"):
        agency.cli(command)
    agency.cli("export", "latest")
    for command in (["levers"], ["rerun"], ["compare", 1, 2], ["what-if", "--stockpile", 5]):
        assert "only took stock" in agency.cli(*command, expect=2).err
    agency.cli("withdraw", "latest")


def test_phases_can_be_repeated_undone_and_taken_out_of_order(agency, staff):
    def phase():
        return tuple(agency.cli("incident", "--json").json.values())

    assert phase() == ("active", None, None, None)
    assert not Path("ventplan.db").exists()
    agency.run(0)
    agency.cli("incident", "stand-down", "--by", day(-1), expect=2)
    agency.cli("incident", "open", " ", expect=2)
    agency.cli("incident", "stand-down", "--by", day(9))
    assert "Nothing changed" in agency.cli("incident", "stand-down", "--by", day(9)).out
    assert phase() == ("standing down", None, str(day(0)), str(day(9)))
    assert "35 borrowed units will stay out" in agency.cli("incident", "standby").err
    assert "Undo that one first" in agency.cli("undo", 1, expect=2).err
    agency.cli("undo", 2)
    assert phase()[0] == "standing down"
    staff(one="planner", two="viewer")
    planner, viewer = signed_in("one"), signed_in("two")
    form = {"action": "open", "name": "Flu"}
    assert viewer.post("/incident", data=hidden(viewer, "/incident") | form).status_code == 403
    assert (
        "/solves/" in planner.post("/incident", data=hidden(planner, "/incident") | form).location
    )
    assert phase() == ("active", "Flu", str(day(0)), None)
    agency.cli("incident", "open", "Flu")
    assert agency.history() == ["superseded", "planned"]


@pytest.mark.parametrize(
    "rules",
    [
        "min_order = 30\nsettle_days = 60\nlender_risk = 0.001\nsafety_factor = 9",
        "[regions.North]\nlends = false\n[calendar]\nclosed = ['Saturday', 'Sunday']",
        "region_daily_cap = 4",
    ],
)
def test_no_preference_keeps_a_unit_out_past_the_date(agency, rules):
    world = World(agency, policy=rules)
    world.play([0], North=10)
    world.lend("stockpile", "North", 13)
    world.lend("South", "North", 9)
    world.play(range(1, 4), North=10)
    world.stand_down(14)
    for n in range(4, 15):
        assert world.play([n], North=10).briefing.alerts == []
    assert world.debts() == {}
    assert all(order.arrives <= day(14) for order in world.orders())
    settings = load_settings()
    for order in (order for order in world.orders() if order.run_id):
        assert not settings.calendar.is_closed(order.date)
        assert order.kind == "recall" or order.units <= (settings.policy.region_daily_cap or 99)


def test_with_no_stockpile_units_go_home_through_other_regions(agency):
    Path("lanes.csv").write_text(
        "from,to,days\nNorth,West,1\nWest,North,1\nWest,South,1\nSouth,West,1\n"
    )
    world = World(agency, 0, "return_loans = false", '[lanes]\nsource = "lanes.csv"\nonly = true\n')
    world.play([0], North=5)
    world.lend("South", "North", 7)
    world.play(range(1, 4), North=5)
    world.stand_down(10)
    world.play(range(4, 11), North=5)
    assert world.debts() == {}


def test_no_unit_is_taken_from_a_patient_and_rising_need_is_served(agency):
    world = World(agency)
    world.play([0], North=20)
    world.lend("stockpile", "North", 40)
    world.play(range(1, 5), North=20)
    world.play(range(5, 8), North=35)
    world.stand_down(11)
    for n, south in enumerate([10, 14, 20, 27, 34, 40], 8):
        outcome = world.play([n], North=35, South=south)
        assert (
            agency.on_site()["North"]
            - sum(o.units for o in outcome.briefing.answered if o.source == "North")
            >= 110
        )
    assert world.debts()["South", "stockpile"] >= 15
    (alert,) = outcome.briefing.alerts
    assert [(each.places, each.values["why"]) for each in alert.subjects] == [
        (("North",), "patients"),
        (("South",), "patients"),
    ]
    assert "overdue since Tue 12 Mar" in agency.cli("incident").out


def test_a_stand_down_goes_by_the_last_count_however_old(agency):
    world = World(agency)
    world.play([0], North=4, South=30)
    world.lend("stockpile", "North", 20)
    world.play(range(1, 5), North=4, South=30)
    world.stand_down(45)
    plan = agency.run(40).json
    assert [
        m["region"] for m in plan["schedule"] if m["date"] == str(day(40)) and m["recall"] == 20
    ] == ["North"]
    assert "South (it has no recent count" in " ".join(plan["warnings"])


def test_a_stand_down_from_a_forecast_alone_and_a_broken_loan(agency):
    agency.run(0)
    agency.forecast(North=10, South=10)
    assert agency.orders(3) == {}
    agency.cli("stock", "write-off", 36, "--at", "North", "--borrowed", expect=2)
    agency.cli("stock", "write-off", 3, "--at", "North", "--borrowed")
    agency.cli("stock", "write-off", 2, "--at", "North")
    agency.cli("holds", "add", "North", "--no-recall", "--until", day(5))
    agency.cli("incident", "stand-down", "--by", day(6))
    assert "a hold" in agency.warnings(4)
    agency.cli("undo", 3)
    assert agency.orders(5) == {"North": -32}
    (north, _) = agency.cli("after-action", "--json").json["regions"]
    assert [*north.values()] == ["North", None, 6, 35, 32, 5, 0, 0]
    assert "No region counted its waiting" in agency.cli("after-action").out


def test_a_date_that_a_lenders_units_cannot_meet_is_at_risk_from_the_start(agency):
    world = World(agency, stockpile=0)
    world.play([0], North=4)
    world.lend("South", "North", 9)
    world.play(range(1, 4), North=4)
    world.stand_down(6)
    (alert,) = world.play([4], North=4).briefing.alerts
    assert [(each.places, each.values["why"]) for each in alert.subjects] == [(("South",), "owed")]
