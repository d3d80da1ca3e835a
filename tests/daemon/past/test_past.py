"""history, show, export, trends, compare and what-if, from the database alone."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from daemon.settings.load import load_settings
from daemon.store.store import open_store
from tests.daemon.conftest import day


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def changes(found, figure):
    return [(row["region"], row["a"], row["b"]) for row in found[figure]]


def test_past_reports_and_exports_need_no_file_but_the_database(agency, database):
    first = agency.run(0).json
    agency.run(2)
    original = Path("forecast.csv").read_bytes()
    for name in ("forecast.csv", "inventory.csv"):
        os.remove(name)
    assert "This is a past plan" in agency.cli("show", 1, "--html", "page.html").out
    assert Path("page.html").read_text().count("data:image/png") == 1

    folder = Path(agency.cli("export", day(0), "--to", "out").out.strip())
    assert (folder / "forecast-input.csv.original").read_bytes() == original
    assert "untouched copies" in (folder / "README.txt").read_text()
    assert not list(folder.glob("*-input.csv"))
    assert [
        (row["region"], row["units"], row["arrives"]) for row in rows(folder / "orders.csv")
    ] == [("North", "35", "2024-03-03")]
    assert (
        sum(float(row["shortage"]) for row in rows(folder / "outlook.csv"))
        == first["expected_shortage"]
    )
    agency.cli("export", "--to", "out")
    assert [row["status"] for row in rows("out/runs.csv")] == ["planned", "missed", "planned"]
    assert [row["units"] for row in rows("out/ledger.csv")] == ["35"]


def test_a_superseded_or_failed_run_is_shown_as_such(agency):
    agency.run(0)
    agency.run(0, "--force")
    agency.run(39, expect=2)
    assert "superseded. Do not ship" in agency.cli("show", 1).out
    assert "NO PLAN FOR" in agency.cli("show", 3, "--html", "page.html").out
    assert "failed, so it has no plan" in agency.cli("compare", 2, 3, expect=2).err


READING = """
import sys
from daemon.cli.main import main
for command in ("history", "show --html page.html", "export", "export 1", "status"):
    sys.argv[1:] = command.split()
    try:
        main()
    except SystemExit as stop:
        assert stop.code == (command == "status")
print(*sys.modules)
"""


def test_reading_the_past_loads_no_heavy_library(agency):
    agency.run(0)
    done = subprocess.run([sys.executable, "-c", READING], capture_output=True, check=True)
    loaded = set(done.stdout.decode().splitlines()[-1].split())
    assert "sqlmodel" in loaded
    assert loaded.isdisjoint(
        {"pandas", "pyomo", "matplotlib", "scipy", "alembic", "requests", "flask"}
    )


def test_a_plans_forecasts_are_kept_apart_for_three_weeks_and_then_read_from_its_briefing(agency):
    def forecasts():
        with open_store(load_settings(None).store) as store:
            return vars(store.runs.forecasts(store.runs.find("1")))

    agency.forecast(days=99, North=60, South=10)
    agency.run(0)
    kept_apart = forecasts()
    assert agency.sql("select run_id from recent_forecast") == [(1,)]
    agency.run(22, "--set", "forecast.stale_days=99")
    assert agency.sql("select run_id from recent_forecast") == [(2,)]
    np.testing.assert_equal(forecasts(), kept_apart)


def test_a_plan_that_was_followed_differs_in_nothing_on_the_shared_dates(agency):
    agency.run(0)
    agency.run(1)
    found = agency.cli("compare", 1, 2, "--json").json
    assert found["dates"] == [str(day(n)) for n in range(1, 7)]
    assert [found[key] for key in ("forecast", "inventory", "settings", "orders", "shortage")] == [
        []
    ] * 5
    assert found["totals"]["shortage"] == {"a": 35, "b": 35, "change": 0}


def test_compare_lists_changes_largest_first_and_explains_them(agency, database):
    agency.run(0)
    agency.forecast(North=63, South=45)
    agency.inventory("region,ventilators", "North,100", "South,96")
    agency.run(1, "--set", "policy.outbound_days=1")
    found = agency.cli(
        "compare", day(0), "latest", "--json", "--explain", "--html", "page.html"
    ).json
    assert changes(found, "forecast") == [("South", 60, 270), ("North", 360, 378)]
    assert changes(found, "inventory") == [("South", 100, 96)]
    assert found["settings"] == [{"key": "policy.outbound_days", "a": 2, "b": 1}]
    assert changes(found, "orders") == [("South", 0, 24), ("North", 0, 3)]
    assert changes(found, "shortage") == [("South", 0, 24), ("North", 35, 38)]
    # The new forecast leaves 23 more short for each day of lead; with it, so do the 4 lost units.
    explained = {cause: part["shortage"] for cause, part in found["explained"].items()}
    assert explained == pytest.approx(
        {
            "forecast": 23 * 3 / 2 + 8 / 3,
            "inventory": 8 / 3,
            "settings": -23 / 2 - 4 / 3,
            "replanning": 0,
        }
    )
    assert "What explains the change" in Path("page.html").read_text()
    back = agency.cli("compare", 2, 1, "--json", "--explain").json
    assert {c: -part["shortage"] for c, part in back["explained"].items()} == pytest.approx(
        explained
    )


def test_a_change_with_one_cause_is_put_down_to_it_alone(agency):
    agency.run(0)
    agency.forecast(North=70, South=10)
    agency.run(1)
    out = agency.cli("compare", 1, 2, "--explain").out
    assert "from 35 to 55 (+20)" in out
    table = out[out.index("The forecast") :].splitlines()[:4]
    assert [line.split()[-1] for line in table] == ["+20", "0", "0", "0"]


def test_a_revision_is_compared_with_its_standing_orders_counted(agency, smtp):
    agency.run(0, *smtp.flags())
    agency.forecast(North=70, South=10)
    agency.run(0, "--force", *smtp.flags())
    found = agency.cli("compare", 1, 2, "--json").json
    assert (changes(found, "orders"), found["inventory"]) == ([("North", 35, 45)], [])


def test_runs_with_no_shared_day_or_other_regions_can_be_compared(agency):
    agency.run(0)
    agency.inventory("region,ventilators", "North,100", "South,100", "Isle,8")
    agency.forecast(North=60, South=10, Isle=5)
    agency.run(1, "--set", "regions.Isle.priority=2")
    agency.run(20)
    found = agency.cli("compare", 1, 2, "--json", "--explain").json
    assert changes(found, "shortage") == [("Isle", None, 6)]
    assert "share no day" in agency.cli("compare", 1, 3, "--html", "page.html").out
    assert "share no day" in agency.cli("compare", 1, 3, "--explain", expect=2).err


def test_trends_set_forecasts_against_reports_and_advice_against_the_ledger(agency, database):
    agency.run(0)
    agency.cli("orders", "amend", 1, "--units", 30)
    agency.inventory("region,ventilators,in_use,waiting", "North,130,55,25", "South,100,,")
    agency.run(3)
    first, last = agency.cli("trends", "--json", "--html", "page.html").json
    assert [
        first[key]
        for key in ("peak_need", "peak_shortage", "advised", "carried_out", "only_assumed")
    ] == [70, 35, 35, 30, 0]
    assert (last["reported"], last["forecast_3_days_before"]) == (80, 60)
    assert Path("page.html").read_text().count("data:image/png") == 6
    assert "2024-03-04" in agency.cli("trends").out


@pytest.mark.parametrize(
    ("flags", "shortage"),
    [
        (("--stockpile", "+10"), 70 + 5 * 5),
        (("--stockpile", "35"), 70),
        (("--production", "5"), 70 + 15 + 10 + 5),
        (("--reserved-share", "0.5"), 20),
        (("--outbound-days", "0"), 7 * 15),
        (("--shared-share", "1", "--safety-factor", "1", "--return-days", "0"), 70),
    ],
)
def test_what_if_gives_the_figure_worked_by_hand(agency, flags, shortage):
    agency.run(0, "--set", "supply.stockpile=20", "--set", "supply.production=0")
    totals = agency.cli("what-if", *flags, "--json").json["totals"]["shortage"]
    assert (totals["a"], totals["b"]) == (70 + 5 * 15, shortage)


def test_a_what_if_opens_with_what_was_changed(agency):
    agency.run(0)
    said = agency.cli("what-if", "--stockpile", "+2000", "--shared-share", "0.25").out
    assert "With stockpile 2,105 (was 105); share that regions lend 0.25 (was 0)." in said


def test_what_if_touches_neither_the_database_nor_the_mail(agency, smtp):
    Path("forecast.csv").write_text(
        Path("forecast.csv").read_text().replace("60,60,60", "30,60,150")
    )
    agency.run(0, *smtp.flags())
    before = Path("ventplan.db").read_bytes()
    result = agency.cli(
        "what-if", 1, "--case", "IV", "--json", "--html", "page.html", *smtp.flags()
    )
    assert result.json["totals"]["shortage"]["change"] > 0
    assert "different needs" in result.err
    assert (Path("ventplan.db").read_bytes(), len(smtp.received)) == (before, 1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "Nothing is changed"),
        (("--stockpile", "-999"), "held 105"),
        (("--shared-share", "25"), "less than or equal to 1"),
        (("--safety-factor", "nan"), "finite"),
    ],
)
def test_a_bad_what_if_exits_2(agency, flags, message):
    agency.run(0)
    assert message in agency.cli("what-if", *flags, expect=2).err


def test_trends_count_full_regions_and_reports_that_come_a_day_late(agency):
    agency.run(0)
    agency.run(3)
    header = "region,date,ventilators,in_use"
    agency.inventory(header, f"North,{day(3)},135,60", f"South,{day(3)},100,10")
    agency.run(4)
    row = agency.cli("trends", "--json").json[1]
    assert (row["date"], row["reported"], row["forecast_3_days_before"]) == (str(day(3)), 70, 70)


def test_a_superseded_plan_whose_orders_stand_says_so(agency, smtp):
    agency.run(0, *smtp.flags())
    agency.run(0, "--force", *smtp.flags())
    assert "stand, to be shipped once" in agency.cli("show", 1).out
    assert "ship them once" in agency.cli("show", 2).out


def test_the_newest_plan_is_shown_with_a_later_failure(agency):
    agency.run(0)
    agency.run(50, expect=2)
    assert f"the run of {day(50)} has failed since" in agency.cli("show").out


def test_a_what_if_gives_its_own_warnings(agency):
    agency.run(0)
    found = agency.cli("what-if", "--outbound-days", 10, "--production", "1,000", "--json").json
    assert "Nothing sent can arrive" in found["notes"][0]
