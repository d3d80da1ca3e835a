"""Notices about a plan and its solve, the rules in force, and comparisons of two plans."""

from collections.abc import Mapping
from typing import Any

from model.notice_kinds import Kind
from reports.wording.notices.words import Words

_OBSTACLES = {
    "patients": "its patients are expected to need borrowed units",
    "unusable": "it owes more than it has free and in service",
    "hold": "a hold, or a figure in doubt, stops recalls",
    "travel": "today's truck arrives after it",
    "kept": "no later truck would be in time for the rest",
    "owed": "its own units cannot all reach it in time",
    "uncounted": "it has no recent count of patients",
}
_BROKEN_RULES = {
    "calendar": "the calendar: the day is closed",
    "region cap": "the region's daily cap",
    "daily cap": "the daily cap",
    "reserve": "the stockpile's reserve",
    "hold": "a hold ({list})",
}


def _reserved_rule(values: Mapping[str, Any]) -> str:
    guess = "keeps {percent:g}% of its own units for other patients"
    if not values["guessed"]:
        return "Every region reports the units that other patients use."
    if values["reported"]:
        return f"A region {guess}, except the {{reported:,}} that report their own figure."
    return f"A region {guess}, unless it reports that figure."


def _lanes_rule(values: Mapping[str, Any]) -> str:
    days = "{least} to {most:#day}" if values["least"] < values["most"] else "{most:#day}"
    capped = " There is a daily cap on {capped:,}." if values["capped"] else ""
    return f"Regions lend straight to each other along {{lanes:#one-way lane}}, in {days}.{capped}"


def _depot_rule(values: Mapping[str, Any]) -> str:
    days = "{least} to {most:#day}" if values["least"] < values["most"] else "{most:#day}"
    rules = {"made": "{made:,} made today", "reserve": "a reserve of {reserve:,}"}
    parts = [f"{days} from {{regions:#region}}", *(rules[key] for key in rules if values[key])]
    parts += [] if values["cap"] is None else ["at most {cap:,} out a day"]
    return f"{{place:place}} ({'; '.join(parts)})"


PLANS = {
    Kind.NO_LANE_IN: Words(
        "No lane leads to {list}, and there is no stockpile, so no plan can send units there."
    ),
    Kind.NO_DEPOT: Words(
        "No depot serves {list}, so no plan can send units there.",
        "If that is wrong, tell the operator.",
    ),
    Kind.LENDER_SHORT: Words(
        "A lender is expected to be short while its own units are elsewhere, and this plan cannot "
        "bring enough back in time: {list}.",
        "Ask the holders what they can free.",
        lambda values: (
            "{place} (from {day}; {holders:with}"
            + ("; the stockpile's went on to {passed_on:listed})" if values["passed_on"] else ")")
        ),
    ),
    Kind.HORIZON_TRIMMED: Words(
        "The forecast covers only {days} of the {wanted} days that are planned, so the horizon is "
        "trimmed to {days} days."
    ),
    Kind.TOO_FAR: Words(
        "Nothing sent can arrive within the {days}-day horizon in {regions} of the regions, so "
        "they get no orders."
    ),
    Kind.STRANDED: Words(
        "There is no stockpile, yet the books have {units:#unit} in it or on their way there.",
        "No plan uses them: add an order for where they went, or write them off.",
    ),
    Kind.BELOW_RESERVE: Words(
        "The stockpile holds {units:,}, below its reserve of {reserve:,}.",
        "Nothing is sent until production or returns under way have made that up.",
    ),
    Kind.DEPOT_BELOW_RESERVE: Words(
        "A depot is below its reserve: {list}.",
        "It sends nothing until production or units under way have made that up.",
        "{place} ({units:,} of {reserve:,})",
    ),
    Kind.BELOW_MIN_ORDER: Words(
        "The stockpile can spare {units:,}, less than the smallest order of {least:,}.",
        "The expected shortage counts on sending them on a later day, which that rule will hold "
        "back too unless more units come.",
    ),
    Kind.RISK_UNDERSTATED: Words(
        "Help for a region that gives up units today could take {days} days, longer than this plan "
        "looks ahead.",
        "Its chance of running short is therefore understated. Ask the operator for a longer "
        "horizon.",
    ),
    Kind.TIMED_OUT: Words(
        "The solver reached its time limit of {seconds:g} s.",
        "This is the best verified plan found, with a gap of {gap:.2%} to the proved bound.",
    ),
    Kind.WIDE_GAP: Words(
        "This plan obeys every rule, but a better one may exist: it is proved only within "
        "{gap:.1%} of the best.",
        "Units that could pass through several regions make that hard to settle.",
    ),
    Kind.NEVER_STOCKED: Words(
        "The stockpile is empty and nothing is being produced.",
        "If that is wrong, tell the operator.",
    ),
    Kind.NO_LICENCE: Words(
        lambda values: (
            "HiGHS was used in place of Gurobi."
            if values["was_needed"]
            else "Gurobi could not have been used, but this plan did not need it."
        ),
        "{error}",
    ),
    Kind.RULE_RESERVED: Words(_reserved_rule),
    Kind.RULE_LENDING: Words(
        lambda values: (
            (
                "A region lends up to {percent:g}% of its other units"
                if values["percent"]
                else "A region returns only borrowed units"
            )
            + ", and only after setting aside {safety:g} times its expected need."
        )
    ),
    Kind.RULE_RECALL: Words(
        "Even so, borrowed units above {above:g} times its need count as idle, and may be recalled."
    ),
    Kind.RULE_CLOSED: Words("Nothing leaves on {days:listed}."),
    Kind.RULE_RISK: Words(
        "A region gives up units only while its chance of running short, before help could reach "
        "it, stays within {percent:g}%."
    ),
    Kind.RULE_NO_STOCKPILE: Words("There is no stockpile: every move is along a lane."),
    Kind.RULE_TRAVEL: Words(
        "A send takes {out:#day} and a recall {back:#day}. Production today is {made:#unit}."
    ),
    Kind.RULE_DEPOTS: Words("The depots are {list}.", subject=_depot_rule),
    Kind.RULE_READY: Words("Units can be used {days:#day} after their truck arrives."),
    Kind.RULE_TURNAROUND: Words("A recalled unit can be sent again {days:#day} after it is back."),
    Kind.RULE_STAND_DOWN: Words(
        "In this stand-down, a region keeps a borrowed unit only if its patients may need it."
    ),
    Kind.DATE_AT_RISK: Words(
        "Not every borrowed unit is expected home by the date: {list}.",
        "Patients come first. To move the date, stand down again.",
        lambda values: f"{{place}} ({_OBSTACLES[values['why']]})",
        "DATE AT RISK",
    ),
    Kind.RULE_DAILY_CAP: Words("At most {units:#unit} may leave the stockpile in a day."),
    Kind.RULE_RESERVE: Words("The reserve is {units:#unit}."),
    Kind.RULE_LANES: Words(_lanes_rule),
    Kind.RULE_REGION_CAP: Words("At most {units:#unit} may go to one region in a day."),
    Kind.RULE_SETTLING: Words(
        lambda values: (
            "Nothing leaves a region within {days:#day} of a shipment to it."
            if values["has_lanes"]
            else "No recall follows a send within {days:#day}."
        )
    ),
    Kind.RULE_RETURNS: Words(
        lambda values: (
            "A lender has first call on its own units, and idle ones go home."
            if values["from_reports"]
            else "A lender has no first call on its own units. Idle ones go home only in a week in "
            "which nobody is short."
        )
    ),
    Kind.RULE_OVERRIDES: Words("There are different rules for {regions:#region}."),
    Kind.WITHDRAWN: Words("Run {run} is withdrawn. Do not ship from it."),
    Kind.REVISED: Words(
        "Run {run} was revised. Its orders for {day} stand, to be shipped once; that day's later "
        "plan adds to them."
    ),
    Kind.SUPERSEDED: Words("Run {run} is superseded. Do not ship from it."),
    Kind.PAST_PLAN: Words("This is a past plan. The newest is of {newest}."),
    Kind.FAILED_SINCE: Words("This is the newest plan, but the run of {day} has failed since."),
    Kind.DECIDED_SINCE: Words(
        "{count:#decision} came after this plan. Its orders are shown as they now stand, and all "
        "else as it was planned."
    ),
    Kind.ROUGH_SPLIT: Words(
        "Solves were stopped at the time limit, up to {gap:.1%} from the best, so the split is "
        "rough."
    ),
    Kind.REPLACES_LOANS: Words(
        "The send takes the place of today's loans to {list} too. If you grant it, decline those."
    ),
    Kind.STAFF_LEFT_OUT: Words(
        "Patients who wait for staff are in neither shortage. In the next 7 days they wait "
        "{planned:#day} in all as planned, and {supposed:,} as supposed."
    ),
    Kind.LATER_DECISIONS: Words(
        "Neither plan knows of the {count:#decision} made since run {run}. Plan again first to "
        "take that in."
    ),
    Kind.BREAKS_RULE: Words(
        lambda values: f"This send goes against {_BROKEN_RULES[values['rule']]}.", subject="{hold}"
    ),
    Kind.OTHER_DEMAND: Words(
        "{case} is other demand than the original's, so the two shortages are measured against "
        "different needs."
    ),
    Kind.OWN_RULES: Words("These regions keep their own rule: {list}."),
    Kind.OWN_DAYS: Words("Days that a depot has from its settings, the lanes or a map stay."),
    Kind.OWN_OTHER_USE: Words(
        "Regions that report what other patients use keep that figure, whatever the share."
    ),
}
