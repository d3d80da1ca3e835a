"""An independent check of a schedule: plain Python walks it day by day.

Nothing here is shared with the solver. It reads only the stated fields of the problem and works
out keep levels, stocks and costs again, so that one mistake cannot pass on both sides.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, compress

import numpy as np

from model.allocation.problem import Plan, Problem, Schedule
from model.arrays import Ints

_TENTHS = np.arange(1, 10)[:, None, None]


class VerificationError(Exception):
    """A plan broke a rule or misstated its cost. It must not be stored or sent."""


def verify(problem: Problem, plan: Plan) -> None:
    """Raise unless the schedule obeys every rule and the stated figures are true of it."""
    faults = violations(problem, plan.schedule)
    if not faults:
        cost = objective(problem, plan.schedule)
        if not math.isclose(cost, plan.objective, rel_tol=1e-7, abs_tol=1e-6):
            faults.append(f"the objective is {cost}, not the stated {plan.objective}")
        if not plan.lower_bound <= cost * (1 + 1e-7) + 1e-6:
            faults.append(f"the lower bound {plan.lower_bound} is above the objective {cost}")
    if faults:
        raise VerificationError("the plan failed verification: " + "; ".join(faults[:5]))


def violations(problem: Problem, schedule: Schedule) -> list[str]:
    """Every rule that the schedule breaks."""
    regions, days = problem.scenarios.need.shape[1:]
    rows = (regions, regions, len(problem.lanes.source))
    for orders, count in zip((schedule.send, schedule.recall, schedule.loan), rows, strict=True):
        if orders.shape != (count, days):
            return [f"the schedule has shape {orders.shape}, not {(count, days)}"]
        if (orders < 0).any() or (orders % 1 != 0).any():
            return ["an order is negative or not a whole number"]
    walks = _region_days(problem, schedule)
    faults = [*_stockpile_faults(problem, schedule), *_lane_faults(problem, schedule, walks)]
    for region, walk in enumerate(walks):
        faults += _region_faults(problem, region, walk)
    return faults


def objective(problem: Problem, schedule: Schedule) -> float:
    """Weighted shortage plus the cost of moves, and the terminal cost in a rolling plan."""
    policy, scenarios, terms = problem.policy, problem.scenarios, problem.rolling
    later, share = (terms.later_weight, terms.move_share) if terms else (1.0, 1.0)
    moves = policy.move_cost * (schedule.send + schedule.recall).sum(axis=0)
    moves = moves + problem.lanes.cost @ schedule.loan
    total = share * float(moves[0] + later * moves[1:].sum())
    for region, walk in enumerate(_region_days(problem, schedule)):
        stock, lead, need = walk.stock, walk.covered, _staffed_need(problem, region)
        cost = (need - stock).clip(0) * 1.0
        if policy.fairness and cost.any():
            bands = need * _TENTHS // 10
            cost += policy.fairness / 9 * (bands - stock).clip(0).sum(axis=0)
        shortage = (policy.priority[region] * (scenarios.weight @ cost)).tolist()
        total += sum(shortage[: lead + 1]) + later * sum(shortage[lead + 1 :])
        if terms and lead < len(stock):
            total += float(
                terms.above_price[region] @ (stock[lead] - terms.above_level[region]).clip(0)
            )
            total += float(
                terms.below_price[region] @ (terms.below_level[region] - stock[lead]).clip(0)
            )
    return total


@dataclass
class _RegionDays:
    """One region's orders and stock, by day."""

    sends: list[int]
    recalls: list[int]
    lent: list[int]
    borrowed: list[int]  # on the day that the loan leaves its lender
    stock: list[int]  # at first, the day's change
    covered: int  # the last day that only a rolling plan's orders of today can reach


def _region_days(problem: Problem, schedule: Schedule) -> list[_RegionDays]:
    policy, start, lanes = problem.policy, problem.start, problem.lanes
    days = schedule.send.shape[1]
    outbound, back = policy.outbound_days.tolist(), policy.return_days.tolist()
    columns = (schedule.send.tolist(), schedule.recall.tolist(), start.inbound.tolist(), outbound)
    walks = []
    for sends, recalls, change, lead in zip(*columns, strict=True):
        for day in range(days):
            change[day] += (sends[day - lead] if day >= lead else 0) - recalls[day]
        walks.append(_RegionDays(sends, recalls, [0] * days, [0] * days, change, lead))
    leads_in: list[list[int]] = [[] for _ in walks]
    leads_out: list[list[int]] = [[] for _ in walks]
    columns = (
        lanes.source.tolist(),
        lanes.target.tolist(),
        lanes.days.tolist(),
        schedule.loan.tolist(),
    )
    for source, target, lead, loans in zip(*columns, strict=True):
        lender, borrower = walks[source], walks[target]
        leads_out[source].append(lead)
        if lead < back[source] + outbound[target] or not policy.has_stockpile:
            leads_in[target].append(lead)
        for day, units in compress(enumerate(loans), loans):
            lender.lent[day] += units
            lender.stock[day] -= units
            borrower.borrowed[day] += units
            if day + lead < days:
                borrower.stock[day + lead] += units
    closed_next = 0
    while closed_next + 1 in start.closed_days:
        closed_next += 1
    for n, (walk, opening) in enumerate(zip(walks, start.stock.tolist(), strict=True)):
        walk.stock = list(accumulate(walk.stock, initial=opening))[1:]
        sends_arrive = [outbound[n]] if policy.has_stockpile else []
        arrival = max(sends_arrive + leads_in[n], default=min(leads_out[n], default=0))
        walk.covered = arrival + closed_next
    return walks


def _staffed_need(problem: Problem, region: int) -> Ints:
    """[scenario, day] the region's patients, up to as many as it has the staff for."""
    staffed, need = problem.start.staffed, problem.scenarios.need[:, region]
    most = staffed[region] if isinstance(staffed, np.ndarray) else staffed
    return need if math.isinf(most) else need.clip(max=int(most))


def _region_faults(problem: Problem, region: int, walk: _RegionDays) -> Iterator[str]:
    policy, start, barred = problem.policy, problem.start, problem.barred
    for day, stock in enumerate(walk.stock):
        send, recall = walk.sends[day], walk.recalls[day]
        if stock >= 0 and not (send or recall or walk.lent[day] or walk.borrowed[day]):
            continue
        where = f"region {region}, day {day}"
        if stock < 0:
            yield f"{where}: stock falls to {stock}"
        if day in start.closed_days and (send or recall or walk.lent[day]):
            yield f"{where}: an order on a closed day"
        sent = send + (start.sent_today[region] if day == 0 else 0)
        recalled = recall + (start.recalled_today[region] if day == 0 else 0)
        if (send or recall) and sent and recalled:
            yield f"{where}: both a send and a recall"
        if (send or recall) and not policy.has_stockpile:
            yield f"{where}: a send or a recall, with no stockpile"
        if send and sent > policy.region_daily_cap[region]:
            yield f"{where}: {sent} sent, above the region's daily cap"
        if (send or walk.borrowed[day]) and day < start.no_send_days.get(region, 0):
            yield f"{where}: a send during a hold"
        if day == 0 and 0 < send + recall < policy.min_order:
            yield f"{where}: an order below the minimum size"
        if day == 0 and barred and (send * barred.send[region] or recall * barred.recall[region]):
            yield f"{where}: an order that is not worth a truck"
        if recall or walk.lent[day]:
            what = "a recall" if recall else "a loan"
            yield from (
                f"{where}: {what} {why}" for why in _reasons_not_to_give(problem, region, day, walk)
            )


def _reasons_not_to_give(
    problem: Problem, region: int, day: int, walk: _RegionDays
) -> Iterator[str]:
    policy, start, scenarios = problem.policy, problem.start, problem.scenarios
    mean_need = float(scenarios.weight @ _staffed_need(problem, region)[:, day])
    unshared = (1 - policy.shared_share[region]) * start.own[region]
    keep = math.ceil(unshared + policy.safety_factor[region] * mean_need - 1e-9)
    above = policy.recall_above
    if math.isfinite(multiple := above[region] if isinstance(above, np.ndarray) else above):
        keep = min(keep, max(start.own[region], math.ceil(multiple * mean_need - 1e-9)))
    if problem.risk_keep_level is not None:
        keep = max(keep, problem.risk_keep_level[region, day])
    if day == 0:
        keep = max(keep, start.unseen.get(region, 0))
    if walk.stock[day] < keep:
        yield f"leaves {walk.stock[day]}, below the keep level {keep}"
    if day < start.no_recall_days.get(region, 0):
        yield "during a hold"
    if problem.rolling and 0 < day <= walk.covered:
        yield "that is put off"
    if not policy.lends[region]:
        yield "from a region that does not lend"
    since = [start.days_since_send[region] + day]
    since += [day - then for then in range(day + 1) if walk.sends[then] or walk.borrowed[then]]
    if min(since) < policy.settle_days:
        yield "too soon after a send"


def _lane_faults(problem: Problem, schedule: Schedule, walks: list[_RegionDays]) -> Iterator[str]:
    lanes, barred, days = problem.lanes, problem.barred, schedule.loan.shape[1]
    for lane, loans in enumerate(schedule.loan.tolist()):
        for day, units in compress(enumerate(loans), loans):
            where = f"lane {lane}, day {day}"
            if units + (lanes.lent_today[lane] if day == 0 else 0) > lanes.daily_cap[lane]:
                yield f"{where}: a loan above the lane's daily cap"
            if day > 0:
                continue
            if units < problem.policy.min_order:
                yield f"{where}: an order below the minimum size"
            if barred and barred.loan[lane]:
                yield f"{where}: an order that is not worth a truck"
            due = min(walks[lanes.target[lane]].covered, days - 1)
            if problem.rolling and lanes.days[lane] > due:
                yield f"{where}: a loan that arrives after the other orders"


def _stockpile_faults(problem: Problem, schedule: Schedule) -> Iterator[str]:
    policy, start = problem.policy, problem.start
    recalls, leads = schedule.recall.tolist(), policy.return_days.tolist()
    stockpile = without_orders = start.stockpile
    for day, supply in enumerate(start.supply.tolist()):
        sent = int(schedule.send[:, day].sum())
        back = sum(row[day - lead] for row, lead in zip(recalls, leads, strict=True) if day >= lead)
        stockpile += supply + back - sent
        without_orders += supply
        if stockpile < 0:
            yield f"day {day}: the stockpile falls to {stockpile}"
        elif sent and min(stockpile, without_orders) < policy.reserve:
            yield f"day {day}: the stockpile falls to {stockpile}, into the reserve"
        if sent and sent + (start.sent_today.sum() if day == 0 else 0) > policy.daily_cap:
            yield f"day {day}: {sent} sent, above the daily cap"
