import re
from pathlib import Path

import pytest

from daemon.settings.load import load_settings
from daemon.settings.schema import Settings

DAY = "2024-03-01"


def counts(header, *rows, name="counts.csv"):
    Path(name).write_text("\n".join([header, *rows]) + "\n")


def test_by_default_the_file_is_short_changes_only_two_rules_and_is_valid_switched_on(cli):
    assert "Set inventory.source and supply.stockpile" in cli("init").err
    text = Path("ventplan.toml").read_text()
    assert len(text.splitlines()) <= 28
    assert list(load_settings().differences(Settings())) == [
        "policy.ready_days",
        "policy.recall_above",
    ]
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


def test_a_table_with_a_column_for_each_date_is_read(cli):
    counts("region,2024-02-28,2024-02-29,2024-03-01", "North,10,11,12", "South,5,6,7")
    err = cli("init", "--inventory", "counts.csv").err
    assert f"2 regions with 19 ventilators, counted up to {DAY}" in err


def test_sites_are_summed_in_a_table_with_a_column_for_each_date(cli):
    rows = ("North,Ost,10,11,12", "North,West,1,1,1", "South,Mitte,5,6,7")
    counts("region,Klinik,2024-02-28,2024-02-29,2024-03-01", *rows)
    err = cli("init", "--inventory", "counts.csv").err
    assert 'site = "Klinik" is a guess' in err
    assert "2 regions with 20 ventilators" in err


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
    counts("region,Geräte", "Süd,100")
    assert 'ventilators = "…"' in cli("init", "--inventory", "counts.csv", expect=2).err
    mended = ("--set", "inventory.columns.ventilators=Geräte")
    assert "Süd,100" in cli("inspect", "inventory", *mended).out


@pytest.mark.parametrize("in_use", ["vent_used", "in_use"])
@pytest.mark.parametrize("epidemic", ["vent_covid", "Pandemie"])
def test_the_epidemics_column_is_preferred_by_its_name_or_its_values(cli, in_use, epidemic):
    header = f"state,vent,{in_use},{epidemic},vent_noncovid"
    counts(header, "Upland,80,51,7,44", "Delta,150,80,10,70")
    err = cli("init", "--inventory", "counts.csv").err
    assert "epidemic patients on a unit: 17\n" in err
    assert "units for other patients: 114\n" in err
    err = cli("inspect", "inventory", "--set", f"inventory.columns.in_use={in_use}").err
    assert (
        f'count twice and too much may be sent. Set inventory.columns.in_use = "{epidemic}"' in err
    )


def test_dates_places_and_hospitals_are_known_by_their_values(cli):
    rows = (f"{d}.03.2024;Oberland;{h};10;{d}" for d in (13, 14) for h in ("Au", "Berg"))
    counts("Stand;Gebiet;Klinik;ventilators;in_use", *rows)
    cli("init", "--inventory", "counts.csv")
    assert cli("inspect", "inventory").out.endswith("Oberland,2024-03-14,20,28\n")


def test_a_file_about_one_region_needs_no_mending(cli):
    counts("date,ventilators,in_use", f"{DAY},100,20")
    assert "no column names a region" in cli("init", "--inventory", "counts.csv").err
    assert f"Region,{DAY},100,20" in cli("inspect", "inventory").out


@pytest.mark.parametrize("first", ["Tag", "Gebiet"])
def test_the_mapping_that_an_error_offers_works_when_pasted(cli, first):
    cell = DAY if first == "Tag" else "Süd"
    counts(f"{first},Ventilators - Total Capacity,Ventilators in Use - COVID-19", f"{cell},500,50")
    settings = '[inventory]\nsource = "counts.csv"\n'
    Path("ventplan.toml").write_text(settings)
    block = cli("inspect", "inventory", expect=2).err.rpartition(":\n")[2]
    Path("ventplan.toml").write_text(settings + block)
    assert cli("inspect", "inventory").out.endswith(f"{cell},500,50\n")


def test_at_a_terminal_it_shows_values_and_asks_about_what_it_cannot_tell(cli, terminal):
    counts("Meldedat;Belegt;Frei;Land", "14.03.2024;22;38;Oberland", "14.03.2024;32;58;Unterland")
    terminal("", "", "", "9", "2+3", "2", "", "")
    err = cli("init", "--inventory", "counts.csv").err
    assert re.search(r"3  Frei +38 \| 58", err)
    assert ("Give numbers from 1 to 4" in err, "is a guess" in err) == (True, False)
    assert "2 regions with 150 ventilators" in err
    assert "How many units do other patients have?" in err
    assert "Oberland,2024-03-14,60,22" in cli("inspect", "inventory").out


@pytest.mark.parametrize("flag", [("--inventory", "nowhere.csv"), ("--stockpile", -1)])
def test_a_mistyped_flag_writes_nothing(cli, flag):
    assert str(flag[1]) in cli("init", *flag, expect=2).err
    assert not Path("ventplan.toml").exists()
