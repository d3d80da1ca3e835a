"""Planning from an agency's own counts, with and without an outside forecast."""

import csv
import io
import os
import re
from pathlib import Path

import pytest

from tests.conftest import text
from tests.daemon.conftest import SETTINGS, day


def north(n):
    return round(30 * 1.06**n) + n % 2


def count(agency, today, first=-14):
    rows = [
        f"{name},{day(n)},{100 if n == 0 else ''},{min(need, 25)},{max(need - 25, 0)},75"
        for n in range(first, today + 1)
        for name, need in (("North", north(n)), ("South", 10 + n % 3))
    ]
    agency.inventory("region,date,ventilators,in_use,waiting,other_use", *rows)


@pytest.fixture
def alone(agency):
    """No forecast is set."""
    Path("ventplan.toml").write_text(
        SETTINGS[SETTINGS.index("[inventory]") :].replace("= 7", "= 10")
    )
    count(agency, 0)
    return agency


def table(out):
    return {(row["region"], row["date"]): row for row in csv.DictReader(io.StringIO(out))}


def test_every_command_works_from_counts_alone(alone):
    assert "2 of them forecast from reported need" in alone.cli("check", "--date", day(0)).out
    run = alone.run(0).json
    assert north(2) - 25 <= run["send"] < 20
    assert (run["warnings"], run["outlook"]["days"]) == ([], 7)
    # Today's 5 and tomorrow's 7 or so cannot be reached in time.
    assert 5 < run["outlook"]["low"] <= run["outlook"]["shortage"] <= run["outlook"]["high"] < 25
    assert "15 days of reports" in " ".join(alone.cli("show").out.split())
    assert "matches" in alone.cli("rerun").out
    totals = alone.cli("what-if", "--stockpile", "0", "--json").json["totals"]
    assert totals["shortage"]["change"] > 0
    assert "no outside forecast" in alone.cli("what-if", "--case", "forecast", expect=2).err


def test_a_forecast_that_new_reports_moved_is_the_cause_and_the_inventory_is_not(alone):
    alone.run(0)
    count(alone, 1)
    counts = Path("inventory.csv")
    counts.write_text(counts.read_text().replace(f"{day(1)},,25,8", f"{day(1)},,25,14"))
    alone.run(1)
    found = alone.cli("compare", 1, 2, "--explain", "--json").json
    assert found["totals"]["forecast"]["change"] > 0
    assert found["explained"]["forecast"]["shortage"] > 1
    assert found["inventory"] == []
    assert found["explained"]["inventory"] == {"shortage": 0, "sends": 0}
    out = alone.cli("compare", 1, 2, "--explain").out
    parts = re.findall(r"^(?:The|Planning) [a-z ]+  +\S+ +(\S+)$", out, re.MULTILINE)
    headline = re.search(r"7 days .*\((.+)\)", out)[1]
    assert sum(map(float, parts)) == pytest.approx(float(headline), abs=1)


def test_a_request_and_the_first_table_are_over_the_same_seven_days(alone):
    alone.run(0)
    out = alone.cli("what-if", "--send", "North=0", "--html", "page.html").out
    loss = re.search(r"North loses (\S+) ventilator-days over the 7 days", out)[1]
    week, whole = re.findall(r"^(Shortage over .*\))\n.*\n.*\nNorth .* (\S+)$", out, re.MULTILINE)
    assert ("7 days" in week[0], week[1]) == (True, f"+{loss}")
    assert re.search("10 days .* never planned again", whole[0])
    page = Path("page.html").read_text()
    assert page.index(week[0]) < page.index(whole[0]) < page.index("<img")


def test_forecast_prints_the_need_that_a_run_expects_and_stores_nothing(alone):
    before = set(os.listdir())
    out = alone.cli("forecast", "--date", day(0)).out
    assert out.startswith("region,date,lower,mean,upper,p10,p25,p50,p75,p90\n")
    assert set(os.listdir()) == before
    week = table(out)["North", str(day(7))]
    spread = [float(week[key]) for key in ("lower", "p10", "p25", "p50", "p75", "p90", "upper")]
    assert spread == sorted(spread)
    assert spread[1] < north(7) < spread[5]
    alone.run(0)
    planned = alone.briefing().outlook.by_name["North"].need.mean[7]
    assert float(week["mean"]) == pytest.approx(planned, rel=0.01)


def test_no_figure_depends_on_counts_dated_later(alone):
    def figures():
        run = alone.run(0, "--dry-run").json
        return alone.cli("forecast", "--date", day(0)).out, run["schedule"], run["outlook"]

    before = figures()
    count(alone, 9)
    assert figures() == before


def test_one_day_of_counts_is_enough_and_is_called_thin(alone):
    alone.inventory("region,ventilators,in_use,waiting", "North,100,25,10")
    run = alone.run(0).json
    assert run["send"] >= 10
    assert "thin: it rests on 1 day of reports" in " ".join(run["warnings"])


@pytest.mark.parametrize("command", ["run", "forecast"])
def test_with_neither_forecast_nor_need_the_error_names_both_ways_forward(alone, command):
    alone.inventory("region,ventilators", "North,100")
    error = alone.cli(command, "--date", day(0), expect=2).err
    assert "`in_use`" in error
    assert "forecast.source" in error


def test_a_region_that_reports_no_need_is_named_and_the_others_are_planned(alone):
    alone.inventory("region,ventilators,in_use,waiting", "North,100,25,10", "South,100,,")
    assert "No forecast for South" in alone.warnings(0)


def test_use_well_above_the_usable_units_is_not_taken_for_a_full_region(alone):
    alone.inventory(
        "region,date,ventilators,in_use", *(f"North,{day(-n)},100,40" for n in range(9))
    )
    need = table(alone.cli("forecast", "--date", day(0)).out)
    assert float(need["North", str(day(2))]["p50"]) == pytest.approx(40, abs=1)


def test_a_region_that_the_outside_forecast_lacks_falls_back_on_ours(agency):
    count(agency, 0)
    agency.forecast(South=10)
    run = agency.run(0).json
    assert run["send"] >= north(2) - 25
    assert "has nothing for North" in " ".join(run["warnings"])
    assert "matches" in agency.cli("rerun").out


def test_an_outage_past_the_last_good_forecast_falls_back_on_ours(agency, smtp):
    count(agency, 0)
    agency.forecast(days=4)
    agency.run(0, *smtp.flags())
    os.remove("forecast.csv")
    count(agency, 3)
    agency.run(3, *smtp.flags(), "--set", "mail.operators=op@example.org")
    assert smtp.subjects()[-1].startswith("[no outside forecast]")
    assert "cannot stand in" in text(smtp.to("op@example.org")[-1])
    assert "matches" in agency.cli("rerun").out


def test_a_live_site_learns_its_outside_forecasts_weight_and_sees_its_own_scores(agency):
    agency.forecast(North=400, South=300)
    flags = ("--set", "scenarios.horizon_days=8")
    for today in range(8):
        count(agency, today)
        warnings = agency.warnings(today, *flags)
    assert "has been far off" in warnings
    assert agency.briefing().basis.weights[0] < 0.2
    assert "weight against ours is" in " ".join(agency.cli("show").out.split())
    assert "matches" in agency.cli("rerun").out
    first, *_, last = agency.cli("trends", "--json").json
    assert first["outlook_low"] <= first["followed"] <= first["outlook_high"]
    assert (last["followed"], last["week_points"]) == (None, 2)
    assert "of a random walk's" in agency.cli("trends").out


def shown(agency):
    return " ".join(agency.cli("show").out.split())


def steady(agency, today, **regions):
    """Each region owns 100, and gives (in use, waiting), or nothing, as a function of the day."""
    rows = [
        f"{name},{day(n)},100,{counts[0]},{counts[1]},75"
        for n in range(-14, today + 1)
        for name, report in regions.items()
        if (counts := report(n))
    ]
    agency.inventory("region,date,ventilators,in_use,waiting,other_use", *rows)


def rising(n):
    return min(north(n), 25), max(north(n) - 25, 0)


def test_news_of_reports_follows_what_came_in_whatever_its_date(alone):
    steady(alone, -2, North=rising)
    alone.run(0)
    steady(alone, -1, North=rising)
    alone.run(1)
    assert "No new report" not in shown(alone)
    alone.run(2)
    assert "No new report of need" in shown(alone)


def test_nothing_is_recalled_from_a_region_where_patients_wait_beside_free_units(alone):
    lend = ("--set", "policy.shared_share=1", "--set", "supply.stockpile=0")
    lend += ("--set", "supply.production=0")
    steady(alone, 0, North=rising, South=lambda n: (3, 1))
    run = alone.run(0, *lend).json
    assert run["recall"] == 0
    assert any("waiting in South, though enough units are free" in w for w in run["warnings"])
    steady(alone, 1, North=rising, South=lambda n: (4, 0))
    assert alone.run(1, *lend).json["recall"] > 0


def test_a_count_that_the_plan_sets_aside_is_called_unconfirmed(alone):
    steady(alone, 0, North=lambda n: (20, 0) if n < 0 else (25, 70))
    (warning,) = alone.run(0).json["warnings"]
    assert "North (95 reported, 20 planned for)" in warning
    assert "An unconfirmed 70 patients are waiting" in shown(alone)


def test_late_and_thin_regions_are_named(alone):
    steady(
        alone,
        0,
        North=rising,
        South=lambda n: n <= -5 and (10, 0),
        West=lambda n: n in (-14, 0) and (10, 0),
    )
    warnings = " ".join(alone.run(0).json["warnings"])
    assert "late from South (5 days old)" in warnings
    assert "thin for West," in warnings


def test_the_outlook_does_not_count_on_units_that_are_too_few_to_leave(alone):
    def outlook(stockpile, *flags):
        rules = ("--set", f"supply.stockpile={stockpile}", "--set", "policy.min_order=50")
        return alone.run(0, *rules, "--set", "supply.production=0", *flags).json["outlook"]

    assert outlook(0, "--dry-run") == outlook(40)
    assert "less than the smallest order" in shown(alone)
    assert "used up" not in shown(alone)


def test_a_small_region_that_is_always_full_gets_units(alone):
    rows = [f"North,{day(n)},12,3" for n in range(-20, 1)]
    alone.inventory("region,date,ventilators,in_use", *rows)
    run = alone.run(0).json
    assert run["send"] >= 2
    assert any("may be out several times over" in warning for warning in run["warnings"])
