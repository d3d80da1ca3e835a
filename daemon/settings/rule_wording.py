"""The rules of a plan, in a planner's words."""

from collections.abc import Iterator, Sequence
from datetime import date

from daemon.settings.closed_days import WEEKDAYS
from daemon.settings.schema import PolicySettings, Settings
from ingest.findings import first_few
from model.allocation.lanes import Lane
from reports.rendering.templating import counted


def rules_in_words(
    settings: Settings, today: date, lanes: Sequence[Lane], ready_made: bool, from_reports: bool
) -> Iterator[str]:
    """Yield a sentence or two for each rule in force.

    `ready_made` means that the forecast supplied the scenarios, and `from_reports` that the plan
    starts from reported need.
    """
    policy = settings.policy
    lending = (
        f"lends up to {policy.shared_share * 100:g}% of the rest"
        if policy.shared_share
        else "returns only borrowed units"
    )
    yield (
        f"A region keeps {policy.reserved_share * 100:g}% of its own units for other patients, "
        f"unless it reports that figure. It {lending}, and only after setting aside "
        f"{policy.safety_factor:g} times its expected need."
    )
    if policy.recall_above is not None:
        yield (
            f"Even so, borrowed units above {policy.recall_above:g} times its need count as idle, "
            "and may be recalled."
        )
    closed = [day for day in settings.calendar.closed if day in WEEKDAYS or day >= str(today)]
    if closed:
        yield f"Nothing leaves on {first_few(closed, 9)}."
    if policy.lender_risk is not None and policy.lender_risk < 1:
        yield (
            "A region gives up units only while its chance of running short, before help could "
            f"reach it, stays within {policy.lender_risk * 100:g}%."
        )
    if settings.lanes.only:
        yield "There is no stockpile: every move is along a lane."
    else:
        yield from _stockpile_rules(policy, settings.supply.produced_on(today))
    if lanes:
        yield _lane_rules(lanes)
    if policy.region_daily_cap is not None:
        yield f"At most {counted(policy.region_daily_cap, 'unit')} may go to one region in a day."
    if policy.settle_days and lanes:
        within = counted(policy.settle_days, "day")
        yield f"Nothing leaves a region within {within} of a shipment to it."
    elif policy.settle_days:
        yield f"No recall follows a send within {counted(policy.settle_days, 'day')}."
    if policy.returns_loans(bool(lanes), ready_made):
        yield (
            "A lender has first call on its own units, and idle ones go home."
            if from_reports
            else "A lender has no first call on its own units. Idle ones go home only in a week "
            "in which nobody is short."
        )
    overrides = (
        region.model_dump(exclude_defaults=True, exclude={"address", "contact", "own_units_only"})
        for region in settings.regions.values()
    )
    if count := sum(map(bool, overrides)):
        yield f"{count} region{' has' if count == 1 else 's have'} different rules."


def _stockpile_rules(policy: PolicySettings, production: int) -> Iterator[str]:
    yield (
        f"A send takes {_days(policy.outbound_days)} and a recall {_days(policy.return_days)}. "
        f"Production today is {counted(production, 'unit')}."
    )
    if policy.daily_cap is not None:
        yield f"At most {counted(policy.daily_cap, 'unit')} may leave the stockpile in a day."
    if policy.reserve:
        yield f"The reserve is {counted(policy.reserve, 'unit')}."


def _lane_rules(lanes: Sequence[Lane]) -> str:
    least, most = min(lane.days for lane in lanes), max(lane.days for lane in lanes)
    duration = f"{least} to {_days(most)}" if least < most else _days(most)
    how_many = "1 one-way lane" if len(lanes) == 1 else f"{len(lanes):,} one-way lanes"
    text = f"Regions lend straight to each other along {how_many}, in {duration}."
    if capped := sum(lane.daily_cap is not None for lane in lanes):
        text += f" {capped:,} {'has' if capped == 1 else 'have'} a daily cap."
    return text


def _days(count: int) -> str:
    return f"{count} day{'s' * (count != 1)}"
