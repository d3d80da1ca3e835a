"""Figures that are well formed but false, from the file to the orders."""

import re
from pathlib import Path

import pytest

from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings
from reports.rendering.templating import listed
from tests.daemon.conftest import PASSWORD, day
from tests.daemon.planning.test_agency_week import shown
from tests.daemon.web.test_deciding import signed_in

STOCKPILE = 300


def clean(region, n):
    """Units, in use and waiting. North has 100 usable units, and outgrows them."""
    need = {"North": 126 + 5 * n, "South": 50 + n, "West": 16}[region] + n % 2
    return {"North": 400, "South": 320, "West": 160}[region], min(need, 100), max(need - 100, 0)


def site(agency, change=lambda region, n, row: row, last=0, settings="", columns=3):
    """`change` gives a region's row on day n, or several rows by the names of their regions."""
    Path("ventplan.toml").write_text(
        f'[inventory]\nsource = "inventory.csv"\n[supply]\nstockpile = {STOCKPILE}\n{settings}'
    )
    lines = [",".join(("region", "date", *("ventilators", "in_use", "waiting")[:columns]))]
    for n in range(-13, last + 1):
        for region in ("North", "South", "West"):
            rows = change(region, n, clean(region, n))
            for name, row in (rows if isinstance(rows, dict) else {region: rows}).items():
                lines.append(",".join(map(str, (name, day(n), *row[:columns]))))
    agency.inventory(*lines)


def only(place, days, row):
    return lambda region, n, usual: row(n) if region == place and n in days else usual


@pytest.fixture
def usual(agency):
    site(agency)
    assert agency.warnings(0, "--dry-run") == ""
    (sent,) = agency.orders(0, "--dry-run").values()
    return sent


@pytest.mark.parametrize("share", [0.3, 0.7])
def test_a_row_in_which_everything_changed_is_set_aside(agency, usual, share):
    site(agency, lambda _, n, row: [round(x * share) for x in row] if n == 0 else row)
    assert agency.orders(0) == {"North": pytest.approx(usual, abs=8)}
    assert [region.owned for region in agency.position().regions] == [400, 320, 160]
    assert "Check first: Units and patients changed all at once in North (" in shown(agency)


@pytest.mark.parametrize(("days", "units"), [((0,), 160), ((0, 1), 48)])
def test_the_next_row_confirms_it_or_buries_it(agency, days, units):
    site(agency, only("West", days, lambda n: (48, 4 + n, 0)), last=1)
    assert "all at once" not in agency.warnings(1)
    assert agency.on_site()["West"] == units


def test_a_person_confirms_it_at_once(agency):
    site(agency, only("West", [0], lambda _: (48, 4, 0)))
    agency.run(0)
    agency.cli("counts", "enter", "West", "--ventilators", 48, "--date", day(0), "--yes")
    assert "all at once" not in agency.warnings(0, "--force")
    assert agency.on_site()["West"] == 48


def test_a_fall_that_a_recall_explains_is_believed(agency):
    site(agency, last=-1)
    agency.run(-1)
    agency.cli(
        "orders", "add", "--from", "West", "--to", "stockpile", "--units", 40, "--date", day(-1)
    )
    site(agency, only("West", [0], lambda _: (120, 12, 0)))
    assert "all at once" not in agency.warnings(0)


@pytest.mark.parametrize("waiting", [0, 20])
def test_a_surprising_count_earns_a_tenth_of_the_stockpile_and_units_for_the_waiting(
    agency, waiting
):
    site(agency, last=-1)
    agency.run(-1, "--set", "supply.stockpile=140")
    stockpile = 140 - agency.cli("orders", "--json").json[0]["units"]
    site(agency, only("South", [0], lambda _: (240, 50 - waiting // 4, waiting)))
    assert agency.orders(0)["South"] == stockpile // 10 + waiting
    assert "Check first: The count is far from what the ledger expects in South" in shown(agency)


def test_an_outlier_earns_a_little_for_its_waiting_and_all_once_confirmed(agency, usual):
    site(agency, only("North", [0], lambda _: (400, 100, 200)))
    assert usual + 15 < agency.orders(0)["North"] <= usual + STOCKPILE / 10 + 8
    agency.cli(
        "counts", "enter", "North", "--waiting", 200, "--in-use", 100, "--date", day(0), "--yes"
    )
    agency.run(0, "--force")
    assert sum(units for _, units in agency.ledger()) >= 200


@pytest.mark.parametrize("columns", [2, 3])
def test_a_lone_jump_above_the_usable_units_takes_little(agency, columns):
    site(agency, only("South", [0], lambda n: (320, 227, 0)), columns=columns)
    orders = agency.orders(0)
    assert 0 <= orders.get("South", 0) <= STOCKPILE / 10 < orders["North"] + 15
    report = shown(agency)
    assert "South (227 in use, 80 left) than policy.reserved_share" in report
    assert "is thin" not in report


@pytest.mark.parametrize("columns", [2, 3])
@pytest.mark.parametrize("since", [-1, -9])
def test_once_two_counts_agree_those_units_are_usable(agency, since, columns):
    site(agency, only("South", range(since, 1), lambda n: (320, 227 + n, 0)), columns=columns)
    assert agency.orders(0)["South"] < 60  # a margin for growth, and not 147 more than it "has"
    assert "South (227 usable, not 80)" in shown(agency)
    assert ("Reported need jumped in South (from" in shown(agency)) == (since == -1)


def test_the_waiting_of_a_row_that_is_set_aside_lead_the_report_and_are_served(agency, usual):
    site(agency, only("South", [0], lambda _: (640, 160, 90)))
    orders = agency.orders(0)
    assert orders["South"] >= 90
    assert orders["North"] == pytest.approx(usual, abs=8)
    assert agency.on_site()["South"] == 320
    assert re.search(r"116 patients are waiting now.{0,200}in doubt", shown(agency))


def test_they_get_only_what_the_others_can_spare(agency):
    flags = "--dry-run", "--set", "supply.stockpile=60"
    site(agency)
    before = agency.orders(0, *flags)
    site(agency, only("South", [0], lambda _: (640, 160, 90)))
    assert agency.orders(0, *flags) == before


def step(region, n, row):
    return (400, 40 if n < 0 else 100, 200 * (n >= 0)) if region == "North" else row


def test_a_true_step_is_served_in_full_once_a_second_count_agrees(agency):
    site(agency, step)
    first = agency.orders(0)["North"]
    site(agency, step, last=1)
    assert STOCKPILE / 10 <= first < 50
    assert first + agency.orders(1)["North"] >= 200


@pytest.mark.parametrize(("role", "page"), [("planner", "/"), ("region", "/region?name=North")])
def test_one_click_says_that_it_is_true(agency, role, page):
    site(agency, step)
    agency.run(0)
    add_user(load_settings().store, "one", role, PASSWORD, ["North"] if role == "region" else None)
    browser = signed_in("one")

    def form():
        found = re.search(r'(?s)<form[^>]*action="([^"]*)"((?:(?!</form).)*)It is true', html())
        return found and (found[1], dict(re.findall(r'name="(\w+)" value="(.*?)"', found[2])))

    def html():
        return browser.get(page).text

    address, fields = form()
    fields["action"] = "vouch"
    for _ in range(2):
        assert browser.post(address, data=fields).status_code == 303
    assert (len(agency.log()), form()) == (1, None)
    assert agency.orders(0, "--force", "--dry-run")["North"] > 160
    agency.cli("undo", 1)
    assert form()
    assert agency.orders(0, "--force", "--dry-run")["North"] < 50


def test_such_a_region_does_not_drain_the_stockpile_day_by_day(agency):
    sent = []
    for today in range(7):
        arrived = lambda n: sum(sent[: max(n - 2, 0)])  # noqa: E731
        jump = only(
            "South", range(-3, 9), lambda n, arrived=arrived: (320 + arrived(n), 225 + n % 3, 0)
        )
        site(agency, jump, last=today, settings="[regions.North]\nregion_daily_cap = 0\n")
        sent.append(agency.orders(today).get("South", 0))
    assert 0 < sum(sent) < 70


def test_nothing_is_recalled_from_a_frozen_figure(agency):
    lending = "[policy]\nshared_share = 1\nsafety_factor = 1\n"
    flags = "--dry-run", "--set", "supply.stockpile=0"
    site(agency, settings=lending)
    assert agency.orders(0, *flags)["South"] < 0
    site(agency, only("South", range(-7, 1), lambda _: (320, 43, 0)), settings=lending)
    run = agency.run(0, *flags).json
    assert "stood still in South (43 for 8 days)" in " ".join(run["warnings"])
    assert "South" not in {move["region"] for move in run["schedule"] if move["recall"]}


@pytest.mark.parametrize(("days", "is_named"), [(4, False), (5, True)])
def test_a_whole_file_that_is_frozen_is_named_after_more_than_a_long_weekend(
    agency, days, is_named
):
    site(agency, lambda region, n, _: clean(region, min(n, 1 - days)))
    assert ("West (16 for 5 days)" in agency.warnings(0)) == is_named
    assert ("if the figures in doubt are right" in shown(agency)) == is_named


@pytest.mark.parametrize("parts", [("Upper",), ("East", "Far"), ("A", "B", "C", "D")])
def test_nothing_goes_to_a_region_that_new_ones_have_replaced(agency, parts):
    def split(region, n, row):
        gone = region == "North" and n >= -2
        return {part: [x // len(parts) for x in row] for part in parts} if gone else row

    site(agency, split)
    assert set(agency.orders(0)) == set(parts)
    assert f"North (now {listed(list(parts))})" in shown(agency)
    assert "No forecast for" not in shown(agency)


def test_a_late_region_is_not_gone_because_another_is_new(agency):
    site(agency, lambda r, n, row: {"Isle": (90, 3, 0)} if r == "North" and n >= -1 else row)
    assert agency.orders(0)["North"] > 0


@pytest.mark.parametrize(
    ("mean", "fault"),
    [
        (lambda need, n: need * (n + 1), "looks cumulative"),
        (lambda need, n: need * (n + 30), "looks cumulative"),
        (lambda need, n: need * 10, "is far from the reported need"),
    ],
)
def test_a_forecast_that_is_cumulative_or_far_off_gets_no_weight(agency, usual, mean, fault):
    rows = [
        f"{region},{day(n)}" + f",{mean(sum(clean(region, 0)[1:]), n)}" * 3
        for region in ("North", "South", "West")
        for n in range(28)
    ]
    Path("forecast.csv").write_text("\n".join(["region,date,lower,mean,upper", *rows]))
    flags = "--forecast", "forecast.csv", "--dry-run"
    assert fault in agency.warnings(0, *flags)
    assert agency.orders(0, *flags) == {"North": usual}


def test_a_cumulative_forecast_is_doubted_with_no_reports_too(agency):
    rows = (f"{r},{day(n)}" + f",{30 * (n + 1)}" * 3 for r in ("North", "South") for n in range(7))
    Path("forecast.csv").write_text("\n".join(["region,date,lower,mean,upper", *rows]))
    agency.run(0)
    assert "Check first: Need in North comes only from an outside forecast" in shown(agency)
