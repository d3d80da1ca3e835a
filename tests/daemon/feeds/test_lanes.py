"""Lanes as an input: from a file, from coordinates, and when either is wrong."""

import re
from pathlib import Path

import pytest

from model.allocation.lanes import Lane
from model.allocation.neighbours import neighbours
from reports.wording.notice_wording import in_full

FILE = ("--set", "lanes.source=lanes.csv")
NEAR = ("--set", "lanes.nearest=1")
PLACED = ("region,ventilators,latitude,longitude", "North,100,44,-100", "South,100,40,-100")


def write(*rows, header="from,to,days,cost,daily_cap"):
    Path("lanes.csv").write_text("\n".join([header, *rows]) + "\n")


def test_a_file_is_read_under_aliases_with_defaults_for_its_blanks(agency):
    write("S.,north,1,,", "North,South,0,0.5,0", header="Lender,Dest,Days,Cost,Daily cap")
    flags = ["aliases.S=South", "lanes.columns.to=Dest", "lanes.daily_cap=7"]
    printed = agency.cli("inspect", "lanes", "lanes.csv", *(f"--set={flag}" for flag in flags)).out
    assert printed.split() == [
        "from,to,days,cost,daily_cap",
        "North,South,0,0.5,0",
        "South,North,1,,7",
    ]


def test_every_bad_row_is_named_with_its_cause(agency):
    causes = {
        "Nroth,South,1,,": '"Nroth" is not in the inventory. Did you mean "North"?',
        "North,north,1,,": "from and to are the same region",
        "North,Stockpile,1,,": "the stockpile is no end of a lane",
        "North,,1,,": 'no place is named under "to"',
        "North,South,,,": "the lane needs its days",
        "North,South,-1,,": "the days must be from 0 to 60",
        "North,South,1.5,,": '"1.5" under "days" is not a whole number',
        "North,South,1,-2,": "the cost must be from 0",
        "North,South,1,,-2": "the daily cap is negative",
        "North,South,1,,2": "the daily cap is below policy.min_order (3)",
    }
    write(*causes, "South,North,1,,", "South,North,2,,")
    said = agency.cli("inspect", "lanes", *FILE, "--set", "policy.min_order=3", expect=2).err
    for row, cause in enumerate(causes.values(), 2):
        assert re.search(rf"lanes.csv, rows? {row}(, \d+)?: {re.escape(cause)}", said)
    assert "rows 12, 13: the lane from South to North is given with different figures" in said


def test_a_file_that_fails_stops_the_first_plan_and_later_the_last_good_one_stands_in(agency):
    write("South,Nroth,1,,")
    assert "quarantine accept" in agency.run(0, *FILE, expect=2).err
    write("South,North,1,,")
    agency.run(0, *FILE)
    Path("lanes.csv").unlink()
    assert "last good file" in agency.warnings(1, *FILE)
    assert agency.position().lanes == (Lane("South", "North", 1),)
    assert "along 1 one-way lane, in 1 day." in " ".join(in_full(agency.briefing().rules))
    assert "lanes.csv" in agency.run(2, *FILE, "--set", "lanes.columns.days=x", expect=2).err


def test_coordinates_make_lanes_that_a_row_replaces_and_a_missed_count_keeps(agency):
    agency.inventory(*PLACED)
    write("South,North,5,,")
    flags = (*NEAR, *FILE, "--set", "lanes.km_per_day=200")  # they are 445 km apart
    agency.run(0, *flags)
    agency.inventory(*PLACED[:2])
    agency.run(1, *flags)
    assert agency.position().lanes == (Lane("North", "South", 3), Lane("South", "North", 5))


@pytest.mark.parametrize(
    ("inventory", "flags", "cause"),
    [
        (None, NEAR, "the inventory has no coordinates"),
        ((*PLACED[:2], "South,100,,"), NEAR, "no latitude and longitude for South"),
        (PLACED, (*NEAR, "--set", "lanes.max_km=440"), "no two regions are within"),
        (None, ("--set", "lanes.only=true"), "there are no lanes either"),
        (PLACED, (*NEAR, "--set", "lanes.only=true"), "supply.production is above 0"),
    ],
)
def test_settings_that_give_no_usable_lanes_stop_the_plan(agency, inventory, flags, cause):
    if inventory:
        agency.inventory(*inventory)
    assert cause in agency.run(0, "--dry-run", *flags, expect=2).err


def test_neighbours_are_joined_both_ways_and_across_the_date_line():
    places = {"A": (0, 179.5), "B": (0, -179.5), "C": (0, -177.5), "Far": (0, 0)}
    found = neighbours(places, 1, 500)
    assert found.keys() == {("A", "B"), ("B", "A"), ("B", "C"), ("C", "B")}
    assert found["A", "B"] == pytest.approx(111.2, abs=0.01)
    assert all(a != b for a, b in neighbours(dict.fromkeys("ABCD", (1, 1)), 1, 500))


def test_too_many_lanes_are_refused_with_the_way_out(agency, monkeypatch):
    write(*["North,South,1,,"] * 100_001)
    said = agency.run(0, *FILE, expect=2).err
    assert "more rows than lanes.max_rows (100,000)" in said
    assert "lanes.nearest" in said
    monkeypatch.setattr("daemon.feeds.lanes_feed.MOST_LANES", 1)
    agency.inventory(*PLACED)
    assert "There are 2 lanes, and a plan can take 1." in agency.run(0, *NEAR, expect=2).err
