"""The mail that follows decisions: to regions, the warehouse and the planners."""

from datetime import timedelta
from pathlib import Path

import pytest

from tests.conftest import free_port, text
from tests.daemon.conftest import day
from tests.daemon.test_serve import MORNING, daemon_for

NORTH, SOUTH, WAREHOUSE = "n@example.org", "s@example.org", "w@example.org"


@pytest.fixture
def mailed(agency, smtp):
    """Day 0 is planned, with order 1 of 35 to North and order 2 of 20 to South."""
    with Path("ventplan.toml").open("a") as file:
        file.write(
            '[regions.North]\naddress = "2 Hill Street"\ncontact = "Stores, 555 0101"\n'
            f'[mail]\nhost = "127.0.0.1"\nport = {smtp.port}\nsecurity = "none"\n'
            f'to = "a@example.org"\nwarehouse = "{WAREHOUSE}"\n'
            f'[mail.follow]\n"{NORTH}" = "North"\n"{SOUTH}" = "South"\n'
        )
    agency.forecast(North=60, South=45)
    agency.run(0)
    return agency


def test_a_regions_report_only_recommends_and_the_warehouse_hears_nothing_yet(mailed, smtp):
    (report,) = smtp.to(NORTH)
    assert "recommended, not yet confirmed: send 35" in report["Subject"]
    assert "ship nothing until" in text(report)
    assert smtp.to(WAREHOUSE) == []


def test_confirm_all_gives_each_reader_one_mail_about_what_is_theirs(database, mailed, smtp):
    smtp.received.clear()
    for _ in range(2):
        mailed.cli("orders", "confirm", "--all")
    assert sorted(to for to, _ in smtp.received) == [[NORTH], [SOUTH], [WAREHOUSE]]
    warehouse, north = (text(smtp.to(address)[0]) for address in (WAREHOUSE, NORTH))
    assert "Order 1 is confirmed: ship 35 to North" in warehouse
    assert "2 Hill Street Contact: Stores, 555 0101" in warehouse
    assert "Order 2 is confirmed: ship 20 to South" in warehouse
    assert "Order 1 is confirmed: expect 35 from the stockpile" in north
    assert "South" not in north


def test_each_change_reaches_those_who_knew_of_the_order(mailed, smtp):
    smtp.received.clear()
    mailed.cli("orders", "cancel", 2, "--note", "North needs them more")
    for decision in (["confirm", 1], ["amend", 1, "--units", 30], ["confirm", 1], ["cancel", 1]):
        mailed.cli("orders", *decision)
    assert "do not expect 20 from the stockpile" in smtp.subjects(SOUTH)[0]
    assert "North" not in text(smtp.to(SOUTH)[0])
    assert smtp.subjects(WAREHOUSE) == [
        "ventplan: Order 1 is confirmed: ship 35 to North",
        "ventplan: Order 1 is changed: ship 30 to North",
        "ventplan: Order 1 is cancelled: do not ship 30 to North",
    ]
    assert len(smtp.to(NORTH)) == 3


def test_an_undone_confirmation_and_a_withdrawn_plan_stop_the_warehouse(mailed, smtp):
    mailed.cli("orders", "confirm", 1)
    mailed.cli("undo", 1)
    mailed.cli("withdraw", "latest")
    assert "not confirmed: do not ship it yet" in smtp.subjects(WAREHOUSE)[1]
    assert "WITHDRAWN" in smtp.subjects(WAREHOUSE)[2]


def test_a_late_confirmation_or_a_receipt_never_reads_as_a_new_shipment(mailed, smtp):
    mailed.run(2)
    mailed.cli("orders", "receive", 1)
    mailed.cli("orders", "confirm", 2)
    (only,) = smtp.to(WAREHOUSE)
    assert "If it has left already, nothing more is to leave" in text(only)


def test_a_late_truck_is_not_ordered_again_and_a_short_receipt_reaches_the_planners(mailed, smtp):
    mailed.cli("orders", "confirm", 1)
    mailed.run(3)
    mailed.cli("orders", "amend", 1, "--arrives", day(4))
    assert smtp.subjects(WAREHOUSE)[-1] == "ventplan: Order 1 is now 35 to North, due on Tue 5 Mar"
    mailed.cli("orders", "receive", 2, "--units", 15)
    assert "5 were lost" in smtp.subjects("a@example.org")[-1]


def test_a_request_reaches_the_planners_and_its_answer_the_region(mailed, smtp):
    for _ in range(2):
        mailed.cli("requests", "add", "South", "--units", 9, "--by", day(3), "--note", "new ward")
    assert "South asks for 9 by Mon 4 Mar: “new ward”" in text(smtp.to("a@example.org")[-1])
    mailed.cli("requests", "grant", 1, "--units", 4, "--note", "more on Monday")
    assert "Granted in part (4), as order 3: “more on Monday”" in text(smtp.to(SOUTH)[-1])
    assert "ship 4 to South" in smtp.subjects(WAREHOUSE)[-1]
    mailed.cli("requests", "decline", 2)
    assert "request 2 (9 for South) is declined" in smtp.subjects(SOUTH)[-1]
    assert len(smtp.to(NORTH)) == 1


def test_mail_that_could_not_go_is_kept_and_the_daemon_sends_it_once(mailed, smtp):
    mailed.cli("orders", "confirm", 1, "--set", f"mail.port={free_port()}")
    assert (mailed.ledger()[0], smtp.to(WAREHOUSE)) == (("confirmed", 35), [])
    assert {row["to"] for row in mailed.cli("status", "--json", expect=1).json["mail_owed"]} == {
        NORTH,
        WAREHOUSE,
    }
    for _ in range(2):
        daemon_for(smtp).tick(MORNING + timedelta(hours=20))  # before the next plan is due
    assert (len(smtp.to(WAREHOUSE)), mailed.history()) == (1, ["planned"])


def test_a_kill_between_two_readers_loses_neither_the_decision_nor_a_mail(mailed, smtp, started):
    smtp.received.clear()
    smtp.after_data = lambda server: process.kill() or "250 OK"
    process, _ = started("orders", "confirm", "--all")
    assert process.wait(60) < 0
    assert len(smtp.received) == 1
    smtp.after_data = lambda server: "250 OK"
    daemon_for(smtp).tick(MORNING + timedelta(hours=20))
    assert mailed.ledger() == [("confirmed", 35), ("confirmed", 20)]
    assert {to for (to,), _ in smtp.received} == {NORTH, SOUTH, WAREHOUSE}


def test_with_no_server_the_mail_goes_to_the_folder(agency):
    agency.run(0)
    agency.cli("orders", "confirm", 1, "--set", f"mail.warehouse={WAREHOUSE}")
    (page,) = Path("outbox").glob("*news*.html")
    assert "ship 35 to North" in page.read_text()
