"""Closed days, staff, idle loans and priorities, from settings to report. Day 0 is a Friday."""

import re
from pathlib import Path

import pytest

from tests.daemon.conftest import day

WEEKENDS = '[calendar]\nclosed = ["Saturday", "sun"]\n'


def site(agency, settings, stockpile=100, owned=100, columns="", **need):
    """Two weeks of counts up to day 0. A region's need is a number, or a function of the day."""
    Path("ventplan.toml").write_text(
        f'[inventory]\nsource = "inventory.csv"\n[supply]\nstockpile = {stockpile}\n{settings}'
    )
    rows = []
    for name, patients in need.items():
        for n in range(-14, 1):
            today = patients(n) if callable(patients) else patients + n % 2
            in_use = min(today, owned // 4)
            rows.append(f"{name},{day(n)},{owned},{in_use},{today - in_use}{columns and ',40'}")
    agency.inventory(f"region,date,ventilators,in_use,waiting{columns}", *rows)


def rising(n):
    return 60 + 3 * n + n % 2


def shown(agency):
    return " ".join(agency.cli("show").out.split())


def test_fridays_order_covers_the_weekend_and_says_so(agency):
    site(agency, "", 500, North=rising, South=10)
    every_day = agency.orders(0, "--dry-run")["North"]
    site(agency, WEEKENDS, 500, North=rising, South=10)
    run = agency.run(0).json
    assert run["send"] >= every_day + 6
    assert not {str(day(n)) for n in (1, 2, 8, 9)} & {move["date"] for move in run["schedule"]}
    assert "cover the weekend: nothing more leaves until Mon 4 Mar" in shown(agency)
    opened = agency.cli("what-if", "--closed", "none", "--json").json
    assert opened["totals"]["orders"]["b"] == every_day


def test_a_closed_day_has_a_report_and_no_orders_but_a_planner_may_add_one(agency):
    site(agency, f"[calendar]\nclosed = [{day(0)}]\n", North=rising, South=10)
    assert agency.orders(0) == {}
    assert "Closed, so no new orders today" in shown(agency)
    assert re.search(r"North \(lacks \d+\)\. Nothing leaves until Sat 2 Mar", shown(agency))
    agency.cli("orders", "add", "--from", "stockpile", "--to", "North", "--units", 5)
    assert agency.ledger()[0][1] == 5
    assert "matches" in agency.cli("rerun").out


@pytest.mark.parametrize(
    ("closed", "cause"),
    [("Funday", "neither a weekday"), ("mon,tue,wed,thu,fri,sat,sun", "every weekday is closed")],
)
def test_a_calendar_that_cannot_be_right_is_refused(agency, closed, cause):
    assert cause in agency.run(0, "--set", f"calendar.closed={closed}", expect=2).err


@pytest.mark.parametrize("way", ["setting", "column", "typed"])
def test_need_above_the_staff_gets_no_unit_and_is_shown_apart(agency, database, way):
    settings = {
        "setting": "[regions.North]\nstaffed = 40\n",
        "column": '[inventory.columns]\nstaffed = "nurses"\n',
        "typed": "",
    }
    site(agency, settings[way], columns=",nurses", North=60, South=10)
    if way == "typed":
        agency.cli("counts", "enter", "North", "--staffed", 40, "--date", day(0))
    run = agency.run(0).json
    assert (run["send"], run["outlook"]["shortage"]) == (15, pytest.approx(30, abs=1))
    (apart,) = run["waiting_for_staff"]
    assert apart == {"region": "North", "shortage": pytest.approx(7 * 20, rel=0.15)}
    assert "and staff for 40, so it lacks 15" in shown(agency)
    assert re.search(r"about \d+ days in all for staff, in North. More units", shown(agency))
    more = agency.cli("what-if", "--region", "North", "--staffed", 50, "--json").json
    assert more["totals"]["orders"]["b"] == 25
    assert agency.orders(1) == {}  # the figure stands


def test_a_column_named_staffed_is_read_only_where_it_is_mapped(agency):
    site(agency, "", columns=",staffed", North=60, South=10)
    assert agency.run(0).json["waiting_for_staff"] == []


def test_more_patients_on_units_than_staff_is_questioned_and_nothing_is_recalled(agency):
    site(
        agency, "[policy]\nshared_share = 1\n[regions.South]\nstaffed = 2\n", 0, North=60, South=20
    )
    assert "on units in South than there is said to be staff for" in agency.warnings(0)
    assert agency.ledger() == []


def test_idle_loans_are_recalled_only_with_recall_above(agency):
    site(agency, "", 60, North=60, South=30)
    agency.run(0, "--set", "policy.daily_cap=1", "--set", "policy.truckload=1")
    agency.cli("orders", "add", "--from", "stockpile", "--to", "South", "--units", 40)
    assert agency.orders(3, "--dry-run").get("South") is None
    assert 15 < -agency.orders(3, "--set", "policy.recall_above=1.25")["South"] <= 65 - 38


def test_init_sets_recall_above(agency):
    for flags in ((), ("--full",)):
        Path("ventplan.toml").unlink()
        agency.cli("init", "--inventory", "inventory.csv", *flags)
        assert re.search(r"(?m)^recall_above = 1.1\b", Path("ventplan.toml").read_text())


@pytest.mark.parametrize("priority", [0.5, 0.01])
def test_a_low_priority_withholds_nothing_from_the_only_region_that_is_short(agency, priority):
    site(agency, f"[regions.North]\npriority = {priority}\n", 40, North=69, South=2, West=2)
    assert agency.orders(0) == {"North": 40}


def test_only_the_ratios_of_priorities_count(agency):
    def orders(factor):
        rules = f"[regions.North]\npriority = {factor}\n[regions.South]\npriority = {2 * factor}\n"
        site(agency, rules, 60, North=rising, South=50)
        return agency.orders(0, "--dry-run")

    assert orders(0.01) == orders(1) == orders(100) != {}


def lanes_site(agency, stockpile, *lanes):
    Path("lanes.csv").write_text("\n".join(["from,to,days", *lanes]))
    rules = '[policy]\nshared_share = 1\n[lanes]\nsource = "lanes.csv"\nonly = true\n'
    site(agency, rules, stockpile, 400, North=lambda n: rising(n) + 70, South=5, East=50, West=50)


def test_a_slow_lane_between_other_regions_changes_no_loan(agency):
    def loans(*lanes):
        lanes_site(agency, 0, "South,North,1", *lanes)
        transfers = agency.run(0, "--dry-run").json["transfers"]
        return [loan for loan in transfers if loan["date"] == str(day(0))]

    assert loans() == loans("East,West,9") != []


def test_units_that_no_plan_uses_do_not_brighten_the_outlook(agency):
    lanes_site(agency, 0, "East,West,1")
    before = agency.run(0, "--dry-run").json["outlook"]
    agency.cli("counts", "enter", "stockpile", "--ventilators", 500, "--date", day(0), "--yes")
    after = agency.run(0).json
    assert (after["stockpile"], after["outlook"]) == (500, before)


def test_json_has_the_mails_figure_for_one_more_unit(agency):
    site(agency, "", 10, North=rising, South=10)
    saves = agency.run(0).json["unit_worth"][0]["saves"]
    assert saves > 7
    assert f"would save about {round(saves)} ventilator-days" in shown(agency)
