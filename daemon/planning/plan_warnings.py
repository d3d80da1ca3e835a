"""The warnings that a plan carries about its position, its demand, its lenders and its solve."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import compress

import numpy as np

from daemon.planning.demand_step import Demand
from daemon.planning.doubted_figures import is_far_above
from daemon.settings.schema import Settings
from ingest.findings import first_few
from model.allocation.lender_risk import days_without_help
from model.allocation.problem import Plan, Policy, Problem
from model.arrays import Bools, Floats
from model.demand.demand_constants import CLEANING
from model.demand.forecast_combination import OutsideRecord
from model.demand.predictive_distribution import PredictiveDistribution
from model.demand.scoring import WEEK
from model.ledger.debts import Debt
from model.ledger.places import is_depot
from model.ledger.position import Position
from model.notice import Notice, drop_empty
from model.simulation.rollout import SimulatedPaths
from reports.rendering.templating import counted
from reports.wording.decision_wording import place_in_words

_MAX_AGE = CLEANING.max_report_age
_WIDE_GAP = 0.01
_THIN_DAYS = 7
_HALF_A_PATIENT = 0.5
_LATE_DAYS = 3  # behind the newest report of any region
_SILENT = f"No need reported in the last {_MAX_AGE} days by {{}}. The forecast alone is used there."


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
    notices = drop_empty(_about_position(demand.position, problem.policy))
    if not demand.case:
        notices += demand_warnings(settings, position, demand, record)
    if position.lanes or settings.policy.return_loans:
        notices += _about_lenders(demand.position, problem, simulated)
    notices += (Notice(text, minor=True) for text in _about_plan(settings, problem, plan))
    if plan.fallback:
        notices.append(Notice(plan.fallback, audience="operator"))
    return tuple(notices)


def _about_position(position: Position, policy: Policy) -> Iterator[Notice]:
    yield Notice(
        "More units are reserved for other patients than are on site in {}. Usable stock there "
        "starts at 0, and shortage may be understated by that gap. Check how many units it "
        "owns, and how many other patients use.",
        tuple(
            (region.name, f"{region.name} ({reserved:,} reserved, {region.on_site:,} on site)")
            for region, reserved in zip(position.regions, position.reserved(policy), strict=True)
            if reserved > region.on_site
        ),
        is_doubt=True,
    )
    yield Notice(
        "More patients are reported on units than there are units in {}. Check both figures. A "
        "report above twice the units is left out.",
        tuple(
            (r.name, f"{r.name} ({r.impossible_in_use:,} in use, {r.on_site:,} on site)")
            for r in position.regions
            if r.impossible_in_use is not None
        ),
        is_doubt=True,
    )
    yield Notice.naming(
        "More patients are on units in {} than there is said to be staff for. Nothing is recalled "
        "from there, but too little may be sent. Correct `staffed`.",
        compress(position.names, position.in_use_above_staffed(policy)),
    )
    yield Notice.naming(
        "Patients are waiting in {}, but units in use are not reported. Every usable unit is taken "
        "to be in use.",
        (r.name for r in position.regions if r.reports and r.reports[-1].only_waiting),
    )
    yield Notice.naming(
        "Patients are waiting in {}, though enough units are free there by the books. No shortage "
        "is planned for. Check whether those units can be used.",
        compress(position.names, position.waiting_despite_free_units(policy)),
    )


def demand_warnings(
    settings: Settings, position: Position, demand: Demand, record: OutsideRecord
) -> list[Notice]:
    present = {region.name for region in position.regions if not region.replaced_by}
    left_out = Notice.naming(
        "No forecast for {}: left out of the plan and of its shortage figures. Need there is "
        "unknown, not zero.",
        sorted(present - set(demand.position.names)),
    )
    notices = drop_empty([left_out, *_about_reports(settings, demand)])
    if demand.distribution:
        notices += _about_forecasts(demand.distribution, record)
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

    def beside(figures: Floats, what: str, chosen: Bools) -> tuple[tuple[str, str], ...]:
        return tuple(
            (name, f"{name} ({recent[n]:,} reported, {figures[n]:,.0f} {what})")
            for n, name in enumerate(position.names)
            if chosen[n] and n in recent
        )

    if distribution is None:
        far_above = np.array([is_far_above(recent.get(n, 0), top) for n, top in enumerate(upper)])
        tracking = settings.scenarios.track_need and not demand.ready_made
        yield Notice(
            "Reported need is far above the forecast in {}. This plan uses the forecast as it is, "
            "so it may send too little there.",
            beside(mean, "forecast", far_above),
            is_doubt=True,
        )
        yield Notice.naming(_SILENT, (r.name for r in position.regions if r.reports and tracking))
        return
    cleaned, outside = distribution.reports, ~np.isnan(distribution.outside_mean[:, 0])
    estimate = distribution.band()[1, :, 0]
    late = (cleaned.age >= cleaned.age.min() + _LATE_DAYS) & (cleaned.age <= _MAX_AGE)
    yield Notice(
        "Reports are late from {}. Need there is moved on with the other regions.",
        tuple(
            (name, f"{name} ({age:.0f} days old)")
            for name, age in compress(zip(position.names, cleaned.age, strict=True), late)
        ),
        minor=True,
    )
    yield Notice(
        "Every usable unit is in use in {}, and nobody is counted as waiting. Need there is "
        "estimated above the reported figure, and its shortage may be out several times over. A "
        "count of waiting patients would settle it.",
        beside(estimate, "estimated", cleaned.censored_today),
    )
    yield Notice.naming(_SILENT, compress(position.names, ~distribution.tracked))
    silent = Notice.naming(
        f"No need reported in the last {_MAX_AGE} days by {{}}. Its older reports are "
        "carried forward, and may be far out.",
        compress(position.names, distribution.tracked & (cleaned.age > _MAX_AGE)),
    )
    yield replace(silent, is_doubt=True)
    if distribution.outside is not None:
        yield Notice.naming(
            "The outside forecast has nothing for {}. Need there is forecast from reports alone.",
            compress(position.names, ~outside),
            minor=True,
        )


def _about_forecasts(
    distribution: PredictiveDistribution, record: OutsideRecord
) -> Iterator[Notice]:
    days = distribution.reports.days_seen
    thin = (days < _THIN_DAYS) & np.isnan(distribution.outside_mean[:, 0])
    if thin.all():
        most = int(days.max())
        yield Notice(
            f"The forecast is thin: it rests on {most} {'day' if most == 1 else 'days'} of "
            "reports, so it can hardly tell a rise from noise. Two weeks of them give it its full "
            "strength.",
            minor=True,
        )
    elif thin.any():
        yield Notice.naming(
            f"The forecast is thin for {{}}, with fewer than {_THIN_DAYS} days of reports.",
            compress(distribution.regions, thin),
            minor=True,
        )
    if record.far_off and distribution.outside is not None:
        yield Notice(
            f"The outside forecast has been far off: up to a week ahead it missed reported need by "
            f"{record.outside_miss:.0%}, where ours missed by {record.our_miss:.0%}. The plan "
            "starts from the reports, and follows its rise and fall only as far as those have "
            "come true.",
            minor=True,
        )


def _about_lenders(position: Position, problem: Problem, simulated: SimulatedPaths) -> list[Notice]:
    """A warning of the lenders who would be less short this week with their own units at home."""
    debts = position.debt_totals()
    stock, shortage = simulated.stock[:, :, :WEEK], simulated.shortage[:, :, :WEEK]
    home = debts.home_level(problem)[:, : stock.shape[2]]
    away = np.minimum(home - stock, debts.owed[:, None]).clip(0)
    avoidable = np.tensordot(simulated.typical, np.minimum(shortage, away), 1) >= _HALF_A_PATIENT

    def words(n: int) -> str:
        name, first = position.names[n], position.date + timedelta(int(avoidable[n].argmax()))
        return f"{name} (from {first}; {_holders(position, name)})"

    text = (
        "A lender is expected to be short while its own units are elsewhere, and this plan cannot "
        "bring enough back in time: {}. Ask the holders what they can free."
    )
    short = np.flatnonzero(avoidable.any(axis=1)).tolist()
    return drop_empty(
        [Notice(text, tuple((position.names[n], words(n)) for n in short), minor=True)]
    )


def _holders(position: Position, owner: str) -> str:
    def held(of: str) -> list[Debt]:
        return sorted((d for d in position.debts if d.owner == of), key=lambda debt: -debt.units)

    words = first_few(f"{debt.units:,} with {place_in_words(debt.holder)}" for debt in held(owner))
    through = sum(debt.units for debt in held(owner) if is_depot(debt.holder))
    if through > position.stockpile.on_site and (passed_on := held(position.stockpile.name)):
        words += f"; the stockpile's went on to {first_few(debt.holder for debt in passed_on)}"
    return words


def _about_plan(settings: Settings, problem: Problem, plan: Plan) -> Iterator[str]:
    days = len(problem.start.supply)
    if days < settings.scenarios.horizon_days:
        yield (
            f"The forecast covers only {days} of the {settings.scenarios.horizon_days} days that "
            f"are planned, so the horizon is trimmed to {days} days."
        )
    held, policy, lanes = problem.start.stockpile, problem.policy, problem.lanes
    regions = np.arange(len(policy.lends))
    too_far = (
        policy.outbound_days >= days if policy.has_stockpile else np.isin(regions, lanes.target)
    )
    if late := int((too_far & ~np.isin(regions, lanes.target[lanes.days < days])).sum()):
        yield (
            f"Nothing sent can arrive within the {days}-day horizon in {late} of the regions, so "
            "they get no orders."
        )
    if not policy.has_stockpile:
        if stranded := held + int(problem.start.supply.sum()):
            yield (
                f"There is no stockpile, yet the books have {counted(stranded, 'unit')} in it or "
                "on their way there. No plan uses them: add an order for where they "
                "went, or write them off."
            )
    elif held < policy.reserve:
        yield (
            f"The stockpile holds {held:,}, below its reserve of {policy.reserve:,}. Nothing is "
            "sent until production or returns under way have made that up."
        )
    elif 0 < held - policy.reserve < policy.min_order and plan.schedule.send.any():
        yield (
            f"The stockpile can spare {held - policy.reserve:,}, less than the smallest order of "
            f"{policy.min_order:,}. The expected shortage counts on sending them on a later day, "
            "which that rule will hold back too unless more units come."
        )
    gives = plan.schedule.outflow(lanes)[:, 0]
    if (unseen := days_without_help(problem)[gives > 0].max(initial=0)) > days:
        yield (
            f"Help for a region that gives up units today could take {unseen} days, longer than "
            "this plan looks ahead. Its chance of running short is therefore understated. Ask the "
            "operator for a longer horizon."
        )
    if plan.timed_out:
        yield (
            f"The solver reached its time limit of {settings.solver.time_limit:g} s. This is the "
            f"best verified plan found, with a gap of {plan.gap:.2%} to the proved bound."
        )
    elif plan.gap > max(settings.solver.gap, _WIDE_GAP) and len(problem.lanes):
        yield (
            f"This plan obeys every rule, but a better one may exist: it is proved only within "
            f"{plan.gap:.1%} of the best. Units that could pass through several regions make that "
            "hard to settle."
        )
    never_stocked = not held and not settings.supply.stockpile
    if policy.has_stockpile and never_stocked and not problem.start.supply.any():
        yield (
            "The stockpile is empty and nothing is being produced. If that is wrong, tell the "
            "operator."
        )
