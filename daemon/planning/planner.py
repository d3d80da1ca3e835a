"""The pure middle of a day: forecast, solve, verify, look ahead. Runs and replays share it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from daemon.planning import plan_warnings
from daemon.planning.demand_step import Demand, forecast_demand
from daemon.planning.solver_client import solve_in_child
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from model.allocation.lender_risk import with_lender_risk
from model.allocation.problem import Plan, Problem
from model.allocation.returns import DebtTotals, with_returns
from model.allocation.terminal_cost import ObjectiveWeights, rolling_objective
from model.allocation.truckloads import with_truckloads
from model.demand.forecast import Forecast
from model.demand.forecast_combination import OutsideRecord
from model.demand.outside_scenarios import forecast_scenarios
from model.demand.paper_cases import Case, sample_case
from model.demand.pooled_regression import FITTED, Coefficients
from model.demand.scoring import ArchivedForecast
from model.display.outlook import Outlook
from model.display.plan_summary import summarise_plan
from model.ledger.position import Position
from model.notice import Notice, drop_empty
from model.simulation.rollout import SimulatedPaths, follow_schedule, roll_out


@dataclass(frozen=True)
class Tuning:
    """The constants that were chosen on counted epidemics. Only the benchmarks vary them."""

    fit: Coefficients = FITTED
    stakes: ObjectiveWeights = field(default_factory=ObjectiveWeights)


@dataclass(frozen=True)
class PlannedDay:
    demand: Demand
    problem: Problem
    plan: Plan
    futures: SimulatedPaths
    notices: tuple[Notice, ...]

    @property
    def position(self) -> Position:
        """Of the regions that have a forecast."""
        return self.demand.position

    @property
    def said(self) -> list[ArchivedForecast | None]:
        if self.demand.distribution is None:
            return [None] * len(self.position.regions)
        return self.demand.distribution.said(self.position.reports(self.problem.policy).need)

    @cached_property
    def outlook(self) -> Outlook:
        need = self.demand
        return summarise_plan(
            need.published, need.distribution, self.problem, self.plan, self.futures, self.said
        )


def plan_day(
    settings: Settings,
    position: Position,
    outside: Forecast | None,
    record: OutsideRecord = OutsideRecord(),
    case: Case | None = None,
    tuning: Tuning = Tuning(),
) -> PlannedDay:
    """A verified plan for the position's date. `record` is the outside forecast's, on this site.

    With a `case`, need is drawn from that case of the paper instead.
    """
    need = forecast_demand(settings, position, outside, record, tuning.fit)
    if case:
        need = replace(need, distribution=None)
    expected, forecast = need.distribution, need.published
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
        problem = replace(problem, rolling=rolling_objective(problem, paths, tuning.stakes))
        problem = with_truckloads(problem, load)
    else:
        scenarios = (
            sample_case(forecast.band(), case, max(count, 2), seed, "stratified").scenarios
            if case
            else forecast_scenarios(forecast, count, seed)
        )
        problem = Problem(scenarios, start, policy, lanes=lanes)
        problem = with_lender_risk(problem, scenarios.need, scenarios.weight)
        if not ready_made and settings.scenarios.track_need:
            problem = with_truckloads(problem, load)
    claims, returns = DebtTotals.of(position.debts, forecast.regions), settings.policy.return_loans
    if settings.policy.returns_loans(len(lanes) > 0, ready_made):
        problem = with_returns(problem, claims, load)

    plan = solve_in_child(problem, settings.solver)
    if expected:
        futures = roll_out(problem, plan.schedule, expected, paths)
    else:
        futures = follow_schedule(problem, plan.schedule)

    notices = drop_empty(plan_warnings.about_position(need.position, policy))
    if not case:
        notices += plan_warnings.about_need(settings, position, need, record)
    if position.lanes or returns:
        notices += plan_warnings.about_lenders(need.position, problem, futures)
    notices += map(Notice, plan_warnings.about_plan(settings, problem, plan))
    if plan.fallback:
        notices.append(Notice(plan.fallback, audience="operator"))
    return PlannedDay(need, problem, plan, futures, tuple(notices))
