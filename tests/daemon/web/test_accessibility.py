"""WCAG 2.2 AA: axe-core on every page for each role, and two mornings by keyboard alone."""

import io
import re
import sys
import threading
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from werkzeug.serving import make_server

from daemon.settings.load import load_settings
from daemon.web import jobs
from daemon.web.app import console_app
from tests.daemon.conftest import PASSWORD, day
from tests.daemon.web.test_browser import fits, sign_in

pytestmark = pytest.mark.browser
AXE = Path(sys.prefix, "node_modules", "axe-core", "axe.min.js")  # `make test-browser` installs it
FAULTS = """async () => {
  document.querySelectorAll('details').forEach(fold => fold.open = true);
  const tags = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa'];
  const {violations} = await axe.run({runOnly: tags, resultTypes: ['violations']});
  const small = [...document.querySelectorAll('a, button, summary, select, input, textarea')]
    .filter(e => e.checkVisibility() && !e.closest('svg'))
    .filter(e => Math.min(e.offsetWidth, e.offsetHeight) < 24);
  return [
    ...violations.flatMap(v => v.nodes.map(node => `${v.id}: ${node.html} ${node.failureSummary}`)),
    ...small.map(e => `under 24 pixels: ${e.outerHTML}`),
    ...[...document.querySelectorAll('meta[http-equiv]')].map(e => e.outerHTML),
  ];
}"""


def faults(page):
    """On a phone in light colours, and on a wide screen in dark ones."""
    page.evaluate(AXE.read_text())
    found = []
    for scheme, width in (("dark", 1200), ("light", 320)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 667})
        found += page.evaluate(FAULTS)
    page.set_viewport_size({"width": 375, "height": 667})
    found += [] if fits(page) else ["scrolls sideways"]
    return [f"{urlsplit(page.url).path}: {fault}" for fault in dict.fromkeys(found)]


@pytest.fixture
def site(agency, staff, monkeypatch):
    """A site with a map, orders in several states, a request and a user of each role."""
    staff(one="planner", root="admin", reader="viewer")
    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD))
    places = "North,100,45,-93", "South,100,44,-92", "East,100,44.9,-92.9"
    agency.inventory("region,ventilators,latitude,longitude", *places)
    agency.cli("users", "add", "nora", "--role", "region", "--region", "North")
    agency.cli("users", "token", "nora")
    for n in range(2):
        agency.forecast(North=60 + 70 * n, South=40, East=10)
        agency.run(n)
    for decision in (
        "orders confirm 1",
        "orders serials 1 A1 A2",
        "orders add --from North --to South --units 2",
        "requests add South --units 5",
        f"holds add East --no-send --until {day(5)}",
        "stock out-of-service 2 --at East",
        f"counts enter South --in-use 20 --date {day(1)}",
    ):
        agency.cli(*decision.split())
    app = console_app(load_settings(None, ["web.guests=true"]))
    server = make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever).start()
    yield f"http://127.0.0.1:{server.port}", app
    server.shutdown()


def crawl(page, url, app):
    """Follow every link, and check one page of each kind. Give the endpoints, and the faults."""
    seen, waiting, found = set(), ["/"], []
    while waiting:
        address = urlsplit(path := waiting.pop())
        endpoint = app.url_map.bind("").match(address.path)[0]
        kind = (
            endpoint,
            re.sub(r"\d", "", address.path),
            parse_qs(address.query).keys() & {"a", "run"},
        )
        if (kind := repr(kind)) in seen:
            continue
        seen.add(kind)
        assert page.goto(url + path).ok, path
        found += faults(page)
        links = page.eval_on_selector_all(
            "a:not([download])", "all => all.map(a => a.getAttribute('href'))"
        )
        waiting += (link for link in links if link[0] == "/")
    return {kind.split("'")[1] for kind in seen}, found


@pytest.mark.parametrize("name", ["one", "root", "reader", "nora"])
def test_every_page_that_a_role_can_reach_passes_axe(page, site, name):
    url, app = site
    sign_in(page, url, name)
    endpoints, found = crawl(page, url, app)
    assert found == []
    pages = {rule.endpoint for rule in app.url_map.iter_rules() if "GET" in rule.methods}
    of_admins = {endpoint for endpoint in pages if endpoint.startswith("users.")}
    unlinked = {"sign_in", "set_password", "progress_or_result", "download", "units"}
    expected = {
        "one": pages - unlinked - of_admins,
        "root": of_admins,
        "reader": {"board", "ledger", "what_if_form"},
        "nora": {"own_region", "own_password", "slip"},
    }
    assert expected[name] - endpoints == set()


def test_the_pages_that_no_link_leads_to_pass_axe(page, site, agency, monkeypatch):
    url, found = site[0], []

    def check(path=None, button=None):
        if path:
            page.goto(url + path)
        if button:
            page.get_by_role("button", name=button).click()
        found.extend(faults(page))

    check("/sign-in")
    check(re.search(r"/set-password\S+", agency.cli("users", "invite", "nora").out)[0])
    sign_in(page, url, "root")
    check("/users")
    table = {"name": "u.csv", "mimeType": "text/csv", "buffer": b"name,role,desk\nana,viewer,3\n"}
    page.get_by_label("A CSV file").set_input_files(table)
    check(button="Show what would change")
    check(button="Make 1 change")
    check("/users/one?name=ana", "Send an invitation")
    check("/units?serial=A1")
    monkeypatch.setattr(jobs, "_FIRST_WAIT_SECONDS", 0)
    check("/what-if", "Rank")
    page.get_by_role("progressbar").wait_for()
    while (onward := page.get_by_role("link", name="Wait for the result")).count():
        onward.click(timeout=120_000)
    check()
    agency.cli("incident", "standby", "--yes")
    check("/")
    assert found == []


def tab_to(page, words):
    """Press Tab until the focus is on the control of that name, and can be seen."""
    focused = """() => {
      const e = document.activeElement;
      const name = e.ariaLabel || (e.labels?.[0] ?? e).innerText || '';
      return [name, getComputedStyle(e).outlineStyle];
    }"""
    for _ in range(120):
        page.keyboard.press("Tab")
        name, outline = page.evaluate(focused)
        if re.match(words, name):
            assert outline != "none", name
            return
    pytest.fail(f"Tab never reaches {words}")


def press(page, words):
    tab_to(page, words)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def fill(page, opening=None, **typed):
    if opening:
        tab_to(page, opening)
        page.keyboard.press("Space")
    for label, keys in typed.items():
        tab_to(page, label.replace("_", " "))
        page.keyboard.type(keys)


def sign_in_by_keyboard(page, url, name):
    page.goto(f"{url}/sign-in")
    fill(page, Name=name, Password=PASSWORD)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    tab_to(page, "Skip to the page")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    assert page.evaluate("!!document.activeElement.closest('[role=main]')")


def actions_of(agency, name):
    return [entry["action"] for entry in agency.log() if entry["who"] == name]


def test_a_planners_morning_by_keyboard(page, site, agency):
    sign_in_by_keyboard(page, site[0], "one")
    press(page, "Send .* to North")
    fill(page, "Change the quantity", Units="20")
    press(page, "Save")
    press(page, "Today")
    press(page, "Confirm: ")
    press(page, "Requests")
    fill(page, "Grant")
    press(page, "Grant")
    press(page, "Plan again now")
    press(page, "Sign out")
    assert actions_of(agency, "one") == ["amend", "confirm", "grant"]
    assert agency.history() == ["planned", "superseded", "planned"]


def test_a_regions_morning_by_keyboard(page, site, agency):
    sign_in_by_keyboard(page, site[0], "nora")
    fill(page, Epidemic_patients_on="24", Morning_of=f"{day(1):%m%d%Y}")
    press(page, "Save the count")
    press(page, "Accept order")
    fill(page, "Record what came")
    press(page, "Record the receipt")
    fill(page, "Ask for units", Units="5", Needed_by=f"{day(3):%m%d%Y}", Why="a new ward")
    press(page, "Send the request")
    assert actions_of(agency, "nora") == ["count", "accept", "receive", "request"]
