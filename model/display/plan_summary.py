"""From a plan and its futures to the figures that are shown and stored."""

from collections.abc import Sequence

import numpy as np

from model.allocation.lender_risk import chance_of_running_short, days_exposed
from model.allocation.problem import Plan, Problem, Schedule
from model.arrays import Bools, Floats, Ints, whole
from model.demand.forecast import Forecast
from model.demand.predictive_distribution import PredictiveDistribution
from model.demand.scoring import WEEK, ArchivedForecast
from model.display.outlook import (
    Band,
    LenderRisk,
    Outlook,
    Proof,
    Range,
    RegionOutlook,
    RegionRollout,
    ScheduledLoan,
    SendLimit,
    WeekShortage,
)
from model.simulation.rollout import SimulatedPaths

_RANGE = (0.1, 0.9)


def week_shortage(futures: SimulatedPaths) -> WeekShortage:
    return _weeks(futures.shortage.sum(axis=1, keepdims=True), futures)[0]


def _weeks(shortage: Floats, futures: SimulatedPaths) -> list[WeekShortage]:
    """By region, of shortage[path, region, day]."""
    first = shortage[:, :, :WEEK]
    totals = first.sum(axis=2)
    figures = np.vstack([futures.typical @ totals, _middle(totals, futures.weight)]).round(6)
    return [WeekShortage(first.shape[2], *row) for row in figures.T.tolist()]


def _middle(values: Floats, weight: Floats, levels: Sequence[float] = _RANGE) -> Floats:
    """np.quantile's weighted "inverted_cdf" along the first axis, without its loop over cells."""
    order = values.argsort(axis=0)
    below = weight[order].cumsum(axis=0)
    below /= below[-1]
    ranks = np.array([(below < level).sum(axis=0) for level in levels])
    return np.take_along_axis(values, np.take_along_axis(order, ranks, 0), 0)


def _soon(futures: SimulatedPaths) -> list[RegionRollout]:
    shortage, weight = futures.shortage, futures.weight
    mean = np.tensordot(futures.typical, shortage, 1).round(3)
    chance = np.tensordot(weight, shortage >= 0.5, 1).round(3)
    stock = whole(_middle(futures.stock, weight, [0.5])[0])
    columns = (mean.tolist(), chance.tolist(), stock.tolist(), _weeks(shortage, futures))
    return [RegionRollout(*row) for row in zip(*columns, strict=True)]


def _limits(problem: Problem, schedule: Schedule) -> list[SendLimit]:
    policy, start = problem.policy, problem.start
    sent, left = schedule.send[:, 0] + start.sent_today, problem.stockpile(schedule)[0]
    closed = np.isin(np.arange(len(sent)), list(start.no_send_days)) | (start.recalled_today > 0)
    if problem.too_small:
        closed |= problem.too_small.send
    binding: dict[SendLimit, Bools | bool] = {
        "distance": policy.outbound_days >= len(start.supply),
        "empty": left <= 0,
        "reserve": left <= policy.reserve,
        "min order": left - policy.reserve < policy.min_order,
        "daily cap": sent.sum() >= policy.daily_cap,
        "region cap": sent >= policy.region_daily_cap,
        "closed": closed,
        "choice": True,
    }
    names, first = list(binding), np.argmax(np.broadcast_arrays(*binding.values()), axis=0)
    return [names[n] for n in first]


def _risks(
    problem: Problem, schedule: Schedule, futures: SimulatedPaths
) -> list[LenderRisk | None]:
    gives = schedule.recall[:, 0] + problem.lanes.leaving(schedule.loan[:, 0], len(schedule.send))
    exposed, finest = days_exposed(problem), float(futures.weight.min())
    chance = chance_of_running_short(problem, schedule, futures.need, futures.weight).round(6)
    return [
        LenderRisk(float(chance[n]), int(exposed[n]), finest) if units else None
        for n, units in enumerate(gives)
    ]


def _transfers(
    forecast: Forecast, problem: Problem, schedule: Schedule
) -> tuple[ScheduledLoan, ...]:
    names, dates, lanes = forecast.regions, forecast.dates, problem.lanes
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
    forecast: Forecast,
    expected: PredictiveDistribution | None,
    problem: Problem,
    plan: Plan,
    futures: SimulatedPaths,
    said: Sequence[ArchivedForecast | None],
) -> Outlook:
    scenarios, policy, schedule = problem.scenarios, problem.policy, plan.schedule
    stock, idle = problem.stock(schedule), problem.idle_stock

    def spread(values: Ints) -> Floats:
        return _middle(values * 1.0, scenarios.weight)

    mean = scenarios.mean
    low, high = expected.quantiles(np.array(_RANGE)).round() if expected else spread(scenarios.need)
    # Regions' errors partly cancel, which only joint paths show.
    total_low, total_high = _middle(futures.need.sum(axis=1), futures.weight)
    totals, idle_totals = ((scenarios.need - s).clip(0).sum(axis=2) for s in (stock, idle))
    shortage, idle_shortage = scenarios.shortage(stock), scenarios.shortage(idle)
    published, keep = forecast.band().round(2), problem.keep
    limits, risks = _limits(problem, schedule), _risks(problem, schedule, futures)
    soon, ranges, idle_ranges = _soon(futures), spread(totals).T, spread(idle_totals).T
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
            shortage_range=Range(*ranges[n].tolist()),
            idle_range=Range(*idle_ranges[n].tolist()),
            send=schedule.send[n].tolist(),
            recall=schedule.recall[n].tolist(),
            outbound_days=int(policy.outbound_days[n]),
            return_days=int(policy.return_days[n]),
            soon=soon[n],
            said=said[n],
            limit=limits[n],
            risk=risks[n],
        )
        for n, name in enumerate(forecast.regions)
    )
    return Outlook(
        start=forecast.start,
        regions=regions,
        need=Band(total_low.tolist(), mean.sum(axis=0).round(2).tolist(), total_high.tolist()),
        shortage_range=Range(*spread(totals.sum(axis=1)).tolist()),
        idle_range=Range(*spread(idle_totals.sum(axis=1)).tolist()),
        stockpile=problem.stockpile(schedule).tolist(),
        worth=(plan.worth.round(6) + 0.0).tolist(),
        proof=Proof(
            float(plan.objective),
            float(plan.lower_bound),
            float(plan.gap),
            plan.solver,
            bool(plan.timed_out),
            len(scenarios.weight),
            policy.min_order,
            plan.min_order_cost,
            problem.rolling.later if problem.rolling else 1.0,
        ),
        week=week_shortage(futures),
        transfers=_transfers(forecast, problem, schedule),
    )
