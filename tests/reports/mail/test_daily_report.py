"""The daily email: its sections, size, escaping and reasons."""

import csv
import email
import email.policy
import io
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from daemon.mail.mime import compose, with_addresses
from daemon.planning.planner import plan_day
from daemon.settings.schema import Settings
from model.demand.outside_forecast import INTERVAL_LEVELS, Forecast
from model.display.briefing import Briefing, PreviousPlan
from model.display.region_view import RegionView
from model.ledger.books import Books
from model.ledger.places import STOCKPILE
from model.ledger.records import Count
from model.ledger.roll_forward import position_on
from model.notice import Notice
from model.notice_kinds import Kind
from reports.mail.daily_report import daily_email
from reports.mail.region_report import region_report
from reports.rendering.templating import amount
from reports.wording.order_lines import order_lines
from reports.wording.plan_changes import changes_since_last_plan
from reports.wording.planners_reasons import PlannersReasons

TODAY = date(2030, 1, 1)


def briefing(need, owned=0, stockpile=10**6, waiting=None, shipped=(), routes=(), **settings):
    """`need` gives each region's (lower, mean, upper) for five days."""
    names = tuple(sorted(need))
    first = min((shipment.leaves for shipment in shipped), default=TODAY)
    counts = [Count(name, first, owned) for name in names]
    counts += [
        Count(name, TODAY, in_use=owned // 4, waiting=n) for name, n in (waiting or {}).items()
    ]
    opening = Count(STOCKPILE, first, stockpile)
    books = Books(dict.fromkeys(names, owned), [opening], counts, shipped, {}, lanes=routes)
    values = np.array([need[name] for name in names], dtype=float).T[:, :, None].repeat(5, 2)
    forecast = Forecast(names, TODAY, "interval", values, INTERVAL_LEVELS)
    planned = plan_day(Settings.model_validate(settings), position_on(books, TODAY), forecast)
    texts = (Notice.of(Kind.TEXT, text=name * 30) for name in names)
    return Briefing(
        outlook=planned.outlook,
        position=planned.position,
        unit="ventilator",
        notices=(Notice.naming(Kind.NEW_REGION, names), *texts),
        has_stockpile=planned.problem.policy.has_stockpile,
    )


def to_regions(made, *names):
    return region_report(RegionView(names).with_plan(made))


def lines_of(made):
    return order_lines(PlannersReasons(made))


def flat(names):
    return briefing(dict.fromkeys(names, (7, 7, 7)))


def received(report):
    raw = with_addresses(compose(report), "from@example.org", ["to@example.org"])
    assert max(map(len, raw.splitlines())) < 999
    return email.message_from_bytes(raw, policy=email.policy.default)


def test_names_from_a_feed_stay_text_everywhere():
    names = ["<script>x</script>", "=1+1", "a;@b", "Côte d'Or & Co", "$\\frac{$", "北京", "{}"]
    whole = flat(names)
    report = daily_email(whole)
    assert "<script>" not in report.html
    assert all(f"to {name}," in report.text for name in names)
    for attachment in received(report).iter_attachments():
        data = attachment.get_payload(decode=True)
        assert data.startswith(b"\xef\xbb\xbf")
        assert data.count(b"\r\n") == data.count(b"\n")
        cells = {row["region"] for row in csv.DictReader(io.StringIO(data.decode("utf-8-sig")))}
        assert cells == {*names, "'=1+1", "a;'@b"} - {"=1+1", "a;@b"}
    assert (
        "for 北京: about 7 waiting in 北京; recommended, not yet confirmed: send 7"
        in received(to_regions(whole, "北京"))["Subject"]
    )


def test_a_name_cannot_add_a_header():
    name = "A\r\nBcc: thief@example.org"
    assert received(to_regions(flat([name]), name))["Bcc"] is None


def test_both_parts_have_every_section_with_who_waits_first_and_no_greek():
    report = daily_email(flat("AB"))
    sections = [
        "about 14 patients are waiting now",
        "send 14 today",
        "next 5 days: about 28 ventilator-days short",
        "send 7",
        "the stockpile holds",
        "who is short",
        "patients who need a unit",
        "independent check",
    ]
    for part in (report.html.lower(), report.text.lower()):
        at = 0
        for section in sections:
            at = part.index(section, at)
        assert not re.search("[\u0370-\u03ff]", part)
    assert (
        report.subject == "Ventilator plan 2030-01-01: about 14 waiting, 7 of them in A; send 14; "
        "5-day shortage 28; 3 warnings"
    )
    assert set(re.findall('"cid:(.+?)"', report.html)) == set(report.images)


def test_five_hundred_regions_fit_in_80_kb_a_part_and_the_attachments_hold_every_order():
    report = daily_email(flat(f"Région à très long nom & <cætera> {n}" * 2 for n in range(500)))
    for part in ("html", "plain"):
        assert len(received(report).get_body(part).as_bytes()) < 80_000
    listed = report.text.count("  Send 7 to ")
    assert f"{500 - listed} more orders for today are in the attached" in report.text
    shown = report.html.count('class="why"')
    assert f"{500 - shown} more orders for today are in the attached" in report.html
    assert (
        report.attachments["report-2030-01-01.txt"].count("  Send 7 to ")
        == report.attachments["orders-2030-01-01.csv"].count(",send,")
        == 500
    )


def test_each_reason_quotes_the_figures_behind_its_order():
    need = {"Sure": (60, 60, 60), "Maybe": (5, 20, 45), "Spare": (2, 2, 2)}
    made = briefing(need, owned=100, stockpile=40, policy={"shared_share": 1, "return_days": 0})
    high = made.outlook.by_name["Maybe"].need.high[2]
    sent = {name: region.send[0] for name, region in made.outlook.by_name.items()}
    assert {order.regions[0]: order.reason for order in lines_of(made)} == {
        "Sure": "It expects 60 patients on Thu 3 Jan with 25 units, so it lacks 35.",
        "Maybe": f"Need on Thu 3 Jan could reach {high:.0f} (expected 20). This takes it from 25 "
        f"units to {25 + sent['Maybe']}.",
        "Spare": f"It has 25 for a need of 2, and keeps {made.outlook.by_name['Spare'].stock[0]}. "
        "Its chance of running short by Thu 3 Jan, before help could reach it, is under 5%. "
        "The units are for wherever need rises next.",
    }
    assert 25 < high < 45


def test_the_range_holds_the_middle_scenarios():
    outlook = briefing({"A": (40, 100, 160)}, stockpile=0, scenarios={"count": 1000}).outlook
    spread = 5 * 60 / 1.96 * 1.2816
    assert np.allclose((outlook.week.low, outlook.week.high), (500 - spread, 500 + spread), atol=5)


def words(report):
    return " ".join(report.text.split())


def test_the_news_is_told_over_the_same_days_of_both_plans():
    earlier = PreviousPlan(date(2029, 12, 31), True, ("policy.reserve",), 0, 1, {"A": 1, "B": 2})
    made = briefing(dict.fromkeys("AB", (7, 7, 7)), owned=8, waiting={"A": 9, "B": 5})
    earlier = replace(earlier, need={"A": 3, "B": 7}, reported=("A", "B"))
    assert changes_since_last_plan(replace(made, earlier=earlier, tracked=("A", "B"))) == (
        "Since the plan of Mon 31 Dec:",
        "New reports put need today at 18, above the 10 expected, most of all in A (+8). The "
        "outside forecast is new. The operator has changed the settings. The shortage expected up "
        "to Tue 1 Jan is up from 3 to 14 ventilator-days.",
    )


def test_the_mail_opens_with_the_reported_waiting_and_ranks_by_the_figure_that_it_shows():
    waiting = {f"R{n:02}": (7 * n) % 20 for n in range(20)}
    made = briefing(dict.fromkeys(waiting, (20, 30, 40)), owned=100, stockpile=0, waiting=waiting)
    report = daily_email(made)
    assert ": 190 waiting, 19 of them in R17; no new orders; 7-day shortage" in report.subject
    shown = [
        int(n) for n in re.findall(r"^(?: +\S+){14} +(\d+)  R\d\d$", report.text, re.MULTILINE)
    ]
    assert (len(shown), shown) == (12, sorted(shown, reverse=True))
    hidden = int(re.search(r"And 8 more regions, none more than (\d+) short", words(report))[1])
    assert 0 < hidden <= shown[-1]


def test_the_grid_marks_each_status_without_colour():
    need = {"Short": (90, 90, 90), "Tight": (24, 24, 24), "Fine": (20, 20, 20), "Idle": (1, 1, 1)}
    grid = daily_email(briefing(need, owned=100, stockpile=0)).text
    for cell, name in (("65", "Short"), ("!", "Tight"), ("·", "Fine"), ("+", "Idle")):
        assert re.search(rf"( +{re.escape(cell)}){{5}} +\d+  {name}", grid)


@pytest.mark.parametrize(
    ("need", "text", "shade"),
    [(28, "3", "shallow"), (40, "15", "deep"), (50, "25", "deepest"), (1265, "1.2k", "deepest")],
)
def test_the_grid_shows_how_deep_a_shortage_is(need, text, shade):
    report = daily_email(briefing({"A": (need,) * 3}, owned=100, stockpile=0))
    assert re.findall(rf'<td class="{shade}\b[^>]*>(.*?)<', report.html) == [text] * 5
    assert f'<b class="{shade}"' in report.html
    for part in (report.html, report.text):
        assert ("k is thousands" in part) == ("k" in text)


@pytest.mark.parametrize(
    ("stockpile", "policy", "why"),
    [
        (20, {}, "The stockpile is used up."),
        (50, {"reserve": 30}, "The stockpile is down to its reserve."),
        (50, {"daily_cap": 20}, "No more may leave the stockpile in a day."),
        (50, {"region_daily_cap": 20}, "No more may go to one region in a day."),
    ],
)
def test_a_region_that_gets_less_than_it_lacks_is_told_why(stockpile, policy, why):
    (order,) = lines_of(briefing({"A": (35, 35, 35)}, stockpile=stockpile, policy=policy))
    assert (order.units, order.reason.endswith(f"so it lacks 35. {why}")) == (20, True)


def test_a_short_region_that_gets_nothing_is_named_with_the_reason():
    said = words(daily_email(briefing({"A": (35, 35, 35)}, stockpile=0)))
    assert "Nothing new for A (lacks 35). The stockpile is used up." in said


def test_a_follower_sees_nothing_of_the_stockpiles_books():
    made = briefing({"A": (35, 35, 35), "B": (9, 9, 9)}, stockpile=20, policy={"reserve": 3})
    made = replace(made, notices=(Notice.of(Kind.BELOW_RESERVE, units=20, reserve=30),))
    report = to_regions(made, "A")
    assert "stockpile" not in (report.text + report.html + str(report.attachments)).lower()


def test_a_follower_of_west_virginia_is_not_taken_for_one_of_virginia():
    names = ["Virginia", "West Virginia"]
    whole = replace(flat(names), notices=(Notice.naming(Kind.IN_USE_ABOVE_STAFF, names),))
    for name in names:
        (warning,) = RegionView((name,)).with_plan(whole).plan.warnings
        assert [subject.places for subject in warning.subjects] == [(name,)]


def test_a_figure_reads_the_same_whatever_its_rounding_error():
    assert amount(27.5 - 1e-12) == amount(27.5 + 1e-12)
