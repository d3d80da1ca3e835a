"""What people read of loans, returns and the lender's risk."""

import csv
import io
from dataclasses import replace
from datetime import timedelta

import pytest

from model.allocation.lanes import Lane
from model.display.outlook import LenderRisk, ScheduledLoan
from model.display.todays_orders import net_orders
from model.ledger.orders import Order
from model.ledger.records import Shipment
from reports.mail.daily_report import daily_email, daily_text
from reports.wording.decision_wording import instruction
from reports.wording.planners_reasons import PlannersReasons
from reports.wording.risk_wording import risk_in_words
from tests.reports.mail.test_daily_report import TODAY, briefing, lines_of, to_regions, words

PAST = TODAY - timedelta(3)
SAFE = "Its chance of running short by Wed 2 Jan, before help could reach it, is under 5%."


def coalition(need, *shipped, lanes=("AB", "BA"), stockpile=None):
    """Each region has 25 usable units of its own, and may lend all above 1.5 times its need."""
    return briefing(
        {name: (patients,) * 3 for name, patients in need.items()},
        owned=100,
        stockpile=stockpile or 0,
        shipped=shipped,
        routes=[Lane(*ends, 1) for ends in lanes],
        policy={"shared_share": 1},
        lanes={"only": stockpile is None},
    )


def lent(lender, borrower, units, on=PAST, days=1):
    return Shipment(lender, borrower, units, on, on + timedelta(days))


def rows(report, name):
    text = report.attachments[f"{name}-{TODAY}.csv"].removeprefix("\ufeff")
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture(scope="module")
def two_lenders():
    need = {"A": 60, "B": 10, "C": 4, "D": 30}
    return coalition(need, lanes=("BA", "CA"))


def test_a_day_of_loans_alone_is_a_day_of_orders_and_speaks_of_no_stockpile(two_lenders):
    report = daily_email(two_lenders, "https://example.org")
    assert "; move 29 between regions;" in report.subject
    assert (
        "Move 19 from C to A, arriving Wed 2 Jan A new loan. A expects 60 patients on Wed 2 Jan "
        "with 25 units, so it lacks 35. Other orders of today bring 10 by then. No neighbour can "
        "spare more. C has 25 for a need of 4, and keeps 6, the least that the rules allow. Its "
        "chance of running short by Sat 5 Jan, before help could reach it, is under 5%. "
        "https://example.org/orders?date=2030-01-01&region=A&from=C"
    ) in words(report)
    assert "Nothing new for D (lacks 5). No lane leads there." in words(report)
    assert [(r["from"], r["to"], r["units"]) for r in rows(report, "orders")] == [
        ("C", "A", "19"),
        ("B", "A", "10"),
    ]
    assert sum(int(row["loan"]) for row in rows(report, "schedule")) == 29
    assert "stockpile" not in (report.html + report.text + daily_text(two_lenders)).lower()


def test_an_answer_changes_its_own_loan_and_not_the_other_to_that_region(two_lenders):
    declined = Order(1, 1, TODAY, "B", "A", 10, 0, TODAY, "cancelled")
    answered = replace(two_lenders, answered=(declined,))
    assert [instruction(order, order.covered) for order in lines_of(answered)] == [
        "Move 19",
        "No move",
    ]
    assert net_orders(lines_of(answered)) == {"A": 19, "B": 0, "C": -19}


def test_a_follower_sees_its_end_of_a_loan_and_no_figure_of_the_other(two_lenders):
    lender, borrower = (words(to_regions(two_lenders, name)) for name in "BA")
    assert "Move 10 from B to A, arriving Wed 2 Jan A new loan. B has 25 for" in lender
    assert "lacks" not in lender
    assert "from C" not in lender
    assert "so it lacks 35" in borrower
    assert "B has" not in borrower


def test_a_return_is_told_from_a_new_loan():
    made = coalition({"A": 2, "B": 30}, lent("B", "A", 12))
    (order,) = lines_of(made)
    assert [(r["units"], r["returned"]) for r in rows(daily_email(made), "orders")] == [
        ("17", "12")
    ]
    assert order.reason.startswith("Returns 12 of B's own units. Lends 5 more. B expects 30")
    assert "B is owed 12 by A." in daily_email(made).text


def test_units_that_go_home_unneeded_are_not_called_a_margin():
    (order,) = lines_of(coalition({"A": 2, "B": 2}, lent("B", "A", 12)))
    assert order.reason == (
        f"Returns 12 of B's own units. A has 37 for a need of 2, and keeps 25. {SAFE}"
    )


def test_units_go_home_through_the_stockpile_too():
    made = coalition({"A": 2, "B": 2}, lent("B", "A", 12), lanes=["BA"], stockpile=50)
    send, recall = lines_of(made)
    assert send.reason == "Makes up for 12 of B's own units that others have."
    assert recall.reason.endswith("They are borrowed, and B is still owed units.")


def test_loans_that_have_left_stand_and_are_under_way_for_both_ends():
    made = coalition({"A": 30, "B": 2}, lent("B", "A", 5, on=TODAY))
    left = Order(7, None, TODAY, "B", "A", 5, 5, TODAY + timedelta(1))
    made = replace(made, earlier_orders=(left,))
    for names in ("AB", "A", "B"):
        text = words(to_regions(made, *names))
        assert "The earlier ones were: move 5 from B to A (order 7)." in text
        assert "5 units: 5 to A, lent by B (Wed 2 Jan)." in text


@pytest.mark.parametrize(
    ("chance", "finest", "text"),
    [
        (0, 1 / 300, "under 1%"),
        (0.009, 1 / 300, "under 1%"),
        (0, 0.07, "under 7%"),
        (0, 1 / 3, "under 34%"),
        (0.333333, 1 / 3, "33%"),
        (0.025, 1 / 40, "2.5%"),
        (0.997, 1 / 300, "over 99%"),
        (0, 1, "under 100%: the forecast has only one future, and no range"),
    ],
)
def test_a_chance_is_never_finer_than_the_futures_can_tell(chance, finest, text):
    assert risk_in_words(LenderRisk(chance, 2, finest), TODAY) == SAFE.replace("under 5%", text)


@pytest.mark.parametrize(("lanes", "a_stage"), [(("AC", "CB"), True), (("AC", "CB", "AB"), False)])
def test_a_region_is_no_stage_on_the_way_home_if_a_lane_leads_straight_there(lanes, a_stage):
    made = coalition({"A": 2, "B": 2, "C": 2}, lent("B", "A", 12), lanes=lanes)
    made = replace(
        made, outlook=replace(made.outlook, transfers=(ScheduledLoan(TODAY, "A", "C", 5, 1),))
    )
    text = PlannersReasons(made).for_order(Order.placed(TODAY, "A", "C", 5, 1, ("stockpile",)))
    assert ("From there, units can go home to B." in text) == a_stage


def test_a_lane_that_is_too_slow_is_not_blamed_on_a_rule():
    need = {"A": (60,) * 3, "B": (2,) * 3}
    slow = [Lane("B", "A", 6)]
    made = briefing(need, 100, 0, routes=slow, policy={"shared_share": 1}, lanes={"only": True})
    assert "A (lacks 35). No loan could arrive in time." in words(daily_email(made))


def test_a_neighbour_without_a_forecast_is_not_said_to_have_nothing():
    made = coalition({"A": 60, "B": 30}, lanes=["BA"])
    made = replace(made, outlook=replace(made.outlook, regions=made.outlook.regions[:1]))
    assert list(PlannersReasons(made).unserved_regions()) == [
        ("What B could spare is unknown, for want of a forecast.", ["A (lacks 35)"])
    ]
