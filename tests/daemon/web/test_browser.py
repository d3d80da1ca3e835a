"""The console and the mail in headless Chromium."""

import io
import re
from pathlib import Path

import pytest

from tests.daemon.conftest import PASSWORD, day
from tests.daemon.web.conftest import ODD, PHONE

pytestmark = pytest.mark.browser


def fits(page):
    """Nothing scrolls sideways, and every image has loaded."""
    return page.evaluate(
        """[document.documentElement, ...document.querySelectorAll('.scroll')]
            .every(e => e.scrollWidth <= e.clientWidth)
        && [...document.images].every(image => image.naturalWidth > 0 && image.alt)"""
    )


def sign_in(page, address, name="one"):
    page.goto(address)
    page.get_by_role("link", name="Sign in").first.click()
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("button", name="Sign out").wait_for()


def send(page, button, opening=None, **fields):
    """Fill in the form with this button by its labels, and give what the next page says of it."""
    if opening:
        page.get_by_text(opening, exact=True).first.click()
    form = page.locator("form").filter(has=page.get_by_role("button", name=button))
    for label, value in fields.items():
        field = form.get_by_label(re.compile(f"^{label.replace('_', ' ')}"))
        is_list = field.evaluate("e => e.tagName") == "SELECT"
        field.select_option(label=value) if is_list else field.fill(str(value))
    assert fits(page)
    with page.expect_navigation():
        form.get_by_role("button").click()
    assert fits(page)
    return page.get_by_role("status").inner_text()


def test_a_planner_answers_the_days_orders_on_a_phone(page, console, agency):
    sign_in(page, f"{console}/orders?date={day(1)}&region=North")
    assert "to 20 units" in send(page, "Save", "Change the quantity or arrival", Units=20)
    page.get_by_role("button", name="Plan again now").click()
    page.get_by_role("heading", name="The plan is revised").wait_for(timeout=120_000)
    page.get_by_role("link", name="Answer the orders").click()
    assert "Confirmed order" in send(page, "Confirm these 2")
    page.get_by_role("link", name="Send 35 to North").click()
    assert "Received order" in send(page, "Mark as received", "Mark received")
    page.goto(f"{console}/orders")
    page.get_by_role("link", name=f"Send 15 to {ODD}").click()
    assert "Declined order" in send(page, "Decline the order", "Decline", Why="<i>no truck")
    page.get_by_role("link", name="Log", exact=True).click()
    assert "<i>no truck" in page.locator(".entry").first.inner_text()
    assert agency.ledger() == [("cancelled", 0), ("confirmed", 35), ("amended", 20)]
    assert "Undid entry" in send(page, "Undo entry", "Undo")
    page.get_by_role("button", name="Sign out").click()
    page.get_by_role("heading", name="Sign in").wait_for()


def test_a_planner_weighs_and_grants_a_request_and_keeps_the_books(page, console, agency):
    sign_in(page, f"{console}/stock")
    assert "30 for the stockpile" in send(page, "Save", "Enter a delivery", Units=30, Due=day(1))
    opening = "Write off broken or lost units"
    assert "2 in North" in send(page, "Write them off", opening, Units=2, Where="North")
    page.goto(f"{console}/holds")
    assert f"no recalls from {ODD}" in send(page, "Put the hold", Region=ODD, Last_day=day(4))
    assert "Lifted hold" in send(page, "Lift entry", "Lift")

    page.goto(f"{console}/what-if")
    page.get_by_label("Region that asks").select_option(ODD)
    page.get_by_label("Units to send it today").fill("10")
    page.get_by_label("Share that regions lend").fill("25%")
    page.get_by_role("button", name="Solve").click()
    page.get_by_role("link", name="Grant it").wait_for(timeout=120_000)
    assert "Others lose" in page.locator(".news").inner_text()
    page.get_by_role("link", name="Grant it").click()
    # The second click may abort the first one's navigation, so wait for the answer instead.
    page.get_by_role("button", name="Add the order").dblclick()
    page.get_by_role("status").filter(has_text=f"send 10 to {ODD}").wait_for()
    assert [entry["action"] for entry in agency.log()] == [
        "expect",
        "write-off",
        "hold",
        "undo",
        "add",
    ]


def test_a_region_counts_asks_and_records_a_receipt_on_a_phone(page, console, agency, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
    agency.cli("users", "add", "nora", "--role", "region", "--region", "North")
    agency.cli("orders", "confirm", "--all")
    sign_in(page, console, "nora")
    counted = send(page, "Save the count", Epidemic_patients_on=24, Morning_of=day(1))
    assert "24 in use in North" in counted
    asked = send(page, "Send the request", "Ask for units", Units=5, Needed=day(3), Why="new ward")
    assert "request 1 (5 for North)" in asked
    assert "5 were lost" in send(page, "Record the receipt", "Record what came", Units=30)
    assert "Île" not in page.content()


def test_a_planner_withdraws_a_plan(page, console, agency):
    sign_in(page, console)
    page.get_by_role("link", name="Withdraw").click()
    assert "Withdrew the plan" in send(page, "Withdraw the plan", Why="wrong date")
    assert agency.history() == ["planned", "withdrawn"]


def test_a_planner_confirms_on_the_board_and_sorts_and_filters_the_regions(page, console, agency):
    sign_in(page, console)
    assert "Confirmed order" in send(page, "Confirm: Send")
    assert page.locator("h1").inner_text().startswith("Situation")
    assert agency.ledger()[-1][0] == "confirmed"
    page.get_by_role("link", name="All regions").click()
    names = page.locator(".named a")
    for expected in (["North", ODD], [ODD, "North"]):
        with page.expect_navigation():
            page.get_by_role("link", name="Need today").click()
        assert (names.all_inner_texts(), fits(page)) == (expected, True)
    page.get_by_label("Filter by region").fill("île/$x$ & co?#")
    with page.expect_navigation():
        page.get_by_role("button", name="Filter").click()
    assert (names.all_inner_texts(), "sort=need" in page.url) == ([ODD], True)


def test_a_name_from_a_feed_stays_text_and_leads_to_its_region(page, console):
    page.goto(f"{console}/runs/1")
    page.get_by_role("link", name=ODD).first.click()
    assert page.locator("h1").inner_text().startswith(ODD)
    assert "Send 15" in page.locator(".news").inner_text()


def test_a_what_if_shows_its_result_beside_the_original(page, console, agency):
    ledger = agency.ledger()
    page.goto(console)
    page.get_by_role("navigation").get_by_role("link", name="What if").click()
    page.get_by_label("Stockpile").fill("+2000")
    page.get_by_role("button", name="Solve").click()
    page.get_by_role("heading", name="What-if against run 2").wait_for(timeout=120_000)
    expected = agency.cli("what-if", "--stockpile", "+2000", "--json").json["totals"]["shortage"]
    assert expected["change"] < 0
    assert f"from {expected['a']:.0f} to {expected['b']:.0f}" in page.locator(".news").inner_text()
    assert fits(page)
    page.get_by_role("link", name="Change the figures").click()
    assert (page.get_by_label("Stockpile").input_value(), agency.ledger()) == ("+2000", ledger)


def test_two_runs_are_compared_and_the_change_explained(page, console):
    page.goto(f"{console}/compare")
    page.get_by_role("button", name="Compare").click()
    page.get_by_role("button", name="Explain the change").click()
    page.get_by_role("heading", name="What explains the change").wait_for(timeout=120_000)
    assert "+" in page.get_by_role("row", name="The forecast").inner_text()
    assert fits(page)


def test_the_grid_can_be_read_on_a_phone(page, console, agency):
    agency.forecast(**{"North": 1400, ODD: 990})
    agency.run(2, "--set", "scenarios.horizon_days=14")
    cells = """all => all.map(c => [
        parseFloat(getComputedStyle(c).fontSize), c.scrollWidth <= c.clientWidth
    ])"""
    for url in (console, max(Path("outbox").glob("*.html")).resolve().as_uri()):
        page.goto(url)
        sizes, fits = zip(*page.locator(".grid td, .grid th").evaluate_all(cells), strict=True)
        assert ("1.3k" in page.inner_text(".grid"), min(sizes), all(fits)) == (True, 12, True)


def test_the_orders_can_be_downloaded(page, console):
    page.goto(f"{console}/downloads?run=1")
    with page.expect_download() as download:
        page.get_by_role("link", name="orders.csv").click()
    assert download.value.suggested_filename == "2024-03-01-run-1-orders.csv"
    assert "send,North,35" in Path(download.value.path()).read_text(encoding="utf-8")


CONTRAST = """() => {
  const light = colour => colour.match(/[\\d.]+/g).slice(0, 3).map(v => (v / 255) ** 2.2)
    .reduce((sum, v, i) => sum + v * [0.2126, 0.7152, 0.0722][i], 0.05);
  const behind = e => getComputedStyle(e).backgroundColor.startsWith('rgba')
    ? behind(e.parentElement) : getComputedStyle(e).backgroundColor;
  const ratios = [...document.querySelectorAll('p, td, th, h1, h2, h3')]
    .map(e => light(getComputedStyle(e).color) / light(behind(e)));
  return [Math.min(...ratios.map(r => Math.max(r, 1 / r))), light(behind(document.body))];
}"""


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_mail_shows_orders_and_changes_on_a_phones_first_screen(page, agency, scheme):
    agency.run(0)
    agency.forecast(North=70, South=30)
    agency.run(1, "--set", "supply.stockpile=1")
    page.emulate_media(color_scheme=scheme)
    page.goto(Path("outbox/2024-03-02-run-2.html").resolve().as_uri())
    assert fits(page)
    for box in (page.locator(".news").bounding_box(), page.locator(".why").last.bounding_box()):
        assert box["y"] + box["height"] < PHONE["height"]
    contrast, background = page.evaluate(CONTRAST)
    assert contrast > 4.5
    assert (background < 0.2) == (scheme == "dark")
