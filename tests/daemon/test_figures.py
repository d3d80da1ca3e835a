"""Each headline figure is the same in the mail, its subject, the pages, the files and JSON."""

import csv
import io
import json
import re
from pathlib import Path

import pytest

from tests.conftest import text
from tests.daemon.conftest import day
from tests.daemon.web.test_board import words
from tests.daemon.web.test_web import client, finished, token

REGIONS = ("North", "South", "West")
SETTINGS = '[inventory]\nsource = "inventory.csv"\n[supply]\nstockpile = 60\n'
GRID_ROW = re.compile(r"^((?: +\S+){14}) +([\d,]+)  (\w+)\r?$", re.MULTILINE)


def number(pattern, source):
    """The number that stands at the pattern's #."""
    return int(re.search(pattern.replace("#", r"([\d,]+)"), source)[1].replace(",", ""))


def rows(content):
    return list(csv.DictReader(io.StringIO(content.removeprefix("\ufeff"))))


def from_reports(agency):
    Path("ventplan.toml").write_text(SETTINGS)
    counts = [
        f"{name},{day(n)},1000,{min(need, 250)},{max(need - 250, 0)}"
        for name, first, growth in zip(REGIONS, (200, 150, 240), (1.07, 1.07, 1.01), strict=True)
        for n in range(9)
        if (need := round(first * growth**n))
    ]
    agency.inventory("region,date,ventilators,in_use,waiting", *counts)


def from_a_skewed_forecast(agency):
    Path("ventplan.toml").write_text(f'[forecast]\nsource = "forecast.csv"\n{SETTINGS}')
    lines = [
        f"{name},{day(n)},{mean // 3},{mean + 9 * n},{3 * mean + 30 * n}"
        for name, mean in zip(REGIONS, (480, 260, 90), strict=True)
        for n in range(30)
    ]
    Path("forecast.csv").write_text("\n".join(["region,date,lower,mean,upper", *lines]))
    agency.inventory("region,ventilators", *(f"{name},1000" for name in REGIONS))


@pytest.fixture(params=[from_reports, from_a_skewed_forecast])
def revised(request, agency, smtp):
    """Run 1 sends all 60 units, and run 2 revises it with 23 that have been delivered since."""
    request.param(agency)
    agency.run(8, *smtp.flags())
    agency.cli("stock", "expect", 23, "--on", day(8))
    agency.cli("revise", *smtp.flags())
    return agency


def test_each_headline_figure_is_the_same_wherever_it_is_shown(revised, smtp):
    browser, mail = client(), smtp.last
    run, subject = revised.cli("show", "--json").json, mail["Subject"]
    trend = revised.cli("trends", "--json").json[-1]

    def page(path):
        return words(browser.get(path).text)

    def file(name):
        return browser.get(f"/files/{name}?run=2").text

    board, table, outlook_rows = page("/"), page("/runs/2/regions"), rows(file("outlook.csv"))
    reports = [text(mail), words(mail.get_body("html").get_content())]
    reports += [page("/runs/2"), " ".join(revised.cli("show").out.split())]
    pages = {name: page(f"/runs/2/region?name={name}") for name in REGIONS}
    assert json.loads(file("run.json")) == run

    outlook = run["outlook"]["shortage"]
    assert outlook > 100
    exact = [
        sum(float(row["outlook_shortage"] or 0) for row in outlook_rows),
        revised.cli("history", "--json").json[-1]["outlook"],
        float(rows(browser.get("/files/runs.csv").text)[-1]["outlook"]),
        trend["outlook"],
        revised.cli("compare", 1, 2, "--json").json["totals"]["outlook"]["b"],
    ]
    assert exact == pytest.approx([outlook] * len(exact), abs=1e-6)
    shown = [
        number("7-day shortage #", subject),
        *(number("Next 7 days: about # ", report) for report in reports),
        number("Next 7 days # ventilator-days", board),
        number(r"planned \d+ \d+ #", page("/history")),
        number(r"ventilator-days: from [\d,]+ to #", page("/compare?a=1&b=2")),
    ]
    assert set(shown) == {round(outlook)}
    for bound, pattern in (("low", r"# to [\d,]+"), ("high", r"[\d,]+ to #")):
        found = [number(f"80% range {pattern}", report) for report in reports]
        found += [number(f"Likely {pattern}", board), round(trend[f"outlook_{bound}"])]
        assert set(found) == {round(run["outlook"][bound])}

    by_region = {name: number("Next 7 days # ", pages[name]) for name in REGIONS}
    grid = GRID_ROW.findall(mail.get_body("plain").get_content())
    assert sum(by_region.values()) == pytest.approx(outlook, abs=1.5)
    assert {name: number("#", week) for _, week, name in grid} == by_region
    assert {name: number(rf"{name} ~?[\d,]+ #", table) for name in REGIONS} == by_region
    cells = {name: days.split() for days, _, name in grid}
    for row in outlook_rows[: 7 * len(REGIONS)]:
        cell, short = cells[row["region"]].pop(0), round(float(row["outlook_shortage"]))
        assert cell == str(short) if short else cell in "!·+"

    waiting = [
        number("# waiting", subject),
        *(number("# patients are waiting now", report) for report in reports),
        number("Waiting now # patients", board),
        sum(number("Waiting now # patient", each) for each in pages.values()),
    ]
    assert set(waiting) == {run["waiting"]} != {0}

    assert "send 83 in all (23 new)" in subject
    sent = [
        *(number("Send # in all", report) for report in reports),
        number("In all, they send #", board),
        sum(int(row["units_now"]) for row in rows(next(mail.iter_attachments()).get_content())),
        sum(int(row["units_now"]) for row in rows(file("orders.csv"))),
        sum(order["units"] for order in revised.cli("orders", "--json").json),
        sum(int(units) for units in re.findall(r" \+(\d+)", table)),
        trend["advised"],
    ]
    assert (set(sent), run["day_totals"]["send"], run["send"]) == ({83}, 83, 23)

    needed = [number("would take about # more", report) for report in reports]
    needed += [number("More units needed #", board), trend["units_needed"]]
    assert set(needed) == {run["units_needed"]["median"]}


def test_an_order_has_the_same_reason_in_the_mail_and_on_the_board(agency):
    agency.run(0, "--set", "supply.stockpile=9")
    (row,) = rows(client().get("/files/orders.csv?run=1").text)
    assert row["reason"].endswith("The stockpile is used up.")
    assert all(row["reason"] in words(client().get(path).text) for path in ("/", "/orders/1"))


def test_a_skewed_forecast_does_not_set_a_large_outlook_beside_few_units(agency):
    from_a_skewed_forecast(agency)
    run = agency.run(8, "--set", "supply.stockpile=600", "--set", "policy.outbound_days=0").json
    week = rows(client().get("/files/outlook.csv?run=1").text)[: 7 * len(REGIONS)]
    assert run["outlook"]["shortage"] < sum(float(row["shortage"]) for row in week) / 3


def test_figures_that_suppose_no_new_plan_are_only_in_the_runs_details(agency, smtp):
    agency.run(0, *smtp.flags(), "--set", "supply.stockpile=9")
    theirs = re.compile("never planned again|would save|it costs")
    assert len(theirs.findall(client().get("/runs/1").text)) == 3
    assert not theirs.search(text(smtp.last) + client().get("/").text)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (f"stock expect 23 --on {day(0)}", "A delivery or a write-off was entered"),
        (f"holds add South --no-send --until {day(3)}", "A hold was put or lifted for South"),
        ("orders amend 1 --units 30", "People have added or changed order 1"),
        (f"counts enter South --ventilators 90 --date {day(0)}", "count has changed for South"),
        ("orders confirm 1", "It was planned again on request"),
    ],
)
def test_a_revision_gives_its_own_reason_and_no_other(agency, smtp, change, reason):
    agency.run(0, *smtp.flags())
    agency.cli(*change.split())
    agency.run(0, "--force", *smtp.flags())
    since = text(smtp.last).partition("Since this day's earlier plan: ")[2]
    assert reason in since.partition("The shortage expected")[0]
    assert not re.search("No new report|forecast is new|changed the settings", since)


def test_trends_say_where_need_came_from_and_that_a_last_day_is_no_peak(agency):
    from_a_skewed_forecast(agency)
    agency.run(7)
    from_reports(agency)
    assert agency.run(8).json["need_from"] == "reports"
    first, second = agency.cli("trends", "--json").json
    assert (first["need_from"], first["still_rising"]) == ("outside forecast", True)
    page = words(client().get("/history").text)
    assert f"From the outside forecast alone, the plan of {day(7)} expected" in page
    assert f"by {first['peak_need_date']}, and still rising" in page
    assert f"From reports, the plan of {second['date']}" in page


def test_a_flat_forecast_is_not_still_rising(agency):
    assert agency.run(0).json["still_rising"] is False


def test_a_withdrawn_run_is_marked_wherever_it_can_be_opened(agency):
    agency.run(0)
    agency.run(1)
    agency.cli("withdraw", 2, "--note", "the wrong date")
    browser, mark = client(), "Run 2 is withdrawn"
    asked = {"run": 2, "stockpile": "+5", "token": token(browser)}
    paths = ("/what-if?run=2", "/compare?a=1&b=2", "/downloads?run=2", "/files/report.html?run=2")
    for page in (*map(browser.get, paths), finished(browser, browser.post("/what-if", data=asked))):
        assert mark in page.text
    for command in (("compare", 2, 1, "--explain"), ("what-if", 2, "--stockpile", "+5")):
        found = agency.cli(*command, "--json").json
        assert (found["a"]["status"], mark in found["notes"][0]) == ("withdrawn", True)
    for name in ("orders.csv", "schedule.csv", "outlook.csv"):
        answer = browser.get(f"/files/{name}?run=2")
        assert "WITHDRAWN" in answer.headers["Content-Disposition"]
        assert "run_status" in answer.text.splitlines()[0]
    assert mark in agency.cli("export", 2).err
    assert "withdrawn" not in browser.get("/downloads?run=1").text + browser.get("/what-if").text


def test_the_reserved_share_is_stated_only_where_it_is_used(agency):
    def rules(n):
        agency.run(n)
        return " ".join(agency.cli("show").out.split())

    agency.inventory("region,ventilators,other_use", "North,100,70", "South,100,")
    assert "keeps 75% of its own units for other patients, except the 1" in rules(0)
    agency.inventory("region,ventilators,other_use", "North,100,70", "South,100,60")
    assert "75%" not in rules(1)
