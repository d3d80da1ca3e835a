"""Counts over several days: sites that skip, a census apart, and warnings mailed once."""

from pathlib import Path

from model.notice_kinds import Kind
from tests.conftest import text
from tests.daemon.conftest import day

CENSUS = ("--set", "census.source=census.csv")


def test_a_warning_is_in_every_report_and_is_mailed_to_operators_once(agency, smtp):
    flags = (*smtp.flags(), "--set", "mail.operators=ops@example.org")
    for n, label in enumerate(["Intubated", "Intubated", "Queue"]):
        agency.inventory(f"region,ventilators,{label}", f"North,100,{n}", "South,100,1")
        assert f'did not read "{label}"' in agency.warnings(n, *flags)
    first, second = map(text, smtp.to("ops@example.org"))
    assert ("Intubated" in first, "Queue" in second) == (True, True)
    agency.cli("check", "--date", day(2))


def test_a_hospital_that_is_absent_from_the_days_file_is_carried_from_earlier_files(agency):
    header, south = "region,hospital,ventilators,in_use", "South,Oak,100,1"
    agency.inventory(header, "North,Elm,60,8", "North,Fir,40,5", south)
    agency.run(0, "--set", "supply.stockpile=0", "--set", "supply.production=0")
    for n in (1, 2):
        agency.inventory(header, f"North,Elm,60,{8 + n}", south)
        assert f"Fir in North (last on {day(0)})" in agency.warnings(n)
        north = agency.position().regions[0]
        assert (north.counted, north.newest_report.need) == (100, 13 + n)


def test_a_census_gives_need_to_an_inventory_without_it(agency):
    Path("census.csv").write_text(
        f"date,region,on_ventilator,waiting\n{day(0)},NORTH,25,40\n{day(0)},South,3,0\n"
    )
    shown = agency.cli("inspect", "inventory", "--date", day(0), *CENSUS).out
    assert shown == "region,ventilators,in_use,waiting\nNorth,100,25,40\nSouth,100,3,0\n"
    assert agency.warnings(0, *CENSUS) == ""
    assert [region.newest_report.need for region in agency.position().regions] == [65, 3]
    assert "census is 4 days old" in agency.warnings(4, *CENSUS)
    assert "matches" in agency.cli("rerun").out


def test_a_census_that_fails_or_lacks_a_region_is_spoken_of(agency):
    assert "census.csv: no such file" in agency.warnings(0, *CENSUS)
    assert [alert.kind for alert in agency.briefing().alerts] == [Kind.CENSUS_LOST]
    Path("census.csv").write_text("region,in_use\nNorth,20\nSuoth,3\n")
    assert 'no report for South. Did you mean "Suoth"?' in agency.warnings(1, *CENSUS)


def test_stamps_fall_on_the_schedules_days(agency):
    agency.inventory("region,timestamp,ventilators", f"North,{day(1)}T01:30:00Z,100")
    zone = ("--set", "schedule.timezone=America/Chicago")
    assert f"North,{day(0)},100" in agency.cli("inspect", "inventory", *zone).out


def test_a_missing_bundle_of_authorities_leaves_the_fallbacks(agency, web, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "gone.pem")
    source = ("--forecast", web.url.replace("http", "https") + "/f")
    warnings = agency.warnings(0, *source, "--set", "forecast.fallbacks=forecast.csv")
    assert "REQUESTS_CA_BUNDLE names no file" in warnings
