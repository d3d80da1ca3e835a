"""Who may use the console, and what becomes of their forms."""

import io
import re
import time

import pytest

from daemon.settings.load import load_settings
from daemon.store.store import open_store
from daemon.web import forms
from tests.conftest import free_port, text
from tests.daemon.conftest import PASSWORD, day
from tests.daemon.web.test_web import client, finished

PROXY = ("web.proxy_header=X-Remote-User", "web.proxy_addresses=10.0.0.0/30")
BROWSER = {"Accept": "text/html"}


def hidden(browser, path):
    """The hidden fields of a page's forms, as a browser would send them back."""
    return dict(re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', browser.get(path).text))


def sign_in(browser, name, password=PASSWORD, **more):
    form = hidden(browser, "/sign-in") | {"name": name, "password": password} | more
    return browser.post("/sign-in", data=form)


def signed_in(name, app=None):
    browser = app.test_client() if app else client()
    assert sign_in(browser, name).status_code == 303
    return browser


def routes(browser, method):
    rules = browser.application.url_map.iter_rules()
    found = (re.sub("<.*?>", "1", rule.rule) for rule in rules if method in rule.methods)
    return [path for path in found if not path.startswith(("/sign-", "/set-password"))]


def test_users_are_managed_by_command_and_their_passwords_are_hashed(agency, database, monkeypatch):
    def users(*arguments, typed=PASSWORD, expect=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{typed}\n"))
        return agency.cli("users", *arguments, expect=expect)

    users("add", "one")
    assert "already" in users("add", "ONE", expect=2).err
    assert "at least 12" in users("add", "two", typed="short", expect=2).err
    assert "cannot be a name" in users("add", "root (shell)", expect=2).err
    assert agency.sql("select password_hash from console_user")[0][0].startswith("scrypt:")
    browser = signed_in("One")
    users("role", "one", "planner")
    assert "one, planner" in browser.get("/log").text
    assert users("--json").json == [{"name": "one", "role": "planner"}]
    users("password", "one", typed="another long password")
    assert browser.get("/log").status_code == 401
    users("remove", "one")
    assert "no user" in users("remove", "one", expect=2).err


def test_with_no_users_the_console_only_reads_and_says_how_to_add_one(agency):
    agency.run(0)
    browser = client()
    page = browser.get("/orders/1").text
    assert "ventplan users add" in page
    assert "<form" not in page
    form = hidden(browser, "/what-if") | {"nonce": "1", "action": "confirm"}
    assert browser.post("/orders/1", data=form).status_code == 403


def test_only_a_planner_can_decide_and_nothing_changes_by_being_opened(agency, staff):
    agency.run(0)
    staff(one="planner", two="viewer")
    stranger = client(f"web.password=shared {PASSWORD}")
    app = stranger.application
    for method in ("GET", "POST"):
        answers = [stranger.open(path, method=method) for path in routes(stranger, method)]
        assert {answer.status_code for answer in answers} == {401}
    assert stranger.get("/orders/1", headers=BROWSER).location == "/sign-in?next=%2Forders%2F1"
    assert stranger.get("/orders/1", auth=("one", f"shared {PASSWORD}")).status_code == 200

    planner, sharer = signed_in("one", app), app.test_client()
    sign_in(sharer, "one", f"shared {PASSWORD}")
    form = hidden(planner, "/orders/1") | {"action": "confirm"}
    for reader in (signed_in("two", app), sharer):
        own = form | hidden(reader, "/what-if")
        for path in set(routes(reader, "POST")) - {"/what-if", "/explain", "/levers", "/password"}:
            assert reader.post(path, data=own).status_code == 403, path
        assert planner.post("/orders/1", data=own).status_code == 403
    for path in routes(planner, "GET"):
        for method in ("GET", "HEAD"):
            assert planner.open(path, method=method, query_string=form).status_code < 500
    assert (agency.log(), agency.history()) == ([], ["planned"])


def test_a_cookie_ends_on_signing_out_and_with_time(agency, staff):
    staff(one="viewer")
    browser = client("web.url=https://plans.example.org", "web.session_hours=0.0001")
    cookie = sign_in(browser, "one").headers["Set-Cookie"]
    assert all(word in cookie for word in ("Expires=", "HttpOnly", "Secure", "SameSite=Lax"))
    time.sleep(1.1)
    assert browser.get("/log").status_code == 401

    browser = signed_in("one")
    copy = browser.get_cookie("ventplan-8080").value
    browser.post("/sign-out", data=hidden(browser, "/log"))
    browser.set_cookie("ventplan-8080", copy)
    assert browser.get("/log").status_code == 401


def test_wrong_guesses_are_limited(agency, staff):
    staff(one="planner", two="planner")
    browser = client(f"web.password=shared {PASSWORD}")
    assert [sign_in(browser, "one", "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert sign_in(browser, "ONE").status_code == 429
    assert sign_in(browser.application.test_client(), "two").status_code == 303
    guesses = [browser.get("/log", auth=("me", "wrong")).status_code for _ in range(26)]
    assert guesses == [401] * 25 + [429]


def test_signing_in_leads_on_only_within_the_console(agency, staff):
    staff(one="viewer")
    browser = client()
    onward = ["/orders?region=North", "//elsewhere.example", "/\\elsewhere.example"]
    assert [sign_in(browser, "one", next=to).location for to in onward] == [onward[0], "/", "/"]


def test_a_console_open_to_other_machines_stays_shut_without_its_last_user(agency, staff):
    staff(one="planner")
    assert client("web.guests=true").get("/log").status_code == 200
    browser = client("web.allowed_hosts=plans.example.org", "web.guests=true")
    assert browser.get("/log").status_code == 401
    agency.cli("users", "remove", "one")
    assert browser.get("/log").status_code == 401


def test_the_user_header_is_believed_only_from_the_named_proxy(agency):
    agency.run(0)
    agency.cli("users", "add", "one@example.org", "--role", "planner", "--no-password")
    browser = client(*PROXY)
    assert sign_in(browser, "one@example.org", "").status_code == 401
    browser.environ_base["HTTP_X_REMOTE_USER"] = "two@example.org"
    assert browser.get("/orders").status_code == 401
    browser.environ_base["REMOTE_ADDR"] = "10.0.0.2"
    assert "You are a viewer" in browser.get("/orders").text
    browser.environ_base["HTTP_X_REMOTE_USER"] = "One@example.org"
    browser.post("/orders", data=hidden(browser, "/orders"))
    assert [entry["who"] for entry in agency.log()] == ["one@example.org"]


@pytest.mark.parametrize(
    "assignments",
    [PROXY[:1], (PROXY[0], "web.proxy_addresses=0.0.0.0/0"), ("web.url=plans.example.org",)],
)
def test_a_half_set_proxy_or_address_is_refused(cli, assignments):
    flags = [f"--set={each}" for each in assignments]
    assert "--set: web" in cli("history", *flags, expect=2).err


def test_the_mail_links_planners_to_each_order(agency, smtp):
    follower = ("--set", 'mail.follow={"n@example.org" = ["North"]}')
    agency.run(0, *smtp.flags(), *follower, "--set", "web.url=http://localhost:8080/")
    (mail,), (regional,) = smtp.to("a@example.org"), smtp.to("n@example.org")
    (link,) = re.findall(r"http://localhost:8080(\S+)", text(mail))
    assert link.replace("&", "&amp;") in mail.get_body("html").get_content()
    assert re.findall(r"http\S+", text(regional)) == ["http://localhost:8080/region?name=North"]
    assert client().get(link).location == "/orders/1"


def test_a_form_sent_twice_counts_once_but_not_if_it_was_edited(agency, staff, database):
    agency.run(0)
    staff(one="planner")
    browser = signed_in("one")
    form = hidden(browser, "/orders/new") | {"from": "South", "to": "North", "units": "5"}
    pages = [
        browser.post("/orders/new", data=sent, follow_redirects=True).text
        for sent in (form, form, form | {"units": "6"})
    ]
    assert all("loan 5 from South to North" in page for page in pages[:2])
    assert [units for _, units in agency.ledger()] == [35, 5, 6]


def test_a_form_that_is_refused_keeps_what_was_typed(agency, staff, monkeypatch):
    agency.run(0)
    staff(one="planner")
    browser = signed_in("one")
    form = hidden(browser, "/orders/1") | {"action": "amend", "units": "20", "note": "my reason"}

    def refused(**changes):
        answer = browser.post("/orders/1", data=form | changes)
        assert changes.get("note") == "" or 'value="my reason"' in answer.text
        return answer.status_code, re.search('role="alert">(.*?)<', answer.text)[1]

    assert refused(units="9,900")[1].startswith("Is that right? The order was for 35")
    assert refused(units="9,900", sure="yes")[1].startswith("9,900 cannot have left the stockpile")
    assert "whole number" in refused(units="2.5")[1]
    assert "not a date" in refused(arrives="soon")[1]
    assert refused(action="decline", note="") == (400, "Say why the order is declined.")
    monkeypatch.setattr(forms, "LEASE_WAIT_SECONDS", 0.01)
    with open_store(load_settings().store, write=True):
        assert refused()[0] == 503
    agency.cli("orders", "amend", 1, "--units", 30)
    status, message = refused()
    assert (status, "was first: Amended order 1" in message) == (409, True)
    assert agency.ledger() == [("amended", 30)]


def test_planning_again_twice_mails_one_revision(agency, staff, smtp):
    agency.run(0, *smtp.flags())
    agency.cli("holds", "add", "South", "--no-send", "--until", day(3))
    staff(one="planner")
    browser = signed_in("one", client(*smtp.flags()[1::2]).application)
    clicks = [browser.post("/revise", data=hidden(browser, "/orders")) for _ in range(2)]
    pages = "".join(finished(browser, click).text for click in clicks)
    assert pages.count("Mailed to a@example.org") == 1
    assert [subject[:9] for subject in smtp.subjects()] == ["Ventilato", "[REVISED]"]
    assert "Holds in force: no sends to South" in text(smtp.last)


def test_with_the_database_down_nobody_gets_in_or_learns_where_it_is():
    browser = client(f"store.url=postgresql://me@127.0.0.1:{free_port()}/plans")
    answer = browser.get("/orders")
    assert (answer.status_code, "/plans" in answer.text) == (503, False)
