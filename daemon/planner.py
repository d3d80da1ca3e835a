"""The pure middle of a day: position, scenarios, solve, verify. Runs and replays share it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from daemon.solving import solve_apart
from model.briefing import Caveat
from model.cases import Case, sample_case
from model.forecast import Forecast
from model.outlook import Outlook, outlook_of
from model.position import Position
from model.problem import Plan, Policy, Problem
from model.scenarios import daily_scenarios
from model.tracking import MAX_REPORT_AGE, Track, track


@dataclass(frozen=True)
class Planned:
    position: Position  # of the regions that have a forecast
    forecast: Forecast
    problem: Problem
    plan: Plan
    tracked: tuple[str, ...]  # the regions whose scenarios start from reported need
    warnings: tuple[Caveat, ...]

    @property
    def outlook(self) -> Outlook:
        return outlook_of(self.forecast, self.problem, self.plan)


def plan_day(
    settings: Settings, position: Position, forecast: Forecast, case: Case | None = None
) -> Planned:
    """A verified plan for the position's date, over the days that the forecast has.

    With a `case`, need is drawn from that case of the paper, and reported need is not used.
    """
    unforecast = [name for name in position.names if name not in forecast.regions]
    policy = policy_for(settings, forecast.regions, position.names)
    position = replace(
        position, regions=tuple(r for r in position.regions if r.name not in unforecast)
    )
    assert (position.names, position.date) == (forecast.regions, forecast.start)

    count, seed = settings.scenarios.count, settings.scenarios.seed
    tracking = settings.scenarios.track_need and forecast.kind != "scenarios" and not case
    followed = track(position.reports(policy), forecast.band()[1]) if tracking else None
    if case:
        scenarios = sample_case(forecast.band(), case, max(count, 2), seed, "stratified").scenarios
    else:
        scenarios = daily_scenarios(forecast, followed, count, seed)
    start = position.start(policy, settings.supply.produced(position.date, forecast.days))
    problem = Problem(scenarios, start, policy)
    plan = solve_apart(problem, settings.solver)

    about_regions = [
        Caveat.naming(
            "No forecast for {}: left out of the plan and of its shortage figures. Need there is "
            "unknown, not zero.",
            unforecast,
        ),
        *_position_warnings(position, policy),
        *(_tracking_warnings(position, followed) if followed else ()),
    ]
    warnings = [caveat for caveat in about_regions if caveat.items]
    warnings += map(Caveat, _plan_warnings(settings, problem, plan))
    tracked = tuple(compress(position.names, followed.tracked)) if followed else ()
    return Planned(position, forecast, problem, plan, tracked, tuple(warnings))


def _position_warnings(position: Position, policy: Policy) -> Iterator[Caveat]:
    places = (*position.regions, position.stockpile)
    yield Caveat(
        "More units are reserved for other patients than are on site in {}. Usable stock there "
        "starts at 0, and shortage may be understated by that gap. Check `other_use`, or give the "
        "true `owned`.",
        tuple(
            (region.name, f"{region.name} ({reserved:,} reserved, {region.on_site:,} on site)")
            for region, reserved in zip(position.regions, position.reserved(policy), strict=True)
            if reserved > region.on_site
        ),
    )
    yield Caveat(
        "The records take {}. Such a place is planned as empty. Recount it, or amend the orders.",
        tuple((p.name, f"{p.name} {p.overdrawn:,} below zero") for p in places if p.overdrawn),
    )
    yield Caveat(
        "More patients are reported on units than there are units in {}. Check both figures. A "
        "report above twice the units is left out.",
        tuple(
            (r.name, f"{r.name} ({r.impossible_in_use:,} in use, {r.on_site:,} on site)")
            for r in position.regions
            if r.impossible_in_use is not None
        ),
    )
    yield Caveat.naming(
        "Patients are waiting in {}, but units in use are not reported. Every usable unit is taken "
        "to be in use.",
        (r.name for r in position.regions if r.reports and r.reports[-1].only_waiting),
    )
    yield Caveat(
        "The count already holds {}, so they are not added again.",
        tuple(
            (place.name, f"the {shipment.units:,} units due in {place.name} on {shipment.arrives}")
            for place in places
            if place.counted_on == position.date
            for shipment in place.already_counted
        ),
    )


def _tracking_warnings(position: Position, followed: Track) -> Iterator[Caveat]:
    yield Caveat.naming(
        "The newest report of need in {} is far out of line, and is set aside until the next one "
        "confirms it.",
        compress(position.names, followed.doubted),
    )
    yield Caveat.naming(
        "Every usable unit is in use in {}, and nobody is counted as waiting. Need there is "
        "estimated above the reported figure.",
        compress(position.names, followed.full_today),
    )
    yield Caveat.naming(
        f"No need reported in the last {MAX_REPORT_AGE} days by {{}}. The forecast alone is used "
        "there.",
        compress(position.names, ~followed.tracked),
    )


def _plan_warnings(settings: Settings, problem: Problem, plan: Plan) -> Iterator[str]:
    days = len(problem.start.supply)
    if days < settings.scenarios.horizon_days:
        yield (
            f"The forecast covers only {days} of the {settings.scenarios.horizon_days} days in "
            f"scenarios.horizon_days, so the horizon is trimmed to {days} days."
        )
    if late := int((problem.policy.outbound_days >= days).sum()):
        yield (
            f"Nothing sent can arrive within the {days}-day horizon in {late} of the regions, so "
            "they get no orders."
        )
    if plan.timed_out:
        yield (
            f"The solver reached its time limit of {settings.solver.time_limit:g} s. This is the "
            f"best verified plan found, with a gap of {plan.gap:.2%} to the proved bound."
        )
    if (
        not problem.start.stockpile
        and not problem.start.supply.any()
        and not settings.supply.stockpile
    ):
        yield (
            "The stockpile is empty and nothing is being produced. If that is wrong, see "
            "[supply] in the settings."
        )
