"""Each region's cheapest schedule at given prices, by dynamic programming over its stock.

The state is the region's stock less its idle stock (its "lift"). Between moves the lift is
constant, and some best schedule holds each such stretch at a kink of a day's cost, at a keep
level or at zero. So those levels are the only states, and their number does not depend on how
large the counts are. Past `max_levels` they are thinned, and the costs behind `Reply.least` are
lowered by what the missing kinks could have saved, so that it stays a true bound.
"""

from dataclasses import dataclass

import numpy as np

from model.arrays import Bools, Floats, Ints
from model.problem import Schedule
from model.solver.network import Network

_FREE_PADDING = 3000  # padding this many states costs about as much as one more batch


@dataclass(frozen=True)
class Reply:
    schedule: Schedule
    cost: Floats  # [region] the schedule's objective, without prices
    least: Floats  # [region] no schedule costs less than this, prices included


@dataclass(frozen=True)
class _Batch:
    """Regions with about as many levels each, padded to one array."""

    regions: Ints
    lift: Floats  # [region, level], ascending
    cost: Floats  # [day, region, level]
    low_cost: Floats  # the same, lowered where a kink lies between two levels
    lowered: Floats  # [region] the most that this takes off a whole path
    barred: Bools  # [day, region, level] a recall may not end here


class Replies:
    """Tables built once for a network, then asked for replies to many sets of prices."""

    def __init__(self, network: Network, max_levels: int) -> None:
        self._network = network
        levels = [_levels(network, n, low, max_levels) for n, low in enumerate(network.floor)]
        self.thinned = any(thinned for _, thinned in levels)
        groups: list[list[int]] = []
        padding = 0
        for region in sorted(range(len(levels)), key=lambda n: -len(levels[n][0])):
            if groups:
                padding += len(levels[groups[-1][0]][0]) - len(levels[region][0])
            if not groups or padding > _FREE_PADDING:
                groups.append([])
                padding = 0
            groups[-1].append(region)
        self._batches = [_batch(network, group, [levels[n] for n in group]) for group in groups]

    def at(self, send_price: Floats, recall_price: Floats) -> Reply:
        """Best replies when a unit sent or recalled on [region, day] costs that much extra."""
        network = self._network
        regions, days = network.shape
        left = np.arange(days) - network.outbound_days[:, None]
        possible = (left >= 0) & (np.take_along_axis(network.send_cap, left.clip(0), 1) > 0)
        rise = np.take_along_axis(network.move_cost + send_price, left.clip(0), 1)
        fall = network.move_cost + recall_price

        lift = np.zeros((regions, days), dtype=np.int64)
        cost, least = np.zeros(regions), np.zeros(regions)
        for batch in self._batches:
            n = batch.regions
            lift[n], cost[n], least[n] = _best_paths(batch, rise[n], possible[n], fall[n])

        change = np.diff(lift, axis=1, prepend=0)
        send = np.zeros_like(lift)
        region, day = np.nonzero(change > 0)
        send[region, left[region, day]] = change[region, day]
        schedule = Schedule(send, (-change).clip(0), network.nothing.loan)
        return Reply(schedule, cost + network.cost_of_moves(schedule), least)


def _levels(network: Network, region: int, floor: int, max_levels: int) -> tuple[Ints, bool]:
    """The lifts worth holding, and whether some kinks had to be left out."""
    idle, ceiling = network.idle[region], network.ceiling[region]
    kinks = np.unique((network.curve(region).level - idle[:, None]).clip(floor, ceiling))
    thinned = len(kinks) > max_levels
    if thinned:
        kinks = kinks[np.linspace(0, len(kinks) - 1, max_levels).astype(int)]
    keeps = (network.keep[region] - idle)[network.may_recall[region]]
    return np.unique(np.concatenate([kinks, keeps, [0]])), thinned


def _batch(network: Network, regions: list[int], levels: list[tuple[Ints, bool]]) -> _Batch:
    width = max(len(lifts) for lifts, _ in levels)
    lift = np.array([np.pad(lifts, (0, width - len(lifts)), "edge") for lifts, _ in levels])
    cost = np.full((network.shape[1], len(regions), width), np.inf)
    low_cost = cost.copy() if any(thinned for _, thinned in levels) else cost
    lowered = np.zeros(len(regions))
    for row, (region, (lifts, thinned)) in enumerate(zip(regions, levels, strict=True)):
        exact, slack = _cost_table(network, region, lifts, thinned)
        cost[:, row, : len(lifts)] = exact
        low_cost[:, row, : len(lifts)] = exact - slack
        lowered[row] = len(cost) * np.max(slack)
    lowest = np.where(network.may_recall, network.keep - network.idle, np.inf)[regions]
    return _Batch(
        np.array(regions), lift * 1.0, cost, low_cost, lowered, lift < lowest.T[:, :, None]
    )


def _cost_table(
    network: Network, region: int, lifts: Ints, thinned: bool
) -> tuple[Floats, Floats | float]:
    """cost[day, level], and how far to lower it so that its chords stay under the true cost."""
    level, weight, slope, constant = network.curve(region)
    idle = network.idle[region][:, None]
    level = level - idle
    days, cells = len(level), len(lifts) + 1
    cell = np.searchsorted(lifts, level)  # lifts[cell - 1] < level <= lifts[cell]
    slot = (cell + np.arange(days)[:, None] * cells).ravel()

    def by_cell(values: Floats) -> Floats:
        totals = np.bincount(slot, np.broadcast_to(values, level.shape).ravel(), days * cells)
        return totals.reshape(days, cells).astype(float)

    def above(values: Floats) -> Floats:
        return by_cell(values)[:, :0:-1].cumsum(axis=1)[:, ::-1]

    cost = above(weight * level) - above(weight) * lifts
    cost += slope[:, None] * (idle + lifts) + constant[:, None]
    if not thinned:
        return cost, 0.0
    left, right = lifts[(cell - 1).clip(0)], lifts[cell.clip(max=len(lifts) - 1)]
    sag = by_cell(weight * ((level - left) * (right - level) / (right - left).clip(1)).clip(0))
    return cost, np.maximum(sag[:, :-1], sag[:, 1:])


def _running_min(positive: Floats) -> Floats:
    """Positive floats sort as their bits do, and NumPy scans integers five times as fast."""
    return np.minimum.accumulate(positive.view(np.int64), axis=1).view(np.float64)


def _best_paths(
    batch: _Batch, rise: Floats, may_rise: Bools, fall: Floats
) -> tuple[Ints, Floats, Floats]:
    """lift[region, day] of the best paths, their stock's cost, and the least priced cost."""
    lift = batch.lift
    days = len(batch.cost)
    value = np.empty((days + 1, *lift.shape))
    # A head start larger than anything a path can earn keeps every value positive.
    earnings = np.abs(rise).max(axis=1) + np.abs(fall).max(axis=1) + (-fall).clip(0).sum(axis=1)
    head_start = earnings * (lift[:, -1] - lift[:, 0]) + batch.lowered + 1
    rounding = 4 * np.spacing(head_start)
    value[0] = np.where(lift == 0, head_start[:, None], np.inf)
    all_rise = np.asarray(may_rise.all(axis=0))
    none_fall = np.asarray(batch.barred[:, :, -1].all(axis=1))
    for day in range(days):
        before, after = value[day], value[day + 1]
        ramp = lift * rise[:, day, None]
        np.add(_running_min(before - ramp), ramp, out=after)
        if not all_rise[day]:
            after[~may_rise[:, day]] = np.inf
        np.minimum(before, after, out=after)
        if not none_fall[day]:
            ramp = lift * fall[:, day, None]
            down = _running_min((before + ramp)[:, ::-1])[:, ::-1] - ramp
            np.putmask(down, batch.barred[day], np.inf)
            np.minimum(after, down, out=after)
        after += batch.low_cost[day]

    rows = np.arange(len(lift))
    at = value[days].argmin(axis=1)
    least = value[days, rows, at] - head_start - days * rounding
    path = np.empty((days, len(lift)), dtype=np.int64)
    for day in reversed(range(days)):
        path[day] = at
        stayed = value[day, rows, at] + batch.low_cost[day, rows, at]
        moved = np.flatnonzero(stayed > value[day + 1, rows, at] + 1e-9 + rounding)
        if len(moved):
            step = lift[moved, at[moved], None] - lift[moved]
            price = np.where(step > 0, rise[moved, day, None], -fall[moved, day, None]) * step
            price[(step > 0) & ~may_rise[moved, day, None]] = np.inf
            price[(step < 0) & batch.barred[day, moved, at[moved], None]] = np.inf
            at[moved] = (value[day, moved] + price).argmin(axis=1)
    cost = batch.cost[np.arange(days)[:, None], rows, path].sum(axis=0)
    return lift[rows, path].T.astype(np.int64), cost, least
