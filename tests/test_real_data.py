"""Public files and independently computed answers. They skip where the files are absent."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.end_to_end
FEEDS_PAGE = Path(__file__).parents[1] / "docs" / "feeds.md"


def reference_row(shared, first_cell):
    """The numbers in a row of the reference tables, which stay outside the project."""
    lines = (shared / "reference/README.md").read_text().splitlines()
    cells = next(line for line in lines if line.startswith(f"| {first_cell} |")).split("|")[2:-1]
    return [cell.strip().replace(",", "") for cell in cells]


def documented_settings(marker):
    blocks = re.findall(r"```toml\n(.*?)```", FEEDS_PAGE.read_text(), re.DOTALL)
    Path("ventplan.toml").write_text(next(block for block in blocks if marker in block))


@pytest.mark.parametrize("case", ["early", "surge", "scarce", "sharing"])
def test_the_reference_cases_end_within_a_thousandth_proved(cli, shared, case):
    day, _, bound, best, _ = reference_row(shared, f"`{case}`")
    config = shared / "reference" / case / "ventplan.toml"
    run = cli("run", "--config", config, "--date", day, "--dry-run", "--json").json
    assert float(bound) - 0.01 <= run["objective"] <= 1.001 * run["lower_bound"]
    assert run["lower_bound"] <= float(best) + 0.01


@pytest.mark.endurance
def test_every_ihme_release_passes_the_gates_in_order(cli, shared):
    data = shared / "data"
    releases = sorted(folder.name for folder in (data / "ihme").iterdir())
    assert len(releases) == 15
    for day in releases:
        sources = ("--forecast", data / "ihme", "--inventory", data / "ventilators-by-state.csv")
        run = cli("run", "--date", day, *sources, "--set", "supply.stockpile=99999", "--json").json
        assert run["warnings"] == []


@pytest.mark.endurance
def test_the_replay_matches_the_reference_and_beats_the_trend_rule(cli, shared):
    data = shared / "data"
    policies = cli(
        *("backtest", "--forecasts", data / "ihme", "--actuals", data / "need-spring-2020.csv"),
        *(
            "--inventory",
            data / "ventilators-by-state.csv",
            "--start",
            "2020-03-26",
            "--end",
            "2020-05-17",
        ),
        *("--set", "supply.stockpile=8000", "--set", "supply.production=100", "--json"),
    ).json["policies"]
    exact = [policies[name]["shortage"] for name in ("none", "pro_rata", "trend_rule", "hindsight")]
    assert exact == [int(cell) for cell in reference_row(shared, "8,000, 100")[:4]]
    assert policies["plan"]["shortage"] <= 3500
    assert policies["plan"]["moves"] <= policies["trend_rule"]["moves"]


def test_the_documented_flusight_settings_plan(cli, shared):
    documented_settings("admission_share")
    Path("flusight").symlink_to(shared / "data/flusight")
    Path("ventilators-by-state.csv").symlink_to(shared / "data/ventilators-by-state.csv")
    out = cli("run", "--date", "2025-01-06").out
    assert "2025-01-04-FluSight" in out
    assert "of admitted patients need a unit" in " ".join(out.split())


def test_the_documented_texas_mapping_adds_free_and_busy_units(cli, shared):
    documented_settings("TSA_Location")
    table = pd.read_csv(
        io.StringIO(
            cli("inspect", "inventory", shared / "data/other/texas_2020-04-01_Vents.xlsx").out
        )
    )
    raw = pd.read_excel(shared / "data/other/texas_2020-04-01_Vents.xlsx", engine="openpyxl")
    by_type = raw.filter(regex="^(Pedi|Adult)_Vents").sum(axis=1)
    assert dict(zip(table.region, table.ventilators, strict=True)) == dict(
        zip(raw.TSA_Location, by_type, strict=True)
    )


def test_the_documented_chicago_mapping_reads_the_whole_history(cli, shared):
    documented_settings('region = "Chicago"')
    file = shared / "data/other/chicago_COVID-19_Hospital_Capacity_Metrics.csv"
    table = pd.read_csv(io.StringIO(cli("inspect", "inventory", file).out), parse_dates=["date"])
    raw = pd.read_csv(file, thousands=",", parse_dates=["Date"]).sort_values("Date")
    assert table.date.tolist() == raw.Date.tolist()
    assert table.ventilators.tolist() == raw["Ventilators - Total Capacity"].tolist()
    assert table.in_use.isna().tolist() == raw["Ventilators in Use - COVID-19"].isna().tolist()


def test_the_other_real_forecasts_are_read_and_the_summary_is_refused(cli, shared):
    other = shared / "data/other"
    icu = cli(
        "inspect", "forecast", other / "ihme-2022-extract.csv", "--set", "forecast.icu_ratio=0.5"
    )
    assert "\nBotswana,2022-06-01," in icu.out
    stated = ("--set", "forecast.admission_share=0.1", "--set", "forecast.stay_days=7")
    assert (
        "\nOhio,2022-07-20,"
        in cli("inspect", "forecast", other / "2022-07-11-COVIDhub_CDC-ensemble.csv", *stated).out
    )
    cli("inspect", "forecast", other / "ihme-2020-11-summary.csv", expect=2)


@pytest.mark.parametrize(
    ("case", "units"),
    [
        ("never-left", 34),
        ("partial-shipment", 24),
        ("status-rows-doubled", 14),
        ("packs-as-units", 0),
        ("closed-hospital", 7),
    ],
)
def test_the_small_cases_send_what_they_should(cli, shared, case, units):
    for file in (shared / "cases" / case).iterdir():
        Path(file.name).write_bytes(file.read_bytes())
    schedule = cli("run", "--date", "2026-03-14", "--dry-run", "--json").json["schedule"]
    today = {move["region"]: move["send"] for move in schedule if move["date"] == "2026-03-14"}
    assert today.get("Alder", 0) == units
