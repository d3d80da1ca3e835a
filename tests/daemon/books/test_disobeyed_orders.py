"""Ignored recalls, lost trucks and books below zero, as a planner meets them."""

import csv
import io
from pathlib import Path

import pytest

from tests.conftest import text
from tests.daemon.conftest import day

NO_STOCKPILE = (
    *("--set", "supply.stockpile=0", "--set", "supply.production=0"),
    *("--set", "policy.shared_share=1"),
)
CONSOLE = ("--set", "web.url=https://plans.example.org")


def ledger(agency, *place):
    """The ledger, which must balance whenever it is looked at."""
    found = agency.cli("ledger", *place, "--json").json
    opening, added, removed, *held = found["balance"].values()
    assert opening + added - removed == sum(held)
    return found


def numbers(orders):
    return [order["id"] for order in orders]


@pytest.mark.parametrize("confirms", [False, True])
def test_an_ignored_recall_is_never_shipped_onward(agency, confirms):
    for n in range(5):
        agency.count(n)
        assert agency.orders(n, *NO_STOCKPILE) == {"South": -10}
        if confirms:
            agency.cli("orders", "confirm", "--all")
    found = ledger(agency)
    assert agency.ledger()[:4] == [("not shipped", 0)] * 4
    assert found["debts"] == [{"holder": "stockpile", "owner": "South", "units": 10}]  # today's
    assert (found["balance"]["opening"], found["balance"]["added"]) == (200, 0)
    agency.count(5, South=90)
    assert agency.orders(5, *NO_STOCKPILE) == {"North": 10}


def test_a_lost_truck_leaves_the_books_and_nobody_owes_it(database, missing_truck):
    agency = missing_truck
    assert ledger(agency)["balance"]["missing"] == 35
    agency.cli("orders", "lose", 1, "--note", "burnt out")
    found = ledger(agency)
    assert (found["missing"], found["balance"]["removed"]) == ([], 35)
    assert found["debts"] == [{"holder": "North", "owner": "stockpile", "units": 35}]  # order 2
    agency.run(4)
    assert agency.on_site() == {"North": 100, "South": 100, "stockpile": 125 - 70}
    agency.cli("undo", 1)
    assert numbers(ledger(agency)["missing"]) == [1]


def test_a_truck_that_never_left_is_back_in_the_stockpile(missing_truck):
    missing_truck.cli("orders", "cancel", 1)
    missing_truck.run(4)
    assert missing_truck.on_site()["stockpile"] == 125 - 35


def test_a_late_truck_is_under_way_again_and_missing_if_it_fails_twice(missing_truck):
    agency = missing_truck
    agency.cli("orders", "cancel", 2)
    agency.cli("orders", "amend", 1, "--arrives", day(5))
    assert (ledger(agency)["missing"], numbers(ledger(agency)["open"])) == ([], [1])
    agency.count(4)
    assert agency.orders(4) == {}
    agency.count(6)
    agency.run(6)
    assert numbers(ledger(agency)["missing"]) == [1]


def test_writing_off_just_the_missing_units_takes_them_off_once(missing_truck):
    assert "Lost 35" in missing_truck.cli("stock", "write-off", 35, "--at", "North").out
    missing_truck.run(4)
    assert missing_truck.on_site()["North"] == 100


def test_a_short_receipt_loses_the_rest_and_the_debt_follows(agency, database):
    agency.run(0)
    agency.run(2)
    assert "cannot have come" in agency.cli("orders", "receive", 1, "--units", 36, expect=2).err
    agency.cli("orders", "receive", 1, "--units", 20)
    found = ledger(agency)
    assert (found["balance"]["removed"], found["debts"][0]["units"]) == (15, 20)
    assert agency.orders(3) == {"North": 15}


def test_counts_settle_what_came_and_no_bulk_answer_receives_what_is_missing(agency, smtp):
    agency.forecast(North=60, South=45)
    agency.run(0)
    agency.count(3, South=120)
    agency.run(3, *smtp.flags(), *CONSOLE)
    found = ledger(agency)
    assert (numbers(found["missing"]), found["overdue"], found["never_confirmed"]) == ([1], [], [])
    assert "1 order in doubt" in smtp.last["Subject"]
    assert "Order 1. Send 35 to North, due Sun 3 Mar: the count in North lacks" in text(smtp.last)
    for part in (text(smtp.last), smtp.last.get_body("html").get_content()):
        assert "https://plans.example.org/orders/1" in part
        assert "rder 2" not in part
    agency.cli("orders", "receive", "--overdue")
    assert [o["received"] for o in agency.cli("orders", "--json").json[:2]] == [False, True]


def test_the_mail_names_recalls_not_carried_out_and_days_unconfirmed(agency, smtp):
    agency.count(0)
    agency.run(0, *NO_STOCKPILE, "--set", "supply.stockpile=20")
    agency.count(1)
    agency.run(1, *NO_STOCKPILE, *smtp.flags(), *CONSOLE)
    mail = text(smtp.last)
    assert (
        "Order 2. Recall 10 from South, of Fri 1 Mar: the count in South shows that it kept" in mail
    )
    assert "Fri 1 Mar: order 1 https://plans.example.org/orders#never-confirmed" in mail


def test_books_below_zero_open_the_mail_and_cannot_be_confirmed(overdrawn, smtp):
    agency = overdrawn
    agency.cli("revise", *smtp.flags())
    assert "[BOOKS BELOW ZERO]" in smtp.last["Subject"]
    mail = text(smtp.last)
    assert mail.startswith("!! The books put the stockpile 90 below zero")
    assert "order 1 (send 150 to North" in mail
    assert "ship them" not in mail
    for which in (["--all"], [1]):
        assert "Nothing is confirmed" in agency.cli("orders", "confirm", *which, expect=2).err
    assert len(agency.log()) == 2


def test_a_follower_hears_of_its_uncovered_order_but_not_of_other_places_books(overdrawn, smtp):
    overdrawn.cli("revise", *smtp.flags(), "--set", 'mail.follow={"n@example.org" = ["North"]}')
    mail = " ".join(text(smtp.to("n@example.org")[-1]).split())
    assert mail.startswith("!! These orders take units that are not there: order 1 (send 150")
    assert "90 below zero" not in mail
    assert "South" not in mail


def test_one_command_cuts_the_orders_to_fit(database, overdrawn):
    overdrawn.cli("orders", "fit")
    assert overdrawn.ledger() == [("assumed", 82), ("assumed", 28)]
    assert ledger(overdrawn, "stockpile")["statement"][-1]["on_site"] == 0
    overdrawn.cli("orders", "confirm", 1)
    assert "below zero" not in overdrawn.warnings(2)


def test_a_receipt_for_units_that_the_books_lack_stands_with_a_caveat(overdrawn):
    assert "the stockpile lacked 68" in overdrawn.cli("orders", "receive", 1).err
    overdrawn.cli("orders", "receive", 2)
    assert "No order can be cut" in overdrawn.cli("orders", "fit", expect=2).err


@pytest.mark.parametrize("count", [135, 120])
def test_cancelling_what_a_count_has_shown_needs_a_yes(agency, count):
    agency.run(0)
    agency.count(3, North=count)
    agency.run(3)
    for command in (["cancel", 1], ["amend", 1, "--units", 5]):
        assert (
            f"{count - 100} units of order 1 arrived"
            in agency.cli("orders", *command, expect=2).err
        )
    assert agency.log() == []
    assert f"amend the order to {count - 100}" in agency.cli("orders", "cancel", 1, "--yes").err


def test_a_truck_that_was_said_never_to_have_left_and_then_comes_is_named(missing_truck):
    for number in (1, 2):
        missing_truck.cli("orders", "cancel", number)
    missing_truck.count(4, North=135)
    assert "a later count shows that the units came" in missing_truck.warnings(4)
    assert missing_truck.on_site() == {"North": 135, "South": 100, "stockpile": 125 - 35}


def test_a_short_receipt_stands_when_the_feed_says_that_no_more_left(agency):
    agency.run(0)
    agency.run(2)
    agency.cli("orders", "receive", 1, "--units", 20)
    Path("shipped.csv").write_text(f"date,region,send\n{day(0)},North,20\n")
    assert agency.orders(3, "--set", "shipments.source=shipped.csv") == {"North": 15}
    assert ledger(agency)["balance"]["removed"] == 0


@pytest.mark.parametrize("answers_lost", [False, True])
def test_a_site_that_counts_only_its_own_units_is_recognised(agency, answers_lost):
    for n in (0, 3, 6):
        agency.count(n)
        assert ("inventory.own_units_only = true" in agency.warnings(n)) == (n == 6)
        if answers_lost and n == 3:
            agency.cli("orders", "lose", 1)


@pytest.mark.parametrize("section", ["inventory", "regions.North"])
def test_with_the_setting_such_a_site_is_sent_its_units_once(agency, section):
    for n in range(7):
        agency.count(n)
        plan = agency.run(n, "--set", f"{section}.own_units_only=true").json
        assert plan["warnings"] == []
    assert (agency.ledger(), agency.on_site()["North"]) == ([("assumed", 35)], 135)


def test_after_a_revision_the_csv_holds_every_standing_order(agency, smtp):
    agency.forecast(North=60, South=45)
    agency.run(0, *smtp.flags())
    agency.cli("orders", "amend", 2, "--units", 12)
    agency.cli("revise", *smtp.flags())
    agency.cli("export", "latest")
    attached = next(smtp.last.iter_attachments()).get_content()
    exported = next(Path().glob("ventplan-export/*/orders.csv")).read_text()
    for table in (attached, exported):
        rows = list(csv.DictReader(io.StringIO(table.removeprefix("\ufeff"))))
        assert [(row["id"], row["region"], row["units_now"]) for row in rows] == [
            ("1", "North", "35"),
            ("2", "South", "12"),
        ]
        assert all(row["reason"] for row in rows)


def test_a_statement_lists_every_entry_that_led_to_todays_figure(missing_truck):
    lines = ledger(missing_truck, "north")["statement"]
    assert [(line["what"], line["order"], line["on_site"]) for line in lines] == [
        ("Opening count", None, 100),
        ("Arrived from the stockpile", 1, 135),
        ("Due from the stockpile, but not in the count", 1, 100),
    ]
    assert "35 under way and 35 missing" in missing_truck.cli("ledger", "North").out
    assert "neither a region" in missing_truck.cli("ledger", "Nord", expect=2).err
