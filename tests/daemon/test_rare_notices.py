"""Notices that no other test brings about. A value that its words lack would fail the command."""

from tests.daemon.conftest import day


def said(result):
    return " ".join(f"{result.out} {result.err}".split())


def test_the_report_states_a_regions_cap_and_the_days_to_settle(agency):
    rules = ("--set", "policy.region_daily_cap=9", "--set", "policy.settle_days=2")
    report = said(agency.cli("run", "--date", day(0), *rules))
    assert "At most 9 units may go to one region in a day." in report
    assert "No recall follows a send within 2 days." in report


def test_an_order_or_a_what_if_that_breaks_a_rule_says_which(agency):
    agency.run(0)
    agency.cli("holds", "add", "South", "--no-send", "--until", day(3))
    added = agency.cli("orders", "add", "--from", "stockpile", "--to", "South", "--units", 2)
    assert f"against a hold: no sends to South until {day(3)}." in said(added)
    agency.run(1, "--set", "policy.reserve=60")
    assert agency.cli("what-if", "--send", "South=30", "--json").json["notes"] == [
        "This send goes against the stockpile's reserve.",
        f"This send goes against a hold (no sends to South until {day(3)}).",
        "The stockpile holds 43, below its reserve of 60. Nothing is sent until production or "
        "returns under way have made that up.",
    ]


def test_a_what_if_names_the_regions_that_a_new_share_leaves_as_they_are(agency):
    agency.inventory("region,ventilators,other_use", "North,100,70", "South,100,")
    agency.run(0, "--set", "regions.South.reserved_share=0.5")
    notes = said(agency.cli("what-if", "--reserved-share", 0.6))
    assert "These regions keep their own rule: South." in notes
    assert "Regions that report what other patients use keep that figure" in notes


def test_a_count_of_the_stockpile_that_lacks_a_delivery_or_doubles_is_spoken_of(agency):
    agency.run(0)
    agency.cli("stock", "expect", 40, "--on", day(1))
    agency.count(2, North=100, stockpile=75)
    assert f"lacks a delivery that was due: 40 for the stockpile on {day(1)}" in agency.warnings(2)
    agency.count(3, North=135, stockpile=300)
    assert "expects in stockpile (300 counted" in agency.warnings(3)


def test_more_patients_than_staff_are_questioned(agency):
    figures = ("--in-use", 20, "--staffed", 10, "--date", day(0))
    asked = agency.cli("counts", "enter", "North", *figures, expect=2)
    assert "20 in use are more than the 10 that there is staff for." in said(asked)
