"""The API: what each role's token reads and records, and how it is refused."""

import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from daemon.web.api import replies
from daemon.web.api.inputs import MOST_COUNTS
from model.ledger.life_cycle import Action
from tests.daemon.conftest import day
from tests.daemon.web.test_deciding import signed_in
from tests.daemon.web.test_web import client


def new_token(agency, name, role="planner", *regions):
    flags = [word for region in regions for word in ("--region", region)]
    agency.cli("users", "add", name, "--role", role, "--no-password", *flags)
    (token,) = agency.cli("users", "token", name).out.splitlines()
    return token


class Caller:
    def __init__(self, app, token):
        self.app, self.token = app, token

    def open(self, path, expect, key=None, **more):
        headers = {"Authorization": f"Bearer {self.token}"} | (
            {"Idempotency-Key": key} if key else {}
        )
        answer = self.app.test_client().open(f"/api/v1{path}", headers=headers, **more)
        assert expect in (None, answer.status_code), answer.text
        assert answer.mimetype == f"application/{'problem+' * (answer.status_code >= 400)}json"
        return answer

    def get(self, path, expect=200):
        return self.open(path, expect).json

    def post(self, path, body=None, expect=200, key=None):
        return self.open(path, expect, key, method="POST", json=body).json


@pytest.fixture
def caller(agency):
    """Order 1 sends 35 to North. Gives a function that makes a user's caller."""
    agency.run(0)
    app = client().application
    return lambda name, *role: Caller(app, new_token(agency, name, *role))


def count(place, n=0, **figures):
    return {"place": place, "date": str(day(n))} | figures


def test_it_returns_the_commands_json_and_documents_its_keys(agency, caller):
    api = caller("system")
    api.post("/orders/1/confirm")
    api.post("/requests", {"region": "South", "units": 5, "by": str(day(3))})
    api.post("/counts", [count("North", in_use=20)])
    commands = {"/runs": "history", "/runs/latest": "show", "/runs/2024-03-01": "show"}
    commands |= {f"/{name}": name for name in ("orders", "requests", "counts", "ledger")}
    for path, command in (commands | {"/ledger?place=north": "ledger North"}).items():
        assert api.get(path) == agency.cli(*command.split(), "--json").json != [], path
    shapes = {"/orders": replies.Order, "/requests": replies.Request, "/counts": replies.Count}
    for path, shape in (shapes | {"/outlook": replies.OutlookDay}).items():
        assert api.get(path)[0].keys() == shape.model_json_schema()["properties"].keys()
    week = sum(row["outlook_shortage"] or 0 for row in api.get("/outlook"))
    assert week == pytest.approx(api.get("/runs/latest")["outlook"]["shortage"], abs=0.01)
    assert {entry["who"] for entry in agency.log()} == {"system"}


def test_only_a_live_token_gets_in_and_it_is_neither_stored_nor_logged(
    agency, database, caller, staff, caplog
):
    caplog.set_level(logging.DEBUG)
    api = caller("system")
    staff(one="planner")
    assert signed_in("one", api.app).get("/api/v1/orders").status_code == 401  # a cookie is none
    assert "Bearer" in Caller(api.app, "unknown").open("/orders", 401).headers["WWW-Authenticate"]
    assert (
        api.app.test_client()
        .get("/orders", headers={"Authorization": f"Bearer {api.token}"})
        .status_code
        == 401
    )
    assert agency.cli("users", "tokens", "--json").json[0]["last_used"] is None
    api.get("/orders")
    assert agency.cli("users", "tokens", "--json").json[0]["last_used"]
    stored = agency.sql("SELECT * FROM api_token") + agency.sql("SELECT * FROM user_change")
    assert api.token[-20:] not in f"{stored} {caplog.text}"

    brief = Caller(api.app, agency.cli("users", "token", "system", "--days", 1).out.strip())
    brief.get("/orders")
    agency.sql("UPDATE api_token SET expires = '2020-01-01 00:00:00' WHERE id = 2")
    brief.get("/orders", 401)
    agency.cli("users", "role", "system", "viewer")
    api.post("/orders/1/confirm", expect=403)
    agency.cli("users", "revoke", 1)
    api.get("/orders", 401)
    agency.cli("users", "revoke", 1, expect=2)


@pytest.mark.parametrize("steps", [["disable", "enable"], ["remove", "add --no-password"]])
def test_a_token_does_not_come_back_with_its_user(agency, caller, steps):
    api = caller("system")
    for step in steps:
        agency.cli("users", *step.split(), "system")
        api.get("/orders", 401)


def test_the_answers_that_an_order_allows_succeed_and_no_other_changes_anything(agency, caller):
    agency.cli("orders", "add", "--from", "South", "--to", "North", "--units", 4)
    agency.cli("orders", "add", "--from", "stockpile", "--to", "North", "--units", 4)
    agency.cli("orders", "receive", 3)
    roles = [("planner",), ("viewer",), ("admin",), ("region", "North"), ("region", "South")]
    bodies = {"amend": {"units": 3}, "cut": {"units": 3}, "receive": {"units": 3}}
    bodies["change-depot"] = {"depot": "stockpile"}
    succeeded = set()
    for api in (caller(f"user{n}", *role) for n, role in enumerate(roles)):
        for number in (1, 2, 3):
            allowed = api.get(f"/orders/{number}", None).get("allowed", [])
            for action in Action:
                body = bodies.get(action, {}) | {"note": "why", "sure": True}
                answer = api.open(f"/orders/{number}/{action}", None, method="POST", json=body)
                entries = answer.json.get("entries", [])
                assert bool(entries) == (action in allowed), (api, number, action, answer.text)
                assert answer.status_code in (200, 403, 409)
                for entry in entries:
                    succeeded.add(action)
                    agency.cli("undo", entry["id"])
    assert succeeded == set(Action) - {"change-depot", "never-left", "undo-receipt"}


def test_a_region_answers_for_itself_alone(agency, caller):
    planner, north, south = (
        caller("one"),
        caller("n", "region", "North"),
        caller("s", "region", "South"),
    )
    north.post("/orders/1/confirm", expect=403)
    north.post("/orders/1/receive", expect=409)  # it has no go-ahead
    planner.post("/orders/1/confirm")
    planner.post("/orders/1/serials", {"serials": ["A1", "A2"]})
    north.post("/orders/1/serials", {"serials": ["B1"]}, 403)
    assert south.post("/orders/1/receive", expect=403) == south.post(
        "/orders/9/receive", expect=403
    )
    assert (south.get("/orders"), south.get("/orders/1", 404)["status"]) == ([], 404)
    order = north.post("/orders/1/receive", {"not_come": ["a2"]})["order"]
    assert (order["state"], order["lost"]) == ("received", 1)
    assert north.post("/orders/1/undo-receipt")["order"]["state"] == "confirmed"

    south.post("/requests", {"region": "North", "units": 5}, 403)
    for _ in range(3):
        north.post("/requests", {"region": "north", "units": 5, "note": "a new ward"})
    north.post("/requests/1/grant", expect=403)
    south.post("/requests/1/withdraw", expect=403)
    assert planner.post("/requests/1/grant", {"units": 4})["order"]["state"] == "confirmed"
    planner.post("/requests/2/decline", {"note": "none left"})
    north.post("/requests/3/withdraw")
    planner.post("/requests/3/grant", expect=409)
    planner.post("/requests/4/grant", expect=404)
    assert [r["status"] for r in north.get("/requests")] == ["granted", "declined", "withdrawn"]
    assert south.get("/requests") == []

    errors = south.post("/counts", [count("South", in_use=9), count("North", in_use=9)], 403)[
        "errors"
    ]
    assert ([error["index"] for error in errors], planner.get("/counts")) == ([1], [])


def test_an_answer_to_an_order_that_has_changed_is_refused(agency, caller):
    api = caller("system")
    version = api.get("/orders/1")["version"]
    agency.cli("orders", "amend", 1, "--units", 30)
    assert "was first" in api.post("/orders/1/decline", {"version": version}, 409)["detail"]
    assert agency.ledger() == [("amended", 30)]


def test_a_batch_of_counts_is_stored_whole_or_names_every_bad_row(agency, database, caller):
    api, good = caller("system"), [count("North", in_use=20), count("south", ventilators=100.0)]
    bad = [
        count("Norht", in_use=1),
        count("South", -1, in_use=-1),
        count("South", -2, in_use=True),
        count("South", -3, inuse=5),
        count("South", -4),
        count("South", -200, in_use=5),
        count("north", in_use=21),
        count("stockpile", in_use=5),
        {"place": "South", "date": 20240301, "in_use": 5},
        {"place": "South", "date": "2149-01-01", "in_use": 5},
        "North",
    ]
    errors = api.post("/counts", good + bad, 422)["errors"]
    assert [error["index"] for error in errors] == list(range(2, 2 + len(bad)))
    assert ('"North"?' in errors[0]["detail"], agency.log()) == (True, [])
    assert len(api.post("/counts", good)["entries"]) == 2
    assert api.post("/counts", good) == {"entries": []}
    assert [(c["place"], c["in_use"]) for c in api.get("/counts")] == [
        ("North", 20),
        ("South", None),
    ]


def test_a_count_that_looks_wrong_needs_to_be_vouched_for_in_its_own_row(agency, caller):
    api, rows = caller("system"), [count("North", ventilators=900), count("South", in_use=10)]
    (error,) = api.post("/counts", rows, 422, key="k")["errors"]
    assert (error["index"], "900" in error["question"], agency.log()) == (0, True, [])
    rows[0]["sure"] = True
    assert len(api.post("/counts", rows, key="k")["entries"]) == 2


def test_a_count_is_compared_with_the_earlier_days_of_its_batch(caller):
    api = caller("system")
    (error,) = api.post(
        "/counts", [count("North", 2, in_use=90), count("North", 1, in_use=9)], 422
    )["errors"]
    assert error["index"] == 0
    api.post("/counts", [count("North", 0, in_use=10)])
    api.post("/counts", [count("North", n, in_use=used) for n, used in ((1, 25), (2, 60))])


@pytest.mark.parametrize(
    ("path", "body", "another"),
    [
        ("/requests", {"region": "North", "units": 5}, {"region": "North", "units": 6}),
        ("/counts", [count("North", in_use=20)], [count("North", in_use=21)]),
        ("/orders/1/amend", {"units": 30}, {"units": 31}),
    ],
)
def test_a_key_acts_once_at_the_same_time_or_after_an_undo(
    agency, database, caller, path, body, another
):
    api = caller("system")
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda _: api.post(path, body, key="k"), range(4))
    assert (others, len(agency.log())) == ([first] * 3, 1)
    agency.cli("undo", 1)
    assert api.post(path, body, key="k") == first
    assert "another request" in api.post(path, another, 422, key="k")["detail"]
    assert len(agency.log()) == 2
    assert caller("other").post(path, another, key="k")["entries"][0]["id"] == 3


@pytest.mark.parametrize("body", ['{"units": 3', "units=3", '"{}"', "[" * 100_000, '{"unit": 3}'])
def test_a_body_that_is_not_understood_is_never_taken_for_none(agency, caller, body):
    answer = caller("system").open("/orders/1/receive", None, method="POST", data=body)
    assert (answer.status_code in (400, 422), agency.log()) == (True, [])


def test_lists_are_whole_unless_paged_and_a_misspelt_filter_is_refused(agency, caller):
    api = caller("system")
    for n in range(1, 4):
        agency.run(n)
        api.post("/requests", {"region": "South", "units": n})
        api.post("/counts", [count("South", n, in_use=n)])
        agency.cli("orders", "add", "--from", "stockpile", "--to", "South", "--units", n)
    for path in ("/runs", "/orders", "/requests", "/counts", "/outlook"):
        whole, paged, onward = api.get(path), [], f"{path}?limit=2"
        while onward:
            answer = api.open(onward, 200)
            paged += answer.json
            onward = answer.headers.get("Link", "").partition(">")[0].removeprefix("</api/v1")
        assert (paged, int(answer.headers["X-Total-Count"])) == (whole, len(whole))
        assert 0 < len(api.get(f"{path}?since={day(3)}&until={day(3)}")) < len(whole)
        assert api.get(f"{path}?until={day(-1)}") == []
        api.get(f"{path}?sinse={day(3)}", 422)
    assert [order["units"] for order in api.get("/orders?place=south")] == [1, 2, 3]
    assert [order["id"] for order in api.get("/orders?state=proposed&place=North")] == [1]
    api.get("/orders?place=Sooth", 404)


def test_the_limits_on_size_and_rate_are_kept_for_each_token(agency):
    app = client("web.api_per_minute=3").application
    api, other = (Caller(app, new_token(agency, name)) for name in ("one", "two"))
    api.post("/counts", [count("North", in_use=1)] * (MOST_COUNTS + 1), 413)
    api.post("/counts", [count("North", note="x" * 2_000_000)], 413)
    api.get("/orders")
    assert 0 < int(api.open("/orders", 429).headers["Retry-After"]) <= 60
    other.get("/orders")


def test_before_the_first_plan_counts_are_taken_and_the_rest_is_explained(agency):
    api = Caller(client().application, new_token(agency, "n", "region", "North"))
    api.post("/counts", [{"place": "North", "in_use": 20}])
    assert (api.get("/orders"), api.get("/runs"), len(api.get("/counts"))) == ([], [], 1)
    api.get("/ledger")
    api.get("/outlook", 404)
    assert "no plan" in api.post("/requests", {"region": "North", "units": 1}, 422)["detail"]
    Path("ventplan.db").write_text("not a database" * 100)
    assert "ventplan.db" not in api.get("/orders", 503)["detail"]
