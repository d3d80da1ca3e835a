import re
from pathlib import Path

import pytest

from daemon.settings.load import load_settings
from daemon.settings.schema import Settings

DAY = "2024-03-01"


def counts(header, *rows, name="counts.csv"):
    Path(name).write_text("\n".join([header, *rows]) + "\n")


def test_by_default_the_file_is_short_changes_only_the_recall_rule_and_is_valid_switched_on(cli):
    assert "Set inventory.source and supply.stockpile" in cli("init").err
    text = Path("ventplan.toml").read_text()
    assert len(text.splitlines()) <= 25
    assert list(load_settings().differences(Settings())) == ["policy.recall_above"]
    Path("ventplan.toml").write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    assert load_settings().mail.host == "smtp.example.org"


def test_the_file_runs_from_another_folder_on_columns_that_it_had_to_guess(cli):
    header = "Health area,Counted on date,Vents free,Vents in use (COVID),Patients waiting"
    counts(header, f"North,{DAY},75,25,20", f"South,{DAY},95,5,0")
    config = ("--config", "site/ventplan.toml")
    err = cli("init", "--inventory", "counts.csv", "--stockpile", 40, *config).err
    assert 'ventilators = ["Vents free", "Vents in use (COVID)"] is a guess' in err
    assert f"2 regions with 200 ventilators, counted up to {DAY}" in err
    assert cli("inspect", "inventory", *config).out.splitlines()[1] == f"North,{DAY},100,25,20"
    run = cli("run", "--date", DAY, "--dry-run", "--json", *config).json
    sent = {move["region"]: move["send"] for move in run["schedule"] if move["date"] == DAY}
    assert run["stockpile"] == 40
    assert sent["North"] >= 20


def test_the_full_file_is_filled_in_as_the_short_one_is(cli):
    counts("Gebiet,Capacity,Ventilated COVID patients now", "Süd,100,20", name="zählung.csv")
    flags = ("--inventory", "zählung.csv", "--stockpile", 7)
    cli("init", *flags)
    cli("init", *flags, "--full", "--config", "full.toml")
    short = load_settings()
    assert short.inventory.columns["ventilators"] == ("Capacity",)
    assert load_settings(Path("full.toml")).inventory == short.inventory
    assert load_settings(Path("full.toml")).supply.stockpile == short.supply.stockpile == 7


def test_units_in_use_by_all_patients_are_not_taken_for_the_epidemics(cli):
    counts("region,Vents available,Vents in use", "North,60,40")
    err = cli("init", "--inventory", "counts.csv").err
    assert 'Set inventory.columns.in_use = "Vents in use" if' in err
    assert "Set forecast.source and supply.stockpile" in err
    assert cli("inspect", "inventory").out == "region,ventilators\nNorth,100\n"


def test_a_doubt_about_a_recognised_column_outlives_init(cli):
    counts("County,count,units,Reported by", "North,100,3,ward office")
    assert '"units" is read as the count' in cli("init", "--inventory", "counts.csv").err
    assert '# ventilators = "units"' in Path("ventplan.toml").read_text()
    assert load_settings().inventory.columns == {}
    assert '"units" is read as the count' in cli("inspect", "inventory").err


def test_an_inventory_that_cannot_be_used_leaves_a_file_to_mend(cli):
    counts("date,ventilators,in_use", f"{DAY},100,20")
    assert "set inventory.region" in cli("init", "--inventory", "counts.csv", expect=2).err
    assert f"Town,{DAY},100,20" in cli("inspect", "inventory", "--set", "inventory.region=Town").out


@pytest.mark.parametrize("flag", [("--inventory", "nowhere.csv"), ("--stockpile", -1)])
def test_a_mistyped_flag_writes_nothing(cli, flag):
    assert str(flag[1]) in cli("init", *flag, expect=2).err
    assert not Path("ventplan.toml").exists()
