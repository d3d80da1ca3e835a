"""Serial numbers, which follow their orders."""

import pytest

from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings
from tests.daemon.conftest import PASSWORD, day
from tests.daemon.web.test_deciding import hidden, signed_in


@pytest.fixture
def listed(agency):
    """Order 1, of 35 to North, lists three of its units."""
    agency.run(0)
    agency.cli("orders", "serials", 1, "V-1", "V-2,V-3")
    return agency


def found(agency, serial):
    unit = agency.cli("units", "find", serial, "--json").json
    return unit["place"], unit["order"]


def add(agency, source, target, units):
    agency.cli("orders", "add", "--from", source, "--to", target, "--units", units)


def test_a_unit_is_where_its_newest_order_takes_it(listed):
    assert found(listed, "v-2") == ("North", 1)
    assert listed.ledger() == [("assumed", 35)]  # listing numbers gives no go-ahead
    listed.run(2)
    add(listed, "North", "South", 2)
    assert "V-2" not in listed.cli("orders", "serials", 2, "V-2").err
    assert (found(listed, "V-1"), found(listed, "V-2")) == (("North", 1), ("South", 2))
    assert listed.cli("units", "find", "V-2").out.count("\nOrder ") == 2
    listed.cli("orders", "cancel", 2)
    assert found(listed, "V-2") == ("North", 1)
    listed.cli("undo", 1)
    assert "No order lists" in listed.cli("units", "find", "V-1", expect=2).err


def test_a_number_that_is_repeated_or_elsewhere_is_named(listed):
    assert "once: v-9" in listed.cli("orders", "serials", 1, "V-9", "v-9", expect=2).err
    assert "Nothing changed" in listed.cli("orders", "serials", 1, "V-1", "V-2", "V-3").out
    add(listed, "stockpile", "South", 2)
    assert "3 numbers" in listed.cli("orders", "serials", 2, "A", "B", "C", expect=2).err
    assert "V-1 (in North, by order 1)" in listed.cli("orders", "serials", 2, "V-1", "A").err


def test_a_short_receipt_says_which_came_or_leaves_each_in_doubt(listed):
    listed.run(2)
    listed.cli("orders", "receive", 1, "--units", 34)
    assert listed.cli("units", "find", "V-1", "--json").json["in_doubt"]
    listed.cli("orders", "receive", 1, "--not-come", "V-7", expect=2)
    listed.cli("orders", "receive", 1, "--not-come", "V-3", "--units", 35, expect=2)
    assert "34 on" in listed.cli("orders", "receive", 1, "--not-come", "v-3").out
    assert not listed.cli("units", "find", "V-1", "--json").json["in_doubt"]
    assert found(listed, "V-3") == (None, 1)
    listed.cli("undo", listed.log()[-1]["id"])
    assert found(listed, "V-3") == ("North", 1)


def test_a_region_ticks_what_came_and_scans_only_what_it_ships(listed, staff):
    staff(one="planner")
    add_user(load_settings().store, "nora", "region", PASSWORD, ["North"])
    listed.cli("orders", "confirm", 1)
    listed.run(2)
    north = signed_in("nora")
    assert "V-3" in north.get("/orders/1/slip").text
    receipt = {"action": "receive-1", "order": 1, "listed": "V-1 V-2 V-3", "came": ["V-1", "V-2"]}
    refused = north.post("/region", data=hidden(north, "/region") | receipt | {"units": 35})
    assert 'value="V-3">' in refused.text
    assert 'value="V-2" checked' in refused.text
    north.post("/region", data=hidden(north, "/region") | receipt | {"units": 34})
    assert found(listed, "V-3") == (None, 1)

    add(listed, "stockpile", "South", 1)
    listed.cli("orders", "serials", 2, "S-1")
    add(listed, "North", "stockpile", 3)
    form = hidden(north, "/orders/3/slip") | {"action": "serials", "serials": "V-1\r\nS-1\r\n"}
    assert north.post("/orders/1/slip", data=form).status_code == 403
    assert north.post("/orders/3/slip", data=form | {"action": "reference"}).status_code == 403
    asked = north.post("/orders/3/slip", data=form).text
    assert "do not have these in North: S-1." in asked
    assert "South" not in asked
    assert north.post("/orders/3/slip", data=form | {"serials": "V-1\r\n"}).status_code == 303
    assert "is due in the stockpile" in signed_in("one").get("/units?serial=V-1").text

    listed.cli("incident", "stand-down", "--by", day(9))
    assert "Numbers last sent there: V-2." in listed.cli("incident").out
