"""Counts that people type, in place of a daily file or over it."""

from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

from tests.conftest import text
from tests.daemon.conftest import day
from tests.daemon.test_serve import NEW_YORK, daemon_for, ticks


def enter(agency, place, n, *flags, expect=0, **figures):
    given = [
        word for key, value in figures.items() for word in (f"--{key.replace('_', '-')}", value)
    ]
    return agency.cli("counts", "enter", place, "--date", day(n), *given, *flags, expect=expect)


def test_an_agency_with_only_a_list_of_regions_plans_from_typed_counts(agency, database):
    Path("ventplan.toml").write_text(
        '[inventory]\nsource = "inventory.csv"\n[supply]\nstockpile = 100\n'
    )
    enter(agency, "north", 0, in_use=25, waiting=30)
    enter(agency, "South", 0, in_use=5, waiting=0)
    sent = agency.orders(0)["North"]
    assert sent >= 30
    enter(agency, "North", 3, ventilators=100 + sent, in_use=55, waiting=0)
    enter(agency, "stockpile", 3, "--yes", ventilators=7)
    assert not any("inventory" in warning for warning in agency.run(3).json["warnings"])
    assert agency.on_site() == {"North": 100 + sent, "South": 100, "stockpile": 7}
    assert agency.cli("orders", "--json").json[0]["received"]


def test_the_list_does_not_override_a_count_typed_before_the_first_plan(agency):
    enter(agency, "South", 0, ventilators=85)
    agency.run(1)
    assert agency.on_site()["South"] == 85


def test_a_count_that_contradicts_the_reserved_share_is_warned_of(agency):
    enter(agency, "North", 0, in_use=90, waiting=0)
    enter(agency, "South", 0, in_use=25, waiting=0)
    assert "The guess is wrong in North (90 usable, not 25)" in agency.warnings(0)


def test_an_unchanged_list_is_not_quarantined_for_being_far_from_typed_counts(agency):
    agency.run(0)
    enter(agency, "South", 1, "--yes", ventilators=2000)
    for n in (1, 2):
        assert agency.warnings(n) == ""
    assert agency.on_site()["South"] == 2000


def test_a_typed_count_outranks_the_feed_for_its_day_until_it_is_undone(agency):
    agency.count(0)
    agency.run(0)
    enter(agency, "South", 0, ventilators=90)
    enter(agency, "South", 0, ventilators=80)
    assert "Nothing changed" in enter(agency, "South", 0, ventilators=80).out
    for undone, units in ((None, 80), (2, 90), (1, 100)):
        if undone:
            agency.cli("undo", undone)
        agency.cli("revise")
        assert agency.on_site()["South"] == units
    enter(agency, "South", 0, ventilators=80)
    agency.count(1, South=95)
    agency.run(1)
    assert agency.on_site()["South"] == 95


def test_a_typed_count_survives_a_withdrawn_plan(agency):
    agency.run(0)
    agency.run(1)
    enter(agency, "South", 1, ventilators=77)
    agency.cli("withdraw", "latest")
    agency.run(1)
    assert agency.on_site()["South"] == 77


@pytest.mark.parametrize(
    ("figures", "question"),
    [
        ({"ventilators": 1000}, "A count of 1,000 on site is far from the 100"),
        ({"ventilators": 10}, "A count of 10 on site is far from the 100"),
        ({"in_use": 580}, "A need of 580 is far from the 64"),
        ({"waiting": 580}, "A need of 638 is far from the 64"),
        ({"in_use": 101}, "more than the 100 units"),
        ({"in_use": 58, "waiting": 60}, "60 waiting are far above the 6"),
    ],
)
def test_a_figure_that_looks_wrong_is_recorded_only_when_confirmed(agency, figures, question):
    enter(agency, "South", 0, in_use=58, waiting=6)
    agency.run(0)
    assert question in enter(agency, "South", 1, expect=2, **figures).err
    assert len(agency.log()) == 1
    enter(agency, "South", 1, "--yes", **figures)
    assert len(agency.cli("counts", "--json").json) == 2


def test_an_impossible_count_is_refused_with_its_cause(agency):
    agency.run(0)
    for place, n, figures, cause in [
        ("Nord", 0, {"ventilators": 1}, "neither a region"),
        ("North", 0, {}, "at least one figure"),
        ("North", 0, {"waiting": -1}, "from 0 to"),
        ("stockpile", 0, {"ventilators": 100, "in_use": 3}, "no patients"),
        ("North", -91, {"ventilators": 100}, "over 90 days"),
        ("North", (date.today() - day(0)).days + 2, {"ventilators": 100}, "in the future"),
    ]:
        assert cause in enter(agency, place, n, "--yes", expect=2, **figures).err
    assert agency.log() == []


def test_only_silent_regions_are_reminded_and_only_once(agency, smtp):
    with Path("ventplan.toml").open("a") as file:
        file.write('[mail.follow]\n"n@example.org" = "North"\n"s@example.org" = "South"\n')
    agency.run(0)
    enter(agency, "South", 1, ventilators=100)
    five = datetime(2024, 3, 2, 5, tzinfo=NEW_YORK)
    daemon_for(smtp, "schedule.remind_minutes=45").tick(five)
    assert smtp.received == []
    for _ in range(2):
        daemon_for(smtp, "schedule.remind_minutes=45").tick(five + timedelta(minutes=20))
    assert [to for to, _ in smtp.received] == [["n@example.org"]]
    assert "Today's count is missing for North" in text(smtp.last)
    ticks(daemon_for(smtp), five + timedelta(days=1), 1)
    assert len(smtp.received) == 1
