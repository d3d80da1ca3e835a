"""What will probably happen when we plan again each day: joint paths, played through a rule.

Today's orders are the plan's. Each later day tops regions up to what their need then points to,
from their neighbours first, and recalls what they can spare. That is close to what the daily plans
do, and quick.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from model.allocation.lanes import Lanes
from model.allocation.problem import Problem, Schedule
from model.arrays import Bools, Floats
from model.demand.features import OFFSET
from model.demand.predictive_distribution import PredictiveDistribution
from model.demand.scoring import WEEK

DAYS = 14
_MARGIN = 2.0  # in scales of the forecast's error, that a later send adds while units last
# Daily plans answer a surprise better than this rule does. Paths are drawn in to make up for it.
_SURPRISE = 0.9
_MOMENTUM = 0.5  # the share of a path's surprise in growth that a later plan expects to go on


@dataclass(frozen=True)
class SimulatedPaths:
    need: Floats  # [path, region, day] over the horizon
    stock: Floats  # [path, region, day] usable, over the first DAYS
    shortage: Floats  # the same
    weight: Floats  # [path]
    typical: Floats  # [path] the weights behind the one figure that people read


def follow_schedule(problem: Problem, schedule: Schedule) -> SimulatedPaths:
    """With no reported need, tomorrow's plan will know no more than today's."""
    need = problem.scenarios.need * 1.0
    stock = np.broadcast_to(problem.stock(schedule) * 1.0, need.shape)[:, :, :DAYS]
    weight = problem.scenarios.weight
    return SimulatedPaths(need, stock, (need[:, :, :DAYS] - stock).clip(0), weight, weight)


def roll_out(
    problem: Problem, schedule: Schedule, expected: PredictiveDistribution, paths: Floats
) -> SimulatedPaths:
    policy, start = problem.policy, problem.start
    count, regions, horizon = paths.shape
    days, rows, lead = min(DAYS, horizon), np.arange(regions), policy.outbound_days
    first, lanes = schedule.today, problem.lanes
    # One more day collects whatever arrives too late to matter.
    so_far = np.column_stack([problem.stock(first)[:, :days], problem.stock(first)[:, -1]])
    stock: Floats = np.tile(so_far.astype(np.float64), (count, 1, 1))
    pile = np.tile(problem.stockpile(first)[:days] - float(policy.reserve), (count, 1))

    centre = expected.mixed.centre
    surprise = np.log(paths[:, :, :days] + OFFSET) - centre[:, :days]
    surprise[:, :, 1:] *= _SURPRISE
    need = (np.exp(centre[:, :days] + surprise) - OFFSET).clip(0).round()
    margin = _MARGIN * expected.mixed.scale[rows, np.minimum(lead, horizon - 1)]
    unshared = (1 - policy.shared_share) * start.own
    # A lender's risk asks for about as much above need on later days as it does today.
    lowest = np.zeros(regions) if problem.safe is None else problem.safe[:, 0]
    margin_kept = np.where(lowest > 0, lowest - need[:, :, 0], -np.inf)
    last_send = np.tile(np.where(first.send[:, 0], 0, -np.inf), (count, 1))
    for day in range(1, days):
        arrival, since = np.minimum(day + lead, horizon - 1), max(day - 3, 0)
        drift = (surprise[:, :, day] - surprise[:, :, since]) / 3
        likely = centre[rows, arrival] + surprise[:, :, day] + _MOMENTUM * drift * lead
        most = np.where(_open(start.no_send_days, regions, day), policy.region_daily_cap, 0)
        keep = np.ceil(unshared + policy.safety_factor * need[:, :, day])
        keep = np.maximum(keep, need[:, :, day] + margin_kept)
        may_give = policy.lends & _open(start.no_recall_days, regions, day)
        if len(lanes):
            lacks = (np.exp(likely) - OFFSET - stock[:, :, -1]).round().clip(0) * expected.tracked
            lacks *= _open(start.no_send_days, regions, day)
            spare = (stock[:, :, day] - keep).clip(0) * (lacks == 0) * may_give * expected.tracked
            _lend(stock, day, lanes, lanes.shared_out(lacks.T, spare.T, lanes.daily_cap))
        # Nobody sees an untracked region's path, so it gets what the schedule says.
        bare, safe = (
            np.where(
                expected.tracked,
                (np.exp(likely + extra) - OFFSET - stock[:, :, -1]).round().clip(0),
                schedule.send[:, day],
            ).clip(max=most)
            for extra in (0, margin)
        )
        free = pile[:, day].clip(0, policy.daily_cap)
        send = _shared_out(bare, free)
        send += _shared_out(safe - bare, free - send.sum(axis=1))
        if policy.min_order > 1:
            send = _whole_orders(
                send * ((bare > 0) | (send >= policy.min_order)), free, policy.min_order
            )
        last_send[send > 0] = day
        spare = (stock[:, :, day] - keep).clip(0) * (safe == 0)
        spare *= (spare >= policy.min_order) & (day - last_send >= policy.settle_days)
        recall = np.where(expected.tracked, spare, schedule.recall[:, day]) * may_give
        recall *= policy.has_stockpile
        after = np.arange(days + 1)
        stock += send[:, :, None] * (after >= np.minimum(day + lead, days)[:, None])
        stock[:, :, day:] -= recall[:, :, None]
        pile[:, day:] -= send.sum(axis=1)[:, None]
        pile += recall @ (after[:-1] >= day + policy.return_days[:, None])
    stock = stock[:, :, :days].round()
    shortage = (need - stock).clip(0)
    return SimulatedPaths(
        paths, stock, shortage, np.full(count, 1 / count), _middle_third(shortage)
    )


def _lend(stock: Floats, day: int, lanes: Lanes, loan: Floats) -> None:
    """Take loan[lane, path], which leaves on that day, into stock[path, region, day]."""
    regions, last = stock.shape[1], stock.shape[2] - 1
    stock[:, :, day:] -= lanes.leaving(loan, regions).T[:, :, None]
    for under_way in np.unique(lanes.days).tolist():
        arriving = lanes.bound_for(loan * (lanes.days == under_way)[:, None], regions)
        stock[:, :, min(day + under_way, last) :] += arriving.T[:, :, None]


def _middle_third(shortage: Floats) -> Floats:
    """[path] A few wild paths would lift a mean above what usually follows. A median would not add
    up over regions and days, as the mean of the paths with a middling week does."""
    order = shortage[:, :, :WEEK].sum(axis=(1, 2)).argsort(kind="stable")
    middle = order[len(order) // 3 : -(len(order) // 3)]
    return np.asarray(np.bincount(middle, minlength=len(order)) / len(middle))


def _open(days_held: Mapping[int, int], regions: int, day: int) -> Bools:
    closed = [region for region, days in days_held.items() if day < days]
    return ~np.isin(np.arange(regions), closed)


def _shared_out(wanted: Floats, free: Floats) -> Floats:
    """wanted[path, region], scaled down to free[path]."""
    total = np.maximum(wanted.sum(axis=1), 1e-9)
    return np.asarray(wanted * np.minimum(free.clip(0) / total, 1)[:, None])


def _whole_orders(wanted: Floats, free: Floats, least: int) -> Floats:
    """wanted[path, region], each raised to `least`: the largest first, while free[path] lasts."""
    order = (-wanted).argsort(axis=1, kind="stable")
    raised = np.take_along_axis(np.where(wanted > 0, wanted.clip(least), 0), order, axis=1)
    raised *= raised.cumsum(axis=1) <= free[:, None] + 1e-6
    return np.asarray(np.take_along_axis(raised, order.argsort(axis=1), axis=1))
