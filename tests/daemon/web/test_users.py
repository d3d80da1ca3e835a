"""Managing users without a shell: the admin's pages, links, imports and passwords."""

import html
import io
import re
import threading
from pathlib import Path

import openpyxl
import pytest
from werkzeug.security import generate_password_hash

from daemon.store.tables import MOST_FAILURES
from tests.conftest import wait_for
from tests.daemon.conftest import PASSWORD
from tests.daemon.web.test_api import Caller
from tests.daemon.web.test_deciding import PROXY, hidden, routes, sign_in, signed_in
from tests.daemon.web.test_web import client

NEW = "purple trucks at dawn"
ONE = "/users/one?name=one"
TABLE = """Name,E-mail,Role,Regions
ana,ana@example.org,Planner,
nora,nora@example.org,region,north; South
"""


@pytest.fixture
def admin(agency, staff, smtp):
    with Path("ventplan.toml").open("a") as settings:
        settings.write(f'[mail]\nhost = "127.0.0.1"\nport = {smtp.port}\nsecurity = "none"\n')
        settings.write('to = "a@example.org"\n')
    staff(root="admin", one="planner")
    return signed_in("root")


def send(browser, path, action=None, expect=200, page=None, **fields):
    form = {"token": hidden(browser, page or path)["token"], "action": action} | fields
    answer = browser.post(path, data=form, follow_redirects=True)
    assert answer.status_code == expect, answer.text.partition("<h1")[2]
    return html.unescape(answer.text)


def choose(link, password=NEW, expect=200):
    return send(client(), link, password=password, again=password, expect=expect)


def link_in(text):
    return re.search(r"/set-password\?code=[\w-]+", text)[0]


def mailed_link(smtp):
    return link_in(smtp.last.get_body("plain").get_content())


def changes(agency):
    return [(e["who"], e["what"]) for e in agency.cli("users", "log", "--json").json][2:]


def test_an_admin_invites_someone_whose_link_works_once(agency, database, admin, smtp):
    new = {
        "name": "nora",
        "address": "n@example.org",
        "role": "region",
        "regions": "north\r\nSouth",
    }
    send(admin, "/users", "add", invite="on", **new)
    assert "already" in send(admin, "/users", "add", 400, invite="on", **new)
    link, before = mailed_link(smtp), changes(agency)
    assert [recipients for recipients, _ in smtp.received] == [["n@example.org"]]
    assert link[-20:] not in str(agency.sql("SELECT * FROM password_link") + before)
    stranger = client()
    assert [stranger.get(link).status_code for _ in range(2)] == [200, 200]
    assert "common" in choose(link, "password1234", 400)
    assert changes(agency) == before
    form = hidden(stranger, link) | {"password": NEW + "!", "again": NEW + "!"}
    choose(link)
    assert (stranger.get(link).status_code, stranger.post(link, data=form).status_code) == (
        410,
        410,
    )
    assert sign_in(stranger, "nora", NEW).status_code == 303
    assert stranger.get("/region?name=South").status_code == 200
    assert [who for who, _ in changes(agency)] == ["root", "root", "nora"]


@pytest.mark.parametrize("end", ["expiry", "invite", "change", "disable", "remove"])
def test_a_link_ends(agency, admin, smtp, end):
    send(admin, ONE, "change", role="planner", address="one@example.org")
    send(admin, ONE, "invite")
    link = mailed_link(smtp)
    if end == "expiry":
        agency.sql("UPDATE password_link SET expires = '2020-01-01 00:00:00'")
    else:
        send(admin, ONE, end, role="planner", address="other@example.org")
    assert client().get(link).status_code == 410


def test_a_reset_ends_the_sessions_only_once_it_is_used(admin, smtp):
    one = signed_in("one")
    link = link_in(send(admin, ONE, "invite"))  # with no address, it is shown
    assert (one.get("/log").status_code, smtp.received) == (200, [])
    assert link not in admin.get(ONE).text
    choose(link)
    assert (one.get("/log").status_code, sign_in(one, "one").status_code) == (401, 401)


def test_an_invitation_that_the_server_refuses_is_told_and_can_be_sent_again(agency, admin, smtp):
    smtp.reject.add("b@example.org")
    for name in "bc":
        agency.cli("users", "add", name, "--address", f"{name}@example.org", "--no-password")
    assert "550" in send(admin, "/users", "invite", 400)
    smtp.reject.clear()
    agency.cli("users", "invite", "--all")
    assert "already" in agency.cli("users", "invite", "--all").out
    assert [to for to, _ in smtp.received] == [["c@example.org"], ["b@example.org"]]
    assert "1" in agency.cli("users", "invite", "b", "--set=mail.port=1", expect=1).err


def test_slow_invitations_go_on_after_the_page_has_answered(agency, admin, smtp, monkeypatch):
    monkeypatch.setattr("daemon.web.user_routes._MAIL_WAIT_SECONDS", 0)
    go_on = threading.Event()
    smtp.after_data = lambda _: go_on.wait(60) and "250 OK"
    Path("users.csv").write_text(TABLE)
    agency.cli("users", "import", "users.csv")
    assert "still going out" in send(admin, "/users", "invite")
    send(admin, "/users", "invite", 503)
    go_on.set()
    wait_for(lambda: sum("Mailed" in what for _, what in changes(agency)) == 2)
    assert [to for to, _ in smtp.received] == [["ana@example.org"], ["nora@example.org"]]


def test_changes_bite_at_once_and_a_disabled_user_is_shut_out_everywhere(agency, admin):
    agency.run(0)
    one = signed_in("one")
    token = re.search(r"ventplan_[\w-]+", send(admin, ONE, "token", label="board", days="30"))[0]
    assert token not in send(admin, ONE, "token", 400, label="board")
    api, proxy = Caller(one.application, token), client(*PROXY)
    by_proxy = {"headers": {"X-Remote-User": "one"}, "environ_base": {"REMOTE_ADDR": "10.0.0.1"}}
    send(admin, ONE, "change", role="region", regions="South")
    assert (one.get("/log").status_code, api.get("/orders")) == (403, [])
    assert proxy.get("/region", **by_proxy).status_code == 200
    send(admin, ONE, "disable")
    assert "Nothing changed" in send(admin, ONE, "disable")
    assert "disabled" in send(admin, ONE, "invite", 400)
    assert proxy.get("/region", **by_proxy).status_code == 403
    assert sign_in(client(), "one").status_code == 401
    send(admin, ONE, "enable")
    assert (one.get("/region").status_code, api.get("/orders", 401)["status"]) == (401, 401)
    assert signed_in("one").get("/region").status_code == 200
    assert [what.split()[0] for _, what in changes(agency)] == [
        "Made",
        "Changed",
        "Disabled",
        "Enabled",
    ]


def test_only_an_admin_manages_users_and_an_admin_decides_nothing(agency, admin):
    agency.run(0)
    one = signed_in("one")
    form = hidden(one, "/orders/1") | {"action": "remove"}
    for method in ("GET", "POST"):
        paths = [path for path in routes(one, method) if path.startswith("/users")]
        assert {
            one.open(f"{p}?name=root", method=method, data=form).status_code for p in paths
        } == {403}
    send(admin, "/orders/1", "confirm", 403)
    assert (agency.log(), changes(agency)) == ([], [])


def test_the_last_admin_stays(agency, database, admin):
    own = "/users/one?name=root"
    for action in ("remove", "disable", "change"):
        assert "last admin" in send(admin, own, action, 400, role="planner")
    Path("users.csv").write_text("name,role\nroot,viewer\nnew,viewer\n")
    for command in ("remove root", "disable root", "role root viewer", "import users.csv"):
        assert "last admin" in agency.cli("users", *command.split(), expect=2).err
    assert changes(agency) == []
    send(admin, ONE, "change", role="admin")
    send(admin, own, "change", role="viewer")
    assert admin.get("/users").status_code == 403


def test_an_import_shows_its_changes_first_and_can_be_repeated(agency, terminal):
    Path("users.csv").write_text(TABLE)
    shown = agency.cli("users", "import", "users.csv", "--dry-run").out
    terminal("n")
    agency.cli("users", "import", "users.csv")
    assert (agency.cli("users", "--json").json, Path("ventplan.db").exists()) == ([], False)
    assert agency.cli("users", "import", "users.csv", "--yes").out == shown
    assert agency.cli("users", "--json").json == [
        {"name": "ana", "role": "planner", "address": "ana@example.org"},
        {
            "name": "nora",
            "role": "region",
            "regions": ["North", "South"],
            "address": "nora@example.org",
        },
    ]
    Path("users.csv").write_text("name;role;region\nNORA;region;South\nnora;region;North\n")
    assert "Nothing to change" in agency.cli("users", "import", "users.csv").out


def test_an_import_with_a_bad_row_names_each_and_changes_nothing(agency):
    bad = [
        "b,,boss,",
        "c,,region,Norht",
        "d,nowhere,viewer,",
        "(e),,viewer,",
        "ana,,viewer,",
        "f,,,",
    ]
    Path("users.csv").write_text(TABLE + "\n".join(bad))
    error = agency.cli("users", "import", "users.csv", expect=2).err
    # Rows 4 and 9 have the same fault, so they are listed together.
    assert re.findall(r"rows? ([\d, ]+):", error) == ["2, 8", "4", "9", "5", "6", "7"]
    assert agency.cli("users", "--json").json == []
    Path("users.csv").write_text("who,what\nana,planner\n")
    assert "Rename the columns" in agency.cli("users", "import", "users.csv", expect=2).err


def test_an_upload_makes_only_the_changes_that_it_showed(agency, admin):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in ["Our users", *TABLE.splitlines(), *(f"user {n},,viewer," for n in range(3000))]:
        book.active.append(line.split(","))
    book.save(file)

    def preview():
        upload = io.BytesIO(file.getvalue()), "users.xlsx"
        form = hidden(admin, "/users") | {"action": "preview", "file": upload}
        fields = re.findall(
            r'name="(table|shown)" value="(.*?)"', admin.post("/users/import", data=form).text
        )
        return {name: html.unescape(value) for name, value in fields} | {"page": "/users"}

    stale = preview()
    assert changes(agency) == []
    send(admin, "/users", "add", name="ana", role="viewer")
    assert "have changed" in send(admin, "/users/import", "import", 400, **stale)
    fresh = preview()
    send(admin, "/users/import", "import", **fresh)
    assert "Nothing changed" in send(admin, "/users/import", "import", **fresh)
    assert len(agency.cli("users", "--json").json) == 3004


def test_anyone_can_change_their_password_which_ends_their_other_sessions(agency, staff):
    staff(one="viewer")
    agency.cli("users", "role", "one", "region", "--region", "North")
    here, there = signed_in("one"), signed_in("one")
    for wrong in (
        {"current": NEW},
        {"again": "other"},
        {"password": "one" * 4, "again": "one" * 4},
    ):
        form = {"current": PASSWORD, "password": NEW, "again": NEW}
        send(here, "/password", expect=400, **form | wrong)
    assert there.get("/region").status_code == 200
    send(here, "/password", **form)
    assert (here.get("/region").status_code, there.get("/region").status_code) == (200, 401)
    assert sign_in(there, "one", NEW).status_code == 303


@pytest.mark.parametrize("common", ["password1234", "Password2026!", "qwertyuiop12", "a" * 200])
def test_a_common_password_is_refused_but_works_if_it_is_set(agency, staff, monkeypatch, common):
    staff(one="planner")
    monkeypatch.setattr("sys.stdin", io.StringIO(common))
    assert "common" in agency.cli("users", "password", "one", expect=2).err
    agency.sql(f"UPDATE console_user SET password_hash = '{generate_password_hash(common)}'")
    assert sign_in(client(), "one", common).status_code == 303


def test_failures_in_a_row_lock_a_user_across_restarts_until_a_reset(agency, database, admin):
    def fail_from(failures):
        agency.sql(f"UPDATE console_user SET failures = {failures} WHERE name = 'one'")
        assert sign_in(client(), "one", "wrong").status_code == 401
        return sign_in(client(), "one").status_code

    assert fail_from(MOST_FAILURES - 2) == 303
    assert agency.sql("SELECT max(failures) FROM console_user") == [(0,)]
    assert fail_from(MOST_FAILURES - 1) == 401
    assert "Locked one" in admin.get(ONE).text
    choose(link_in(send(admin, ONE, "invite")))
    assert sign_in(client(), "one", NEW).status_code == 303
