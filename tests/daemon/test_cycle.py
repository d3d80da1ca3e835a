"""The day from end to end, through the command."""

import os
from pathlib import Path

import highspy
import pytest

from tests.daemon.conftest import day, forecast_text

pytestmark = pytest.mark.end_to_end


def test_a_run_plans_stores_and_mails(agency, smtp):
    result = agency.run(0, *smtp.flags()).json
    assert result["schedule"] == [
        {"date": "2024-03-01", "region": "North", "send": 35, "recall": 0}
    ]
    assert (result["run"], result["expected_shortage"], result["shortage_without_plan"]) == (
        1,
        70,
        245,
    )
    assert result["lower_bound"] == pytest.approx(result["objective"])

    message = smtp.last
    assert (
        message["Subject"]
        == "Ventilator plan 2024-03-01: about 35 waiting in North; send 35; 7-day shortage 70"
    )
    assert message["Date"]
    assert message["Message-ID"]
    parts = {part.get_content_type(): part for part in message.walk()}
    assert "35 to North" in parts["text/plain"].get_content()
    assert parts["image/png"].get_content().startswith(b"\x89PNG")
    assert f"cid:{parts['image/png']['Content-ID'].strip('<>')}" in parts["text/html"].get_content()
    assert parts["text/csv"].get_content().splitlines() == [
        "\ufeffdate,region,send,recall",
        "2024-03-01,North,35,0",
    ]


def test_with_no_mail_host_the_report_goes_to_a_folder_that_the_command_names(agency):
    out = agency.cli("run", "--date", day(0)).out
    page = Path("outbox/2024-03-01-run-1.html").resolve()
    assert str(page) in out
    assert "data:image/png" in page.read_text()
    assert page.with_suffix(".eml").exists()


def test_a_second_run_returns_the_stored_one_and_mails_nothing_twice(agency, smtp):
    first = agency.run(0, *smtp.flags()).json
    agency.forecast(North=99, South=0)
    assert agency.run(0, *smtp.flags()).json == first
    assert (len(smtp.received), agency.history()) == (1, ["planned"])


def test_a_dry_run_leaves_nothing_behind(agency, smtp):
    before = set(os.listdir())
    assert agency.orders(0, "--dry-run", *smtp.flags()) == {"North": 35}
    assert (set(os.listdir()), smtp.received) == (before, [])


def test_a_run_repeats_exactly_from_the_database_alone(agency):
    Path("forecast.csv").write_text(forecast_text().replace("60,60,60", "30,60,120"))
    agency.inventory("region,ventilators,in_use,waiting", "North,100,25,20", "South,100,9,0")
    agency.run(0, "--set", "scenarios.seed=7")
    agency.run(1)
    Path("forecast.csv").unlink()
    Path("inventory.csv").unlink()
    assert "matches" in agency.cli("rerun", "1").out
    assert "matches" in agency.cli("rerun", day(1)).out
    assert agency.sql("select count(*) from blob") == [(2,)]
    agency.sql("update detail set settings = json_set(settings, '$.policy.daily_cap', 3)")
    assert "does not match" in agency.cli("rerun", "1", expect=1).err


def test_show_gives_the_stored_report(agency):
    planned = agency.run(0).json
    assert agency.cli("show", "latest", "--json").json == planned
    assert "35 to North" in agency.cli("show", day(0), "--html", "page.html").out
    assert "North" in Path("page.html").read_text()
    assert "no run" in agency.cli("show", "9", expect=2).err


def test_the_json_says_which_methods_ran(agency):
    def route(*flags):
        return agency.run(0, "--dry-run", *flags).json["route"]

    assert route() == "flow"
    assert route("--set", "solver.method=milp") == "flow+milp"


def test_a_region_can_have_its_own_rules(agency):
    assert agency.orders(0, "--set", "regions.north.reserved_share=0.5") == {"North": 10}
    error = agency.run(1, "--set", "regions.Nroth.priority=2", expect=2).err
    assert 'Did you mean "North"?' in error


def test_owned_and_other_use_set_what_is_usable_and_what_may_be_recalled(agency):
    agency.inventory("region,ventilators,owned,other_use", "North,100,100,50", "South,140,100,")
    agency.forecast(North=80, South=10)
    orders = agency.orders(0, "--set", "supply.stockpile=0", "--set", "supply.production=0")
    assert orders == {"South": -25}  # 65 usable, less its own 25 and 1.5 times its need


def test_the_wording_follows_the_resource(agency, smtp):
    agency.inventory("region,ICU beds", "North,100", "South,100")
    agency.run(0, "--set", "forecast.resource=icu_beds", *smtp.flags())
    assert smtp.last["Subject"].startswith("ICU bed plan")
    for kind in ("plain", "html"):
        assert "ventilator" not in smtp.last.get_body(kind).get_content().lower()


def test_a_plan_cut_short_says_so(agency):
    agency.forecast(North=200, South=150)
    hard = ("--set", "policy.min_order=1000")  # only branch and bound can prove that
    result = agency.run(0, *hard, "--set", "solver.time_limit=1e-9").json
    assert result["timed_out"]
    assert f"gap of {result['gap']:.2%}" in " ".join(result["warnings"])


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_the_written_model_solves_to_the_same_optimum(agency, name):
    agency.forecast(North=200, South=5)
    flags = ("--set", "policy.shared_share=0.5", "--set", "policy.min_order=4")
    objective = agency.run(0, "--write-model", name, *flags).json["objective"]
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(name)
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(objective, rel=2e-4)
    assert highspy.HighsVarType.kInteger in solver.getLp().integrality_


@pytest.mark.parametrize(
    "flags",
    [("solver.name=gurobi", "solver.method=fast"), ("solver.name=gurobi", "solver.method=milp")],
)
def test_gurobi_plans_a_day(agency, flags):
    result = agency.run(0, "--set", flags[0], "--set", flags[1]).json
    assert (result["solver"], result["expected_shortage"]) == ("gurobi", 70)


def test_bad_input_exits_2_names_the_row_and_stores_no_part_of_a_plan(agency):
    agency.inventory("region,ventilators", "North,100", "South,many")
    assert 'inventory.csv, row 3: "many"' in agency.run(0, expect=2).err
    assert agency.history() == ["failed"]
    for table in ("place", "count", "ledger", "depot_production"):
        assert agency.sql(f"select * from {table}") == []


def test_past_forecasts_are_scored_in_the_report(agency):
    for n, waiting in enumerate((35, 35, 55)):
        agency.inventory(
            "region,date,ventilators,in_use,waiting",
            f"North,{day(n)},100,25,{waiting}",
            f"South,{day(n)},100,10,0",
        )
        out = agency.cli("run", "--date", day(n)).out
    # Three forecasts of each region; North's two of 60 met a report of 80.
    assert "Against reports 1 to 3 6 67% -16%" in " ".join(out.split())


def test_by_default_a_shortage_is_shared_in_proportion_to_need(agency):
    agency.inventory("region,ventilators", "North,0", "South,0")
    agency.forecast(North=100, South=300)
    supply = ("--set", "supply.stockpile=200", "--set", "supply.production=0")
    assert agency.orders(0, *supply) == {"North": 50, "South": 150}


def test_a_region_with_no_usable_unit_and_no_patient_is_sent_nothing(agency):
    rows = [
        f"{name},{day(n)},{figures}"
        for n in range(21)
        for name, figures in (("North", "100,9"), ("South", "3,0"))
    ]
    agency.inventory("region,date,ventilators,in_use", *rows)
    agency.forecast(North=9, South=0)
    assert agency.run(20).json["schedule"] == []


@pytest.mark.parametrize(
    ("report", "setting", "warning"),
    [
        (
            "9,25,900",
            "scenarios.seed=0",
            "only report of need is far above the forecast in North (925 reported, 60 forecast)",
        ),
        ("9,25,900", "scenarios.track_need=false", "uses the forecast as it is"),
        ("0,25,900", "scenarios.seed=0", "No need reported in the last 7 days by North"),
        ("9,25,", "scenarios.seed=0", "in use in North (25 reported, 60 estimated)"),
        ("9,,", "policy.reserve=200", "holds 105, below its reserve of 200"),
        ("9,,", "policy.min_order=110", "can spare 105, less than the smallest order of 110"),
    ],
)
def test_a_plan_says_where_it_may_mislead(agency, report, setting, warning):
    n, figures = report.split(",", 1)
    agency.inventory(
        "region,date,ventilators,in_use,waiting",
        f"North,{day(int(n))},100,{figures}",
        f"South,{day(int(n))},100,,",
    )
    assert warning in agency.warnings(9, "--set", setting)


def test_a_cap_below_the_smallest_order_is_refused(agency):
    flags = ("--set", "policy.min_order=5", "--set", "regions.North.region_daily_cap=4")
    assert "4 is below policy.min_order (5)" in agency.run(0, *flags, expect=2).err
