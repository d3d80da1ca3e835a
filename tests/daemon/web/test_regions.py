"""What someone who answers for a region can see and do, and what they cannot."""

import io
import re
import secrets
from datetime import date
from pathlib import Path

import pytest

from daemon.cycle import run_day
from daemon.settings.load import load_settings
from model.errors import InputError
from tests.daemon.conftest import PASSWORD, day
from tests.daemon.web.test_deciding import BROWSER, hidden, signed_in
from tests.daemon.web.test_web import client, finished

# Of Secretshire, no figure, note or address may reach North's user, nor its name but on their loan.
SECRETS = ("Secretshire", "4,321", "4321", "hush", "Hidden Lane")


@pytest.fixture
def north(agency, staff, monkeypatch):
    """The browser of North's user. Order 1 comes to North, and order 3 is recalled from it."""
    agency.inventory("region,ventilators", "North,100", "Secretshire,4321", "West,100")
    agency.forecast(North=60, Secretshire=1100, West=1)
    with Path("ventplan.toml").open("a") as file:
        file.write('[regions.Secretshire]\naddress = "Hidden Lane"\n')
        file.write('[regions.North]\naddress = "2 Hill Street"\n')
    agency.run(0)
    agency.cli(
        "orders", "add", "--from", "North", "--to", "stockpile", "--units", 9, "--note", "hush"
    )
    agency.cli("orders", "confirm", 1, "--note", "hush")
    agency.cli("requests", "add", "Secretshire", "--units", 5, "--note", "hush")
    agency.cli("counts", "enter", "Secretshire", "--ventilators", 4321, "--date", day(0))
    staff(one="planner")
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
    agency.cli("users", "add", "nora", "--role", "region", "--region", "north", "--region", "West")
    return signed_in("nora")


def tokens(browser):
    return dict(re.findall(r'name="(token|nonce)" value="(.*?)"', browser.get("/region").text))


def post(browser, path="/region", **fields):
    return browser.post(path, data=tokens(browser) | fields)


def state(agency, number):
    (order,) = (o for o in agency.cli("orders", "--json").json if o["id"] == number)
    return f"{order['status']}.{order['units']}.{order['arrives']}.0"


def test_no_route_shows_or_changes_anything_of_another_region(north, agency):
    """Every route is tried with the names and numbers of the other region's things."""
    planner = signed_in("one", north.application)
    asked = hidden(planner, "/what-if") | {"stockpile": "+5"}
    job = planner.post("/what-if", data=asked).location.rpartition("/")[2]
    arguments = {"order_id": 2, "name": "latest", "file": "ledger.csv", "job_id": job}
    query = {"name": "Secretshire", "place": "Secretshire", "region": "Secretshire", "a": 1, "b": 1}
    fields = query | {"order": 2, "seen": state(agency, 2), "entry": 4, "request": 1, "units": 1}
    fields |= {"orders": f"2:{state(agency, 2)}", "date": day(0), "by": day(1), "note": "x"}
    actions = ("count", "undo", "withdraw", "accept", "cut", "refuse", "receive", "request")
    before, open_to_it, fields = agency.log(), set(), fields | tokens(north)
    for rule in north.application.url_map.iter_rules():
        path = rule.build({key: arguments[key] for key in rule.arguments})[1]
        if path.startswith("/sign-"):
            continue
        answers = [north.get(path), north.get(path, query_string=query), north.head(path)]
        for action in (*actions, "confirm", "reference", "grant"):
            form = fields | {"action": action, "nonce": secrets.token_hex(16)}
            answers.append(north.post(f"{path}?name=Secretshire", data=form))
            if action != "request":  # that would be North's own, and is allowed
                answers.append(north.post(path, data=form))
        for answer in answers:
            assert answer.status_code < 500
            assert not any(secret in answer.text for secret in SECRETS), path
            open_to_it |= {path} if answer.status_code == 200 else set()
    assert open_to_it == {"/region", "/password"}
    assert agency.log() == before
    assert north.get("/").location == "/region"
    assert north.get("/orders/2/slip").status_code == north.get("/orders/99/slip").status_code


def test_of_its_own_loan_it_sees_only_the_name_at_the_other_end(north, agency):
    agency.cli(
        "orders", "add", "--from", "North", "--to", "Secretshire", "--units", 3, "--note", "hush"
    )
    for path in ("/region", "/orders/4/slip"):
        page = north.get(path).text
        assert [secret for secret in SECRETS if secret in page] == ["Secretshire"]
    assert "2 Hill Street" in page
    assert "Hidden Lane" in signed_in("one").get("/orders/4/slip").text


def test_it_enters_corrects_and_undoes_its_count_and_is_asked_about_a_strange_one(north, agency):
    assert "no count for today" in north.get("/region").text
    count = {"action": "count", "date": date.today(), "in_use": 20, "waiting": 0}
    asked = post(north, ventilators=1350, **count)
    assert (asked.status_code, 'name="sure"' in asked.text) == (400, True)
    assert post(north, ventilators=1350, sure="on", **count).status_code == 303
    assert post(north, ventilators=126, **count).status_code == 303
    assert "126 units, 20 in use, 0 waiting" in north.get("/region").text
    assert "no count for today" in north.get("/region?name=West").text
    assert post(north, action="undo", entry=agency.log()[-1]["id"]).status_code == 303
    assert "It is 1,350 units" in north.get("/region").text
    assert agency.log()[-1]["who"] == "nora"


@pytest.mark.parametrize(
    ("answer", "after"),
    [
        ({"action": "accept"}, ("assumed", 9)),
        ({"action": "cut-3", "units": 4, "note": "five are in use"}, ("assumed", 4)),
        ({"action": "refuse-3", "note": "all are in use"}, ("cancelled", 0)),
    ],
)
def test_it_answers_a_recall_but_gives_no_go_ahead(north, agency, answer, after):
    seen = {"order": 3, "seen": state(agency, 3)}
    assert post(north, action="cut-3", units=10, note="more", **seen).status_code == 400
    assert post(north, action="refuse-3", **seen).status_code == 400
    assert post(north, **answer, **seen).status_code == 303
    assert agency.ledger()[2] == after
    assert post(north, action="refuse", note="x", order=1, seen=state(agency, 1)).status_code == 403


def test_it_cannot_write_off_a_loan_that_has_no_go_ahead(north, agency):
    agency.cli("orders", "add", "--from", "Secretshire", "--to", "North", "--units", 10)
    receipt = {"action": "receive-4", "order": 4, "units": 0, "date": day(0)}
    assert "receive-4" not in north.get("/region").text
    assert post(north, seen=state(agency, 4), **receipt).status_code == 409
    agency.cli("orders", "confirm", 4)
    assert post(north, seen=state(agency, 4), **receipt).status_code == 303


def test_it_sees_that_the_order_of_a_grant_was_cancelled(north, agency):
    agency.cli("requests", "add", "North", "--units", 5)
    agency.cli("requests", "grant", 2)
    assert "then cancelled" not in north.get("/region").text
    agency.cli("orders", "cancel", 4)
    assert "then cancelled" in north.get("/region").text


def test_it_records_a_short_receipt_and_asks_for_more(north, agency):
    receipt = {"order": 1, "seen": state(agency, 1), "units": 30, "date": day(2)}
    assert post(north, action="receive-1", **receipt).status_code == 303
    assert agency.cli("orders", "--json").json[0]["lost"] == 5
    assert (
        post(north, action="request", units=5, by=day(3), note="five were broken").status_code
        == 303
    )

    planner = signed_in("one")
    board = planner.get("/").text
    assert "five were broken" in board
    assert "today would save North about" in board
    form = hidden(planner, "/requests") | {"action": "decline-2", "request": 2, "note": "none left"}
    assert planner.post("/requests", data=form).status_code == 303
    assert "Declined: “none left”" in north.get("/region").text


def test_a_region_user_needs_known_regions_and_no_other_role_has_any(agency):
    for flags, cause in [
        (["--role", "region"], "at least one region"),
        (["--region", "North"], "no other role"),
        (["--role", "region", "--region", "stockpile"], "not a region"),
    ]:
        assert cause in agency.cli("users", "add", "x", "--no-password", *flags, expect=2).err


def test_a_planner_counts_and_plans_with_no_shell(agency, staff):
    staff(one="planner")
    Path("ventplan.toml").write_text('[inventory]\nsource = "inventory.csv"\n')
    browser, count = signed_in("one"), {"action": "count", "place": "North", "in_use": 20}
    assert browser.post("/counts", data=hidden(browser, "/counts") | count).status_code == 303
    made = finished(browser, browser.post("/revise", data=hidden(browser, "/")))
    assert "The plan is made" in made.text
    assert browser.get("/").text.count("Plan again now") == 1
    browser.post("/counts", data=hidden(browser, "/counts") | count | {"in_use": 22})
    board = browser.get("/").text
    assert (board.count("Plan again now"), board.count("came after")) == (1, 1)


def test_plan_again_makes_the_plan_of_a_day_that_failed(agency, staff):
    agency.run(0)
    staff(one="planner")
    with pytest.raises(InputError):
        run_day(load_settings(assignments=["regions.Nowhere.lends=false"]), day(1))
    browser = signed_in("one")
    made = finished(browser, browser.post("/revise", data=hidden(browser, "/")))
    assert "The plan is made" in made.text
    assert "on Sat 2 Mar" in made.text


def test_an_address_is_no_rule(north):
    assert "different rules" not in signed_in("one").get("/runs/1").text


def test_the_board_names_who_has_not_reported(agency):
    agency.run(0)
    agency.cli("counts", "enter", "North", "--in-use", 20, "--date", day(1))
    agency.run(1)
    assert "Not reported for Sat 2 Mar:</b> South." in client().get("/").text


def test_a_form_outlasts_a_restart_and_one_that_is_dropped_is_said_to_be(agency, staff):
    agency.run(0)
    staff(one="planner")
    before, after = signed_in("one"), client()
    form = hidden(before, "/orders/1") | {"action": "confirm"}
    dropped = after.post("/orders/1", data=form, headers=BROWSER | {"Referer": "/orders/1"})
    page = after.get(dropped.location).text
    assert ("was not recorded" in page, 'value="/orders/1"' in page) == (True, True)
    after.set_cookie("ventplan-8080", before.get_cookie("ventplan-8080").value)
    assert after.post("/orders/1", data=form).status_code == 303
    assert agency.ledger() == [("confirmed", 35)]


def test_a_tenfold_amendment_is_questioned(agency, staff):
    agency.run(0, "--set", "supply.stockpile=1000")
    staff(one="planner")
    browser = signed_in("one")
    form = hidden(browser, "/orders/1") | {"action": "amend", "units": 350}
    assert "Is that right?" in browser.post("/orders/1", data=form).text
    assert browser.post("/orders/1", data=form | {"sure": "on"}).status_code == 303
    assert agency.ledger() == [("amended", 350)]


def test_a_slip_has_the_orders_number_address_and_reference(north):
    planner = signed_in("one")
    form = hidden(planner, "/orders/1/slip") | {"reference": "Carrier 7, serials 100-134"}
    assert planner.post("/orders/1/slip", data=form).status_code == 303
    page = north.get("/orders/1/slip").text
    assert all(words in page for words in ("Order 1: 35", "2 Hill Street", "serials 100-134"))
    assert "No planner has confirmed" in north.get("/orders/3/slip").text


def test_a_doubted_figure_comes_first_and_is_marked_in_the_mail_and_on_the_board(agency, smtp):
    rows = [f"North,{day(n)},100,25,{4 if n < 9 else 90}" for n in range(10)]
    rows += [f"South,{day(n)},100,10,0" for n in range(6)]
    agency.inventory("region,date,ventilators,in_use,waiting", *rows)
    agency.run(9, *smtp.flags())
    board, mail = client().get("/").text, smtp.last.get_body("html").get_content()
    assert board.index("far out of line") < board.index('class="tiles"') < board.index("are late")
    assert mail.index("far out of line") < mail.index("Who is short")
    assert mail.index("far out of line") < mail.index("Minor warnings") < mail.index("are late")
    assert "patients, unconfirmed" in board
    assert "unconfirmed 90 patients" in mail
