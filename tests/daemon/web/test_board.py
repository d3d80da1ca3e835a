"""The situation board, the table of regions and a region's page."""

import html
import re
from dataclasses import replace
from pathlib import Path

import pytest

from daemon.settings.load import load_settings
from daemon.store.database import connect
from daemon.store.formats import pack
from daemon.store.tables import Detail
from model.notice import Notice
from model.notice_kinds import Kind
from tests.conftest import free_port
from tests.daemon.conftest import SETTINGS, day
from tests.daemon.store.test_released import restore
from tests.daemon.web.test_deciding import hidden, signed_in
from tests.daemon.web.test_web import client


def words(markup):
    return " ".join(html.unescape(re.sub("<.*?>", " ", markup, flags=re.DOTALL)).split())


def part(name, browser=None):
    page = (browser or client()).get("/").text
    return words(re.search(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1])


def listed(query):
    return re.findall(r'region\?name=(\w+)"', client().get(f"/runs/1/regions?{query}").text)


def store_instead(briefing):
    with connect(load_settings().store, create=True) as engine, engine.begin() as connection:
        connection.execute(Detail.__table__.update().values(briefing=pack(briefing)))


@pytest.fixture
def counted(agency):
    """North counts 35 waiting. South gives no count, and is expected to lack 5."""
    agency.forecast(North=60, South=30)
    agency.inventory(
        "region,date,ventilators,in_use,waiting,latitude,longitude",
        f"North,{day(-1)},100,25,33,50,10",
        f"North,{day(0)},100,25,35,50,10",
        f"South,{day(0)},100,,,45,10",
    )
    agency.run(0)
    return agency


def test_the_board_says_who_waits_and_how_much_of_that_is_estimated(counted):
    assert "40 patients North (35), South (5)." in part("waiting")
    assert "an estimate of 5 for 1 region" in part("waiting")
    assert f"{counted.briefing().outlook.week.shortage:,.0f} ventilator-days" in part("week")
    assert "Send 5 to South" in part("map")


def test_the_stockpile_and_orders_follow_the_ledger(agency):
    agency.run(0)
    assert "70 after today's orders 35 on their way to regions" in part("stockpile")
    reason = part("orders").partition("Not confirmed. ")[2][:20]
    agency.cli("orders", "amend", 1, "--units", 10)
    assert "95 after today's orders 10 on their way to regions" in part("stockpile")
    assert "Send 10 to North" in part("orders")
    assert reason not in part("orders")
    assert "0 orders" in part("to-confirm")
    assert "<svg" not in client().get("/").text


def test_orders_whose_mail_is_held_up_still_come_off_the_stockpile(agency, smtp):
    agency.run(0, *smtp.flags(), "--set", f"mail.port={free_port()}", expect=1)
    assert "70 after today's orders" in part("stockpile")
    assert "This plan's mail is not sent" in words(client().get("/").text)


def test_an_order_that_changed_since_the_board_was_shown_is_not_confirmed(agency, staff):
    staff(one="planner")
    agency.run(0)
    browser = signed_in("one")
    form = hidden(browser, "/")
    agency.cli("orders", "amend", 1, "--units", 10)
    refused = browser.post("/", data=form)
    assert (refused.status_code, "Situation on" in refused.text) == (409, True)
    assert agency.ledger() == [("amended", 10)]


def test_what_is_for_the_operator_is_folded_away_but_an_alert_is_not(agency):
    agency.run(0)
    agency.run(1, "--set", "policy.reserve=1")
    notices = (
        Notice.of(Kind.TEXT, text="Mend the feed.").for_operator(),
        Notice.of(Kind.TEXT, text="The feed is stale.").for_operator().as_alert(),
        Notice.of(Kind.TEXT, text="Ring North."),
    )
    store_instead(replace(agency.briefing(), notices=notices))
    shown, folded = words(client().get("/").text).split("For the operator: 1 notice")
    for fact in (
        "Mend the feed.",
        "inventory.csv",
        "policy.reserve",
        "Solved by minimum-cost flow.",
    ):
        assert fact in folded
    assert all(fact in shown for fact in ("The feed is stale.", "Ring North."))
    assert not any(fact in shown for fact in ("Mend the feed.", "inventory.csv", "policy.reserve"))


def test_a_run_of_the_first_format_has_a_board_and_pages_for_its_regions(agency):
    restore("first_format")
    agency.cli("withdraw", "latest", "--note", "to leave its first day")
    assert "70 ventilator-days short North (70)." in part("week")
    assert listed("status=short") == ["North"]
    assert "70 ventilator-days" in words(client().get("/runs/1/region?name=North").text)


def test_a_regions_page_has_what_it_reported_and_what_is_expected(counted):
    page = words(client().get("/runs/1/region?name=North").text)
    assert "35 patients As counted this morning" in page
    assert "Fri 1 Mar 60 35 Thu 29 Feb 58 33" in page
    assert "X Sat 2 Mar" in page
    assert "An estimate" in client().get("/runs/1/region?name=South").text


def test_the_board_and_its_page_say_why_a_short_region_gets_nothing(agency):
    agency.run(0, "--set", "supply.stockpile=0", "--set", "supply.production=0")
    for page in (part("orders"), words(client().get("/runs/1/region?name=North").text)):
        assert "North (lacks 35)" in page
        assert "The stockpile is used up." in page
    assert "No new order." in client().get("/runs/1/region?name=South").text


def test_orders_loans_and_history_are_filtered_and_sorted(counted):
    browser = client()
    page = words(browser.get("/orders?find=sou").text)
    assert ("To confirm (1 of 2)" in page, "North" in page) == (True, False)
    loans = words(browser.get("/orders?sort=received").text).partition("On loan")[2]
    assert loans.index("South") < loans.index("North")
    week = counted.briefing().outlook.week.shortage
    sent = sum(units for _, units in counted.ledger())
    counted.run(39, expect=2)
    assert f"planned {sent} 0 {week:,.0f}" in words(browser.get("/history?sort=-outlook").text)
    assert re.findall(r'href="/runs/(\d)"', browser.get("/history?find=fail").text) == ["2"]


def test_3000_regions_make_short_pages_from_which_any_can_be_found(agency):
    agency.run(0)
    briefing, names = agency.briefing(), [f"R{n}" for n in range(3000)]

    def many(regions):
        return tuple(replace(regions[n != 2500], name=name) for n, name in enumerate(names))

    store_instead(
        replace(
            briefing,
            outlook=replace(briefing.outlook, regions=many(briefing.outlook.regions)),
            position=replace(briefing.position, regions=many(briefing.position.regions)),
            coordinates={name: (n // 60 / 9, n % 60 / 9) for n, name in enumerate(names)},
        )
    )
    board = client().get("/").text
    assert len(board) < 300_000
    assert "35 patients R2500 (35)." in words(board)
    assert (len(first := listed("")), first[0]) == (60, "R2500")
    assert listed("find=r299&sort=-name")[:2] == ["R2999", "R2998"]


def test_a_loan_shows_on_the_board_the_map_and_both_regions_pages(agency):
    agency.inventory("region,ventilators,latitude,longitude", "North,100,46,10", "South,100,45,10")
    Path("ventplan.toml").write_text(
        SETTINGS.replace("stockpile = 100\nproduction = 5\n", "")
        + "[policy]\nshared_share = 1\n[lanes]\nnearest = 1\nonly = true\n"
    )
    agency.run(0)
    assert "stockpile" not in words(client().get("/").text).lower().replace("is no stockpile", "")
    assert "10 on their way" in part("between")
    assert "Move 10 from South to North Order 1. Due Sat 2 Mar. Not confirmed. A new loan." in part(
        "orders"
    )
    assert "South is owed 10 by North." in part("orders")
    assert "Move 10 from South to North" in part("map")
    link = f"/orders?date={day(0)}&region=North&from="
    assert client().get(link + "South").location == "/orders/1"
    assert client().get(link + "North").status_code == 404
    agency.run(1)
    for name, debt, other in (
        ("North", "owes 10 to", "South"),
        ("South", "is owed 10 by", "North"),
    ):
        said = words(client().get(f"/runs/2/region?name={name}").text)
        assert f"it {debt} {other}." in said
        assert f"{other} 1 day 1 day" in said
