"""From a plan and its simulated paths to the figures that are shown and stored."""

from collections.abc import Sequence

import numpy as np

from model.allocation.lender_risk import chance_of_running_short, days_exposed
from model.allocation.problem import Plan, Problem, Schedule
from model.arrays import Bools, Floats, weighted_quantiles, whole
from model.demand.outside_forecast import Forecast
from model.demand.predictive_distribution import PredictiveDistribution
from model.demand.scoring import WEEK, ArchivedForecast
from model.display import depot_summary
from model.display.outlook import (
    Band,
    LenderRisk,
    Outlook,
    Proof,
    RegionOutlook,
    RegionRollout,
    ScheduledLoan,
    SendLimit,
    UnitsNeeded,
    WeekShortage,
)
from model.simulation.rollout import SimulatedPaths
from model.simulation.units_needed import units_needed

_RANGE = (0.1, 0.9)


def week_shortage(simulated: SimulatedPaths) -> WeekShortage:
    """The first week's shortage in all regions together."""
    by_day = _shortage_by_day(simulated).sum(axis=0, keepdims=True)
    return _weeks(by_day, simulated.shortage.sum(axis=1, keepdims=True), simulated.weight)[0]


def _shortage_by_day(simulated: SimulatedPaths) -> Floats:
    """[region, day] the outlook. Every total of it is a sum of these."""
    return simulated.typically(simulated.shortage).round(3)


def _weeks(by_day: Floats, paths: Floats, weight: Floats) -> list[WeekShortage]:
    """Each region's first week: its sum of by_day[region, day], and its range over the paths."""
    week = by_day[:, :WEEK]
    ranges = weighted_quantiles(paths[:, :, :WEEK].sum(axis=2), weight, _RANGE)
    figures = np.vstack([week.sum(axis=1), ranges]).round(6)
    return [WeekShortage(week.shape[1], *row) for row in figures.T.tolist()]


def further_units(problem: Problem, simulated: SimulatedPaths) -> UnitsNeeded:
    """The median is of the outlook's own paths.

    Those are chosen by their first week, so a few wild second weeks would still lift their mean.
    """
    needed = units_needed(problem, simulated.need)
    (median,) = whole(weighted_quantiles(needed, simulated.typical, [0.5])).tolist()
    (high,) = whole(weighted_quantiles(needed, simulated.weight, _RANGE[1:])).tolist()
    return UnitsNeeded(simulated.stock.shape[2], median, max(high, median))


def _region_rollouts(simulated: SimulatedPaths) -> list[RegionRollout]:
    shortage, weight = simulated.shortage, simulated.weight
    by_day, stock = _shortage_by_day(simulated), whole(simulated.typically(simulated.stock))
    chance = np.tensordot(weight, shortage >= 0.5, 1).round(3)
    columns = (by_day.tolist(), chance.tolist(), stock.tolist(), _weeks(by_day, shortage, weight))
    return [RegionRollout(*row) for row in zip(*columns, strict=True)]


def _send_limits(problem: Problem, schedule: Schedule) -> list[SendLimit]:
    """[region] the first rule that keeps today's send from being larger."""
    policy, start = problem.policy, problem.start
    sent = schedule.sent[:, 0] + start.sent_today
    closed = np.isin(np.arange(len(sent)), list(start.no_send_days)) | (start.recalled_today > 0)
    if problem.barred:
        closed |= problem.barred.send
    binding: dict[SendLimit, Bools | bool] = {
        "calendar": 0 in start.closed_days,
        "distance": policy.at_nearest(policy.outbound_days) >= start.days,
        **{
            limit: np.asarray((binds[:, None] | ~policy.serves).all(axis=0))
            for limit, binds in depot_summary.depot_limits(problem, schedule).items()
        },
        "region cap": sent >= policy.region_daily_cap,
        "closed": closed,
        "choice": True,
    }
    names, first = list(binding), np.argmax(np.broadcast_arrays(*binding.values()), axis=0)
    return [names[n] for n in first]


def _lender_risks(
    problem: Problem, schedule: Schedule, simulated: SimulatedPaths
) -> list[LenderRisk | None]:
    gives = schedule.outflow(problem.lanes)[:, 0]
    exposed, finest = days_exposed(problem), float(simulated.weight.min())
    need = problem.start.within_staffing(np.asarray(simulated.need, float))
    chance = chance_of_running_short(problem, schedule, need, simulated.weight).round(6)
    return [
        LenderRisk(float(chance[n]), int(exposed[n]), finest) if units else None
        for n, units in enumerate(gives)
    ]


def _scheduled_loans(
    forecast: Forecast, problem: Problem, schedule: Schedule
) -> tuple[ScheduledLoan, ...]:
    names, dates = forecast.regions, forecast.dates
    lanes = problem.lanes.slower_by(-problem.policy.ready_days)
    found = (
        ScheduledLoan(
            dates[day],
            names[lanes.source[lane]],
            names[lanes.target[lane]],
            int(schedule.loan[lane, day]),
            int(lanes.days[lane]),
        )
        for lane, day in np.argwhere(schedule.loan).tolist()
    )
    return tuple(sorted(found))


def summarise_plan(
    problem: Problem,
    plan: Plan,
    simulated: SimulatedPaths,
    forecast: Forecast,
    distribution: PredictiveDistribution | None,
    archived: Sequence[ArchivedForecast | None],
    depots: Sequence[str],
) -> Outlook:
    scenarios, policy, schedule = problem.scenarios, problem.policy, plan.schedule
    stock, idle = problem.stock(schedule), problem.idle_stock
    mean = scenarios.mean
    low, high = (
        distribution.quantiles(np.array(_RANGE)).round()
        if distribution
        else weighted_quantiles(scenarios.need, scenarios.weight, _RANGE)
    )
    # Regions' errors partly cancel, which only joint paths show.
    total_low, total_high = weighted_quantiles(simulated.need.sum(axis=1), simulated.weight, _RANGE)
    helped, staffed = problem.staffed_need, np.broadcast_to(problem.start.staffed, len(stock))
    shortage, idle_shortage = helped.shortage(stock), helped.shortage(idle)
    without_staff, is_limited = (mean - helped.mean).round(3), np.isfinite(staffed)
    published, keep = forecast.band().round(2), problem.keep
    limits, risks = _send_limits(problem, schedule), _lender_risks(problem, schedule, simulated)
    soon = _region_rollouts(simulated)
    truck_days, back_days = map(policy.at_nearest, (policy.truck_days, policy.return_truck_days))
    ready_days = np.broadcast_to(policy.ready_days, len(stock))
    sent, recalled = schedule.sent, schedule.recalled
    regions = tuple(
        RegionOutlook(
            name=name,
            forecast=Band(*published[:, n].tolist()),
            need=Band(low[n].tolist(), mean[n].round(2).tolist(), high[n].tolist()),
            stock=stock[n].tolist(),
            idle_stock=idle[n].tolist(),
            keep=keep[n].tolist(),
            shortage=shortage[n].tolist(),
            idle_shortage=idle_shortage[n].tolist(),
            send=sent[n].tolist(),
            recall=recalled[n].tolist(),
            outbound_days=int(truck_days[n]),
            ready_days=int(ready_days[n]),
            return_days=int(back_days[n]),
            soon=soon[n],
            said=archived[n],
            limit=limits[n],
            risk=risks[n],
            staffed=int(staffed[n]) if is_limited[n] else None,
            without_staff=tuple(without_staff[n].tolist()) if is_limited[n] else (),
        )
        for n, name in enumerate(forecast.regions)
    )
    dates, free = forecast.dates, simulated.stockpile.clip(0).sum(axis=1)
    runs_out = depot_summary.run_out_date(free, simulated.weight, dates)
    days_shown = max(stock.shape[1], problem.start.next_open_day(1))
    return Outlook(
        start=forecast.start,
        regions=regions,
        need=Band(total_low.tolist(), mean.sum(axis=0).round(2).tolist(), total_high.tolist()),
        stockpile=problem.stockpile(schedule).sum(axis=0).tolist(),
        worth=(plan.shadow_price.max(axis=0).round(6) + 0.0).tolist(),
        proof=Proof(
            float(plan.objective),
            float(plan.lower_bound),
            float(plan.gap),
            plan.solver,
            bool(plan.timed_out),
            len(scenarios.weight),
            policy.min_order,
            plan.min_order_cost,
            problem.rolling.later_weight if problem.rolling else 1.0,
            "+".join(plan.route),
            bool((policy.priority != 1).any()),
        ),
        week=week_shortage(simulated),
        units_needed=further_units(problem, simulated),
        runs_out=runs_out if policy.has_stockpile else None,
        depots=tuple(depot_summary.depot_outlooks(problem, plan, simulated, depots, dates)),
        by_depot=tuple(depot_summary.depot_moves(problem, schedule, depots, forecast)),
        detours=tuple(depot_summary.detours(problem, schedule, depots, forecast.regions)),
        transfers=_scheduled_loans(forecast, problem, schedule),
        closed=tuple(sorted(day for day in problem.start.closed_days if day < days_shown)),
    )
