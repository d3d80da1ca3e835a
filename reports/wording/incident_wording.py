"""Sentences about the site's phase, what is still out, and who is likely to run short."""

from collections.abc import Sequence
from datetime import date

from model.display.early_warning import DAYS_AHEAD, EarlyWarning, RegionAtRisk
from model.display.units_out import UnitsOut
from model.ledger.incident import Incident
from model.ledger.position import HISTORY_DAYS
from reports.rendering.templating import counted, listed, short_date
from reports.wording.decision_wording import place_in_words

HOW_TO_OPEN = (
    "To start planning, open an incident: under Incident in the console, or with `ventplan "
    "incident open NAME`. That plans at once."
)
OPEN_WITHOUT_PLAN = "The incident is open, but it has no plan yet."


def phase_in_words(incident: Incident) -> str:
    since = f" since {incident.since}" if incident.since else ""
    name = f"“{incident.name}”" if incident.name else "The incident"
    if incident.on_standby:
        return f"On standby{since}. Plans order nothing."
    if incident.due:
        return f"{name} is standing down{since}. Borrowed units are due home by {incident.due}."
    return f"{name} is active{since}." + " It has no name yet." * (not incident.name)


def due_in_words(incident: Incident, today: date) -> str:
    assert incident.due is not None
    if incident.is_overdue(today):
        return f"overdue since {short_date(incident.due)}"
    return f"due by {short_date(incident.due)}"


def still_has(out: UnitsOut) -> str:
    holder = place_in_words(out.holder)
    owners = [f"{units:,} to {place_in_words(owner)}" for owner, units in out.owners.items()]
    return f"{holder[0].upper()}{holder[1:]} still owes {listed(owners, 5)}"


def serials_in_words(out: UnitsOut, most: int | None = None) -> str:
    if not out.serials:
        return ""
    gone = " Some of those have left with no numbers given." * (len(out.serials) > out.units)
    return f"Numbers last sent there: {listed(out.serials, most)}.{gone}"


def risk_in_words(region: RegionAtRisk) -> str:
    if region.waiting:
        return f"{region.region} has reported {counted(region.waiting, 'patient')} waiting."
    chance = "over 95%" if region.chance > 0.95 else f"{region.chance:.0%}"
    return (
        f"{region.region} is likely to run short by {short_date(region.by)}. It has "
        f"{counted(region.usable, 'usable unit')}, and its chance of lacking one within "
        f"{DAYS_AHEAD} days is {chance}."
    )


def warning_in_words(warning: EarlyWarning, regions: Sequence[str]) -> str:
    """What can be said of all regions together."""
    if len(warning.unknown) >= len(regions):
        return "No region's need is known."
    known = " whose need is known" * bool(warning.unknown)
    if not warning.at_risk:
        return f"No region{known} is likely to run short within {DAYS_AHEAD} days."
    are = "1 region is" if len(warning.at_risk) == 1 else f"{len(warning.at_risk):,} regions are"
    return f"{are} likely to run short within {DAYS_AHEAD} days."


def unknown_in_words(warning: EarlyWarning, incident: Incident) -> str:
    if not warning.unknown:
        return ""
    names = listed(warning.unknown, 12)
    if incident.due:
        return f"No unit is called home until patients are counted in {names}."
    return (
        f"No alarm can be raised for {names}: there is no forecast, and no count of patients from "
        f"the last {HISTORY_DAYS} days."
    )
