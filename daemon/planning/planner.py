"""Plan one day, with no files or database. Runs, replays and what-ifs all call `plan_day`."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from daemon.planning.demand_step import Demand, forecast_demand
from daemon.planning.doubted_figures import Doubts, find_doubts
from daemon.planning.plan_warnings import about_the_date, plan_warnings
from daemon.planning.solver_client import solve_in_child
from daemon.process.memory import release_freed_memory
from daemon.settings.policy import policy_of
from daemon.settings.schema import Settings
from model.allocation.lead_times import with_lead_times
from model.allocation.lender_risk import with_lender_risk
from model.allocation.objective_constants import ObjectiveWeights
from model.allocation.problem import Plan, Problem, Schedule
from model.allocation.returns import with_returns
from model.allocation.stand_down import StandDown
from model.allocation.terminal_cost import rolling_objective
from model.allocation.truckloads import with_truckloads
from model.demand.forecast_combination import OutsideRecord
from model.demand.outside_forecast import Forecast
from model.demand.paper_cases import Case
from model.demand.pooled_regression import FITTED, Coefficients
from model.demand.scoring import ArchivedForecast
from model.display.outlook import Outlook
from model.display.plan_summary import summarise_plan
from model.ledger.position import Position
from model.notice import Notice
from model.simulation.rollout import SimulatedPaths, follow_schedule, roll_out


@dataclass(frozen=True)
class Tuning:
    """The constants that were chosen on counted epidemics. Only the benchmarks vary them."""

    coefficients: Coefficients = FITTED
    weights: ObjectiveWeights = field(default_factory=ObjectiveWeights)


@dataclass(frozen=True)
class PlannedDay:
    demand: Demand
    problem: Problem
    plan: Plan
    simulated: SimulatedPaths
    notices: tuple[Notice, ...]

    @property
    def position(self) -> Position:
        """The position of the regions that have a forecast."""
        return self.demand.position

    @property
    def archived_forecasts(self) -> list[ArchivedForecast | None]:
        if self.demand.distribution is None:
            return [None] * len(self.position.regions)
        return self.demand.distribution.archived(self.position.reports(self.problem.policy).need)

    @cached_property
    def outlook(self) -> Outlook:
        forecasts = self.demand.published, self.demand.distribution, self.archived_forecasts
        depots = self.position.depot_names
        return summarise_plan(self.problem, self.plan, self.simulated, *forecasts, depots)


def plan_day(
    settings: Settings,
    position: Position,
    outside: Forecast | None,
    record: OutsideRecord = OutsideRecord(),
    case: Case | None = None,
    tuning: Tuning = Tuning(),
) -> PlannedDay:
    """A verified plan for the position's date.

    `record` is how the outside forecast has done on this site. With a `case`, the scenarios are
    drawn from that case of the paper.
    """
    demand = forecast_demand(settings, position, outside, record, tuning.coefficients, case)
    doubts = find_doubts(settings, position, demand)
    demand = demand.with_extra_need(doubts.extra_need)
    stand_down = demand.position.stand_down()
    problem = _state_problem(settings, position, demand, doubts, stand_down, tuning.weights)
    plan = solve_in_child(problem, settings.solver)
    simulated = _look_ahead(demand, problem, plan.schedule)
    release_freed_memory(problem.scenarios.need.size)
    notices = plan_warnings(settings, position, demand, record, problem, plan, simulated)
    if stand_down:
        notices += about_the_date(position, demand, stand_down, problem, plan.schedule)
    return PlannedDay(demand, problem, plan, simulated, (*doubts.notices, *notices))


def _state_problem(
    settings: Settings,
    position: Position,
    demand: Demand,
    doubts: Doubts,
    stand_down: StandDown | None,
    weights: ObjectiveWeights,
) -> Problem:
    """The paper's problem, and then each of our additions that applies."""
    planned, load = demand.position, settings.policy.truckload
    policy = planned.without_same_day_recalls(policy_of(settings, planned, position.names))
    if demand.distribution:  # only the ratios count, and the usual region's day is the unit
        policy = replace(policy, priority=policy.priority / np.median(policy.priority))
    if stand_down:
        policy = stand_down.relaxed(policy)
    production = settings.production(position.depot_names, position.date, demand.published.days)
    start = planned.start(policy, production, settings.calendar.closed_days(position.date))
    start = start.giving_nothing_today(planned.in_use_above_staffed(policy))
    policy, start = doubts.limit(policy, start)
    paths, weight = demand.paths
    need = start.within_staffing(np.asarray(paths, float))

    problem = Problem(demand.scenarios, start, policy, lanes=planned.open_lanes(policy))
    problem = with_lead_times(problem) if demand.distribution else problem
    problem = with_lender_risk(problem, need, weight)
    if demand.distribution:
        # Whatever the books say, nothing is taken from a region where patients wait.
        start = start.giving_nothing_today(planned.waiting_despite_free_units(policy))
        problem = replace(problem, start=start, rolling=rolling_objective(problem, need, weights))
    if settings.scenarios.track_need and not demand.ready_made:
        problem = with_truckloads(problem, load)
    if settings.policy.returns_loans(len(problem.lanes) > 0, demand.ready_made):
        problem = with_returns(problem, planned.debt_totals(), load)
    return stand_down.applied_to(problem, need, weight, load) if stand_down else problem


def _look_ahead(demand: Demand, problem: Problem, schedule: Schedule) -> SimulatedPaths:
    if demand.distribution is None:
        return follow_schedule(problem, schedule)
    return roll_out(problem, schedule, demand.distribution, demand.paths[0])
