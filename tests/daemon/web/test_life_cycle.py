"""The console's buttons and words, at each turn of an order's life."""

import re

import pytest

from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings
from tests.daemon.books.test_disobeyed_orders import NO_STOCKPILE
from tests.daemon.books.test_life_cycle import came, order
from tests.daemon.books.test_typed_counts import enter
from tests.daemon.conftest import PASSWORD, day
from tests.daemon.web.test_deciding import hidden, signed_in
from tests.daemon.web.test_web import client, finished


@pytest.fixture
def planner(staff):
    def sign_in():
        staff(one="planner")
        return signed_in("one")

    return sign_in


def region_user(region, *settings):
    add_user(load_settings().store, "nora", "region", PASSWORD, [region])
    return signed_in("nora", client(*settings).application)


def press(browser, path, action, **fields):
    """Send the page's form for that action, which must be there, with these fields filled in."""
    forms = re.findall(r"<form.*?</form>", browser.get(path).text, re.S)
    (form,) = (each for each in forms if f'name="action" value="{action}"' in each)
    given = dict(re.findall(r'name="(\w+)" value="(.*?)"', form))
    return browser.post(path, data=given | fields)


def offered(browser, path):
    return set(re.findall(r'name="action" value="([a-z-]+?)(?:-\d+)?"', browser.get(path).text))


def test_an_orders_page_offers_what_its_state_allows(agency, planner):
    agency.run(0)
    browser = planner()
    assert offered(browser, "/orders/1") == {"confirm", "amend", "decline", "receive", "lose"}
    assert press(browser, "/orders/1", "amend").status_code == 303  # saved as it is
    assert offered(browser, "/orders/1") == {"amend", "decline", "receive", "lose"}
    press(browser, "/orders/1", "receive", units=30)
    assert offered(browser, "/orders/1") == {"receive", "never-left"}
    assert "Undo entry 1" not in browser.get("/log").text
    press(browser, "/orders/1", "never-left")
    assert offered(browser, "/orders/1") == {"receive"}
    assert (order(agency)["units"], came(agency)) == (30, 30)


def test_a_region_corrects_what_its_count_implied_and_undoes_only_its_own_receipt(agency, smtp):
    agency.forecast(North=37, South=10)
    agency.run(0)
    agency.count(3, North=109)
    agency.run(3)
    browser = region_user("North", *smtp.flags()[1::2])
    assert "12 of 12" in browser.get("/region").text
    press(browser, "/region", "receive-1", units=9)
    assert (came(agency), "3 were lost" in smtp.last["Subject"]) == (9, True)
    press(browser, "/region", "undo-receipt-1")
    assert (came(agency), "Undid" in smtp.last["Subject"]) == (12, True)
    agency.cli("orders", "receive", 1, "--units", 10)
    page = browser.get("/region").text
    assert ("10 of 12" in page, "receive-1" in page, "undo-receipt-1" in page) == (
        True,
        False,
        False,
    )
    form = hidden(browser, "/region") | {"order": 1, "seen": f"assumed.12.{day(2)}.1.2"}
    assert browser.post("/region", data=form | {"action": "undo-receipt"}).status_code == 409


def test_a_receipt_of_none_tells_the_planners_and_its_undo_orders_nothing(agency, smtp):
    agency.run(0)
    agency.cli("orders", "confirm", 1)
    agency.run(3)
    browser = region_user("North", *smtp.flags()[1::2], "mail.warehouse=w@example.org")
    press(browser, "/region", "receive-1", units=0)
    assert "0 on 2024-03-04, and 35 were lost" in smtp.subjects()[-1]
    assert (order(agency)["status"], order(agency)["received"]) == ("lost", False)
    press(browser, "/region", "undo-receipt-1")
    assert (order(agency)["state"], smtp.to("w@example.org")) == ("confirmed", [])


def test_declining_what_a_count_shows_is_asked_about(agency, planner):
    agency.run(0)
    agency.count(3, North=135)
    agency.run(3)
    browser = planner()
    asked = press(browser, "/orders/1", "decline", note="no")
    assert (asked.status_code, 'name="sure"' in asked.text) == (400, True)
    assert press(browser, "/orders/1", "decline", note="no", sure="on").status_code == 303


@pytest.mark.parametrize(("which", "state"), [("on-site", "missing"), ("order", "lost")])
def test_a_write_off_of_just_the_missing_units_asks_which(missing_truck, planner, which, state):
    browser, form = planner(), {"units": 35, "place": "North"}
    asked = press(browser, "/stock", "write-off", **form)
    assert (asked.status_code, 'name="which"' in asked.text) == (400, True)
    assert missing_truck.log() == []
    assert press(browser, "/stock", "write-off", which=which, **form).status_code == 303
    assert order(missing_truck)["state"] == state


def test_after_a_corrected_count_the_board_offers_to_replace_its_order(mistyped, planner):
    browser = planner()
    before = hidden(browser, "/") | {"action": "confirm-all"}
    before["orders"] = re.search(r'name="orders" value="(.*?)"', browser.get("/").text)[1]
    enter(mistyped, "North", 0, waiting=47)
    assert browser.post("/", data=before).status_code == 409
    for path in ("/", "/orders", "/counts"):
        assert "Replace the unanswered orders" in browser.get(path).text
        assert "confirm-all" not in offered(browser, path)
    form = hidden(browser, "/counts")
    for outcome in ("is revised", "The plan stands"):
        assert outcome in finished(browser, browser.post("/revise", data=form)).text
    assert [status for status, _ in mistyped.ledger()] == [*["replaced"] * 2, *["assumed"] * 2]
    assert press(browser, "/", "confirm-all").status_code == 303


def test_an_order_from_a_corrected_count_is_in_no_bulk_confirmation_on_the_next_day(
    mistyped, planner
):
    enter(mistyped, "North", 0, waiting=47)
    mistyped.run(1)
    page = planner().get("/orders").text
    assert ("has since been corrected" in page, "Confirm these" in page) == (True, False)


def test_an_ignored_recall_is_asked_for_once_and_the_board_does_not_count_on_it(agency, planner):
    for n in range(3):
        agency.count(n)
        agency.run(n, *NO_STOCKPILE)
    assert region_user("South").get("/region").text.count("Ship 10") == 1
    browser = planner()
    board = browser.get("/").text
    assert "and 0 on their way back" in board
    assert "No plan counts on another 10" in board
    assert "Do not ship it now" in browser.get("/orders/1/slip").text
    press(browser, "/orders/1", "never-left")
    assert "Never left" in browser.get("/orders/1").text
    assert "Declined" not in browser.get("/orders/1").text


@pytest.mark.parametrize("answer", ["lose", "receive"])
def test_the_slip_of_an_order_that_has_gone_says_so(agency, answer):
    agency.run(0)
    agency.cli("orders", "confirm", 1)
    assert "Do not ship" not in client().get("/orders/1/slip").text
    agency.cli("orders", answer, 1)
    assert "Do not ship it again" in client().get("/orders/1/slip").text
