"""The pure middle of a day: forecast, solve, verify, look ahead. Runs and replays share it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from daemon.planning import warnings
from daemon.planning.need import Need, need_for
from daemon.planning.solving import solve_apart
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from model.ahead import Futures, as_scheduled, planned_daily
from model.commitment import Stakes, rolling
from model.demand.cases import Case, sample_case
from model.demand.forecast import Forecast
from model.demand.ours import FITTED, Fit
from model.demand.record import Record
from model.demand.scenarios import forecast_scenarios
from model.demand.scoring import Said
from model.display.outlook import Outlook
from model.display.summing_up import outlook_of
from model.lending import Claims, with_lender_risk, with_returns
from model.notice import Notice, about_some_region
from model.position import Position
from model.problem import Plan, Problem
from model.trucks import with_trucks


@dataclass(frozen=True)
class Tuning:
    """The constants that were chosen on counted epidemics. Only the benchmarks vary them."""

    fit: Fit = FITTED
    stakes: Stakes = field(default_factory=Stakes)


@dataclass(frozen=True)
class Planned:
    need: Need
    problem: Problem
    plan: Plan
    futures: Futures
    notices: tuple[Notice, ...]

    @property
    def position(self) -> Position:
        """Of the regions that have a forecast."""
        return self.need.position

    @property
    def said(self) -> list[Said | None]:
        if self.need.expected is None:
            return [None] * len(self.position.regions)
        return self.need.expected.said(self.position.reports(self.problem.policy).need)

    @cached_property
    def outlook(self) -> Outlook:
        need = self.need
        return outlook_of(
            need.published, need.expected, self.problem, self.plan, self.futures, self.said
        )


def plan_day(
    settings: Settings,
    position: Position,
    outside: Forecast | None,
    record: Record = Record(),
    case: Case | None = None,
    tuning: Tuning = Tuning(),
) -> Planned:
    """A verified plan for the position's date. `record` is the outside forecast's, on this site.

    With a `case`, need is drawn from that case of the paper instead.
    """
    need = need_for(settings, position, outside, record, tuning.fit)
    if case:
        need = replace(need, expected=None)
    expected, forecast = need.expected, need.published
    policy = policy_for(settings, forecast.regions, position.names)
    start = need.position.start(policy, settings.supply.produced(position.date, forecast.days))
    count, seed = settings.scenarios.count, settings.scenarios.seed
    lanes, load = need.position.open_lanes(policy), settings.policy.truckload
    ready_made = forecast.kind == "scenarios"

    if expected:
        paths = expected.paths(seed)
        # Whatever the books say, nothing is taken from a region where patients wait.
        start = start.giving_nothing_today(need.position.waiting_beside_idle(policy))
        problem = Problem(expected.scenarios(count), start, policy, lanes=lanes)
        problem = with_lender_risk(problem, paths, np.full(len(paths), 1 / len(paths)))
        problem = replace(problem, rolling=rolling(problem, paths, tuning.stakes))
        problem = with_trucks(problem, load)
    else:
        scenarios = (
            sample_case(forecast.band(), case, max(count, 2), seed, "stratified").scenarios
            if case
            else forecast_scenarios(forecast, count, seed)
        )
        problem = Problem(scenarios, start, policy, lanes=lanes)
        problem = with_lender_risk(problem, scenarios.need, scenarios.weight)
        if not ready_made and settings.scenarios.track_need:
            problem = with_trucks(problem, load)
    claims, returns = Claims.of(position.debts, forecast.regions), settings.policy.return_loans
    if returns or (returns is None and len(lanes) and not ready_made):
        problem = with_returns(problem, claims, load)

    plan = solve_apart(problem, settings.solver)
    if expected:
        futures = planned_daily(problem, plan.schedule, expected, paths)
    else:
        futures = as_scheduled(problem, plan.schedule)

    notices = about_some_region(warnings.about_position(need.position, policy))
    if not case:
        notices += warnings.about_need(settings, position, need, record)
    if position.lanes or returns:
        notices += warnings.about_lenders(need.position, problem, futures)
    notices += map(Notice, warnings.about_plan(settings, problem, plan))
    if plan.fallback:
        notices.append(Notice(plan.fallback, audience="operator"))
    return Planned(need, problem, plan, futures, tuple(notices))
