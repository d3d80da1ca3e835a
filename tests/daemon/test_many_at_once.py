"""Counts, answers, plans and mail at the same time, from real processes, on each database."""

import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest
import requests

from daemon.books.count_recorder import record_count
from daemon.books.decision_context import Signature
from daemon.books.ledger_overview import read_overview
from daemon.settings.load import load_settings
from daemon.store.store import open_store
from tests.conftest import free_port, wait_for
from tests.daemon.conftest import PASSWORD, day, forecast_text
from tests.daemon.web.test_deciding import hidden, signed_in


class Console:
    """A planner who is signed in to a console that runs as its own process."""

    def __init__(self, started, *flags):
        port, self.browser = free_port(), requests.Session()
        self.url, self.browser.trust_env = f"http://127.0.0.1:{port}", False
        started("web", "--port", port, *flags)
        wait_for(self._is_up)
        self.post("/sign-in", self.form("/sign-in") | {"name": "one", "password": PASSWORD})

    def _is_up(self):
        with suppress(requests.ConnectionError):
            return self.get("/sign-in").ok

    def get(self, path):
        return self.browser.get(self.url + path, timeout=30)

    def form(self, path):
        return dict(re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', self.get(path).text))

    def post(self, path, form):
        with requests.Session() as own:
            own.trust_env, own.cookies = False, self.browser.cookies
            return own.post(self.url + path, form, allow_redirects=False, timeout=90).status_code


@pytest.fixture
def console(agency, database, staff, started):
    staff(one="planner")
    return lambda *flags: Console(started, *flags)


def on_site():
    with open_store(load_settings().store) as store:
        return read_overview(load_settings(), store).accounts.journal.level


def at_once(*calls):
    start = threading.Barrier(len(calls))
    with ThreadPoolExecutor(len(calls)) as threads:
        return list(threads.map(lambda call: (start.wait(), call())[1], calls))


def test_counts_and_pages_pass_a_plan_and_the_decisions_that_wait_for_it(agency, console, held_run):
    agency.run(0)
    planner = console()
    form = planner.form("/region?name=South")
    process, _, go = held_run("--force")
    with ThreadPoolExecutor(20) as threads:
        hold = form | {"action": "hold", "region": "South", "stops": "recall", "until": day(9)}
        waiting = [threads.submit(planner.post, "/holds", hold) for _ in range(20)]
        count = form | {"action": "count", "date": day(0), "ventilators": 100, "in_use": 7}
        assert planner.post("/region?name=South", count) == 303
        assert "7 in use" in planner.get("/region?name=South").text
        assert (process.poll(), any(each.done() for each in waiting)) == (None, False)
        go.set()
    assert (process.wait(60), {each.result() for each in waiting}) == (0, {303})
    assert [entry["action"] for entry in agency.log()] == ["count", "hold"]


def test_a_count_that_comes_during_a_plan_is_left_to_a_revision(agency, database, held_run):
    process, _, go = held_run()
    agency.cli("counts", "enter", "North", "--ventilators", 110, "--date", day(0))
    go.set()
    assert process.wait(60) == 0
    assert agency.position().regions[0].morning == 100
    assert "Stored as run 2" in agency.cli("revise").out
    assert agency.position().regions[0].morning == 110
    assert "Nothing is new" in agency.cli("revise").out


def test_each_of_many_counts_to_two_consoles_is_stored_once(agency, console):
    names = [f"Region {number}" for number in range(30)]
    agency.inventory("region,ventilators", *(f"{name},100" for name in names))
    agency.forecast(**dict.fromkeys(names, 10))
    agency.run(0)
    consoles = console(), console()
    form = {"action": "count", "date": day(1), "ventilators": 100, "nonce": "1"}
    form = consoles[0].form("/counts") | form
    (own,), (other,) = (each.browser.cookies for each in consoles)
    other.value = own.value  # so each form is one request, sent twice
    saves = [partial(c.post, f"/region?name={name}", form) for name in names for c in consoles]
    assert set(at_once(*saves)) == {303}
    assert sorted(row["place"] for row in agency.cli("counts", "--json").json) == sorted(names)


def test_of_two_answers_to_one_order_in_two_processes_one_wins(agency, console):
    agency.run(0)
    consoles = console(), console()
    answers = [
        partial(
            each.post, "/orders/1", each.form("/orders/1") | {"action": "amend", "units": units}
        )
        for each, units in zip(consoles, (30, 33), strict=True)
    ]
    statuses = at_once(*answers)
    assert sorted(statuses) == [303, 409]
    assert (agency.ledger(), len(agency.log())) == ([("amended", (30, 33)[statuses.index(303)])], 1)


def test_plans_and_orders_at_once_spend_no_unit_twice(agency, database, started):
    agency.forecast(North=25, South=25)
    agency.run(0)
    agency.forecast(North=125, South=25)
    add = ("orders", "add", "--from=stockpile", "--to=South", "--yes", "--units")
    commands = [(*add, 60), ("revise",), (*add, 61), ("run", "--date", day(0), "--force")]
    exits = [process.wait(120) for process, _ in [started(*command) for command in commands]]
    assert (exits[1], exits[3], 2 in exits) == (0, 0, True)
    assert sum(units for _, units in agency.ledger()) <= 105
    assert on_site()["stockpile"] >= 0


def test_a_slow_mail_server_holds_up_no_decision_and_no_count(agency, console, smtp, started):
    go = threading.Event()
    smtp.after_data = lambda server: go.wait(90) and "250 OK"
    flags = (*smtp.flags(), "--set", "mail.warehouse=w@example.org")
    planner = console(*flags)
    process, _ = started("run", "--date", day(0), *flags)
    wait_for(lambda: smtp.received)
    assert agency.sql("select token from lease") == [(None,)]
    assert planner.post("/orders/1", planner.form("/orders/1") | {"action": "confirm"}) == 303
    agency.cli("counts", "enter", "South", "--ventilators", 100, "--date", day(0))
    assert process.poll() is None
    go.set()
    assert process.wait(60) == 0
    assert [to for to, _ in smtp.received] == [["a@example.org"], ["w@example.org"]]


def test_a_count_for_a_day_that_a_running_plan_closes_reopens_the_books(agency, database, web):
    def type_a_count(request):
        record_count(settings, Signature("one", is_sure=True), "South", day(5), {"ventilators": 90})
        request.reply(200, forecast_text(days=140).encode())

    agency.run(0)
    settings, web.routes["/f"] = load_settings(), type_a_count
    agency.run(80, "--forecast", f"{web.url}/f")
    assert agency.sql("select date from closing") == []
    assert on_site()["South"] == 90


def test_a_console_notices_a_restored_database_whose_entries_have_the_same_numbers(agency, staff):
    def count(units):
        agency.cli("counts", "enter", "South", "--ventilators", units, "--date", day(0))

    agency.run(0)
    staff(one="planner")
    browser = signed_in("one")
    shutil.copy("ventplan.db", "copy.db")
    count(91)
    assert "you have 91 units" in browser.get("/region?name=South").text
    Path("copy.db").replace("ventplan.db")
    count(92)
    agency.cli("counts", "enter", "North", "--ventilators", 100, "--date", day(0))
    assert "you have 92 units" in browser.get("/region?name=South").text


def test_what_a_count_from_the_console_shows_reaches_every_list_of_orders(agency, staff):
    agency.run(0)
    staff(one="planner")
    browser, path = signed_in("one"), "/region?name=North"
    agency.run(3)
    form = hidden(browser, path) | {"action": "count", "date": day(3), "ventilators": 100}
    assert browser.post(path, data=form).status_code == 303
    assert "Your count lacks 35" in browser.get(path).text
    assert agency.ledger()[0] == ("missing", 35)


def test_findings_are_not_stored_over_a_newer_answer(agency, database):
    agency.run(0)
    with open_store(load_settings().store) as store:
        version, orders = store.version(), store.ledger.orders()
        agency.cli("orders", "confirm", 1)
        store.store_findings(orders, version)
    assert agency.ledger() == [("confirmed", 35)]
