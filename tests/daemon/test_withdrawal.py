"""A plan for a date that was mistyped."""

from datetime import date
from pathlib import Path

import pytest

from tests.conftest import free_port, text
from tests.daemon.conftest import day

TODAY = (date.today() - day(0)).days


@pytest.fixture
def now(agency):
    """The agency, with a forecast for the weeks around the real date."""
    agency.forecast(days=TODAY + 40)
    return agency


def test_at_a_terminal_a_future_date_is_asked_about_first(now, terminal):
    terminal("n", "y")
    assert "Nothing was planned" in now.run(TODAY + 9, expect=2).err
    assert not Path("ventplan.db").exists()
    now.cli("run", "--date", day(TODAY + 9))
    assert now.history() == ["planned"]


def test_a_future_plan_is_marked_and_once_withdrawn_leaves_no_trace(now, smtp, database):
    now.run(TODAY - 1, *smtp.flags())
    now.forecast(days=TODAY + 40, North=70, South=10)
    now.inventory("region,ventilators", "North,100", "South,90")
    now.run(TODAY + 9, *smtp.flags())
    now.run(TODAY + 9, "--force", *smtp.flags())
    assert all("[FUTURE DATE]" in subject for subject in smtp.subjects()[1:])
    assert "withdraw its plan" in now.warnings(TODAY, "--dry-run")

    now.cli("withdraw", "latest", "--note", "mistyped", *smtp.flags())
    assert smtp.last["Subject"].startswith("[WITHDRAWN]")
    assert "mistyped" in text(smtp.last)
    assert "withdrawn. Do not ship" in now.cli("show", 2).out
    assert "is withdrawn" in now.cli("withdraw", 3, expect=2).err
    assert now.orders(TODAY, *smtp.flags()) == {"North": 10}
    assert now.history() == ["planned", "planned", "withdrawn", "withdrawn"]
    assert now.ledger() == [("assumed", 35), ("assumed", 10), ("withdrawn", 0)]
    assert [entry["action"] for entry in now.log()] == ["withdraw"]
    assert now.sql("select max(date) from count") == now.sql(
        "select max(date) from depot_production"
    )
    assert str(now.sql("select max(date) from count")[0][0]) == str(day(TODAY))


def test_the_books_open_afresh_when_the_only_plan_is_withdrawn(agency):
    agency.run(9)
    agency.cli("withdraw", day(9))
    assert agency.orders(0) == {"North": 35}
    assert agency.position().total == 305


def test_a_plan_that_lapsed_only_by_the_mistake_can_still_be_mailed(agency, smtp):
    down = (*smtp.flags(), "--set", f"mail.port={free_port()}")
    agency.run(0, *down, expect=1)
    agency.run(9, *down, expect=1)
    agency.cli("withdraw", 2, *smtp.flags())
    agency.run(0, *smtp.flags())
    assert [subject[:26] for subject in smtp.subjects()] == [f"Ventilator plan {day(0)}"]
    assert agency.ledger() == [("assumed", 35), ("withdrawn", 0)]


def test_only_the_newest_plan_is_withdrawn_and_not_from_under_a_decision(agency):
    agency.run(0)
    agency.run(9)
    assert "Only the newest" in agency.cli("withdraw", 1, expect=2).err
    agency.cli("stock", "write-off", 3, "--at", "South")
    agency.cli("orders", "receive", 1)
    assert "entries 1, 2 of the log" in agency.cli("withdraw", 2, expect=2).err
    for entry in (1, 2):
        agency.cli("undo", entry)
    agency.cli("withdraw", 2)
    assert agency.history() == ["planned", "withdrawn"]
