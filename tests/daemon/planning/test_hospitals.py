"""Other patients, the time to get units ready, and units that are no ventilators."""

import re
from pathlib import Path

import pytest

from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings
from tests.daemon.conftest import PASSWORD, day
from tests.daemon.planning.test_agency_week import shown
from tests.daemon.web.test_deciding import hidden, routes, signed_in

SETTINGS = '[inventory]\nsource = "inventory.csv"\n[supply]\nstockpile = 100\n'
READY = "--set", "policy.ready_days=1"


def usable(agency):
    return {region.name: region.idle_stock[0] for region in agency.briefing().outlook.regions}


def hospitals(agency, last, other_use=""):
    """Each has 20 units, so the guess is 5 usable. Elm has 12, and Fir is full with 2."""
    Path("ventplan.toml").write_text(SETTINGS)
    rows = [
        f"{name},{day(n)},20,{patients},{other_use if n == 0 else ''}"
        for n in range(-5, last + 1)
        for name, patients in (("Elm", "12,0"), ("Fir", "2,3"), ("Oak", "3,0"))
    ]
    agency.inventory("region,date,ventilators,in_use,waiting,other_use", *rows)


def test_counts_outrank_the_guess_and_the_report_says_so_once_and_first(agency):
    hospitals(agency, 0)
    run = agency.run(0).json
    assert usable(agency) == {"Elm": 12, "Fir": 2, "Oak": 5}
    assert agency.orders(0)["Fir"] >= 3
    assert "wrong in 2 of 3 regions" in run["warnings"][0]
    assert "--other-use" in run["warnings"][0]
    assert not any("reserved_share" in warning for warning in run["warnings"][1:])


def test_other_use_is_typed_by_command_by_a_planner_and_by_the_region(agency, staff):
    hospitals(agency, 0)
    staff(one="planner")
    add_user(load_settings().store, "nora", "region", PASSWORD, ["Oak"])
    agency.cli("counts", "enter", "Elm", "--other-use", 1, "--date", day(0))
    for name, page, figures in (("one", "/counts", {"place": "Fir"}), ("nora", "/region", {})):
        browser = signed_in(name)
        assert 'name="other_use"' in browser.get(page).text
        form = hidden(browser, page) | {"action": "count", "date": day(0), "other_use": 4}
        assert browser.post(page, data=form | figures).status_code == 303
    assert [count["other_use"] for count in agency.cli("counts", "--json").json] == [1, 4, 4]
    agency.run(0)
    assert usable(agency) == {"Elm": 19, "Fir": 16, "Oak": 16}
    too_many = "counts", "enter", "Elm", "--in-use", 12, "--other-use", 15, "--date", day(0)
    assert "27 would be on units, of only 20" in agency.cli(*too_many, expect=2).err


@pytest.mark.parametrize(
    ("age", "units", "words"), [(3, 16, None), (8, 16, "not counted lately"), (21, 5, "too old")]
)
def test_other_use_ages(agency, age, units, words):
    hospitals(agency, 0, other_use=4)
    agency.run(0, "--set", "supply.stockpile=0")
    hospitals(agency, age, other_use=4)
    warnings = agency.warnings(age)
    assert usable(agency)["Oak"] == units
    assert re.findall("not counted lately|too old", warnings) == [words] * bool(words)


def test_a_day_to_get_ready_delays_the_use_and_not_the_truck(agency):
    run = agency.run(0, *READY).json
    assert run["outlook"]["shortage"] == 3 * 35
    assert agency.cli("orders", "--json").json[0]["arrives"] == str(day(2))
    assert "on Mon 4 Mar, when these are ready," in shown(agency)
    assert agency.cli("what-if", "--ready-days", 0, "--json").json["totals"]["outlook"]["b"] == 70
    for today, north in ((2, 25), (3, 60)):
        assert agency.orders(today, *READY) == {}
        assert usable(agency)["North"] == north
    assert "matches" in agency.cli("rerun").out


@pytest.mark.parametrize("method", ["fast", "milp"])
def test_a_regions_own_days_hold_for_loans_too(agency, method):
    Path("lanes.csv").write_text("from,to,days\nSouth,North,1\n")
    rules = ["regions.North.ready_days=2", "lanes.source=lanes.csv", "policy.shared_share=1"]
    flags = [word for rule in (*rules, f"solver.method={method}") for word in ("--set", rule)]
    assert agency.run(0, *flags).json["expected_shortage"] == 3 * 35 + 25
    orders = agency.cli("orders", "--json").json
    assert {(o["kind"], o["arrives"]) for o in orders} >= {("loan", str(day(1)))}


def test_every_policy_of_a_replay_waits_for_the_day(agency):
    rows = (f"North,{day(n)},60\nSouth,{day(n)},10\n" for n in range(-4, 6))
    Path("actuals.csv").write_text("region,date,need\n" + "".join(rows))
    days = "--start", day(0), "--end", day(5), "--set", "forecast.source="
    played = agency.cli("backtest", "--actuals", "actuals.csv", *days, *READY, "--json").json
    short = {name: policy["shortage"] for name, policy in played["policies"].items()}
    assert short == dict.fromkeys(short, 3 * 35) | {"none": 6 * 35}


def test_those_who_wait_for_todays_truck_are_no_no_shortage(agency):
    agency.run(0)
    agency.inventory("region,date,ventilators,in_use,waiting", f"North,{day(2)},100,25,35")
    agency.run(2, "--set", "scenarios.track_need=false")
    assert "beyond the 35 patients waiting now" in shown(agency)
    assert "no shortage" not in shown(agency)


def test_another_unit_is_named_in_every_page_mail_and_slip(agency, staff, smtp):
    with Path("ventplan.toml").open("a") as file:
        file.write('[report]\nunit = "dialysis machine"\n')
    mail = *smtp.flags(), "--set", "mail.warehouse=w@example.org"
    mail += "--set", 'mail.follow={"n@example.org" = "North"}'
    agency.run(0, *mail)
    agency.cli("orders", "confirm", "--all", *mail)
    staff(one="planner")
    browser = signed_in("one")
    pages = [browser.get(path, query_string={"name": "North"}) for path in routes(browser, "GET")]
    texts = [page.text for page in pages if page.status_code == 200]
    texts += [message.get_body("html").get_content() for _, message in smtp.received]
    assert len(texts) > 18
    for text in texts:
        words = re.sub("<.*?>", "", text).lower()
        assert ("dialysis" in words, "ventilat" in words) == (True, False)
    assert "35 dialysis machines" in browser.get("/orders/1/slip").text
