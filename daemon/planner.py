"""The pure middle of a day: position, scenarios, solve, verify. Runs and replays share it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from daemon.clock import countdown
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from ingest.findings import some
from model.forecast import Forecast
from model.position import Position
from model.problem import Plan, Policy, Problem
from model.scenarios import daily_scenarios
from model.solver.solve import Options, solve
from model.tracking import MAX_REPORT_AGE, Track, track


@dataclass(frozen=True)
class Planned:
    position: Position  # of the regions that have a forecast
    forecast: Forecast
    problem: Problem
    plan: Plan
    tracked: int  # regions whose scenarios start from reported need
    warnings: tuple[str, ...]


def plan_day(settings: Settings, position: Position, forecast: Forecast) -> Planned:
    """A verified plan for the position's date, over the days that the forecast has."""
    unforecast = [name for name in position.names if name not in forecast.regions]
    policy = policy_for(settings, forecast.regions, position.names)
    position = replace(
        position, regions=tuple(r for r in position.regions if r.name not in unforecast)
    )
    assert (position.names, position.date) == (forecast.regions, forecast.start)

    tracking = settings.scenarios.track_need and forecast.kind != "scenarios"
    followed = track(position.reports(policy), forecast.band()[1]) if tracking else None
    scenarios = daily_scenarios(
        forecast, followed, settings.scenarios.count, settings.scenarios.seed
    )
    start = position.start(policy, settings.supply.produced(position.date, forecast.days))
    problem = Problem(scenarios, start, policy)
    plan = solve(problem, solver_options(settings), countdown(settings.solver.time_limit))

    warnings = [*_position_warnings(position, policy), *_plan_warnings(settings, problem, plan)]
    if followed:
        warnings += _tracking_warnings(position, followed)
    if unforecast:
        warnings.insert(
            0,
            f"No forecast for {some(unforecast, 50)}: left out of the plan and of its shortage "
            "figures. Need there is unknown, not zero.",
        )
    tracked = int(followed.tracked.sum()) if followed else 0
    return Planned(position, forecast, problem, plan, tracked, tuple(warnings))


def solver_options(settings: Settings) -> Options:
    return Options(settings.solver.name, settings.solver.method, settings.solver.gap)


def _position_warnings(position: Position, policy: Policy) -> Iterator[str]:
    reserved = position.reserved(policy)
    if under := [
        r.name for r, kept in zip(position.regions, reserved, strict=True) if kept > r.on_site
    ]:
        yield (
            f"More units are reserved for other patients than are on site in {some(under)}. "
            "Usable stock there starts at 0."
        )
    for place in (*position.regions, position.stockpile):
        if place.overdrawn:
            yield (
                f"The records take {place.name} {place.overdrawn:,} below zero; it is planned as "
                "empty. Recount it, or amend the orders."
            )
        for shipment in place.already_counted if place.counted_on == position.date else ():
            yield (
                f"The count of {place.name} already holds the {shipment.units:,} units due on "
                f"{shipment.arrives}, so they are not added again."
            )


def _tracking_warnings(position: Position, followed: Track) -> Iterator[str]:
    names = np.array(position.names)
    if followed.doubted.any():
        yield (
            f"The newest report of need in {some(names[followed.doubted])} is far out of line, "
            "and is set aside until the next one confirms it."
        )
    if followed.full_today.any():
        yield (
            f"Every usable unit is in use in {some(names[followed.full_today])}, and nobody is "
            "counted as waiting. Need there is estimated above the reported figure."
        )
    if not followed.tracked.all():
        yield (
            f"No need reported in the last {MAX_REPORT_AGE} days by "
            f"{some(names[~followed.tracked])}. The forecast alone is used there."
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
