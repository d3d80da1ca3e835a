import re
from datetime import date
from pathlib import Path

import pytest
from pydantic import ValidationError

from daemon.settings.depots import DepotSettings
from daemon.settings.load import load_settings
from daemon.settings.schema import Settings
from model.errors import InputError

DOCS = Path(__file__).parents[3] / "docs"


def test_the_command_line_beats_the_environment_which_beats_the_file(monkeypatch):
    Path("ventplan.toml").write_text("[supply]\nstockpile = 1\n[scenarios]\ncount = 1\nseed = 1\n")
    monkeypatch.setenv("VENTPLAN_SCENARIOS__COUNT", "2")
    monkeypatch.setenv("VENTPLAN_SCENARIOS__SEED", "2")
    settings = load_settings(None, ["scenarios.seed=3"])
    assert (settings.supply.stockpile, settings.scenarios.count, settings.scenarios.seed) == (
        1,
        2,
        3,
    )
    with pytest.raises(ValidationError):
        settings.supply.stockpile = 5


def test_paths_in_the_file_are_relative_to_it():
    Path("site").mkdir()
    Path("site/x.toml").write_text(
        '[forecast]\nsource = "f.csv"\nfallbacks = ["https://example.org/f"]\n'
    )
    settings = load_settings(Path("site/x.toml"), sources={"inventory": "i.csv"})
    assert (settings.forecast.source, settings.forecast.fallbacks) == (
        "site/f.csv",
        ("https://example.org/f",),
    )
    assert (settings.inventory.source, settings.store.path) == ("i.csv", Path("site/ventplan.db"))


def test_every_problem_is_reported_at_once_by_origin_and_key(monkeypatch):
    Path("ventplan.toml").write_text(
        "[policy]\nreserved_share = 75\nsafty_factor = 2\nstockpile = 5\n[mial]\n"
    )
    monkeypatch.setenv("VENTPLAN_MAIL__PORT", "smtp")
    with pytest.raises(InputError) as error:
        load_settings(None, ["supply.production=-1", "nonsense", "scenarios.count=true"])
    lines = str(error.value).splitlines()
    assert len(lines) == 8
    for expected in (
        "ventplan.toml: policy.reserved_share: should be less than or equal to 1 (got 75).",
        'ventplan.toml: policy.safty_factor is not a setting. Did you mean "safety_factor"?',
        'ventplan.toml: policy.stockpile is not a setting. Did you mean "supply.stockpile"?',
        'ventplan.toml: mial is not a setting. Did you mean "mail"?',
        "VENTPLAN_MAIL__PORT: mail.port",
        "--set: supply.production",
    ):
        assert any(line.startswith(expected) for line in lines), lines


@pytest.mark.parametrize(
    "assignment",
    [
        "mail.host=x",
        "mail.to=nobody",
        "schedule.timezone=Mars",
        "schedule.at=6",
        "policy.move_cost=nan",
        "supply=3",
        "inventory.columns.colour=x",
        "forecast.encoding=klingon",
        "supply.production=[{from=2020-01-01}]",
    ],
)
def test_a_bad_value_exits_2(cli, assignment):
    assert (
        assignment.partition("=")[0].partition(".")[0]
        in cli("run", "--set", assignment, expect=2).err
    )


def test_production_follows_its_steps():
    steps = "[{from = 2020-04-15, per_day = 300}, {from = 2020-04-13, per_day = 100}]"
    settings = load_settings(None, [f"supply.production={steps}"])
    assert settings.production(["stockpile"], date(2020, 4, 12), 4).tolist() == [[0, 100, 100, 300]]


def test_the_full_file_is_valid_as_it_is_and_with_every_line_switched_on(cli):
    cli("init", "--full")
    text = Path("ventplan.toml").read_text()
    assert load_settings() == Settings(policy={"recall_above": 1.1, "ready_days": 1})
    assert "exists already" in cli("init", expect=2).err
    switched_on = re.sub(r'(?m)^# (\w+ = |".*" = |\[)', r"\1", text)
    for left_out in ("supply", "depots"):  # either takes the other's place
        Path("ventplan.toml").write_text(re.sub(rf"(?ms)^\[{left_out}.*?(?=^\[)", "", switched_on))
        assert load_settings().regions["Alaska"].outbound_days == 4
        assert bool(load_settings().depots) == (left_out == "supply")


def test_the_manual_names_every_setting():
    manual = (DOCS / "settings.md").read_text()
    sections = [
        type(f.default) for f in Settings.model_fields.values() if not isinstance(f.default, dict)
    ] + [DepotSettings]
    assert [
        key for section in sections for key in section.model_fields if f"`{key}`" not in manual
    ] == []


@pytest.mark.parametrize("path", [r"C:\Users\me\stock.csv", r"D:\feeds\new.csv", r"E:\data"])
def test_a_windows_path_in_double_quotes_gets_a_hint(path):
    Path("ventplan.toml").write_text(f'[inventory]\nsource = "{path}"\n')
    with pytest.raises(InputError, match="single quotes"):
        load_settings()
    Path("ventplan.toml").write_text(f"[inventory]\nsource = '{path}'\n")
    assert load_settings().inventory.source == path
