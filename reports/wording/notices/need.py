"""Notices about the figures that regions report, and about the forecast of need."""

from collections.abc import Mapping
from typing import Any

from model.notice_kinds import Kind
from reports.wording.notices.words import Phrase, Words

_CONFIRM = "until a person says that it is true, or the next report confirms it"
_SURPRISING = "The count is far from what the ledger expects in {list}."
_COUNTED = "{place} ({counted:,} counted, {expected:,} expected)"
_BESIDE_FORECAST = "{place} ({reported:,} reported, {forecast:,} forecast)"
_SILENT = "No need reported in the last {days} days by {list}."
_UNWEIGHTED = (
    "It gets no weight until it has earned some. Check that it gives the patients on a unit each "
    "day."
)


def _doubt(fact: str, more: str, subject: Phrase = "{place}") -> Words:
    """A doubt about a region's own figure, which the region is the one to settle."""
    return Words(fact, more, subject, for_region=f"{fact} Please check it.")


def _set_aside_row(values: Mapping[str, Any]) -> str:
    waiting = "; {waiting:,} waiting" if values.get("waiting") else ""
    row = "{units:#unit} and {in_use:,} in use, after {had:,} and {had_in_use:,}"
    return f"{{place}} ({row}{waiting})"


def _silence(more: str) -> Words:
    ask = "No recent report of patients has come from {list}. Please send one: plans follow them."
    return Words(_SILENT, more, for_region=ask)


NEED = {
    Kind.ROW_SET_ASIDE: _doubt(
        "Units and patients changed all at once in {list}, as in a partial or doubled upload.",
        f"That row is set aside {_CONFIRM}. Any patients that it has waiting get the units that "
        "no other region is likely to need. If it is right, this plan is wrong there.",
        _set_aside_row,
    ),
    Kind.COUNT_FELL: _doubt(
        _SURPRISING,
        f"The plan follows it, but sends only a little on its word {_CONFIRM}.",
        _COUNTED,
    ),
    Kind.COUNT_ROSE: _doubt(
        _SURPRISING, f"The plan follows it, but takes nothing from there {_CONFIRM}.", _COUNTED
    ),
    Kind.DEPOT_COUNT_SURPRISING: Words(
        _SURPRISING, "The plan follows the count, so check it.", _COUNTED
    ),
    Kind.ABOVE_USABLE: _doubt(
        "More epidemic patients are on units in {list} than policy.reserved_share, or other_use, "
        "leaves for them.",
        "Once two reports agree, the plan takes those units as usable. Check the count.",
        "{place} ({in_use:,} in use, {left:,} left)",
    ),
    Kind.GUESS_CONTRADICTED: Words(
        "policy.reserved_share only guesses how many units other patients have, and the counts "
        "show that guess to be wrong in {counted:,} of {regions:#region}.",
        "The plan believes the counts. But it cannot tell how many more units are free, so its "
        "orders and its shortage may be far too high. To mend this, have every region report "
        "other_use, the units that other patients have: in the inventory, on its page, or with "
        "`counts enter --other-use`. The guess is wrong in {list}.",
        "{place} ({usable:,} usable, not {guessed:,})",
        for_region="Your counts do not fit our guess of the units that your other patients have: "
        "{list}. Please report that figure with each count.",
    ),
    Kind.OTHER_USE_OLD: Words(
        "The units that other patients have were not counted lately in {list}.",
        "The plan uses that figure until it is {days} days old.",
        "{place} (last on {day})",
    ),
    Kind.OTHER_USE_EXPIRED: Words(
        "The count of units that other patients have is too old to use in {list}.",
        "The plan guesses them by policy.reserved_share. Ask for a new count of other_use.",
        "{place} (last on {day})",
    ),
    Kind.NEED_OUTLIER: _doubt(
        f"The newest report of need in {{list}} is far out of line, and is set aside {_CONFIRM}.",
        "A few units go for any patients that it has waiting. If it is right, this plan is wrong "
        "there.",
        "{place} ({reported:,} reported, {planned:,} planned for)",
    ),
    Kind.ONLY_REPORT: _doubt(
        "The only report of need is far above the forecast in {list}.",
        f"The plan follows the report, but sends only a little on its word {_CONFIRM}.",
        _BESIDE_FORECAST,
    ),
    Kind.NEED_JUMPED: _doubt(
        "Reported need jumped in {list}.",
        "The plan follows the new level, and forgets the trend before it. Check that the same "
        "patients are still being counted.",
        "{place} (from {before:,} to {reported:,}, seen again {day})",
    ),
    Kind.NEED_FROZEN: _doubt(
        "Reported need has stood still in {list}.",
        "The figure may be frozen, and the need higher than this plan thinks. Ask for a fresh "
        "count.",
        "{place} ({reported:,} for {days} days)",
    ),
    Kind.REGION_REPLACED: Words(
        "New regions' units add up to those of one that has stopped reporting: {list}.",
        "It is taken to be gone, and is left out of the plan. If so, have the operator list it in "
        "inventory.ignore, or add an alias if it was only renamed.",
        "{place} (now {successors:listed})",
    ),
    Kind.RESERVED_ABOVE_UNITS: _doubt(
        "More units are reserved for other patients than are on site in {list}.",
        "Usable stock there starts at 0, and shortage may be understated by that gap. Check how "
        "many units it owns, and how many other patients use.",
        "{place} ({reserved:,} reserved, {on_site:,} on site)",
    ),
    Kind.IN_USE_ABOVE_UNITS: _doubt(
        "More patients are reported on units than there are units in {list}.",
        "Check both figures. A report above twice the units is left out.",
        "{place} ({in_use:,} in use, {on_site:,} on site)",
    ),
    Kind.IN_USE_ABOVE_STAFF: _doubt(
        "More patients are on units in {list} than there is said to be staff for.",
        "Nothing is recalled from there, but too little may be sent. Correct `staffed`.",
    ),
    Kind.ONLY_WAITING: _doubt(
        "Patients are waiting in {list}, but units in use are not reported.",
        "Every usable unit is taken to be in use.",
    ),
    Kind.WAITING_DESPITE_UNITS: Words(
        "Patients are waiting in {list}, though enough units are free there by the books. No "
        "shortage is planned for. Check whether those units can be used."
    ),
    Kind.NO_FORECAST: Words(
        "No forecast for {list}: left out of the plan and of its shortage figures.",
        "Need there is unknown, not zero.",
        for_region="The plan knows of no patients in {list}, so it sends nothing there. Report "
        "your patients every morning, even if there are none.",
    ),
    Kind.ABOVE_FORECAST: Words(
        "Reported need is far above the forecast in {list}.",
        "This plan uses the forecast as it is, so it may send too little there.",
        _BESIDE_FORECAST,
    ),
    Kind.SILENT: _silence("The forecast alone is used there."),
    Kind.SILENT_CARRIED: _silence("Its older reports are carried forward, and may be far out."),
    Kind.REPORTS_LATE: Words(
        "Reports are late from {list}.",
        "Need there is moved on with the other regions.",
        "{place} ({age} days old)",
    ),
    Kind.CENSORED: Words(
        "Every usable unit is in use in {list}, and nobody is counted as waiting. Need there is "
        "estimated above the reported figure, and its shortage may be out several times over. A "
        "count of waiting patients would settle it.",
        subject="{place} ({reported:,} reported, {forecast:,} estimated)",
    ),
    Kind.THIN_FORECAST: Words(
        "The forecast is thin: it rests on {days:#day} of reports, so it can hardly tell a rise "
        "from noise.",
        "Two weeks of them give it its full strength.",
    ),
    Kind.THIN_FOR_SOME: Words(
        "The forecast is thin for {list}, with fewer than {days} days of reports."
    ),
    Kind.OUTSIDE_LACKS: Words(
        "The outside forecast has nothing for {list}.", "Need there is forecast from reports alone."
    ),
    Kind.OUTSIDE_CUMULATIVE: Words(
        "The outside forecast looks cumulative: it adds about a day's reported need each day.",
        _UNWEIGHTED,
    ),
    Kind.OUTSIDE_FAR: Words("The outside forecast is far from the reported need.", _UNWEIGHTED),
    Kind.OUTSIDE_ALONE: Words(
        "Need in {list} comes only from an outside forecast that may be cumulative, or mis-scaled."
    ),
    Kind.OUTSIDE_MISSED: Words(
        "The outside forecast has been far off: up to a week ahead it missed reported need by "
        "{outside:.0%}, where ours missed by {ours:.0%}.",
        "The plan starts from the reports, and follows its rise and fall only as far as those have "
        "come true.",
    ),
}
