"""Units that are on site and cannot be used."""

import pytest

from tests.daemon.conftest import day


@pytest.fixture
def quiet(agency):
    """Nobody needs anything on day 0. From day 1 North needs 35 more."""
    agency.forecast(North=25, South=25)
    agency.cli("run", "--date", day(0), "--set", "supply.production=0")
    agency.forecast(North=60, South=25)
    return agency


def stock(agency, *arguments, **options):
    return agency.cli("stock", *arguments, **options)


def balance(agency):
    return agency.cli("ledger", "--json").json["balance"]


NO_PRODUCTION = ("--set", "supply.production=0")


def test_plans_count_on_a_repair_from_its_date_and_not_once_it_is_overdue(quiet):
    stock(quiet, "out-of-service", 90, "--at", "stockpile", "--until", day(3))
    assert (balance(quiet)["on_site"], balance(quiet)["out_of_service"]) == (300, 90)
    plan = quiet.run(1, *NO_PRODUCTION).json
    assert [(m["date"], m["send"]) for m in plan["schedule"]] == [
        (str(day(1)), 10),
        (str(day(3)), 25),
    ]
    assert plan["units_needed"]["median"] == 25  # for the days before the repair
    assert plan["decided"] == [f"Out of service: 90 in the stockpile (due back {day(3)})."]
    assert quiet.orders(3, *NO_PRODUCTION) == {}  # nobody has said that they are back
    overdue = quiet.run(4, *NO_PRODUCTION).json
    assert overdue["schedule"] == []
    assert "repairs are overdue" in overdue["warnings"][0]
    stock(quiet, "back-in-service", 20, "--at", "stockpile")
    stock(quiet, "back-in-service", 70, "--at", "stockpile", "--on", day(7))
    plan = quiet.run(5, *NO_PRODUCTION).json
    assert [m["send"] for m in plan["schedule"]] == [20, 5]
    assert plan["warnings"] == []


def test_a_regions_broken_units_are_made_up_for_once(quiet):
    quiet.forecast(North=25, South=25)
    stock(quiet, "out-of-service", 10, "--at", "North")
    quiet.cli("counts", "enter", "North", "--date", day(1), "--in-use", 15, "--waiting", 10)
    assert quiet.orders(1, "--set", "scenarios.track_need=false") == {"North": 10}


def test_no_more_can_be_taken_out_or_returned_than_there_are(quiet):
    stock(quiet, "out-of-service", 60, "--at", "stockpile")
    assert (
        "has 40 in service" in stock(quiet, "out-of-service", 41, "--at", "stockpile", expect=2).err
    )
    assert "has 60 under" in stock(quiet, "back-in-service", 61, "--at", "stockpile", expect=2).err
    stock(quiet, "out-of-service", 1, "--at", "North", "--until", day(-1), expect=2)
    add = ("orders", "add", "--from", "stockpile", "--to", "North", "--units", 50)
    assert "out of service" in quiet.cli(*add, expect=2).err
    stock(quiet, "back-in-service", 60, "--at", "stockpile")
    assert "Undo that one first" in quiet.cli("undo", 1, expect=2).err
    quiet.cli(*add)
    assert "out of service" in quiet.cli("undo", 2).err
    assert balance(quiet)["out_of_service"] == 50  # all that the stockpile has left


def test_a_write_off_takes_broken_units_first_unless_told_otherwise(quiet):
    stock(quiet, "out-of-service", 10, "--at", "North")
    assert "4 units that were out of service" in stock(quiet, "write-off", 4, "--at", "North").err
    stock(quiet, "write-off", 3, "--at", "North", "--in-service")
    assert (balance(quiet)["on_site"], balance(quiet)["out_of_service"]) == (293, 6)
    quiet.cli("undo", 2)
    assert (balance(quiet)["on_site"], balance(quiet)["out_of_service"]) == (297, 10)


def test_a_returned_unit_waits_out_its_turnaround(agency):
    flags = ("--set", "supply.stockpile=35", *NO_PRODUCTION, "--set", "policy.turnaround_days=2")
    assert agency.orders(0, *flags) == {"North": 35}
    agency.forecast(North=0, South=60)
    plan = agency.run(3, *flags).json
    assert [(m["date"], m["recall"], m["send"]) for m in plan["schedule"]] == [
        (str(day(3)), 35, 0),
        (str(day(6)), 0, 35),
    ]
    assert agency.cli("orders", "--json").json[-1]["arrives"] == str(day(4))
    for n, unfit, orders in ((4, 35, {}), (5, 35, {}), (6, 0, {"South": 35})):
        assert agency.orders(n, *flags) == orders
        assert agency.cli("ledger", "--json", *flags).json["balance"]["out_of_service"] == unfit


def test_levers_say_what_faster_repair_would_save(quiet):
    stock(quiet, "out-of-service", 100, "--at", "stockpile")
    quiet.run(1, *NO_PRODUCTION)
    best = quiet.cli("levers", "--json").json[0]
    assert (best["what_if"], best["saves"]) == ({"repair_days": "1"}, 4 * 35)
    assert "every repair done within 1 day" in quiet.cli("what-if", "--repair-days", 1).out
