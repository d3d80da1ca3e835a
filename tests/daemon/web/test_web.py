"""The console over HTTP: its guards, its limits and its errors."""

import re
import threading
from pathlib import Path

import psutil
import pytest

from daemon.planning.solver_client import end_idle
from daemon.settings.load import load_settings
from daemon.web.app import console_app
from daemon.web.jobs import MOST_UNFINISHED, JobQueue
from tests.conftest import wait_for
from tests.daemon.conftest import PASSWORD


def client(*assignments):
    return console_app(load_settings(None, assignments)).test_client()


def token(browser):
    return re.search(r'name="token" value="(.+?)"', browser.get("/what-if").text)[1]


def finished(browser, answer):
    assert answer.status_code == 303
    wait_for(lambda: "<progress" not in browser.get(answer.location).text)
    return browser.get(answer.location)


@pytest.mark.parametrize("flag", ["--host=0.0.0.0", "--set=web.allowed_hosts=plans.example.org"])
def test_it_is_not_opened_to_other_machines_without_a_password(cli, flag):
    assert "needs a password" in cli("web", flag, expect=2).err
    assert "at least 12" in cli("web", flag, "--set=web.password=short", expect=2).err


def test_a_port_in_use_is_explained(cli, web):
    assert "set web.port" in cli("web", "--port", web.server_port, expect=2).err


def test_with_a_password_every_route_needs_it_as_a_login_or_a_token(agency):
    agency.run(0)
    Path("secret").write_text(PASSWORD)
    browser = client("web.password_file=secret")
    for rule in browser.application.url_map.iter_rules():
        path, method = re.sub("<.*?>", "1", rule.rule), "GET" if "GET" in rule.methods else "POST"
        assert browser.open(path, method=method).status_code == 401
    assert browser.get("/", auth=("me", "wrong")).status_code == 401
    assert browser.get("/", auth=("me", PASSWORD)).status_code == 200
    assert browser.get("/", headers={"Authorization": f"Bearer {PASSWORD}"}).status_code == 200


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8080", 200),
        ("[::1]:1", 200),
        ("Plans.example.org", 200),
        ("evil.example", 400),
        ("localhost.evil.example", 400),
        ("[", 400),
    ],
)
def test_only_its_own_host_names_are_served(host, status):
    browser = client("web.allowed_hosts=plans.example.org", f"web.password={PASSWORD}")
    assert browser.get("/", headers={"Host": host}, auth=("me", PASSWORD)).status_code == status


@pytest.mark.parametrize("path", ["/what-if", "/explain"])
def test_a_post_needs_the_forms_token_and_its_own_origin(agency, path):
    agency.run(0)
    browser, form = client(), {"a": 1, "b": 1, "stockpile": "+1"}
    assert browser.post(path, data=form).status_code == 403
    form["token"] = token(browser)
    for origin in ("http://evil.example", "http://localhost:9", "null"):
        assert browser.post(path, data=form, headers={"Origin": origin}).status_code == 403
    answer = browser.post(path, data=form, headers={"Origin": "http://localhost"})
    assert finished(browser, answer).status_code == 200


def test_a_proxy_that_drops_the_port_is_named_and_web_url_mends_it(agency):
    agency.run(0)
    public = {"Origin": "http://localhost:8443"}

    def post(browser):
        form = {"stockpile": "+1", "token": token(browser)}
        return browser.post("/what-if", data=form, headers=public)

    assert "from http://localhost:8443, but reached the console as localhost" in post(client()).text
    browser = client("web.url=http://localhost:8443")
    assert finished(browser, post(browser)).status_code == 200


def test_a_what_if_that_cannot_be_solved_says_why(agency):
    agency.run(0)
    browser = client()
    bad = browser.post("/what-if", data={"token": token(browser), "shared_share": "25"})
    assert (bad.status_code, 'value="25"' in bad.text) == (400, True)
    late = finished(
        browser, browser.post("/what-if", data={"token": token(browser), "stockpile": "-999"})
    )
    assert (late.status_code, "held 105" in late.text) == (422, True)


def test_a_what_if_stops_at_its_time_limit_and_says_so(agency):
    agency.forecast(North=200, South=150)
    agency.run(0, "--set", "policy.min_order=1000")  # only branch and bound can prove that
    browser = client("web.solve_seconds=1e-9")
    page = finished(
        browser, browser.post("/what-if", data={"token": token(browser), "stockpile": "+1"})
    )
    assert "reached its time limit" in page.text


def test_what_ifs_share_a_solver_which_the_end_of_a_day_leaves_alone(agency):
    agency.run(0)
    browser = client()
    form = {"token": token(browser), "stockpile": "+1"}
    end_idle()
    ready = set(psutil.Process().children())
    assert any("daemon.planning.solver_process" in child.cmdline() for child in ready)
    for _ in range(2):
        assert finished(browser, browser.post("/what-if", data=form)).status_code == 200
        assert set(psutil.Process().children()) == ready


def test_solves_run_one_at_a_time_and_only_a_few_may_wait():
    jobs, go = JobQueue(), threading.Event()
    names = [jobs.submit(lambda progress: str(go.wait(60))) for _ in range(MOST_UNFINISHED + 1)]
    assert names.pop() is None
    assert wait_for(lambda: sum(jobs.get(name).started is not None for name in names)) == 1
    go.set()
    wait_for(lambda: all(jobs.get(name).finished for name in names))
    assert jobs.submit(lambda progress: "") is not None


def test_pages_answer_plainly_with_no_runs_and_to_wrong_addresses(agency):
    browser = client()
    assert [
        browser.get(path).status_code for path in ("/", "/history", "/compare", "/downloads")
    ] == [200] * 4
    assert not Path("ventplan.db").exists()
    agency.run(0)
    agency.run(39, expect=2)
    assert "not for today" in (today := browser.get("/").text)
    assert "The run of 2024-04-09 failed" in today
    for path in (
        "/runs/9",
        "/runs/x",
        "/runs/1/region?name=x",
        "/runs/2/regions",
        "/files/ventplan.db",
        "/solves/x",
        "/what-if?run=2",
    ):
        assert browser.get(path).status_code == 404
    assert browser.get("/compare?a=1&b=99999999999999999999").status_code == 400
    assert "failed" in browser.get("/runs/2").text
