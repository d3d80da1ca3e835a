"""What planners decide, and what the next plan makes of it."""

import csv
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from daemon.books import hold_and_stock_decisions, order_decisions
from daemon.books.decision_context import Signature, StaleView
from daemon.books.decision_recorder import record_decisions
from daemon.cycle import run_day
from daemon.day.day_to_run import RunMode
from daemon.settings.load import load_settings
from daemon.store.database import StoreDown
from daemon.store.decision_log import RequestKey
from model.ledger.life_cycle import Action
from tests.conftest import text, wait_for
from tests.daemon.conftest import day, forecast_text

SCARCE = ("--set", "supply.stockpile=40", "--set", "supply.production=0")
SHARING = ("--set", "policy.shared_share=1", *SCARCE)
AS_PLACED = f"assumed.35.{day(2)}.0"


def words(result):
    return " ".join(result.out.split())


def moves(result, region):
    schedule = result.json["schedule"]
    return {m["date"]: m["send"] - m["recall"] for m in schedule if m["region"] == region}


@pytest.mark.parametrize("mailed", [True, False])
def test_a_changed_order_stands_and_its_freed_units_go_elsewhere(agency, smtp, mailed):
    flags = (*SCARCE, "--set", "regions.North.priority=1.1", *(smtp.flags() if mailed else ()))
    agency.forecast(North=70, South=70)
    assert agency.orders(0, *flags) == {"North": 40}
    agency.cli("orders", "amend", 1, "--units", 10)
    assert agency.orders(0, "--force", *flags) == {"South": 30}
    assert "the send to North is 10" in words(agency.cli("show"))
    assert "matches" in agency.cli("rerun").out


def test_a_declined_recall_is_not_ordered_again_until_the_next_day(agency):
    agency.forecast(North=90, South=0)
    assert agency.orders(0, *SHARING) == {"North": 40, "South": -25}
    agency.cli("orders", "cancel", 2, "--note", "no truck")
    assert agency.orders(0, "--force", *SHARING) == {"North": 40}
    assert agency.orders(1, *SHARING) == {"South": -25}


def test_a_changed_order_still_stands_once_the_shipments_feed_confirms_it(agency):
    agency.run(0)
    agency.cli("orders", "amend", 1, "--units", 10)
    Path("shipped.csv").write_text(f"date,region,send\n{day(0)},North,10\n")
    assert agency.orders(0, "--force", "--set", "shipments.source=shipped.csv") == {}
    assert agency.ledger() == [("confirmed", 10)]


def test_a_revision_is_offered_at_a_terminal_and_mailed_once(agency, smtp, terminal):
    agency.run(0, *smtp.flags())
    terminal("y")
    assert "Mailed to" in agency.cli("orders", "amend", 1, "--units", 10, *smtp.flags()).out
    assert smtp.last["Subject"].startswith("[REVISED]")
    assert "send 10 to North" in text(smtp.last)
    assert "Nothing is new" in agency.cli("revise", *smtp.flags()).out
    assert len(smtp.received) == 2


def test_confirmed_orders_survive_planning_again_and_can_still_be_changed(agency, database):
    agency.forecast(North=60, South=30)
    agency.run(0)
    agency.cli("orders", "confirm", "--all")
    assert "Nothing changed" in agency.cli("orders", "confirm", 1).out
    assert agency.orders(0, "--force") == {}
    agency.cli("orders", "amend", 2, "--arrives", day(3))
    assert agency.ledger() == [("confirmed", 35), ("amended", 5)]
    assert [entry["action"] for entry in agency.log()] == ["confirm", "confirm", "amend"]


def test_a_confirmed_order_that_the_feed_lists_a_day_later_counts_once(agency):
    agency.run(0)
    agency.cli("orders", "confirm", 1)
    Path("shipped.csv").write_text(f"date,region,send\n{day(1)},North,35\n")
    agency.run(3, "--set", "shipments.source=shipped.csv")
    assert agency.on_site()["North"] == 135


def test_the_ledger_tells_open_from_overdue_and_says_who_has_whose_units(agency):
    def listed():
        found = agency.cli("ledger", "--json").json
        keys = ("to_confirm", "open", "overdue", "never_confirmed")
        return {key: [order["id"] for order in found[key]] for key in keys}

    agency.run(0)
    agency.cli(
        "orders", "add", "--from", "south", "--to", "North", "--units", 4, "--arrives", day(9)
    )
    assert listed() == {"to_confirm": [1, 2], "open": [1, 2], "overdue": [], "never_confirmed": []}
    agency.run(3)
    assert listed() == {"to_confirm": [], "open": [2], "overdue": [1], "never_confirmed": [1, 2]}
    agency.cli("orders", "receive", "--overdue")
    agency.cli("orders", "receive", 2)
    assert not any(listed().values())
    assert [o["arrives"] for o in agency.cli("orders", "--json").json] == [str(day(2)), str(day(3))]
    loans = agency.cli("ledger", "--json").json["loans"]
    assert {loan["region"]: loan["on_loan"] for loan in loans} == {"North": 39, "South": -4}
    assert "Overdue: none" in agency.cli("ledger").out


def test_added_orders_move_units_and_a_loan_passes_the_stockpile_by(agency, database):
    agency.forecast(North=10, South=10)
    agency.run(0)
    for source, target, units in (
        ("stockpile", "South", 7),
        ("North", "stockpile", 3),
        ("South", "North", 12),
    ):
        agency.cli("orders", "add", "--from", source, "--to", target, "--units", units)
    assert "12 to North, lent by South" in agency.cli("run", "--date", day(1)).out
    assert agency.position().total == 310
    agency.run(2)
    assert agency.on_site() == {"North": 109, "South": 95, "stockpile": 115 - 4}
    assert agency.cli("trends", "--json").json[0]["advised"] == 0


@pytest.mark.parametrize(("flag", "region"), [("--no-send", "North"), ("--no-recall", "South")])
def test_a_hold_lasts_through_its_date_is_named_and_can_be_lifted(agency, flag, region):
    agency.forecast(North=10, South=25)
    agency.run(0, *SHARING)
    agency.cli("holds", "add", region, flag, "--until", day(2))
    agency.forecast(North=90, South=0)
    assert min(moves(agency.run(1, *SHARING), region)) == str(day(3))
    assert f"{region} until {day(2)}" in words(agency.cli("show"))
    assert "matches" in agency.cli("rerun").out
    (hold,) = agency.cli("holds", "--json").json
    agency.cli("holds", "lift", hold["id"])
    assert region in agency.orders(1, "--force", *SHARING)
    assert agency.cli("holds", "--json").json == []


def test_a_delivery_is_planned_for_and_a_write_off_comes_off_the_books(agency, database):
    agency.forecast(North=90, South=10)
    agency.run(0, *SCARCE)
    agency.cli("stock", "expect", 20, "--on", day(2))
    agency.cli("stock", "expect", 5, "--on", day(3), "--at", "North")
    agency.cli("stock", "write-off", 6, "--at", "South", "--note", "flood")
    assert moves(agency.run(1, *SCARCE), "North") == {str(day(2)): 20}
    report = words(agency.cli("show"))
    assert f"Deliveries due: 20 for the stockpile on {day(2)}, 5 for North" in report
    assert f"Written off: 6 in South on {day(0)}" in report
    agency.run(3, *SCARCE)
    assert (agency.position().total, agency.on_site()["South"]) == (240 + 25 - 6, 94)


def test_a_count_that_holds_a_delivery_or_a_loss_does_not_double_it(agency):
    agency.forecast(North=10, South=10)
    agency.run(0)
    agency.cli("stock", "expect", 20, "--on", day(4), "--at", "North")
    agency.inventory("region,ventilators", "North,120", "South,94")
    agency.run(2)
    assert "taken off twice" in agency.cli("stock", "write-off", 6, "--at", "South").err
    agency.cli("undo", 2)
    assert "stays 94" in agency.cli("stock", "write-off", 6, "--at", "South", "--date", day(1)).err
    agency.run(5)
    assert agency.on_site() == {"North": 120, "South": 94, "stockpile": 130}


@pytest.mark.parametrize(("count", "stock"), [(133, 133), (135, 135), (99, 134)])
def test_a_late_receipt_does_not_add_units_that_a_count_holds_already(agency, count, stock):
    agency.run(0)
    agency.inventory("region,ventilators", f"North,{count}", "South,100")
    agency.run(4)
    agency.cli("orders", "receive", 1, "--date", day(4))
    agency.run(5)
    assert agency.on_site()["North"] == stock


def test_decisions_follow_a_region_that_is_renamed(agency):
    agency.forecast(North=10, South=10)
    agency.run(0)
    agency.cli("orders", "add", "--from", "North", "--to", "South", "--units", 5)
    agency.cli("stock", "write-off", 2, "--at", "North")
    agency.cli("holds", "add", "North", "--no-send", "--until", day(9))
    agency.forecast(North=60, South=10)
    assert agency.orders(2, "--set", "aliases.North=Nord") == {}
    assert agency.on_site() == {"Nord": 93, "South": 105, "stockpile": 115}


def test_what_cannot_have_happened_is_refused_and_leaves_no_trace(agency):
    agency.run(0)
    refusals = {
        "orders amend 1 --units 106": "the books give it 105. If it really had more, correct",
        "orders add --from stockpile --to South --units 71": "70 once 35 have left",
        "orders add --from South --to North --units 101": "cannot have left South",
        "stock write-off 101 --at North": "cannot have left North",
        f"stock write-off 1 --at North --date {day(-1)}": f"open on {day(0)}",
        "stock write-off 1 --at North --date 2140-01-01": "in the future",
        "stock write-off 0 --at North": "from 1 to",
        "stock expect 5 --on 2042-03-01": "Check the date",
        "orders add --from Nort --to South --units 1": 'Did you mean "North"',
        "orders add --from North --to north --units 1": "two places",
        f"orders receive 1 --date {day(-1)}": "cannot arrive",
        "orders confirm 99999999999999999999": "no order",
        "orders confirm": "either",
        f"holds add North --no-send --until {day(-1)}": "is over",
        f"holds add North --until {day(1)}": "what the hold stops",
        f"holds add stockpile --no-send --until {day(1)}": "on a region",
        "holds lift 1": "no hold 1",
    }
    for command, message in refusals.items():
        assert message in agency.cli(*command.split(), expect=2).err, command
    assert (agency.ledger(), agency.log()) == ([("assumed", 35)], [])
    agency.cli("stock", "expect", 1, "--on", day(0))
    agency.cli("orders", "amend", 1, "--units", 106)


def test_there_is_nothing_to_decide_before_the_first_plan(agency):
    assert "no plan yet" in agency.cli("stock", "expect", 1, "--on", day(0), expect=2).err
    assert agency.cli("holds", "--json").json == []
    assert not Path("ventplan.db").exists()


def test_a_fact_that_leaves_later_orders_uncovered_is_recorded_with_a_warning(agency):
    agency.forecast(North=90, South=0)
    agency.run(0, *SHARING)
    assert agency.orders(1, *SHARING) == {"North": 25}
    assert "25 more than the stockpile has" in agency.cli("orders", "cancel", 2).err


def test_the_log_is_signed_exported_and_never_edited(agency, database, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "desk1")
    agency.run(0)
    agency.cli("orders", "amend", 1, "--units", 10, "--note", "=one\npallet")
    agency.cli("orders", "cancel", 1)
    before = agency.log()
    assert (before[0]["who"], before[0]["note"]) == ("desk1 (shell)", "=one pallet")
    assert "Undo the later entry first" in agency.cli("undo", 1, expect=2).err
    for entry in (2, 1, 1):
        agency.cli("undo", entry)
    assert (agency.log()[:2], [e["undoes"] for e in agency.log()[2:]]) == (before, [2, 1])
    assert (agency.ledger(), agency.orders(0, "--force")) == ([("assumed", 35)], {"North": 35})
    for edit in ("update decision set who = 'x'", "delete from decision where id = 4"):
        with pytest.raises(StoreDown, match="never edited"):
            agency.sql(edit)
    agency.cli("export")
    rows = csv.DictReader(Path("ventplan-export/decisions.csv").read_text("utf-8-sig").splitlines())
    assert [row["note"] for row in rows] == ["'=one pallet", "", "", ""]


def together(*requests):
    """Each request's decisions, or its refusal."""
    settings, start = load_settings(), threading.Barrier(len(requests))

    def send(signature, act):
        start.wait()
        try:
            return record_decisions(settings, signature, act)
        except StaleView as refusal:
            return refusal

    with ThreadPoolExecutor(len(requests)) as pool:
        return list(pool.map(send, *zip(*requests, strict=True)))


def test_a_request_that_comes_twice_at_once_is_recorded_once(agency, database):
    agency.run(0)
    request = (
        Signature("one", key=RequestKey("k")),
        lambda context: order_decisions.add(context, "stockpile", "South", 5, None, None),
    )
    first, second = together(request, request)
    assert first == second
    assert (agency.ledger(), len(agency.log())) == ([("assumed", 35), ("assumed", 5)], 1)


def test_of_two_planners_on_one_order_the_later_is_told_what_the_first_did(agency, database):
    agency.run(0)
    results = together(
        (
            Signature("one", "a"),
            lambda context: order_decisions.answer(context, 1, AS_PLACED, Action.AMEND, 10),
        ),
        (
            Signature("two", "b"),
            lambda context: order_decisions.answer(context, 1, AS_PLACED, Action.AMEND, 20),
        ),
    )
    (won,), lost = sorted(results, key=lambda result: isinstance(result, StaleView))
    assert f"{won.who} was first: {won.what} ({won.note})" in str(lost)
    assert (agency.ledger(), len(agency.log())) == ([("amended", won.after.units)], 1)


def test_decisions_made_during_a_run_wait_and_meet_the_books_as_it_left_them(
    agency, database, web, caplog
):
    agency.run(0)
    go = threading.Event()
    web.routes["/f.csv"] = lambda to: go.wait(60) and to.reply(200, forecast_text().encode())
    settings = load_settings(sources={"forecast": f"{web.url}/f.csv"})
    with ThreadPoolExecutor() as pool:
        run = pool.submit(run_day, settings, day(0), RunMode.FORCE)
        wait_for(lambda: web.requests)
        waiting = pool.submit(
            together,
            (
                Signature("one"),
                lambda context: hold_and_stock_decisions.write_off(context, 6, "South", None, True),
            ),
            (
                Signature("two"),
                lambda context: order_decisions.answer(context, 1, AS_PLACED, Action.AMEND, 10),
            ),
        )
        wait_for(lambda: caplog.text.count("Waiting for") == 2)
        go.set()
    (lost_units,), stale = waiting.result()
    assert lost_units.after_run == run.result().run.id
    assert "A run has changed order 1: it is replaced" in str(stale)
    assert agency.ledger() == [("replaced", 0), ("assumed", 35)]
    assert "1 decision came after" in agency.cli("show").out
