"""Closing the books saves work, and changes no figure."""

from pathlib import Path

import pytest

from tests.daemon.conftest import day

_SAME = ("date", "missing", "to_confirm", "open", "loans", "debts")


@pytest.fixture
def closed(database, missing_truck):
    """On day 80 the books are closed before day 35. Order 1 is still missing, order 2 came, and
    order 3 is under way across the closing."""
    agency = missing_truck
    agency.forecast(days=140, North=60, South=10)
    agency.count(6, North=135)
    agency.run(6)
    agency.cli(
        "orders", "add", "--from=stockpile", "--to=South", "--units=20", "--arrives", day(36)
    )
    agency.count(38, North=135, South=120)
    agency.run(38)
    assert closings(agency) == []
    agency.count(80, North=135, South=120)
    agency.run(80)
    assert closings(agency) == [str(day(35))]
    return agency


def closings(agency):
    return [str(when) for (when,) in agency.sql("SELECT date FROM closing")]


def ledger(agency, *flags):
    """The ledger, which must be the same from the closing as from the start."""
    short, whole = (agency.cli("ledger", "--json", *flags, *more).json for more in ([], ["--all"]))
    assert [short[key] for key in _SAME] == [whole[key] for key in _SAME]
    for key in ("on_site", "under_way", "missing"):
        assert short["balance"][key] == whole["balance"][key]
    opening, added, removed, *held = short["balance"].values()
    assert opening + added - removed == sum(held)
    return short


def test_the_closed_books_give_the_same_figures_without_the_earlier_rows(closed):
    found = ledger(closed, "North")
    assert [order["id"] for order in found["missing"]] == [1]
    assert [(line["what"], line["on_site"]) for line in found["statement"]] == [
        ("Brought forward", 135)
    ]
    assert f"On {day(35)} the books held" in closed.cli("ledger").out
    closed.sql(f"DELETE FROM count WHERE date < '{day(35)}'")
    closed.sql("UPDATE ledger SET units = 0 WHERE id = 2")
    closed.run(81)
    assert closed.on_site() == {"North": 135, "South": 120, "stockpile": 100 + 5 * 82 - 90}
    assert [debt.units for debt in closed.position().debts] == [35, 20]


@pytest.mark.parametrize(
    ("command", "stockpile"),
    [
        (("orders", "cancel", 1), 35),
        (("orders", "amend", 2, "--units", 30), 5),
        (("stock", "expect", 7, "--on", day(10)), 7),
        (("counts", "enter", "stockpile", "--ventilators", 50, "--date", day(10)), -10),
    ],
)
def test_a_decision_about_an_earlier_day_reopens_them(closed, command, stockpile):
    closed.cli(*command)
    assert closings(closed) == []
    closed.run(81)
    assert closed.on_site()["stockpile"] == 100 + 5 * 82 - 90 + stockpile
    assert closings(closed) == [str(day(36))]
    ledger(closed)


def test_a_feed_that_corrects_an_earlier_day_counts_in_that_very_plan(closed):
    Path("shipped.csv").write_text(f"date,from,to,units\n{day(3)},stockpile,North,30\n")
    closed.run(81, "--set", "shipments.source=shipped.csv")
    assert closed.on_site()["stockpile"] == 100 + 5 * 82 - 85
    assert len(closed.ledger()) == 3
    ledger(closed)


def test_a_new_alias_sets_the_closing_aside(closed):
    closed.forecast(days=140, Nord=60, South=10)
    closed.run(81, "--set", "aliases.North=Nord")
    assert [debt.holder for debt in closed.position().debts] == ["Nord", "South"]
    assert closed.on_site()["Nord"] == 135


def test_a_look_back_and_a_withdrawal_reach_behind_it(closed):
    closed.count(7, North=135)
    assert closed.run(7, "--force").json["stockpile"] == 100 + 5 * 8 - 90
    for n in (80, 38):
        closed.cli("withdraw", day(n))
    assert closings(closed) == []
    assert [order["id"] for order in ledger(closed)["open"]] == [3]
