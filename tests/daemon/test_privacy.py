"""Nothing of another region, of the stockpile's books or of a planner's notes reaches a region.

North's figures are all below 1,000. Every figure of the other regions, of the stockpile and of the
whole is larger, so any such number is a leak, whichever field it came by.
"""

import csv
import html
import io
import re
from dataclasses import fields, replace
from datetime import date, timedelta
from pathlib import Path
from typing import get_args

import pytest

from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings
from daemon.store.outbox import EmailKind
from model.display.region_view import RegionView
from model.ledger.orders import Order
from model.notice import Notice, Subject
from model.notice_kinds import Kind
from tests.daemon.conftest import PASSWORD, day
from tests.daemon.test_serve import MORNING, daemon_for
from tests.daemon.web.test_api import Caller, new_token
from tests.daemon.web.test_deciding import hidden, signed_in
from tests.daemon.web.test_web import client

NORTH = "north@example.org"
MARKERS = re.compile("secret|hush", re.IGNORECASE)
NEVER_TO_REGIONS = {"quota", "plan", "failure", "operator", "refusal", "chat", "alarm"}
SETTINGS = """
[inventory]
source = "secret.csv"
[supply]
stockpile = 23456
production = 1234
[policy]
shared_share = 0.5
[scenarios]
horizon_days = 9
[schedule]
remind_minutes = 60
[regions.Secretshire]
address = "Hush Lane"
[web]
url = "http://localhost"
[mail]
host = "127.0.0.1"
port = {port}
security = "none"
to = "hush@example.org"
follow = {{"north@example.org" = "North", "secret@example.org" = ["Secretshire", "Secret Bay"]}}
"""


def leaks(text):
    years = {"2024", str(date.today().year)}
    numbers = re.findall(r"(?<![\d.])(?:\d{1,3}(?:,\d{3})+|\d{4,}|\d+(?:\.\d)?k\b)", text)
    return [*MARKERS.findall(text), *(number for number in numbers if number not in years)]


def readable(markup):
    """A page without its styles and random keys. Hidden fields and links stay."""
    noise = r'<style.*?</style>|style="[^"]*"|name="(?:token|nonce)" value="\w*"|maxlength="\d+"'
    return html.unescape(re.sub(noise, "", markup, flags=re.DOTALL))


def leaks_in(message):
    found = leaks(f"{message['Subject']} {message['To']}")
    for part in message.walk():
        if part.get_content_maintype() == "text":
            text = part.get_content()
            if part.get_content_subtype() == "csv":
                text = " ".join(cell for row in csv.reader(io.StringIO(text)) for cell in row)
            found += leaks(readable(text))
        else:  # a new kind of part must be read here too
            assert part.is_multipart() or part.get_content_type() == "image/png"
    return found


def count(last_day, in_use, waiting):
    rows = ["region,date,ventilators,in_use,waiting"]
    for n in range(last_day + 1):
        rows.append(f"North,{day(n)},100,{in_use + n % 2},{waiting}")
        rows.append(f"Secretshire,{day(n)},43210,10800,{42000 + 1111 * n}")
        rows.append(f"Secret Bay,{day(n)},87654,{3333 + 7 * n},0")
    Path("secret.csv").write_text("\n".join(rows))


@pytest.fixture
def week(agency, smtp):
    """Every kind of decision with a note, and every kind of mail. Gives the mail to North."""
    Path("ventplan.toml").write_text(SETTINGS.format(port=smtp.port))

    def decide(*arguments):
        agency.cli(*arguments, "--note", "hush: Secretshire is hoarding 4,321", "--yes")

    def norths_last_order():
        return max(o["id"] for o in agency.cli("orders", "--json").json if o["region"] == "North")

    count(6, in_use=2, waiting=0)
    agency.run(6)
    reason = agency.cli("show").out.partition(f"(order {norths_last_order()})")[2][:400]
    assert "Secretshire" in reason
    decide("orders", "confirm", "--all")
    decide("stock", "expect", 5432, "--on", day(6))
    decide("orders", "add", "--from", "stockpile", "--to", "North", "--units", 12)
    decide("orders", "amend", norths_last_order(), "--units", 11)
    decide("stock", "write-off", 2, "--at", "North")
    decide("stock", "write-off", 2345, "--at", "Secret Bay")
    for region in ("North", "Secret Bay"):
        decide("holds", "add", region, "--no-recall", "--until", day(7))
    decide("requests", "add", "Secretshire", "--units", 6543)
    agency.cli("requests", "add", "North", "--units", 3, "--note", "a new ward")
    agency.cli("requests", "grant", 2)
    decide("counts", "enter", "North", "--in-use", 6, "--date", day(6))
    decide("counts", "enter", "Secretshire", "--waiting", 98765, "--date", day(6))
    decide("stock", "out-of-service", 3456, "--at", "Secretshire")
    decide("stock", "out-of-service", 1, "--at", "North")
    decide("orders", "add", "--from", "Secret Bay", "--to", "Secretshire", "--units", 2222)
    decide("orders", "serials", agency.cli("orders", "--json").json[-1]["id"], "secret-1")
    decide("incident", "stand-down", "--by", day(9))
    agency.cli("revise")
    daemon_for(smtp).tick(MORNING + timedelta(days=7, minutes=-30))
    count(9, in_use=24, waiting=30)
    agency.run(9)
    agency.run(10, "--set", "regions.Secretville.lends=false", expect=2)
    agency.run(11)
    agency.cli("withdraw", "latest", "--note", "hush")
    return smtp.to(NORTH)


def test_no_part_of_any_mail_to_a_region_has_a_marker(week, agency, smtp):
    query = "SELECT kind FROM letter JOIN delivery ON letter.id = letter_id WHERE address = '{}'"
    kinds = {kind for (kind,) in agency.sql(query.format(NORTH))}
    assert kinds == set(get_args(EmailKind)) - NEVER_TO_REGIONS
    assert any("REVISED" in message["Subject"] for message in week)
    for message in week:
        assert leaks_in(message) == [], message["Subject"]
    assert len(set(leaks_in(smtp.to("hush@example.org")[0]))) > 20  # the planners' has plenty


def test_no_route_that_is_open_to_a_region_has_a_marker(week, agency, staff):
    staff(one="planner")
    add_user(load_settings().store, "nora", "region", PASSWORD, ["North"])
    planner, north, opened = signed_in("one"), signed_in("nora"), set()
    form = hidden(planner, "/counts") | {"action": "count", "place": "Secret Bay", "in_use": 3456}
    done = planner.post("/counts", data=form | {"sure": "on"}).location.partition("done=")[2]
    queries = [{"done": done}, *({"name": n, "place": n} for n in ("North", "Secretshire"))]
    numbers = [order["id"] for order in agency.cli("orders", "--json").json]
    for rule in north.application.url_map.iter_rules():
        for path in {re.sub("<.*?>", str(number), rule.rule) for number in numbers}:
            for query in queries:
                answer = north.get(path, query_string=query)
                assert leaks(readable(answer.text)) == [], (path, query)
                opened |= {rule.endpoint} if answer.status_code == 200 else set()
    assert opened >= {"own_region", "slip"}
    for figures in ({"ventilators": 900}, {"in_use": 24}):  # one is questioned, and one is saved
        form = hidden(north, "/region") | {"action": "count"} | figures
        assert leaks(readable(north.post("/region", data=form, follow_redirects=True).text)) == []


def test_no_route_of_the_api_has_a_marker(week, agency):
    agency.cli(
        "orders", "add", "--from", "North", "--to", "stockpile", "--units", 2, "--note", "hush"
    )
    app = client().application
    north = Caller(app, new_token(agency, "nora", "region", "North"))
    planner = Caller(app, new_token(agency, "one"))
    numbers = [*range(1, len(planner.get("/orders")) + 1), "latest"]
    bodies = {
        "/counts": [
            [{"place": place, "ventilators": units}]
            for place in ("North", "Secretshire", "Secretshir", "stockpile")
            for units in (900, 99)
        ],
        "/requests": [{"region": r, "units": n} for r in ("North", "Secret Ba") for n in (9, 900)],
        "/orders/{id}/serials": [{"serials": ["s-1"]}],
        "/orders/{id}/cut": [{"units": 1, "note": "in use"}],
    }
    queries = "", "?place=North", "?place=Secretshire", "?place=Secret Ba", "?place=stockpile"
    opened, paths = set(), north.get("/openapi.json")["paths"]
    for route in sorted(paths, key=lambda route: "post" in paths[route]):
        for path in dict.fromkeys(re.sub("{.*}", str(number), route) for number in numbers):
            answers = [north.open(path + q, None) for q in queries if "get" in paths[route]]
            opened |= {route for answer in answers if answer.status_code == 200}
            for body in bodies.get(route, [{}]) if "post" in paths[route] else ():
                answers.append(north.open(path, None, method="POST", json=body))
            for answer in answers:
                assert leaks(answer.text) == [], (path, answer.text)
    assert opened == {route for route in paths if "get" in paths[route]}
    assert {entry["action"] for entry in agency.log() if entry["who"] == "nora"} >= {
        *("count", "request", "accept", "receive", "serials")
    }
    for path in ("/runs", "/runs/latest", "/outlook", "/orders", "/requests", "/counts", "/ledger"):
        assert leaks(planner.open(path, 200).text), path


def test_the_view_itself_has_no_marker_whether_or_not_a_page_shows_it(week, agency):
    subjects = Subject.place("Secretshire", figure=4321), Subject.place("North")
    notices = tuple(Notice.of(kind, *subjects) for kind in Kind)
    for briefing in (agency.briefing(), replace(agency.briefing(), notices=notices)):
        assert leaks(repr(RegionView(("North",)).with_plan(briefing))) == []


def test_an_orders_words_are_hidden_but_for_those_of_its_slip():
    texts = {f.name for f in fields(Order) if f.type in (str, str | None)} - {
        "source",
        "target",
        "first_depot",
    }
    order = replace(
        Order.placed(day(0), "South", "North", 5, 1, ("stockpile",)), **dict.fromkeys(texts, "hush")
    )
    (shown,) = RegionView(("North",)).with_orders([order]).orders
    assert [name for name in texts if getattr(shown, name) == "hush"] == ["reference"]


def test_books_below_zero_tell_a_receiver_of_its_own_order_alone(overdrawn, staff):
    staff(one="planner")
    add_user(load_settings().store, "nora", "region", PASSWORD, ["North"])
    north = signed_in("nora")
    order = next(o for o in overdrawn.cli("orders", "--json").json if o["region"] == "North")
    page, slip = (readable(north.get(at).text) for at in ("/region", f"/orders/{order['id']}/slip"))
    (units,) = re.findall(rf"Order {order['id']}: (\d+) ", slip)
    assert int(units) < 150
    assert f"{units} from the stockpile" in page
    assert "stockpile has" not in page + slip
