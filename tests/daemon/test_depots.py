"""Several depots, from the settings to the plan, the books, the mail and the pages."""

import html
import re
from pathlib import Path

import pytest

from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings
from tests.daemon.conftest import PASSWORD, SETTINGS, day
from tests.daemon.web.test_deciding import hidden, signed_in

SUPPLY = "[supply]\nstockpile = 100\nproduction = 5\n"
TWO = """
[depots.Albany]
units = 20
address = "1 Dock Road"
warehouse = "albany@example.org"
days = {North = 1, South = 3, Boston = 4}
[depots.Boston]
units = 80
production = 5
warehouse = "boston@example.org"
days = {North = 3, South = 1}
"""


def write_settings(depots):
    Path("ventplan.toml").write_text(SETTINGS.replace(SUPPLY, "") + depots)


@pytest.fixture
def depots(agency):
    """North lacks 35. Albany is a day from it and has 20, and Boston is three days away."""
    write_settings(TWO)
    return agency


def routes(agency):
    listed = agency.cli("orders", "--json").json
    return [(o["kind"], o["from"], o["to"], o["units"], o["arrives"]) for o in listed]


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.text)).split())


def test_the_near_depot_ships_first_and_the_reason_says_why_the_far_one_does(depots):
    run = depots.run(0).json
    assert routes(depots) == [
        ("send", "Albany", "North", 20, str(day(1))),
        ("send", "Boston", "North", 15, str(day(3))),
    ]
    assert run["depots"] == [
        {"depot": "Albany", "units": 20, "runs_out": str(day(0))},
        {"depot": "Boston", "units": 85, "runs_out": None},
    ]
    shown = " ".join(depots.cli("show").out.split())
    assert "Albany is nearer, but it has no units left." in shown
    assert "Boston keeps 70, and should last" in shown
    assert "same" in depots.cli("rerun").out or "match" in depots.cli("rerun").out
    assert depots.orders(1) == {}
    assert depots.on_site() == {"North": 120, "South": 100, "Albany": 0, "Boston": 75}


def test_one_named_depot_plans_as_supply_does_and_says_nothing_new(agency):
    as_supply = (
        agency.run(0, "--dry-run").json,
        agency.cli("run", "--date", day(0), "--dry-run").out,
    )
    write_settings("[depots.stockpile]\nunits = 100\nproduction = 5\n")
    as_depot = agency.run(0, "--dry-run").json, agency.cli("run", "--date", day(0), "--dry-run").out
    assert as_depot == as_supply
    assert "depot" not in as_depot[1].lower()


@pytest.mark.parametrize(
    ("more", "error"),
    [
        (SUPPLY, "[supply] and [depots] are both set"),
        ("".join(f"[depots.D{n}]\n" for n in range(11)), "a plan can take 12"),
        ('[depots.C]\nregions = ["Nort"]\n', 'Did you mean "North"?'),
        ("[depots.C]\ndays = {Suth = 1}\n", 'depots."C".days: the inventory has no region'),
        ("[depots.C]\nlatitude = 3\n", "both latitude and longitude"),
        ("[depots.albany]\n", "the same name"),
        ("[lanes]\nonly = true\n", "no stockpile"),
    ],
)
def test_settings_that_cannot_be_right_are_refused(agency, more, error):
    write_settings(TWO + more)
    assert error in agency.run(0, expect=2).err


def test_a_depot_serves_only_its_regions_within_its_own_reserve_and_cap(depots):
    limits = ("depots.Albany.reserve=5", "depots.Boston.daily_cap=8")
    depots.run(0, *(flag for limit in limits for flag in ("--set", limit)))
    assert [order[3] for order in routes(depots)] == [15, 8]
    depots.cli("withdraw", "latest")
    only_south = ("--set", 'depots.Boston.regions=["South"]')
    assert depots.run(0, *only_south).json["units_needed"]["median"] == 15
    warnings = depots.warnings(1, *only_south, "--set", 'depots.Albany.regions=["South"]')
    assert "No depot serves North" in warnings


def test_days_come_from_the_settings_then_the_lanes_then_coordinates(agency):
    write_settings("[depots.A]\nunits = 90\nlatitude = 40\nlongitude = -100\n")
    agency.forecast(North=60, South=60)
    agency.inventory("region,ventilators,latitude,longitude", "North,100,55,-100", "South,100,,")

    def days(*flags):
        moves = agency.run(0, "--dry-run", "--set", "scenarios.horizon_days=9", *flags).json
        by_day = agency.run(0, "--dry-run", *flags).json["expected_shortage"]
        assert moves["depot_moves"][0]["from"] == "A"
        return by_day / 35

    assert days() == 3 + 2  # 1,668 km at 600 a day, and the policy's
    Path("lanes.csv").write_text("from,to,days\nA,North,4\nSouth,A,1\n")
    lanes = ("--set", "lanes.source=lanes.csv")
    assert days(*lanes) == 4 + 1
    assert days(*lanes, "--set", "depots.A.days.North=0") == 0 + 1


def test_each_warehouse_hears_of_its_own_orders_and_of_a_change_of_depot(depots, smtp):
    mail = smtp.flags()
    depots.run(0, *mail)

    def told(*command):
        smtp.received.clear()
        depots.cli(*command, *mail)
        mails = {name: smtp.to(f"{name}@example.org") for name in ("albany", "boston")}
        return {name: got[0]["Subject"] for name, got in mails.items() if got}

    assert told("orders", "confirm", 1) == {
        "albany": "ventplan: Order 1 is confirmed: ship 20 to North"
    }
    assert told("orders", "depot", 1, "boston") == {
        "albany": "ventplan: Order 1 is cancelled: do not ship 20 to North",
        "boston": "ventplan: Order 1 is confirmed: ship 20 to North",
    }
    assert routes(depots)[0] == ("send", "Boston", "North", 20, str(day(3)))
    assert "Send 20 from Boston to North" in " ".join(depots.cli("show").out.split())
    assert told("orders", "depot", 1, "Boston") == {}
    assert len(told("undo", 2)) == 2
    assert routes(depots)[0] == ("send", "Albany", "North", 20, str(day(1)))
    assert "cannot have left Albany" in depots.cli("orders", "depot", 2, "Albany", expect=2).err
    assert "is a region" in depots.cli("orders", "depot", 2, "South", expect=2).err
    depots.cli("orders", "receive", 1, *mail)
    assert "receipt" in depots.cli("orders", "depot", 1, "Boston", expect=2).err


def test_units_move_between_depots_and_nobody_owes_them(depots):
    depots.run(0)
    depots.cli("orders", "add", "--from", "Boston", "--to", "Albany", "--units", 30)
    assert routes(depots)[2] == ("transfer", "Boston", "Albany", 30, str(day(4)))
    depots.cli("orders", "serials", 3, "V1")
    depots.cli("orders", "confirm", 3)
    depots.cli("stock", "out-of-service", 4, "--at", "Boston")
    depots.cli("revise")
    depots.run(4)
    assert (depots.on_site()["Albany"], depots.on_site()["Boston"]) == (30, 60)
    assert depots.cli("units", "find", "V1", "--json").json["place"] == "Albany"
    ledger = depots.cli("ledger", "--json").json
    assert ledger["debts"] == [{"holder": "North", "owner": "stockpile", "units": 35}]
    assert ledger["balance"]["out_of_service"] == 4
    albany, boston = depots.cli("after-action", "--json").json["depots"]
    assert (albany["sent"], albany["moved_in"], boston["moved_out"]) == (20, 30, 30)
    assert "Moved in" in depots.cli("after-action").out


def test_standing_down_calls_units_to_the_nearest_depot_whichever_sent_them(depots):
    depots.run(0)
    depots.forecast(North=5, South=5)
    depots.cli("incident", "stand-down", "--by", day(12))
    depots.run(4)
    assert routes(depots)[2:] == [("recall", "North", "Albany", 35, str(day(5)))]
    depots.run(6)
    assert depots.cli("ledger", "--json").json["debts"] == []


def test_depots_are_counted_and_named_in_the_shipments_feed(depots):
    depots.count(0, albany=12)
    assert depots.run(0).json["depots"][0]["units"] == 12
    feed = ("--set", "shipments.source=shipped.csv")
    Path("shipped.csv").write_text(f"date,region,send\n{day(0)},North,9\n")
    assert "no depot is named" in depots.cli("inspect", "shipments", "shipped.csv", expect=2).err
    Path("shipped.csv").write_text(f"date,region,send,warehouse\n{day(0)},North,9,Albany\n")
    depots.run(1, *feed)
    assert routes(depots)[0][1:4] == ("Albany", "North", 9)
    depots.cli("counts", "enter", "Boston", "--ventilators", 60, "--date", day(1))
    refused = depots.cli("counts", "enter", "Boston", "--in-use", 3, "--date", day(1), expect=2)
    assert "no patients" in refused.err
    depots.count(2, stockpile=50)
    assert "a row for the stockpile" in depots.run(2, expect=2).err


def test_a_running_site_splits_its_stockpile_and_keeps_its_books(agency):
    agency.run(0)
    write_settings(TWO)
    assert 'Keep it as [depots."stockpile"]' in agency.run(1, expect=2).err
    write_settings("[depots.stockpile]\n[depots.Albany]\nproduction = 1\n")
    move = ("orders", "add", "--from", "stockpile", "--to", "Albany", "--units", 70)
    assert "not on the books yet" in agency.cli(*move, expect=2).err
    agency.run(1)
    agency.cli(*move, "--arrives", day(1))
    write_settings("[depots.Albany]\nproduction = 1\n[depots.Boston]\nunits = 7\n")
    assert "A new depot adds units to the books: Boston (7)" in agency.warnings(2)
    assert agency.on_site() == {"North": 135, "South": 100, "Albany": 72, "Boston": 7}
    balance = agency.cli("ledger", "--json").json["balance"]
    assert (balance["opening"], balance["added"], balance["on_site"]) == (307, 7, 314)
    assert agency.cli("compare", 1, "latest", "--explain", "--json").json


def test_what_ifs_levers_and_requests_know_the_depots(depots):
    depots.run(0)

    def saved(*flags):
        regions = depots.cli("what-if", "--json", *flags).json["outlook"]
        return round(sum(region["a"] - region["b"] for region in regions))

    assert saved("--stockpile", "+15", "--depot", "Albany") == 30
    assert saved("--stockpile", "+15", "--depot", "Boston") == 0
    assert saved("--stockpile", "+21") == 8  # shared as the stock is, so 4 are at Albany
    assert saved("--days-sooner", 1) == 35
    assert saved("--set", "depots.Boston.days.North=1") == 30
    assert saved("--send", "North=20", "--depot", "Boston") < 0
    assert "no depot" in depots.cli("what-if", "--stockpile", 1, "--depot", "X", expect=2).err
    assert "in Albany today" in depots.cli("levers").out
    depots.cli("requests", "add", "North", "--units", 5)
    depots.cli("requests", "grant", 1)
    assert routes(depots)[-1][:4] == ("send", "Boston", "North", 5)


def test_a_replay_and_its_baselines_ship_from_every_depot(depots):
    rows = (
        f"{name},{day(n)},{need}\n"
        for name, need in (("North", 60), ("South", 10))
        for n in range(-9, 8)
    )
    Path("need.csv").write_text("region,date,need\n" + "".join(rows))
    span = ("--start", day(0), "--end", day(7), "--set", 'forecast.source=""')
    policies = depots.cli("backtest", "--actuals", "need.csv", *span, "--json").json["policies"]
    assert policies["hindsight"]["shortage"] == policies["plan"]["shortage"] == 35 + 2 * 15
    assert policies["trend_rule"]["shortage"] == 35 + 2 * 15 < policies["pro_rata"]["shortage"]


def test_the_board_shows_each_depot_and_a_region_sees_only_who_ships(depots, staff):
    depots.inventory(
        "region,ventilators,latitude,longitude", "North,100,44,-73", "South,100,41,-72"
    )
    depots.run(0)
    staff(one="planner")
    planner = signed_in("one")
    board = text_of(planner.get("/"))
    assert "Albany has 0, and has none to spare. Boston has 70, and should last" in board
    assert "Boston: 70" in board
    form = hidden(planner, "/orders/1") | {"action": "change-depot", "depot": "Boston"}
    assert planner.post("/orders/1", data=form).status_code == 303
    assert planner.post("/orders/1", data=form | {"nonce": "other"}).status_code == 409
    depots.cli("orders", "add", "--from", "Boston", "--to", "Albany", "--units", 3)
    for page in ("/", "/orders", "/orders/3", "/orders/3/slip", "/stock", "/what-if", "/log"):
        assert planner.get(page).status_code == 200
    add_user(load_settings().store, "nora", "region", PASSWORD, ["North"])
    north = signed_in("nora")
    page = text_of(north.get("/region"))
    assert "from Boston" in page
    assert "nearer" not in page
    assert north.get("/orders/3/slip").status_code == 404
