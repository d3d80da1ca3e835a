import re
from datetime import date
from pathlib import Path

import pytest

from tests.daemon.conftest import SETTINGS, day, forecast_text

DAYS = 16


def north(n):
    return round(30 * 1.1**n)


def write_actuals(need=north):
    rows = [
        f"{name},{day(n)},{need(n) if name == 'North' else 10}\n"
        for name in ("North", "South")
        for n in range(-4, DAYS)
    ]
    Path("actuals.csv").write_text("region,date,need\n" + "".join(rows))


@pytest.fixture
def backtest(agency):
    """North's need grows by a tenth a day, while the forecast says that it is 20."""
    Path("releases").mkdir()
    Path(f"releases/{day(0)}.csv").write_text(forecast_text(North=20, South=10))
    write_actuals()
    common = (
        "backtest",
        "--forecasts",
        "releases",
        "--actuals",
        "actuals.csv",
        "--start",
        day(0),
        "--end",
        day(DAYS - 1),
    )
    return lambda *flags, expect=0: agency.cli(*common, "--json", *flags, expect=expect)


def test_the_policies_come_out_as_worked_by_hand(backtest):
    result = backtest("--html", "page.html").json
    short = {name: policy["shortage"] for name, policy in result["policies"].items()}
    assert short["none"] == sum(north(n) - 25 for n in range(DAYS))
    assert short["hindsight"] == (30 - 25) + (33 - 25)  # nothing can arrive in the first two days
    assert short["hindsight"] <= short["plan"] <= short["trend_rule"] < short["pro_rata"]
    assert result["policies"]["plan"]["moves"] == sum(
        o["send"] + o["recall"] for o in result["orders"]
    )
    assert result["policies"]["none"]["worst_region"] == "North"
    assert "data:image/png" in Path("page.html").read_text()
    assert "lending" not in Path("page.html").read_text()


def test_the_units_needed_are_scored_against_the_need_that_followed(backtest):
    result = backtest(
        "--set",
        "supply.stockpile=0",
        "--set",
        "supply.production=0",
        "--set",
        "scenarios.horizon_days=14",
    ).json
    scored = [row for row in result["units_needed"] if row["followed"] is not None]
    assert [row["followed"] for row in scored] == [north(n + 13) - 25 for n in range(3)]
    ratio = sum(row["median"] for row in scored) / sum(row["followed"] for row in scored)
    assert result["units_needed_score"]["ratio"] == pytest.approx(ratio)


def test_late_and_missing_reports_reach_only_the_plan_and_the_occupancy_rule(backtest):
    usual = backtest().json["policies"]
    late = backtest("--report-lag", 4, "--no-weekend-reports", "--no-waiting").json["policies"]
    assert [name for name in usual if usual[name] != late[name]] == ["plan", "occupancy_rule"]


def test_no_policy_ships_on_a_closed_day_or_beyond_the_staff(backtest):
    rules = "--set", 'calendar.closed=["Sat", "Sun"]', "--set", "regions.North.staffed=60"
    result = backtest(*rules).json
    assert {date.fromisoformat(order["date"]).weekday() for order in result["orders"]} <= {
        *range(5)
    }
    assert result["waiting_for_staff"] == sum(max(north(n) - 60, 0) for n in range(DAYS))
    assert result["policies"]["none"]["shortage"] == sum(
        min(north(n), 60) - 25 for n in range(DAYS)
    )
    for name in ("plan", "trend_rule", "occupancy_rule", "hindsight"):
        assert result["policies"][name]["moves"] == 60 - 25


def test_the_shortage_that_lending_caused_is_told_by_region(agency):
    """South lends the 10 that it can spare, and then needs 22 of its 25 for two days."""
    rows = [f"North,{day(n)},60\nSouth,{day(n)},{22 if n > 0 else 10}\n" for n in range(-4, 3)]
    Path("actuals.csv").write_text("region,date,need\n" + "".join(rows))
    Path("lanes.csv").write_text("from,to,days\nSouth,North,1\n")
    Path("ventplan.toml").write_text(
        '[inventory]\nsource = "inventory.csv"\n[scenarios]\nhorizon_days = 7\n'
        '[policy]\nshared_share = 1\n[lanes]\nsource = "lanes.csv"\nonly = true\n'
    )
    command = ("backtest", "--actuals", "actuals.csv", "--start", day(0), "--end", day(2))
    result = agency.cli(*command, "--json", "--html", "page.html").json
    plan = result["policies"]["plan"]
    assert result["transfers"] == [
        {"date": str(day(0)), "from": "South", "to": "North", "units": 10}
    ]
    assert (plan["lane_moves"], plan["caused_by_lending"]) == (10, 2 * (22 - 15))
    assert plan["caused_by_lending_by_region"] == {"North": 0, "South": 14}
    assert "Units in the stockpile" not in Path("page.html").read_text()
    assert re.search(r"lending caused.*\nSouth +14 ", agency.cli(*command).out, re.DOTALL)


def test_the_plan_has_no_sight_of_the_future(backtest):
    def until(orders, n):
        return [order for order in orders if order["date"] <= str(day(n))]

    first = backtest().json
    before = first["orders"]
    write_actuals(lambda n: north(n) if n <= 6 else 2 * north(n))
    Path(f"releases/{day(7)}.csv").write_text(forecast_text(North=500, South=300))
    second = backtest().json
    after = second["orders"]
    for outlook in (*first["outlooks"], *second["outlooks"]):
        del outlook["followed"]
    assert second["outlooks"][:7] == first["outlooks"][:7]
    assert until(after, 6) == until(before, 6) != []
    assert until(after, 8) != until(before, 8)


def test_a_full_region_that_counts_no_waiting_is_not_starved_by_its_own_ceiling(backtest):
    write_actuals(lambda n: 90)
    policies = backtest("--no-waiting").json["policies"]
    assert policies["plan"]["shortage"] < 0.5 * policies["none"]["shortage"]
    early = backtest("--no-waiting", "--end", day(11)).json["policies"]
    assert early["plan"]["shortage"] == policies["plan"]["shortage"]  # caught up by then


def test_a_replay_orders_what_daily_runs_would(backtest, agency):
    replayed = [o for o in backtest().json["orders"] if o["date"] <= str(day(3))]
    live = []

    def patients(name, n, need):
        came = sum(o["send"] for o in live if o["region"] == name and o["date"] < str(day(n - 2)))
        return f"{min(need, 25 + came)},{max(need - 25 - came, 0)}"

    for today in range(4):
        rows = [
            f"{name},{day(n)},{'100' if n == 0 else ''},{patients(name, n, need)}"
            for n in range(-4, today + 1)
            for name, need in (("North", north(n)), ("South", 10))
        ]
        agency.inventory("region,date,ventilators,in_use,waiting", *rows)
        schedule = agency.run(today, "--forecast", "releases").json["schedule"]
        live += [move for move in schedule if move["date"] == str(day(today))]
    assert live == replayed


def test_a_harmful_release_is_passed_over_and_named(backtest):
    clean = backtest().json
    Path(f"releases/{day(5)}.csv").write_text(forecast_text(North=500, South=-3))
    result = backtest().json
    assert result["orders"] == clean["orders"]
    (warning,) = set(result["warnings"]) - set(clean["warnings"])
    assert "negative" in warning


def test_actuals_must_cover_the_replay(backtest):
    assert "missing for North on 2024-03-17" in backtest("--end", day(DAYS), expect=2).err


def test_with_no_forecast_the_plan_runs_on_the_actuals_history_and_is_scored(backtest, agency):
    Path("ventplan.toml").write_text(
        SETTINGS[SETTINGS.index("[inventory]") :].replace("= 7", "= 8")
    )
    result = agency.cli(
        "backtest", "--actuals", "actuals.csv", "--start", day(0), "--end", day(9), "--json"
    ).json
    short = {name: policy["shortage"] for name, policy in result["policies"].items()}
    assert short["hindsight"] <= short["plan"] <= short["trend_rule"]
    assert [week["date"] for week in result["outlooks"]] == [str(day(n)) for n in range(10)]
    assert [week["followed"] is None for week in result["outlooks"]] == [False] * 4 + [True] * 6
    assert (result["week_ahead_score"]["points"], result["outlook_score"]["weeks"]) == (6, 4)
