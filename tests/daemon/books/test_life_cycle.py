"""Sequences of answers that once invented units, erased losses or gave a false go-ahead."""

import re
from datetime import date, timedelta
from pathlib import Path

import pytest

from model.ledger.life_cycle import ALLOWED
from model.ledger.orders import Role, State
from tests.conftest import text
from tests.daemon.books.test_disobeyed_orders import NO_STOCKPILE, ledger, numbers
from tests.daemon.books.test_typed_counts import enter
from tests.daemon.conftest import day
from tests.test_manual import DOCS

WAREHOUSE = "w@example.org"


def order(agency, number=1):
    return next(each for each in agency.cli("orders", "--json").json if each["id"] == number)


def came(agency, number=1):
    found = order(agency, number)
    return found["units"] - found["lost"] - found["missing"]


def test_the_manual_has_the_table_of_what_each_role_may_do():
    rows = re.findall(
        r"^\| `([a-z ]+)` \|(?:[^|\n]*\|)(.*\|.*\|.*)\|$", (DOCS / "books.md").read_text(), re.M
    )
    assert [state for state, _ in rows] == list(State)
    in_manual = {
        (State(state), role): tuple(re.findall(r"[a-z-]+", cell))
        for state, cells in rows
        for role, cell in zip(Role, cells.split("|"), strict=True)
        if cell.strip()
    }
    assert in_manual == ALLOWED


@pytest.fixture
def short(agency):
    """Of order 1's 35 units, 20 came."""
    agency.run(0)
    agency.run(2)
    agency.cli("orders", "receive", 1, "--units", 20)
    return agency


def test_no_other_answer_erases_a_short_receipt(short):
    for command in ("amend 1 --units 30", f"amend 1 --arrives {day(3)}", "cancel 1", "lose 1"):
        assert "has a receipt for 20" in short.cli("orders", *command.split(), expect=2).err
    assert (came(short), ledger(short)["balance"]["removed"]) == (20, 15)


def test_the_rest_of_a_short_receipt_may_never_have_left(short):
    short.cli("orders", "never-left", 1)
    assert (came(short), ledger(short)["balance"]["removed"]) == (20, 0)
    assert ledger(short, "stockpile")["statement"][-1]["on_site"] == 115 - 20


@pytest.mark.parametrize(("listed", "lost"), [(0, 0), (10, 0), (40, 20)])
def test_the_feed_changes_what_left_but_not_what_a_receipt_says_came(short, listed, lost):
    Path("shipped.csv").write_text(f"date,region,send\n{day(0)},North,{listed}\n")
    warnings = short.warnings(3, "--set", "shipments.source=shipped.csv")
    assert (came(short), order(short)["lost"]) == (20, lost)
    assert ("The receipt stands" in warnings) == (listed < 20)


def test_a_later_count_disputes_a_receipt_and_does_not_change_it(short):
    short.count(3, North=135)
    assert "A count contradicts what is on record for order 1" in short.warnings(3)
    assert (came(short), short.on_site()["North"]) == (20, 135)


def test_a_receipt_outranks_a_count_that_is_within_its_error(agency):
    agency.forecast(North=37, South=10)
    assert agency.orders(0) == {"North": 12}
    agency.count(3, North=109)
    agency.run(3)
    assert (order(agency)["state"], came(agency)) == ("arrived", 12)
    agency.cli("orders", "receive", 1, "--units", 9)
    assert (order(agency)["state"], came(agency)) == ("received", 9)
    assert ledger(agency, "North")["statement"][-1]["on_site"] == 109


def test_undoing_an_order_that_a_count_shows_needs_a_yes(agency):
    agency.run(0)
    agency.cli("orders", "add", "--from", "stockpile", "--to", "South", "--units", 8)
    agency.count(3, North=135, South=108)
    agency.run(3)
    assert "8 units of order 2 arrived" in agency.cli("undo", 1, expect=2).err
    agency.cli("undo", 1, "--yes")


def test_a_cut_to_fit_confirms_nothing_and_can_be_undone(overdrawn, smtp):
    mail = (*smtp.flags(), "--set", f"mail.warehouse={WAREHOUSE}")
    overdrawn.cli("orders", "fit", *mail)
    assert (numbers(ledger(overdrawn)["to_confirm"]), smtp.to(WAREHOUSE)) == ([1, 2], [])
    for entry in (3, 4):
        overdrawn.cli("undo", entry, *mail)
    assert (overdrawn.ledger(), smtp.to(WAREHOUSE)) == ([("assumed", 150), ("assumed", 50)], [])
    overdrawn.cli("orders", "fit")
    overdrawn.cli("withdraw", "latest")


def test_confirmed_orders_are_cut_last_and_the_warehouse_hears_of_their_cut(agency, smtp):
    mail = (*smtp.flags(), "--set", f"mail.warehouse={WAREHOUSE}")
    agency.run(0)
    agency.cli("stock", "expect", 150, "--on", day(0))
    for units in (90, 100):
        agency.cli("orders", "add", "--from", "stockpile", "--to", "South", "--units", units)
    for number in (1, 2):
        agency.cli("orders", "confirm", number)
    agency.cli("undo", 1)
    agency.cli("orders", "fit", *mail)
    assert agency.ledger() == [("confirmed", 29), ("confirmed", 76), ("cancelled", 0)]
    assert "Order 2 is changed: ship 76 to South" in text(smtp.to(WAREHOUSE)[0])


def test_a_write_off_says_when_it_takes_a_missing_truck_and_on_site_does_not(missing_truck):
    agency = missing_truck
    assert "--on-site" in agency.cli("stock", "write-off", 35, "--at", "North").err
    agency.cli("undo", 1)
    agency.cli("stock", "write-off", 35, "--at", "North", "--on-site")
    found = ledger(agency, "North")
    assert (numbers(found["missing"]), found["statement"][-1]["on_site"]) == ([1], 65)


@pytest.mark.parametrize("plans_again_first", [False, True])
def test_an_order_from_a_corrected_count_is_left_out_and_replaced(mistyped, plans_again_first):
    agency = mistyped
    assert "revise --replace" in enter(agency, "North", 0, waiting=47).err
    if plans_again_first:
        assert "has been corrected since" in " ".join(agency.cli("revise").out.split())
    assert "order 1" in agency.cli("orders", "confirm", "--all").err
    assert [status for status, _ in agency.ledger()] == ["assumed", "confirmed"]
    assert "Do not ship those" in " ".join(agency.cli("revise", "--replace").out.split())
    assert [status for status, _ in agency.ledger()] == ["replaced", "confirmed", "assumed"]
    assert 47 <= order(agency, 3)["units"] < 150
    agency.cli("orders", "confirm", "--all")
    assert order(agency, 3)["status"] == "confirmed"
    assert "Nothing is new" in agency.cli("revise", "--replace").out


def test_a_recall_that_was_for_the_mistyped_region_is_left_out_too(agency):
    Path("ventplan.toml").write_text('[inventory]\nsource = "inventory.csv"\n')
    agency.inventory("region,ventilators", "North,100", "South,800")
    enter(agency, "North", 0, "--yes", in_use=25, waiting=470)
    enter(agency, "South", 0, in_use=20, waiting=0)
    assert list(agency.orders(0, *NO_STOCKPILE)) == ["South"]
    enter(agency, "North", 0, waiting=47)
    agency.cli("orders", "confirm", "--all")
    assert order(agency)["state"] == "proposed"


def test_an_undone_count_outdates_an_order_and_an_undone_correction_does_not(mistyped):
    enter(mistyped, "North", 0, waiting=47)
    mistyped.cli("undo", 3)
    enter(mistyped, "South", 0, waiting=12)  # its order is still wanted
    assert "corrected" not in mistyped.cli("revise").out
    mistyped.cli("undo", 1)
    mistyped.cli("orders", "confirm", "--all")
    assert [status for status, _ in mistyped.ledger()[:2]] == ["assumed", "confirmed"]


def test_a_count_that_the_feed_corrects_outdates_an_order_too(agency):
    agency.count(0)
    agency.run(0)
    agency.count(0, North=130)
    agency.cli("revise")
    agency.cli("orders", "confirm", "--all")
    assert agency.ledger() == [("assumed", 35)]
    agency.cli("revise", "--replace")
    assert agency.ledger() == [("replaced", 0), ("assumed", 28)]  # 32 of its 130 are usable


def test_what_is_decided_before_the_mornings_plan_is_of_that_morning(agency):
    today = date.today()
    yesterday = (today - day(0)).days - 1
    agency.forecast(days=yesterday + 20)
    agency.run(yesterday)
    agency.cli("requests", "add", "South", "--units", 5)
    agency.cli("requests", "grant", 1)
    agency.cli("orders", "add", "--from", "North", "--to", "South", "--units", 3)
    agency.cli("stock", "write-off", 2, "--at", "South")
    for number in (2, 3):
        found = order(agency, number)
        assert (found["date"], found["arrives"]) == (str(today), str(today + timedelta(2)))
    assert agency.cli("stock", "--json").json[0]["date"] == str(today)
    agency.count(yesterday + 1)  # before any of those has left
    agency.run(yesterday + 1)
    assert [order(agency, n)["state"] for n in (2, 3)] == ["confirmed", "proposed"]
    assert agency.on_site() == {"North": 97, "South": 98, "stockpile": 110 - 35 - 5}


@pytest.fixture
def before_the_plan(agency):
    """Order 1, of 35 to North, was due yesterday. Order 2 recalled 10 from South yesterday, which
    is the newest plan's date."""
    yesterday = (date.today() - day(0)).days - 1
    agency.forecast(days=yesterday + 20)
    agency.run(yesterday - 2)
    agency.run(yesterday)
    agency.cli(
        "orders", "add", "--from=South", "--to=stockpile", "--units=10", "--date", day(yesterday)
    )
    return agency


def test_the_mornings_counts_bear_on_orders_before_its_plan_is_made(before_the_plan):
    agency = before_the_plan
    for name in ("North", "South"):
        agency.cli("counts", "enter", name, "--ventilators", 100)
    assert [order(agency, n)["state"] for n in (1, 2)] == ["missing", "not shipped"]
    assert "Nothing changed" in agency.cli("orders", "confirm", "--all").out
    assert "Lost 35" in agency.cli("stock", "write-off", 35, "--at", "North").out
    assert ledger(agency, "North")["statement"][-1]["on_site"] == 100


@pytest.mark.parametrize("first", ["lose 1", "receive 1 --units 0"])
def test_units_that_a_count_holds_do_not_go_back_in_two_steps_either(agency, first):
    agency.run(0)
    agency.count(3, North=135)
    agency.run(3)
    agency.cli("orders", *first.split())
    assert "seems to hold" in agency.cli("orders", "never-left", 1, expect=2).err


def test_never_left_is_no_go_ahead_and_with_nothing_left_closes_the_order(short, smtp):
    mail = (*smtp.flags(), "--set", f"mail.warehouse={WAREHOUSE}")
    short.cli("orders", "never-left", 1, *mail)
    short.cli("undo", 2, *mail)
    assert (smtp.to(WAREHOUSE), order(short)["lost"]) == ([], 15)
    short.cli("orders", "receive", 1, "--units", 0)
    short.cli("orders", "never-left", 1)
    assert order(short)["state"] == "closed"


def test_a_region_is_not_asked_again_while_its_last_recall_is_still_open(agency):
    agency.forecast(North=30, South=2)
    for n in (0, 1):
        agency.count(n)
        assert agency.orders(n, *NO_STOCKPILE) == {"South": -5}
    agency.cli("orders", "confirm", "--all")
    assert agency.orders(1, "--force", *NO_STOCKPILE) == {}
    assert agency.orders(2, *NO_STOCKPILE) == {}  # nobody has counted since
    agency.count(3)
    assert agency.orders(3, *NO_STOCKPILE) == {"South": -5}


def test_a_count_that_holds_a_recall_which_no_plan_counted_on_is_no_tenfold_jump(agency):
    agency.forecast(North=10, South=10)
    flags = ("--set", "supply.stockpile=3", "--set", "supply.production=0")
    for n in (0, 1):
        agency.count(n)
        agency.run(n, *flags)
        agency.cli("orders", "add", "--from=South", "--to=stockpile", "--units=45", *flags)
    agency.count(3, South=55, stockpile=48)
    assert "tenfold" not in agency.warnings(3, *flags)
    assert order(agency, 2)["state"] == "arrived"


def test_with_no_stockpile_units_that_were_borrowed_at_the_start_are_a_neighbours(agency):
    agency.forecast(North=10, South=5)
    agency.inventory("region,ventilators,owned", "North,70,40", "South,70,100")
    Path("lanes.csv").write_text("from,to,days\nSouth,North,1\n")
    flags = (*NO_STOCKPILE, "--set", "lanes.only=true", "--set", "lanes.source=lanes.csv")
    agency.run(0, *flags)
    assert ledger(agency, *flags)["debts"] == [{"holder": "North", "owner": "South", "units": 30}]


def test_raising_a_loan_to_most_of_the_lenders_units_is_questioned(agency):
    agency.run(0)
    agency.cli("orders", "add", "--from", "South", "--to", "North", "--units", 35)
    assert "leaves South 0" in agency.cli("orders", "amend", 2, "--units", 100).err


def test_a_region_that_starts_with_borrowed_units_owes_them(agency):
    agency.forecast(North=5, South=5)
    agency.inventory("region,ventilators,owned", "North,70,40", "South,100,100")
    agency.run(0)
    agency.cli("orders", "add", "--from", "North", "--to", "stockpile", "--units", 25)
    found = ledger(agency)
    assert found["debts"] == [{"holder": "North", "owner": "stockpile", "units": 5}]
    assert found["loans"] == [{"region": "North", "received": 30, "given": 25, "on_loan": 5}]
    agency.forecast(days=99, North=5, South=5)
    agency.run(80)
    assert len(agency.sql("SELECT date FROM closing")) == 1
    assert ledger(agency)["debts"] == found["debts"]


def test_a_region_that_is_renamed_with_no_alias_counts_once(agency):
    agency.forecast(days=99, North=10, South=10, Nord=10)
    agency.count(0, North=80)
    agency.run(0)
    for n in (1, 80, 81):
        agency.inventory("region,date,ventilators", f"Nord,{day(n)},80", f"South,{day(n)},100")
        agency.run(n)
        assert ledger(agency)["balance"]["on_site"] == 180 + 100 + 5 * (n + 1)
    assert len(agency.sql("SELECT date FROM closing")) == 1


@pytest.mark.parametrize(
    ("command", "question", "is_refused"),
    [
        (f"stock expect 400000 --on {day(3)}", "from 305 to 400,305", True),
        (f"stock expect 400 --on {day(3)}", "from 305 to 705", False),
        ("orders add --from South --to North --units 90", "leaves South 10 of its 100", False),
        ("stock write-off 60 --at stockpile", "leaves the stockpile 10 of its 70", False),
        ("orders receive 1 --units 3", "Of the 35 that left", False),
        ("orders amend 1 --units 3", "was for 35", False),
        ("requests add South --units 1000000000", "from 100 to", True),
        (f"counts enter South --in-use 20 --waiting 580 --date {day(0)}", "580 are waiting", True),
        (f"counts enter South --staffed 1000000000 --date {day(0)}", "ten times all", True),
    ],
)
def test_every_typed_quantity_is_questioned(agency, terminal, command, question, is_refused):
    """A script is warned, unless the figure is a count or beyond belief. A person is asked."""
    agency.run(0)
    assert question in agency.cli(*command.split(), expect=2 * is_refused).err
    assert len(agency.log()) == (not is_refused)
    if not is_refused:
        agency.cli("undo", 1)
    entries = len(agency.log())
    terminal("n", "n")
    assert question in agency.cli(*command.split(), expect=2).err
    assert "Is that right" not in agency.cli(*command.split(), "--yes").err
    assert len(agency.log()) == entries + 1


def test_a_long_wait_after_none_is_questioned(agency):
    agency.inventory("region,ventilators", "North,2000", "South,100")
    enter(agency, "North", 0, in_use=400, waiting=0)
    enter(agency, "North", 1, in_use=400, waiting=58)
    enter(agency, "North", 1, in_use=400, waiting=580, expect=2)


def test_saving_an_order_unchanged_confirms_it(agency):
    agency.run(0)
    agency.cli("orders", "amend", 1, "--units", 35)
    assert "Nothing changed" in agency.cli("orders", "amend", 1, "--units", 35).out
    assert (agency.ledger(), len(agency.log())) == ([("confirmed", 35)], 1)


def test_an_order_that_was_not_shipped_gets_no_late_go_ahead(agency):
    for n in (0, 1):
        agency.count(n)
        agency.run(n, *NO_STOCKPILE)
    assert "is not shipped" in agency.cli("orders", "confirm", 1, expect=2).err


def test_one_unit_is_singular(agency):
    agency.run(0)
    printed = [
        agency.cli(*command.split()).out
        for command in (
            "orders amend 1 --units 1",
            "orders lose 1",
            f"counts enter South --ventilators 1 --date {day(0)} --yes",
        )
    ]
    assert all(re.search(r"\b1 unit\b", each) for each in printed)
