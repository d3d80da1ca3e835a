"""The pure middle of a day: position, scenarios, solve, verify. Runs and replays share it."""

from dataclasses import dataclass, replace
from itertools import compress

from daemon import cautions
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from daemon.solving import solve_apart
from model.briefing import Caveat
from model.cases import Case, sample_case
from model.forecast import Forecast
from model.outlook import Outlook, outlook_of
from model.position import Position
from model.problem import Plan, Problem
from model.scenarios import daily_scenarios
from model.tracking import track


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
        *cautions.about_position(position, policy),
        *(() if case else cautions.about_need(position, forecast, scenarios, followed, tracking)),
    ]
    warnings = [caveat for caveat in about_regions if caveat.items]
    warnings += map(Caveat, cautions.about_plan(settings, problem, plan))
    tracked = tuple(compress(position.names, followed.tracked)) if followed else ()
    return Planned(position, forecast, problem, plan, tracked, tuple(warnings))
