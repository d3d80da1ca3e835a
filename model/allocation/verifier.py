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
    by_depot = (len(problem.start.stockpile), regions, days)
    shapes = (by_depot, by_depot, (len(problem.lanes.source), days))
    for orders, shape in zip((schedule.send, schedule.recall, schedule.loan), shapes, strict=True):
        if orders.shape != shape:
            return [f"the schedule has shape {orders.shape}, not {shape}"]
        if (orders < 0).any() or (orders % 1 != 0).any():
            return ["an order is negative or not a whole number"]
    walks = _region_days(problem, schedule)
    faults: list[str] = []
    for depot in range(by_depot[0]):
        faults += _depot_faults(problem, schedule, depot, walks)
    faults += _lane_faults(problem, schedule, walks)
    for region, walk in enumerate(walks):
        faults += _region_faults(problem, region, walk)
        if by_depot[0] > 1:
            faults += _passing_between_depots(problem, region, walk)
    return faults


def objective(problem: Problem, schedule: Schedule) -> float:
    """Weighted shortage plus the cost of moves, and the terminal cost in a rolling plan."""
    policy, scenarios, terms = problem.policy, problem.scenarios, problem.rolling
    later, share = (terms.later_weight, terms.move_share) if terms else (1.0, 1.0)
    each = policy.move_cost + policy.detour_cost
    moves = np.tensordot(each, schedule.send + schedule.recall, 2)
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

    sends: list[int]  # from all depots
    recalls: list[int]
    arrivals: list[int]  # of those sends
    lent: list[int]
    borrowed: list[int]  # on the day that the loan leaves its lender
    stock: list[int]  # at first, the day's change
    covered: int  # the last day that only a rolling plan's orders of today can reach


def _region_days(problem: Problem, schedule: Schedule) -> list[_RegionDays]:
    policy, start, lanes = problem.policy, problem.start, problem.lanes
    days, has_stockpile = schedule.send.shape[2], policy.serves.any()
    outbound, back = zip(*(_lead_times(problem, n) for n in range(len(start.stock))), strict=True)
    walks = [
        _RegionDays([0] * days, [0] * days, [0] * days, [0] * days, [0] * days, change, 0)
        for change in start.inbound.tolist()
    ]
    for depot, region, day, units in _orders(schedule.send):
        walks[region].sends[day] += units
        if (arrival := day + policy.outbound_days[depot, region]) < days:
            walks[region].arrivals[arrival] += units
            walks[region].stock[arrival] += units
    for _, region, day, units in _orders(schedule.recall):
        walks[region].recalls[day] += units
        walks[region].stock[day] -= units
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
        if lead < back[source] + outbound[target] or not has_stockpile:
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
        sends_arrive = [outbound[n]] if has_stockpile else []
        arrival = max(sends_arrive + leads_in[n], default=min(leads_out[n], default=0))
        walk.covered = arrival + closed_next
    return walks


def _orders(units: Ints) -> Iterator[list[int]]:
    """The indices and the units of each order."""
    yield from np.column_stack([np.argwhere(units), units[units != 0]]).astype(int).tolist()


def _lead_times(problem: Problem, region: int) -> tuple[int, int]:
    """The days of the slowest send that a rolling plan waits for, and of the nearest recall."""
    policy = problem.policy
    depots = np.flatnonzero(policy.serves[:, region]).tolist() or [0]
    nearest = min(depots, key=lambda depot: policy.detour_cost[depot, region])
    given = problem.lead_time
    out = policy.outbound_days[depots, region].max() if given is None else given[region]
    return int(out), int(policy.return_days[nearest, region])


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
        if send and sent > policy.region_daily_cap[region]:
            yield f"{where}: {sent} sent, above the region's daily cap"
        if (send or walk.borrowed[day]) and day < start.no_send_days.get(region, 0):
            yield f"{where}: a send during a hold"
        if day == 0 and barred and (send * barred.send[region] or recall * barred.recall[region]):
            yield f"{where}: an order that is not worth a truck"
        if recall or walk.lent[day]:
            what = "a recall" if recall else "a loan"
            yield from (
                f"{where}: {what} {why}" for why in _reasons_not_to_give(problem, region, day, walk)
            )


def _passing_between_depots(problem: Problem, region: int, walk: _RegionDays) -> Iterator[str]:
    """A region is no way from one depot to another."""
    for day, (arriving, recalled) in enumerate(zip(walk.arrivals, walk.recalls, strict=True)):
        if arriving and recalled:
            yield f"region {region}, day {day}: a recall on the day that a send arrives"
    if not any(walk.sends) or region in problem.lanes.source or region in problem.lanes.target:
        return
    idle = problem.start.stock[region] + problem.start.inbound[region].cumsum()
    of_use = max((_staffed_need(problem, region) - idle).max(), 0)
    if problem.rolling:
        rewarded = problem.rolling.below_level[region].max(initial=0)
        of_use = max(of_use, rewarded - idle[min(walk.covered, len(idle) - 1)])
    if (walk.stock - idle).max() >= of_use + problem.policy.min_order:
        yield f"region {region}: is sent more than it could ever use"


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


def _depot_faults(
    problem: Problem, schedule: Schedule, depot: int, walks: list[_RegionDays]
) -> Iterator[str]:
    policy, start, days = problem.policy, problem.start, schedule.send.shape[2]
    sends, recalls = list(_orders(schedule.send[depot])), list(_orders(schedule.recall[depot]))
    for region, day, units in sends + recalls:
        where = f"depot {depot}, region {region}, day {day}"
        if not policy.serves[depot, region]:
            yield f"{where}: a send or a recall, though the depot does not serve the region"
        if day == 0 and units < policy.min_order:
            yield f"{where}: an order below the minimum size"
    sent, back = [0] * days, [0] * days
    for region, day, units in sends:
        sent[day] += units
        is_late = policy.outbound_days[depot, region] > walks[region].covered
        if problem.rolling and day == 0 and is_late:
            yield f"depot {depot}, region {region}: a send that arrives after the other orders"
    for region, day, units in recalls:
        if (arrival := day + policy.return_days[depot, region]) < days:
            back[arrival] += units
    stockpile = without_orders = start.stockpile[depot]
    earlier = np.broadcast_to(start.shipped_today, start.stockpile.shape)[depot]
    for day, supply in enumerate(start.supply[depot].tolist()):
        where = f"depot {depot}, day {day}"
        stockpile += supply + back[day] - sent[day]
        without_orders += supply
        if stockpile < 0:
            yield f"{where}: the stockpile falls to {stockpile}"
        elif sent[day] and min(stockpile, without_orders) < policy.reserve[depot]:
            yield f"{where}: the stockpile falls to {stockpile}, into the reserve"
        if sent[day] and sent[day] + (earlier if day == 0 else 0) > policy.daily_cap[depot]:
            yield f"{where}: {sent[day]} sent, above the daily cap"
