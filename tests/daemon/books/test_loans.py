"""Loans along lanes, from the plan through the ledger, the shipments feed and questions."""

from pathlib import Path

import pytest

from model.ledger.counterfactual import counterfactual_position
from model.ledger.debts import Debt
from model.ledger.records import Shipment
from reports.wording.notice_wording import in_full
from tests.daemon.conftest import SETTINGS, day

NO_STOCKPILE = """
[policy]
shared_share = 1
safety_factor = 1
return_loans = false
[lanes]
source = "lanes.csv"
only = true
"""
FEED = ("--set", "shipments.source=shipped.csv")


@pytest.fixture
def coalition(agency):
    """With no stockpile, South lends North the 15 usable units that it does not need."""
    settings = SETTINGS.replace("stockpile = 100\nproduction = 5", "") + NO_STOCKPILE
    Path("ventplan.toml").write_text(settings)
    Path("lanes.csv").write_text("from,to,days\nSouth,North,1\nNorth,South,3\n")
    return agency


def debts(agency):
    return [tuple(debt.values()) for debt in agency.cli("ledger", "--json").json["debts"]]


def test_a_planned_loan_is_in_the_json_the_ledger_and_the_history(coalition):
    run = coalition.run(0).json
    assert run["transfers"] == [{"date": str(day(0)), "from": "South", "to": "North", "units": 15}]
    assert (run["loan"], run["schedule"], run["warnings"]) == (15, [], [])
    assert [(risk["region"], risk["chance"]) for risk in run["lender_risks"]] == [("South", 0)]
    assert debts(coalition) == [("North", "South", 15)]
    assert coalition.cli("history", "--json").json[0]["loan"] == 15
    assert coalition.cli("trends", "--json").json[0]["lent"] == 15
    assert "matches" in coalition.cli("rerun").out
    again = coalition.run(0, "--force").json
    assert " ".join(again["warnings"]).count("loan 15 from South to North") == 1
    assert coalition.ledger() == [("replaced", 0), ("assumed", 15)]


def test_an_amended_loan_stands_and_the_rest_follows_the_next_day(coalition):
    coalition.run(0)
    coalition.cli("orders", "amend", 1, "--units", 4)
    coalition.cli("revise")
    assert coalition.ledger() == [("amended", 4)]
    explained = coalition.cli("compare", 1, 2, "--explain", "--json").json["explained"]
    assert (explained["decisions"]["shortage"], explained["inventory"]["shortage"]) == (11, 0)
    assert coalition.run(1).json["loan"] == 11
    coalition.cli("orders", "receive", 1)
    coalition.cli("withdraw", "latest", expect=2)
    coalition.cli("orders", "add", "--from", "North", "--to", "South", "--units", 2)
    assert coalition.cli("orders", "--json").json[-1]["arrives"] == str(day(4))
    assert debts(coalition) == [("North", "South", 13)]
    assert "no stockpile" in coalition.cli("stock", "expect", 5, "--on", day(3), expect=2).err


@pytest.mark.parametrize(
    ("feed", "units"),
    [
        ("date,from,to,units\n{},south,North,9", 9),
        ("date,region,send,recall,lender\n{},North,9,0,South", 9),
        ("date,region,send,recall\n{0},North,15,0\n{0},South,0,15", 15),
    ],
)
def test_a_loan_in_the_shipments_feed_counts_once(coalition, feed, units):
    coalition.run(0)
    Path("shipped.csv").write_text(feed.format(day(0)) + "\n")
    assert f"loan {units} from South to North" in coalition.warnings(1, *FEED)
    assert coalition.on_site() == {"North": 100 + units, "South": 100 - units, "stockpile": 0}


def test_the_feed_sets_the_loan_of_a_renamed_lender_and_adds_one_by_its_lane(coalition):
    coalition.run(0)
    Path("shipped.csv").write_text(f"date,from,to,units\n{day(0)},S,North,15\n{day(1)},North,S,2\n")
    coalition.run(1, *FEED, "--set", "aliases.South=S")
    assert coalition.position().debts == (Debt("North", "S", 13),)
    assert coalition.cli("orders", "--json").json[1]["arrives"] == str(day(4))


def test_a_lender_that_will_be_short_is_told_who_has_its_units(coalition):
    coalition.run(0)
    coalition.forecast(North=60, South=20)
    assert f"South (from {day(1)}; 15 with North)" in coalition.warnings(1)


def test_a_followed_plan_is_carried_forward_and_changed_lanes_are_a_cause(coalition):
    Path("lanes.csv").write_text("from,to,days,daily_cap\nSouth,North,1,5\n")
    coalition.run(0)
    Path("lanes.csv").write_text("from,to,days,daily_cap\nSouth,North,1,0\nNorth,South,1,\n")
    coalition.run(1)
    found = coalition.cli("compare", 1, 2, "--explain", "--json", "--html", "page.html").json
    assert found["inventory"] == []
    assert found["transfers"] == [{"from": "South", "to": "North", "a": 10, "b": 0, "change": -10}]
    assert [(row["from"], row["a"] is None) for row in found["lanes"]] == [
        *(("North", True), ("South", False))
    ]
    assert found["explained"]["lanes"] == {"shortage": 45, "sends": 0, "loans": -10}
    assert "1 day, at most 5 a day" in Path("page.html").read_text()


def test_a_what_if_plans_without_lanes_or_with_others(coalition):
    coalition.run(0)

    def lent(*flags):
        found = coalition.cli("what-if", "--json", *flags).json["totals"]
        return found["loans"]["b"], found["shortage"]["change"]

    Path("lanes.csv").write_text("from,to,days\nSouth,North,3\n")
    assert lent("--no-lanes") == (0, 90)
    assert lent("--set", "lanes.source=lanes.csv") == (15, 30)
    assert lent("--set", "lanes.daily_cap=10") == (15, 5)  # on the run's own file
    assert "risk 0.05 (was not set)" in coalition.cli("what-if", "--lender-risk", "5%").out
    assert "has no stockpile" in coalition.cli("what-if", "--stockpile", 9, expect=2).err


def test_supposing_a_smaller_loan_changes_the_days_loans_and_the_debts(coalition):
    coalition.run(0)
    whole, part = (Shipment("South", "North", n, day(0), day(1)) for n in (15, 4))
    lent = counterfactual_position(coalition.position(), [], [whole])
    less = counterfactual_position(lent, [whole], [part])
    assert (less.loans_today, less.debts) == ((part,), (Debt("North", "South", 4),))
    assert less == counterfactual_position(coalition.position(), [], [part])


def test_a_closed_lane_is_no_way_for_help_to_reach_a_lender(coalition):
    Path("lanes.csv").write_text("from,to,days,daily_cap\nSouth,North,1,\nNorth,South,1,0\n")
    coalition.run(0)
    briefed = coalition.briefing()
    assert briefed.outlook.by_name["South"].risk.days == len(briefed.outlook.dates)
    assert "along 1 one-way lane, in 1 day." in " ".join(in_full(briefed.rules))


def test_a_plan_without_reported_need_promises_a_lender_no_first_call(coalition):
    coalition.run(0, "--set", "policy.return_loans=true")
    briefed = coalition.briefing()
    assert not briefed.tracked
    assert "A lender has no first call on its own units." in " ".join(in_full(briefed.rules))


def test_a_request_does_not_call_a_loan_a_send_or_a_recall(coalition):
    coalition.run(0, "--set", "lanes.only=false")
    for region, had in {"North": "gave it 15", "South": "took 15 from it"}.items():
        said = " ".join(coalition.cli("what-if", "--send", f"{region}=0").out.split())
        assert f"against the plan, which {had} on balance, loans included." in said
