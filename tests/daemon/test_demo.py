from pathlib import Path

import pandas as pd
import pytest

from daemon.demo.demo_folder import fresh_settings
from model.errors import InputError

pytestmark = pytest.mark.end_to_end
RELEASED = """\
# Written by `ventplan demo`. The outbreak and its regions are made up.

[forecast]
source = "forecasts"

[inventory]
source = "inventories"

[supply]
stockpile = 1000
production = 40

[policy]
shared_share = 0.25

[scenarios]
horizon_days = 21

[report]
label = "DEMO: made-up data"
"""
CONFIG = ("--config", "here/ventplan.toml")


def earlier_demo(settings=RELEASED):
    Path("here/inventories").mkdir(parents=True)
    Path("here/ventplan.db").write_text("an earlier database")
    Path("here/ventplan.toml").write_text(settings)


def test_the_demo_tells_of_a_week_of_real_scarcity(cli, monkeypatch):
    earlier_demo()
    monkeypatch.setenv("VENTPLAN_STORE__PATH", "real.db")
    out = cli("demo", "here").out
    page = Path(out.split("Open the last report: ")[1].splitlines()[0])
    assert page.name.endswith("-run-7.html")
    assert "made-up data" in page.read_text()
    assert not Path("real.db").exists()
    monkeypatch.delenv("VENTPLAN_STORE__PATH")
    assert [entry["status"] for entry in cli("history", "--json", *CONFIG).json] == ["planned"] * 7
    assert cli("users", "--json", *CONFIG).json == [
        {"name": "demo", "role": "planner"},
        {"name": "region", "role": "region", "regions": ["Cedar Falls"]},
    ]
    assert [asked["status"] for asked in cli("requests", "--json", *CONFIG).json] == ["open"]
    assert len(cli("ledger", "--json", *CONFIG).json["missing"]) == 1

    last = cli("show", "--json", *CONFIG).json
    assert 0 < last["expected_shortage"] < last["shortage_without_plan"]
    counts = pd.read_csv("here/counts.csv")
    assert counts["date"].nunique() == 14 + 7
    assert len(counts.groupby(["latitude", "longitude"])) == 12
    waiting = counts[counts["date"] == last["date"]]["waiting"].sum()
    last_day, ending = out.split("\n\n")[7:9]
    assert f"Waiting  {waiting}: " in last_day
    assert f"Send     {last['send']}: " in last_day
    assert f"Recall   {last['recall']}: " in last_day
    assert f"a shortage of {last['outlook']['shortage']:,.0f} in the next 7 days" in last_day
    assert all(f"\n  {status} " in ending for status in ("Short", "Tight", "To spare"))
    kinds = [order["kind"] for order in cli("ledger", "--json", *CONFIG).json["to_confirm"]]
    assert {"send", "recall"} == set(kinds)
    assert len(kinds) <= 9
    assert f"confirm today's {len(kinds)} orders" in ending

    files = ("--forecasts", "here/forecasts", "--actuals", "here/actuals.csv")
    days = ("--start", "2026-01-19", "--end", "2026-01-20")
    replay = cli("backtest", *files, *days, "--json", *CONFIG).json
    assert replay["outside_weights"]
    assert replay["warnings"] == []


@pytest.mark.parametrize("settings", [RELEASED, RELEASED + "\n[web]\nguests = true\n"])
def test_an_earlier_demo_is_cleared_away_and_so_is_this_one(settings):
    earlier_demo(settings)
    for _ in range(2):
        fresh_settings(Path("here"))
        assert {path.name for path in Path("here").iterdir()} == {"forecasts", "ventplan.toml"}


@pytest.mark.parametrize("name", ["ventplan.toml", "counts.csv"])
def test_an_earlier_demo_that_somebody_made_their_own_is_left_alone(name):
    earlier_demo()
    with Path("here", name).open("a") as file:
        file.write("# mine\n")
    with pytest.raises(InputError, match="in use"):
        fresh_settings(Path("here"))
    assert Path("here/ventplan.db").exists()


def test_the_demo_leaves_a_folder_in_use_alone(agency):
    assert "in use" in agency.cli("demo", ".", expect=2).err
    assert Path("inventory.csv").exists()
