"""What a plan does with each depot, and what keeps a depot from sending more."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from model.allocation.problem import Plan, Problem, Schedule
from model.arrays import Bools, Floats
from model.demand.outside_forecast import Forecast
from model.display.outlook import DepotMove, DepotOutlook, Detour, SendLimit
from model.ledger.places import ONE_DEPOT
from model.simulation.rollout import SimulatedPaths


def run_out_date(stock: Floats, weight: Floats, dates: Sequence[date]) -> date | None:
    """The first day by whose end stock[path, day] has more likely than not been used up."""
    chance = weight @ np.maximum.accumulate(stock < 1, axis=1)
    return dates[int((chance >= 0.5).argmax())] if chance[-1] >= 0.5 else None


def depot_outlooks(
    problem: Problem,
    plan: Plan,
    simulated: SimulatedPaths,
    depots: Sequence[str],
    dates: Sequence[date],
) -> Iterator[DepotOutlook]:
    stock, worth = problem.stockpile(plan.schedule), plan.shadow_price[:, 0].round(6) + 0.0
    for d, name in enumerate(depots if len(depots) > 1 else ()):
        runs_out = run_out_date(simulated.stockpile[:, d], simulated.weight, dates)
        yield DepotOutlook(name, stock[d].tolist(), float(worth[d]), runs_out)


def depot_moves(
    problem: Problem, schedule: Schedule, depots: Sequence[str], forecast: Forecast
) -> Iterator[DepotMove]:
    if depots == ONE_DEPOT:
        return
    out, back = problem.policy.truck_days.tolist(), problem.policy.return_truck_days.tolist()
    names, dates = forecast.regions, forecast.dates
    for t, n, d in np.argwhere((schedule.send + schedule.recall).T).tolist():
        if units := int(schedule.send[d, n, t]):
            yield DepotMove(dates[t], depots[d], names[n], units, out[d][n])
        else:
            yield DepotMove(
                dates[t], names[n], depots[d], int(schedule.recall[d, n, t]), back[d][n]
            )


def depot_limits(problem: Problem, schedule: Schedule) -> dict[SendLimit, Bools]:
    """[depot] whether each rule keeps it from sending more today. Each includes those before."""
    policy, left = problem.policy, problem.stockpile(schedule)[:, 0]
    sent = schedule.send[:, :, 0].sum(axis=1) + problem.start.shipped_today
    too_few = left - policy.reserve < policy.min_order
    return {
        "empty": left <= 0,
        "reserve": left <= policy.reserve,
        "min order": too_few,
        "daily cap": too_few | (sent >= policy.daily_cap),
    }


def detours(
    problem: Problem, schedule: Schedule, depots: Sequence[str], regions: Sequence[str]
) -> Iterator[Detour]:
    policy, limits = problem.policy, depot_limits(problem, schedule)
    is_farther = policy.detour_cost > 0
    for d, n in np.argwhere(is_farther * schedule.send[:, :, 0]).tolist():
        nearest = policy.nearest_first[0, n]
        binding = (limit for limit, binds in limits.items() if binds[nearest])
        yield Detour(depots[d], regions[n], depots[nearest], next(binding, "choice"))
    for d, n in np.argwhere(is_farther * schedule.recall[:, :, 0]).tolist():
        yield Detour(regions[n], depots[d], depots[policy.nearest_first[0, n]], "choice")
