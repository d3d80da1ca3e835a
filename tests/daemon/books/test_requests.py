"""Regions' requests for units, and their answers."""

import pytest

from tests.conftest import text
from tests.daemon.conftest import day


def statuses(agency):
    return [
        (r["id"], r["region"], r["units"], r["status"])
        for r in agency.cli("requests", "--json").json
    ]


@pytest.fixture
def asked(agency):
    agency.run(0)
    agency.cli("requests", "add", "south", "--units", 20, "--by", day(3), "--note", "new ward")
    return agency


def test_a_request_is_never_taken_as_need(asked):
    assert "Nothing is new" in asked.cli("revise").out
    assert asked.orders(1) == {}
    assert statuses(asked) == [(1, "South", 20, "open")]


def test_a_grant_places_a_confirmed_order_and_undoing_it_reopens_the_request(database, asked):
    assert "cannot be granted" in asked.cli("requests", "grant", 1, "--units", 21, expect=2).err
    asked.cli("requests", "grant", 1, "--units", 12)
    assert (statuses(asked)[0][3], asked.ledger()[1]) == ("granted", ("confirmed", 12))
    assert "granted already" in asked.cli("requests", "decline", 1, expect=2).err
    assert "Undo that entry first" in asked.cli("undo", 1, expect=2).err
    asked.cli("undo", 2)
    assert (statuses(asked)[0][3], asked.ledger()[1]) == ("open", ("withdrawn", 0))
    asked.cli("undo", 1)
    assert statuses(asked)[0][3] == "withdrawn"


def test_a_grant_beyond_the_stockpile_is_refused_and_the_request_stays_open(asked):
    asked.cli("requests", "add", "South", "--units", 71)
    assert "stockpile" in asked.cli("requests", "grant", 2, expect=2).err
    asked.cli("requests", "withdraw", 1)
    assert [status for *_, status in statuses(asked)] == ["withdrawn", "open"]
    assert "no request 3" in asked.cli("requests", "grant", 3, expect=2).err


def test_the_mail_says_what_a_grant_would_gain_and_cost(agency, smtp):
    """North lacks 135 from day 2, and the whole stockpile goes there. South lacks nothing."""
    agency.forecast(North=160, South=10)
    flags = ("--set", "supply.production=0")
    agency.run(0, *flags)
    agency.cli("requests", "add", "South", "--units", 10, "--note", "a new ward")
    agency.run(0, "--force", *flags, *smtp.flags())
    assert "1 request" in smtp.last["Subject"]
    assert (
        "Request 1. South asks for 10: “a new ward” Granting it today would save South about 0 "
        "ventilator-days in the next 7 days, and cost other regions about 50. Today's other "
        "orders would first have to be lowered by 10."
    ) in text(smtp.last)
