"""Replay an epidemic day by day, with the daily planner and with rules of thumb."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import lru_cache, partial

import numpy as np

from daemon.analysis.opening_books import with_other_use_restated
from daemon.books import count_updates, order_rules
from daemon.planning.planner import Tuning, plan_day
from daemon.planning.solver_client import solve_in_child
from daemon.process.preloading import preloading
from daemon.settings.policy import policy_of
from daemon.settings.schema import Settings
from ingest.feed_settings import SATURDAY
from ingest.findings import first_few
from model.allocation.lanes import Lanes
from model.allocation.problem import InitialState, Policy, Problem, Scenarios, Schedule
from model.arrays import Floats, Ints, whole
from model.demand.forecast_combination import outside_record
from model.demand.outside_forecast import Forecast
from model.demand.scoring import KEPT_LEADS, ForecastWithActuals, coverage_scores, week_score
from model.display.analysis_results import PolicyResult, Replay
from model.display.outlook import UnitsNeeded, WeekShortage
from model.display.plan_summary import further_units, week_shortage
from model.errors import InputError
from model.ledger.books import Books
from model.ledger.counterfactual import counterfactual_position
from model.ledger.orders import shipments_of
from model.ledger.position import HISTORY_DAYS, Position
from model.ledger.records import Count
from model.ledger.roll_forward import position_on
from model.simulation import baselines
from model.simulation.perfect_foresight import shortage_only
from model.simulation.units_needed import units_needed

# A policy: from the position, the same as an initial state, and need so far, to a schedule.
Rule = Callable[[Position, InitialState, Floats], Schedule]
_READ_REPORTS = ("plan", "occupancy_rule")


@dataclass(frozen=True)
class Epidemic:
    """What happened, of which a policy is shown only the past."""

    books: Books  # on the first morning
    start: date
    need: Floats  # [region, day] from HISTORY_DAYS before the start
    forecast: Callable[[date], Forecast | None] = lambda day: None  # the outside one

    @property
    def dates(self) -> list[date]:
        return [self.start + timedelta(day) for day in range(self.need.shape[1] - HISTORY_DAYS)]

    @property
    def regions(self) -> tuple[str, ...]:
        return tuple(sorted(self.books.owned))

    @property
    def actual(self) -> Ints:
        return self.need[:, HISTORY_DAYS:].astype(np.int64)


@dataclass(frozen=True)
class Reporting:
    """How the regions report. By default they give all of this morning's need, every day."""

    counts_waiting: bool = True  # if not, a full region reports only the units in use
    lag: int = 0  # days until a report reaches the plan
    at_weekends: bool = True

    def counts(
        self, regions: tuple[str, ...], need: Floats, usable: Floats, today: date
    ) -> Iterator[Count]:
        """What the regions would say of need[region, day], which ends today."""
        for n, day in np.argwhere(~np.isnan(need)).tolist():
            morning, patients = today - timedelta(need.shape[1] - 1 - day), int(need[n, day])
            if self.at_weekends or morning.weekday() < SATURDAY:
                in_use = int(min(patients, usable[n]))
                waiting = patients - in_use if self.counts_waiting else None
                yield Count(regions[n], morning, in_use=in_use, waiting=waiting)


def replay(
    settings: Settings,
    epidemic: Epidemic,
    reporting: Reporting = Reporting(),
    progress: Callable[[int, int], None] = lambda *_: None,
    tuning: Tuning = Tuning(),
) -> Replay:
    """Play every policy through the epidemic."""
    epidemic = replace(epidemic, forecast=lru_cache(2)(epidemic.forecast))
    opening = position_on(epidemic.books, epidemic.start)
    policy = policy_of(settings, opening)
    lanes = opening.open_lanes(policy)
    planner = _Planner(settings, epidemic, policy, tuning, progress)
    rules = {"plan": planner.orders, **_rules_of_thumb(policy, lanes)}
    if not settings.scenarios.track_need:
        rules["forecast_rule"] = lambda now, start, need: baselines.forecast_rule(
            start, policy, lanes, planner.bands[(now.date - epidemic.start).days][1]
        )
    played = {
        name: _play(
            settings, epidemic, policy, lanes, rule, reporting if name in _READ_REPORTS else None
        )
        for name, rule in rules.items()
    }
    played["hindsight"] = _hindsight(settings, epidemic, policy, lanes, planner.warnings)
    staffed = opening.staffed(policy)
    later = [epidemic.actual[:, day:] * 1.0 for day in range(len(epidemic.dates))]
    return Replay(
        regions=epidemic.regions,
        dates=epidemic.dates,
        need=epidemic.actual,
        policies=played,
        scores=coverage_scores(list(zip(planner.bands, later, strict=True))),
        warnings=planner.warnings,
        outlooks=planner.weeks,
        week_score=week_score(planner.past(day, need) for day, need in enumerate(later)),
        outside_weights=planner.weights,
        lanes=lanes,
        without_staff=whole((epidemic.actual - staffed[:, None]).clip(0)),
        units_needed=planner.needed,
    )


def replay_policy(
    settings: Settings,
    epidemic: Epidemic,
    name: str,
    reporting: Reporting,
    tuning: Tuning = Tuning(),
) -> PolicyResult:
    """Play the plan, or one rule of thumb, alone."""
    opening = position_on(epidemic.books, epidemic.start)
    policy = policy_of(settings, opening)
    lanes = opening.open_lanes(policy)
    planner = _Planner(settings, epidemic, policy, tuning, lambda *_: None)
    rules = {"plan": planner.orders, **_rules_of_thumb(policy, lanes)}
    return _play(settings, epidemic, policy, lanes, rules[name], reporting)


def _rules_of_thumb(policy: Policy, lanes: Lanes) -> dict[str, Rule]:
    nothing = Schedule.empty(len(policy.serves), len(policy.lends), 1, len(lanes))
    return {
        "none": lambda now, start, need: nothing,
        "pro_rata": lambda now, start, need: replace(
            nothing, send=baselines.pro_rata(start, policy)[:, :, None]
        ),
        "trend_rule": lambda now, start, need: baselines.trend_rule(start, policy, lanes, need),
        "occupancy_rule": lambda now, start, need: baselines.occupancy_rule(
            start, policy, lanes, now.reports(policy)
        ),
    }


@dataclass
class _Planner:
    """The daily planner, with the memory that the store gives a real one."""

    settings: Settings
    epidemic: Epidemic
    policy: Policy
    tuning: Tuning
    progress: Callable[[int, int], None]
    # By day: the regions that were tracked, and their forecasts.
    archive: list[tuple[list[int], ForecastWithActuals]] = field(default_factory=list)
    bands: list[Floats] = field(default_factory=list)
    weeks: list[WeekShortage] = field(default_factory=list)
    needed: list[tuple[UnitsNeeded, int | None]] = field(default_factory=list)
    weights: tuple[float, ...] = ()  # of the outside forecast, on the last day
    warnings: list[str] = field(default_factory=list)
    was_far_off: bool = False  # the outside forecast, on any day so far

    def orders(self, now: Position, start: InitialState, need: Floats) -> Schedule:
        today, outside = len(self.archive), self.epidemic.forecast(now.date)
        reported = now.reports(self.policy).uncensored
        ages = range(1, min(today, HISTORY_DAYS - 1) + 1) if outside else ()
        record = outside_record([self.past(today - age, reported[:, -1 - age :]) for age in ages])
        tomorrow = min(now.date + timedelta(1), self.epidemic.dates[-1])
        with preloading(partial(self.epidemic.forecast, tomorrow)):
            planned = plan_day(self.settings, now, outside, record, tuning=self.tuning)
        if planned.position.names != now.names:
            missing = first_few(sorted(set(now.names) - set(planned.position.names)))
            raise InputError(f"{now.date}: neither a forecast nor reported need covers {missing}.")
        plan, distribution = planned.plan, planned.demand.distribution
        if plan.timed_out:
            self.warnings.append(
                f"The plan of {now.date} stopped at the time limit, with a gap of {plan.gap:.2%}."
            )
        if plan.fallback and plan.fallback not in self.warnings:
            self.warnings.append(plan.fallback)
        if record.far_off and not self.was_far_off:
            self.was_far_off = True
            self.warnings.append(f"By {now.date}, the outside forecast had been far off.")
        forecasts = {n: one for n, one in enumerate(planned.archived_forecasts) if one}
        no_actuals = np.zeros((len(forecasts), 0))
        stacked = ForecastWithActuals.of(0, list(forecasts.values()), no_actuals)
        self.archive.append((list(forecasts), stacked))
        self.bands.append(planned.demand.published.band()[:, :, :KEPT_LEADS])
        self.weeks.append(week_shortage(planned.simulated))
        said = further_units(planned.problem, planned.simulated)
        later = self.epidemic.actual[None, :, today : today + said.days]  # for the score alone
        is_whole = later.shape[2] == said.days
        self.needed.append(
            (said, int(units_needed(planned.problem, later)[0]) if is_whole else None)
        )
        self.weights = tuple(distribution.weight.tolist()) if distribution and outside else ()
        self.progress(today + 1, len(self.epidemic.dates))
        return plan.schedule

    def past(self, day: int, since: Floats) -> ForecastWithActuals:
        """That day's plan, beside need[region, day] from then on."""
        regions, past = self.archive[day]
        actual = np.full(past.actual.shape, np.nan)
        actual[:, : since.shape[1]] = since[regions, :KEPT_LEADS]
        return replace(past, age=since.shape[1] - 1, actual=actual)


def _play(
    settings: Settings,
    epidemic: Epidemic,
    policy: Policy,
    lanes: Lanes,
    rule: Rule,
    reporting: Reporting | None,
) -> PolicyResult:
    """Play one policy. `reporting` is None if it does not read need from the position."""
    books, regions, days = epidemic.books, epidemic.regions, len(epidemic.dates)
    orders = Schedule.empty(len(policy.serves), len(regions), days, len(lanes))
    shortage, stockpile = np.zeros_like(epidemic.actual), np.zeros(days, dtype=np.int64)
    first = position_on(books, epidemic.start)
    no_production = first.no_production(lanes.days.max(initial=policy.outbound_days.max()) + 2)
    staffed, on_site = first.staffed(policy), np.array([region.morning for region in first.regions])
    usable = (on_site - first.reserved(policy)).clip(0)
    reports: list[Count] = []
    for day, today in enumerate(epidemic.dates):
        books = count_updates.with_settings(books, settings, today)
        known, heard = epidemic.need[:, : HISTORY_DAYS + day + 1], []
        if reporting:
            fresh = known if day == 0 else known[:, -1:]
            reports += reporting.counts(regions, fresh, np.minimum(usable, staffed), today)
            heard = [c for c in reports if reporting.lag <= (today - c.date).days < HISTORY_DAYS]
        counts = [*with_other_use_restated(books, today).counts, *heard]
        now = position_on(replace(books, counts=counts), today)
        start = now.start(policy, no_production, settings.calendar.closed_days(today))
        need = epidemic.actual[:, day]
        done = baselines.carry_out(rule(now, start, known), start, policy, lanes, need)
        for all_days, todays in zip(orders.by_kind, done.by_kind, strict=True):
            all_days[..., [day]] = todays
        placed = shipments_of(order_rules.todays_orders(done, now, policy, lanes))
        books = replace(books, shipments=[*books.shipments, *placed])
        unreported = replace(now, regions=tuple(replace(r, reports=()) for r in now.regions))
        evening = counterfactual_position(unreported, [], placed).start(policy, no_production)
        shortage[:, day] = (np.minimum(need, staffed) - evening.stock).clip(0)
        # By tomorrow's count more units are ready, but no truck has come.
        usable = evening.stock + evening.inbound[:, 1] * (policy.ready_days > 0)
        stockpile[day] = evening.stockpile.sum()
    return PolicyResult(orders, shortage, stockpile)


def _hindsight(
    settings: Settings, epidemic: Epidemic, policy: Policy, lanes: Lanes, warnings: list[str]
) -> PolicyResult:
    policy = shortage_only(policy)
    production = settings.production(epidemic.books.depots, epidemic.start, len(epidemic.dates))
    closed_days = settings.calendar.closed_days(epidemic.start)
    start = position_on(epidemic.books, epidemic.start).start(policy, production, closed_days)
    lanes = replace(lanes, cost=np.full(len(lanes), policy.move_cost))
    problem = Problem(Scenarios.certain(epidemic.actual), start, policy, lanes=lanes)
    plan = solve_in_child(problem, settings.solver.model_copy(update={"gap": 1e-7}))
    if plan.objective - plan.lower_bound >= 1:
        warnings.append(
            "hindsight is the best schedule found; the optimum may be up to "
            f"{plan.objective - plan.lower_bound:,.0f} lower."
        )
    shortage = (problem.staffed_need.need[0] - problem.stock(plan.schedule)).clip(0)
    return PolicyResult(plan.schedule, shortage, problem.stockpile(plan.schedule).sum(axis=0))
