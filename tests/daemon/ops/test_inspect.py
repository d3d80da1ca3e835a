"""`inspect forecast` gives the same verdict on a file as `run`."""

from pathlib import Path

import pytest

from tests.daemon.conftest import day

DATED = ("--date", day(0))


def both_report_need(agency):
    agency.inventory("region,ventilators,in_use", "North,100,20", "South,100,10")


@pytest.mark.parametrize("flags", [(), DATED], ids=["undated", "dated"])
def test_a_forecast_may_lack_a_region_whose_inventory_reports_need(agency, flags):
    both_report_need(agency)
    agency.forecast(North=60)
    assert "South" not in agency.cli("inspect", "forecast", *flags).out
    agency.run(0)


def test_a_forecast_may_lack_a_region_whose_census_reports_need(agency):
    Path("census.csv").write_text(f"region,date,in_use\nNorth,{day(0)},20\nSouth,{day(0)},10\n")
    agency.forecast(North=60)
    agency.cli("inspect", "forecast", *DATED, "--set=census.source=census.csv")
    agency.run(0, "--set=census.source=census.csv")


def test_a_forecast_may_lack_a_region_that_reported_need_on_an_earlier_day(agency):
    both_report_need(agency)
    agency.run(0)
    agency.inventory("region,ventilators", "North,100", "South,100")
    agency.forecast(North=60)
    agency.cli("inspect", "forecast", "--date", day(1))
    agency.run(1)
    assert "No file is quarantined" in agency.cli("quarantine").out


@pytest.mark.parametrize("reports_ignored", [False, True])
def test_a_forecast_may_not_lack_a_region_with_no_reports_to_go_by(agency, reports_ignored):
    flags = ["--set=scenarios.track_need=false"] if reports_ignored else []
    if reports_ignored:
        both_report_need(agency)
    agency.forecast(North=60)
    assert "would quarantine" in agency.cli("inspect", "forecast", *DATED, *flags, expect=2).err
    agency.run(0, *flags, expect=2)


def test_a_census_and_shipments_are_printed_as_a_run_reads_them(agency):
    Path("patients.csv").write_text("County,date,in_use\nnorth,2024-03-01,7\nElse,2024-03-01,9\n")
    shown = agency.cli("inspect", "census", "patients.csv")
    assert shown.out == "region,date,in_use\nNorth,2024-03-01,7\n"
    assert "not in the inventory: Else" in shown.err
    Path("moves.csv").write_text("date,region,send,status\n2024-03-01,Nort,5,void\n")
    assert 'Did you mean "North"' in agency.cli("inspect", "shipments", "moves.csv", expect=2).err
    Path("ventplan.toml").unlink()
    shown = agency.cli("inspect", "shipments", "moves.csv")
    assert shown.out == "date,from,to,units,arrives\n2024-03-01,stockpile,Nort,0,\n"
    assert "census.source" in agency.cli("inspect", "census", expect=2).err
