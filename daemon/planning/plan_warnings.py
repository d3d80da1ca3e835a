"""The warnings that a plan carries about its position, its demand, its lenders and its solve."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import compress

import numpy as np

from daemon.planning.demand_step import Demand
from daemon.planning.doubted_figures import is_far_above
from daemon.settings.schema import Settings
from model.allocation.lender_risk import days_without_help
from model.allocation.problem import Plan, Policy, Problem, Schedule
from model.allocation.stand_down import StandDown
from model.arrays import Bools, Floats
from model.demand.demand_constants import CLEANING
from model.demand.forecast_combination import OutsideRecord
from model.demand.predictive_distribution import PredictiveDistribution
from model.demand.scoring import WEEK
from model.ledger.places import STOCKPILE
from model.ledger.position import HISTORY_DAYS, Position
from model.notice import Notice, Subject, drop_empty
from model.notice_kinds import Kind
from model.simulation.rollout import SimulatedPaths

_MAX_AGE = CLEANING.max_report_age
_WIDE_GAP = 0.01
_THIN_DAYS = 7
_HALF_A_PATIENT = 0.5
_LATE_DAYS = 3  # behind the newest report of any region
_GUESS_TOLERANCE = 0.1  # of the usable units that the guess leaves
_WIDESPREAD = 0.2  # of the regions


def plan_warnings(
    settings: Settings,
    position: Position,
    demand: Demand,
    record: OutsideRecord,
    problem: Problem,
    plan: Plan,
    simulated: SimulatedPaths,
) -> tuple[Notice, ...]:
    """All of a plan's warnings. `position` includes the regions that have no forecast."""
    notices = drop_empty(_about_other_use(demand.position, problem.policy))
    notices += drop_empty(_about_position(demand.position, problem.policy))
    if not demand.case:
        notices += demand_warnings(settings, position, demand, record)
    if position.lanes or settings.policy.return_loans:
        notices += _about_lenders(demand.position, problem, simulated)
    notices += (notice.as_minor() for notice in _about_plan(settings, problem, plan))
    notices += drop_empty(_about_depots(demand.position, problem))
    notices += licence_warnings(plan)
    return tuple(notices)


def about_the_date(
    position: Position, demand: Demand, stand_down: StandDown, problem: Problem, schedule: Schedule
) -> tuple[Notice, ...]:
    """The alert that a stand-down may not meet its date, if it may not."""
    (paths, weight), names = demand.paths, demand.position.names
    need = problem.start.within_staffing(np.asarray(paths, float))
    found = stand_down.obstacles(problem, schedule, need, weight)
    why = {names[n]: str(obstacle) for n, obstacle in found.items()}
    in_debt = {place for debt in position.debts for place in (debt.holder, debt.owner)}
    why |= dict.fromkeys(in_debt.intersection(position.names).difference(names), "uncounted")
    subjects = (Subject.place(name, why=why[name]) for name in sorted(why))
    return tuple(drop_empty([Notice.of(Kind.DATE_AT_RISK, *subjects).as_alert()]))


def licence_warnings(plan: Plan) -> list[Notice]:
    """The plan is verified and proved whichever solver ran, so this is minor."""
    notice = Notice.of(Kind.NO_LICENCE, error=plan.fallback, was_needed="milp" in plan.route)
    return [notice.for_operator().as_minor()] if plan.fallback else []


def _about_other_use(position: Position, policy: Policy) -> Iterator[Notice]:
    rules = position.reserved_by_rule(policy).tolist(), position.reserved(policy).tolist()
    contradicted, old, expired = [], list[Subject](), list[Subject]()
    for region, by_rule, reserved in zip(position.regions, *rules, strict=True):
        guessed, usable = (max(region.in_service - units, 0) for units in (by_rule, reserved))
        if region.other_use is None and abs(usable - guessed) > _GUESS_TOLERANCE * guessed:
            contradicted.append(Subject.place(region.name, usable=usable, guessed=guessed))
        if region.other_use_on and (position.date - region.other_use_on).days > _MAX_AGE:
            subject = Subject.place(region.name, day=region.other_use_on)
            (expired if region.other_use is None else old).append(subject)
    counted, regions = len(contradicted), len(position.regions)
    wrong = Notice.of(Kind.GUESS_CONTRADICTED, *contradicted, counted=counted, regions=regions)
    yield wrong if counted >= _WIDESPREAD * regions else wrong.as_minor()
    yield Notice.of(Kind.OTHER_USE_OLD, *old, days=HISTORY_DAYS).as_minor()
    yield Notice.of(Kind.OTHER_USE_EXPIRED, *expired)


def _about_position(position: Position, policy: Policy) -> Iterator[Notice]:
    over_reserved = (
        Subject.place(region.name, reserved=reserved, on_site=region.in_service)
        for region, reserved in zip(position.regions, position.reserved(policy), strict=True)
        if reserved > region.in_service
    )
    yield Notice.of(Kind.RESERVED_ABOVE_UNITS, *over_reserved).as_doubt()
    impossible = (
        Subject.place(region.name, in_use=region.impossible_in_use, on_site=region.on_site)
        for region in position.regions
        if region.impossible_in_use is not None
    )
    yield Notice.of(Kind.IN_USE_ABOVE_UNITS, *impossible).as_doubt()
    chosen = {
        Kind.IN_USE_ABOVE_STAFF: position.in_use_above_staffed(policy),
        Kind.ONLY_WAITING: np.array(
            [bool(r.reports) and r.reports[-1].only_waiting for r in position.regions]
        ),
        Kind.WAITING_DESPITE_UNITS: position.waiting_despite_free_units(policy),
    }
    yield from (Notice.naming(kind, compress(position.names, by)) for kind, by in chosen.items())


def demand_warnings(
    settings: Settings, position: Position, demand: Demand, record: OutsideRecord
) -> list[Notice]:
    present = {region.name for region in position.regions if not region.replaced_by}
    left_out = Notice.naming(Kind.NO_FORECAST, sorted(present - set(demand.position.names)))
    notices = drop_empty([left_out, *_about_reports(settings, demand)])
    if demand.distribution:
        notices += (notice.as_minor() for notice in _about_forecasts(demand.distribution, record))
    return notices


def _about_reports(settings: Settings, demand: Demand) -> Iterator[Notice]:
    """Warnings of the regions where the need that is planned for is not what was reported."""
    position, distribution = demand.position, demand.distribution
    _, mean, upper = demand.published.band()[:, :, 0]
    recent = {
        n: report.need
        for n, region in enumerate(position.regions)
        if (report := region.newest_report) and (position.date - report.date).days <= _MAX_AGE
    }

    def beside(kind: Kind, forecast: Floats, chosen: Bools) -> Notice:
        subjects = (
            Subject.place(name, reported=recent[n], forecast=round(forecast[n]))
            for n, name in enumerate(position.names)
            if chosen[n] and n in recent
        )
        return Notice.of(kind, *subjects)

    if distribution is None:
        far_above = np.array([is_far_above(recent.get(n, 0), top) for n, top in enumerate(upper)])
        tracking = settings.scenarios.track_need and not demand.ready_made
        yield beside(Kind.ABOVE_FORECAST, mean, far_above).as_doubt()
        silent = (region.name for region in position.regions if region.reports and tracking)
        yield Notice.naming(Kind.SILENT, silent, days=_MAX_AGE)
        return
    names, cleaned = position.names, distribution.reports
    is_late = (cleaned.age >= cleaned.age.min() + _LATE_DAYS) & (cleaned.age <= _MAX_AGE)
    late = (Subject.place(names[n], age=round(cleaned.age[n])) for n in np.flatnonzero(is_late))
    yield Notice.of(Kind.REPORTS_LATE, *late).as_minor()
    yield beside(Kind.CENSORED, distribution.band()[1, :, 0], cleaned.censored_today)
    yield Notice.naming(Kind.SILENT, compress(names, ~distribution.tracked), days=_MAX_AGE)
    carried = compress(names, distribution.tracked & (cleaned.age > _MAX_AGE))
    yield Notice.naming(Kind.SILENT_CARRIED, carried, days=_MAX_AGE).as_doubt()
    if distribution.outside is not None:
        lacking = compress(names, np.isnan(distribution.outside_mean[:, 0]))
        yield Notice.naming(Kind.OUTSIDE_LACKS, lacking).as_minor()


def _about_forecasts(
    distribution: PredictiveDistribution, record: OutsideRecord
) -> Iterator[Notice]:
    days = distribution.reports.days_seen
    thin = (days < _THIN_DAYS) & np.isnan(distribution.outside_mean[:, 0])
    if thin.all():
        yield Notice.of(Kind.THIN_FORECAST, days=int(days.max()))
    elif thin.any():
        yield Notice.naming(
            Kind.THIN_FOR_SOME, compress(distribution.regions, thin), days=_THIN_DAYS
        )
    if record.far_off and distribution.outside is not None:
        yield Notice.of(Kind.OUTSIDE_MISSED, outside=record.outside_miss, ours=record.our_miss)


def _about_lenders(position: Position, problem: Problem, simulated: SimulatedPaths) -> list[Notice]:
    """A warning of the lenders who would be less short this week with their own units at home."""
    debts = position.debt_totals()
    stock, shortage = simulated.stock[:, :, :WEEK], simulated.shortage[:, :, :WEEK]
    home = debts.home_level(problem)[:, : stock.shape[2]]
    away = np.minimum(home - stock, debts.owed[:, None]).clip(0)
    avoidable = simulated.typically(np.minimum(shortage, away)) >= _HALF_A_PATIENT
    short = (
        _lender(position, position.names[n], int(avoidable[n].argmax()))
        for n in np.flatnonzero(avoidable.any(axis=1))
    )
    return drop_empty([Notice.of(Kind.LENDER_SHORT, *short).as_minor()])


def _lender(position: Position, name: str, first_day: int) -> Subject:
    def holders(owner: str) -> dict[str, int]:
        debts = sorted((d for d in position.debts if d.owner == owner), key=lambda d: -d.units)
        return {debt.holder: debt.units for debt in debts}

    is_passed_on = holders(name).get(STOCKPILE, 0) > position.in_depots("on_site")
    return Subject.place(
        name,
        day=position.date + timedelta(first_day),
        holders=holders(name),
        passed_on=list(holders(STOCKPILE)) if is_passed_on else [],
    )


def _about_depots(position: Position, problem: Problem) -> Iterator[Notice]:
    policy, lanes = problem.policy, problem.lanes
    if policy.has_stockpile:
        is_reached = policy.serves.any(axis=0) | np.isin(np.arange(len(policy.lends)), lanes.target)
        yield Notice.naming(Kind.NO_DEPOT, compress(position.names, ~is_reached))
    figures = zip(position.depot_names, problem.start.stockpile, policy.reserve, strict=True)
    low = (Subject.place(name, units=n, reserve=least) for name, n, least in figures if n < least)
    if len(position.depots) > 1:
        yield Notice.of(Kind.DEPOT_BELOW_RESERVE, *low).as_minor()


def _about_plan(settings: Settings, problem: Problem, plan: Plan) -> Iterator[Notice]:
    days = problem.start.days
    if days < settings.scenarios.horizon_days:
        yield Notice.of(Kind.HORIZON_TRIMMED, days=days, wanted=settings.scenarios.horizon_days)
    held, policy, lanes = int(problem.start.stockpile.sum()), problem.policy, problem.lanes
    regions, reserve = np.arange(len(policy.lends)), int(policy.reserve.sum())
    most_to_spare = int((problem.start.stockpile - policy.reserve).max())
    too_far = (
        policy.at_nearest(policy.outbound_days) >= days
        if policy.has_stockpile
        else np.isin(regions, lanes.target)
    )
    if late := int((too_far & ~np.isin(regions, lanes.target[lanes.days < days])).sum()):
        yield Notice.of(Kind.TOO_FAR, days=days, regions=late)
    if not policy.has_stockpile:
        if stranded := held + int(problem.start.supply.sum()):
            yield Notice.of(Kind.STRANDED, units=stranded)
    elif held < reserve and len(policy.reserve) == 1:
        yield Notice.of(Kind.BELOW_RESERVE, units=held, reserve=reserve)
    elif 0 < most_to_spare < policy.min_order and plan.schedule.send.any():
        yield Notice.of(Kind.BELOW_MIN_ORDER, units=most_to_spare, least=policy.min_order)
    gives = plan.schedule.outflow(lanes)[:, 0]
    if (unseen := days_without_help(problem)[gives > 0].max(initial=0)) > days:
        yield Notice.of(Kind.RISK_UNDERSTATED, days=unseen)
    if plan.timed_out:
        yield Notice.of(Kind.TIMED_OUT, seconds=settings.solver.time_limit, gap=plan.gap)
    elif plan.gap > max(settings.solver.gap, _WIDE_GAP) and len(problem.lanes):
        yield Notice.of(Kind.WIDE_GAP, gap=plan.gap)
    never_stocked = not held and not any(
        settings.depot(name).units for name in settings.depot_names
    )
    if policy.has_stockpile and never_stocked and not problem.start.supply.any():
        yield Notice(Kind.NEVER_STOCKED)
