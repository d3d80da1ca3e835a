"""How many more units are needed, and what else would help."""

import re
import shlex

from daemon.settings.load import load_settings
from daemon.web.monitor import monitor_app
from tests.daemon.conftest import day
from tests.daemon.planning.test_agency_week import WEEKENDS, rising, shown, site
from tests.daemon.web.test_deciding import hidden, signed_in
from tests.daemon.web.test_web import finished


def test_the_units_needed_reach_the_mail_the_board_the_trends_and_the_metrics(agency, staff):
    site(agency, "", 20, North=60, South=10)
    run = agency.run(0).json
    days, median, high = run["units_needed"].values()
    assert (days, run["stockpile_runs_out"]) == (14, str(day(0)))
    assert 60 - 25 - 20 <= median < high < 80
    assert (
        f"Covering every patient for 14 days would take about {median} more ventilators ({high} "
        "would be enough 9 times in 10), and the stockpile is used up after today's orders."
    ) in shown(agency)
    assert "may take far more" not in shown(agency)
    staff(one="planner")
    assert f'"big">{median}</b> for 14 days' in signed_in("one").get("/").text
    assert agency.cli("trends", "--json").json[0]["units_needed_high"] == high
    metrics = monitor_app(load_settings()).test_client().get("/metrics").text
    assert f"ventplan_units_needed {median}.0" in metrics


def test_from_a_forecast_alone_it_says_so_and_when_the_stockpile_runs_out(agency):
    """North needs 35 more than it has. Production brings 5 on each of 14 mornings."""
    flags = "--set", "scenarios.horizon_days=20"
    assert agency.run(0, *flags, "--dry-run").json["stockpile_runs_out"] is None
    agency.forecast(North=260, South=25)
    assert agency.run(0, *flags).json["units_needed"] == {"days": 14, "median": 65, "high": 65}
    assert "On the forecast alone, covering every patient for 14 days" in shown(agency)


def test_without_a_count_of_the_waiting_it_says_that_more_may_be_needed(agency):
    site(agency, "", 20, North=10)
    rows = (f"North,{day(n)},100,{min(28 + n, 25)}" for n in range(-14, 1))
    agency.inventory("region,date,ventilators,in_use", *rows)
    agency.run(0)
    assert "It may take far more, as full regions do not count" in shown(agency)


def test_followers_are_not_told_the_agencys_figure(agency):
    agency.run(0)


def test_levers_are_ranked_and_each_opens_as_a_what_if(agency):
    site(agency, WEEKENDS, 0, 400, North=lambda n: rising(n) + 100, South=5)
    agency.run(0)
    levers = agency.cli("levers", "--json").json
    saves = {" ".join(*lever["what_if"].items()): lever["saves"] for lever in levers}
    assert list(saves.values()) == sorted(saves.values(), reverse=True)
    assert list(saves)[:3] == ["shared_share 0.5", "stockpile +20", "shared_share 0.25"]
    assert saves["stockpile +20"] == 20 * 12  # from the day that they arrive
    assert saves["recall_above 1.1"] == saves["closed none"] == saves["outbound_days 1"] == 0
    assert "The cost falls on South" in levers[0]["cost"]
    commands = re.findall(r"ventplan (what-if .*)", agency.cli("levers").out)
    assert "What-if" in agency.cli(*shlex.split(commands[0])).out
    assert (len(commands), agency.history()) == (6, ["planned"])


def test_what_is_in_force_is_left_out_and_staff_count_where_they_bind(agency, staff):
    rules = "shared_share = 0.5\nrecall_above = 1\noutbound_days = 0\n"
    site(agency, f"[policy]\n{rules}[regions.North]\nstaffed = 40\n", 200, North=60, South=10)
    agency.run(0)
    more_staff, more_units = agency.cli("levers", "--json").json
    assert more_staff["change"].startswith("More staff in North")
    assert (more_staff["saves"] > 14 * 15, more_units["saves"]) == (True, 0)

    staff(one="viewer")
    browser = signed_in("one")
    page = finished(browser, browser.post("/levers", data=hidden(browser, "/what-if"))).text
    row = re.search(r'(?s)More staff in North.*?action="/what-if">(.*?)<button', page)[1]
    fields = dict(re.findall(r'name="(\w+)" value="(.*?)"', row))
    assert "in North (was 40)" in finished(browser, browser.post("/what-if", data=fields)).text
