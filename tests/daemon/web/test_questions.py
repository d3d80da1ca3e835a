"""The console's pages for orders in doubt, and for the balance of the books."""

import pytest

from tests.daemon.conftest import day
from tests.daemon.web.test_deciding import hidden, signed_in


@pytest.mark.parametrize(
    ("answer", "outcome"),
    [
        ({"action": "late", "arrives": str(day(5))}, ("amended", 35)),
        ({"action": "never-left"}, ("cancelled", 0)),
        ({"action": "lose"}, ("lost", 35)),
    ],
)
def test_a_missing_order_is_one_question_with_three_answers(missing_truck, staff, answer, outcome):
    staff(one="planner")
    browser = signed_in("one")
    assert "Answer order&nbsp;1" in browser.get("/").text
    page = browser.get("/orders/1").text
    assert all(f"They {words}" in page for words in ("are late", "never left", "are lost"))
    assert browser.post("/orders/1", data=hidden(browser, "/orders/1") | answer).status_code == 303
    assert missing_truck.ledger()[0] == outcome
    assert "Answer order" not in browser.get("/").text


def test_a_board_below_zero_opens_with_that_and_offers_only_the_cut(overdrawn, staff):
    staff(one="planner")
    browser = signed_in("one")
    page = browser.get("/").text
    assert page.index("90 below zero") < page.index('class="tiles"')
    assert ">Confirm" not in page
    form = hidden(browser, "/")
    assert browser.post("/", data=form | {"action": "confirm"}).status_code == 400
    assert browser.post("/orders", data=form | {"action": "fit"}).status_code == 303
    assert overdrawn.ledger() == [("assumed", 82), ("assumed", 28)]
    assert "below zero" not in browser.get("/").text


def test_the_board_keeps_the_reasons_of_orders_through_a_revision(agency, staff):
    agency.run(0)
    staff(one="planner")
    agency.cli("stock", "write-off", 1, "--at", "South")
    reason = agency.sql("select reason from ledger")[0][0]
    agency.cli("revise")
    assert reason
    assert reason in signed_in("one").get("/").text


def test_the_stock_page_has_the_balance_and_each_places_statement(missing_truck, staff):
    staff(one="viewer")
    browser = signed_in("one")
    assert "35 under way and 35 missing" in browser.get("/stock?sort=counted_on").text
    assert "but not in the count" in browser.get("/stock/statement?place=North&sort=date").text
    assert browser.get("/stock/statement?place=Nord").status_code == 404
