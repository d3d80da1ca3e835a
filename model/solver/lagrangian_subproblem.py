"""Each region's cheapest schedule at given prices, by dynamic programming over its stock.

The state is the region's stock less its idle stock (its "lift"). Between moves the lift is
constant, and some best schedule holds each such stretch at a kink of a day's cost, at a keep
level or at zero. So those levels are the only states, and their number does not depend on how
large the counts are. Past `max_levels` they are thinned, and the costs behind `Reply.least` are
lowered by what the missing kinks could have saved, so that it stays a true bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from model.arrays import Bools, Floats, Ints, distinct
from model.solver.network import Network

FINE_LEVELS = 2048
_FREE_PADDING = 2000  # padding this many states costs about as much as one more batch
_MOST_STATES = 20_000  # in a batch, so that a day's arrays stay in the processor's cache


@dataclass(frozen=True)
class SubproblemSolution:
    lift: Ints  # [region, day]
    cost: Floats  # [region] of holding that stock
    least: Floats  # [region] no schedule costs less than this, prices included


@dataclass(frozen=True)
class _Batch:
    """Regions with about as many levels each, padded to one array."""

    regions: Ints
    lift: Floats  # [region, level], ascending
    cost: Floats  # [day, region, level], lowered where a kink lies between two levels
    lowered: float  # the most that this takes off a whole path
    barred: Bools  # [day, region, level] units may not leave it at this level


class Subproblems:
    """Tables built once for a network, then asked for replies to many sets of prices."""

    def __init__(self, network: Network, max_levels: int, likely: Ints | None = None) -> None:
        """Above a lift of likely[region], only a few levels are kept."""
        likely = network.ceiling if likely is None else likely
        self._network = network
        levels = [_levels(network, n, max_levels, top) for n, top in enumerate(likely.tolist())]
        self.thinned = any(thinned for _, thinned in levels)
        groups: list[list[int]] = []
        padding = width = 0
        for region in sorted(range(len(levels)), key=lambda n: -len(levels[n][0])):
            padding += width - len(levels[region][0])
            if not groups or padding > _FREE_PADDING or width * len(groups[-1]) > _MOST_STATES:
                groups.append([])
                padding, width = 0, len(levels[region][0])
            groups[-1].append(region)
        self._batches = [_batch(network, group, [levels[n] for n in group]) for group in groups]

    def at(self, rise: Floats, fall: Floats) -> SubproblemSolution:
        """A unit that arrives on [region, day] costs `rise`, and one that leaves costs `fall`.

        Either may be infinite. Their sum must not be negative: passing through earns nothing.
        """
        network = self._network
        lift, least = np.zeros(network.shape, dtype=np.int64), np.zeros(network.shape[0])
        for batch, prices in self._priced(rise, fall):
            lift[batch.regions], least[batch.regions] = _best_paths(batch, prices)
        return SubproblemSolution(lift, network.curves.cost(network.idle + lift).sum(axis=1), least)

    def least(self, rise: Floats, fall: Floats, kept: Bools) -> Floats:
        """[region] the least priced cost, with stock at its keep level or above on kept days."""
        least = np.zeros(self._network.shape[0])
        for batch, prices in self._priced(rise, fall, kept):
            least[batch.regions] = _values(batch, prices)[-1].min(axis=1) - prices.offset
        return least

    def least_if_kept(self, rise: Floats, fall: Floats, kept: Bools) -> Floats:
        """[region, day] the same, if that day is kept too."""
        least = np.zeros(self._network.shape)
        for batch, prices in self._priced(rise, fall, kept):
            least[batch.regions] = _least_if_kept(batch, prices)
        return least

    def _priced(
        self, rise: Floats, fall: Floats, kept: Bools | None = None
    ) -> Iterator[tuple[_Batch, "_Prices"]]:
        for batch in self._batches:
            n = batch.regions
            if kept is not None and kept[n].any():
                too_low = batch.barred & kept[n].T[:, :, None]
                batch = replace(batch, cost=np.where(too_low, np.inf, batch.cost))
            yield batch, _Prices.of(batch, rise[n], fall[n])


def _levels(network: Network, region: int, max_levels: int, likely: int) -> tuple[Ints, bool]:
    """The lifts worth holding, and whether some kinks had to be left out."""
    idle, ends = network.idle[region], (network.floor[region], network.ceiling[region])
    kinks = distinct(network.curves.kinks_above(region, idle).clip(*ends))
    low, high = np.split(kinks, [kinks.searchsorted(likely, "right")])
    if len(low) > max_levels:
        low = low[np.linspace(0, len(low) - 1, max_levels).astype(int)]
    high = high[2 ** np.arange(len(high).bit_length()) - 1]  # ever further apart
    keeps = (network.keep[region] - idle)[network.may_give[region]].clip(*ends)
    return distinct(np.concatenate([low, high, keeps, [0], ends])), len(low) + len(high) < len(
        kinks
    )


def _batch(network: Network, regions: list[int], levels: list[tuple[Ints, bool]]) -> _Batch:
    lift = np.repeat(network.ceiling[regions, None], len(levels[0][0]), axis=1)
    for row, (lifts, _) in zip(lift, levels, strict=True):
        row[: len(lifts)] = lifts
    curves = network.curves.only(np.array(regions))
    stock = (network.idle[regions, :, None] + lift[:, None]).clip(0)
    cost, sag = curves.table(stock, any(thinned for _, thinned in levels))
    lowest = np.where(network.may_give, network.keep - network.idle, np.inf)[regions]
    return _Batch(
        np.array(regions),
        lift * 1.0,
        np.ascontiguousarray(cost.swapaxes(0, 1)),
        sag * network.shape[1],
        lift < lowest.T[:, :, None],
    )


def _running_min(positive: Floats) -> Floats:
    """Positive floats sort as their bits do, and NumPy scans integers five times as fast."""
    return np.minimum.accumulate(positive.view(np.int64), axis=1).view(np.float64)


@dataclass(frozen=True)
class _Prices:
    """For one batch, as [region, day]."""

    rise: Floats
    fall: Floats
    up: Floats  # the same two, with 0 for infinity
    down: Floats
    head_start: Floats  # [region] more than a path can earn, which keeps every value positive

    @classmethod
    def of(cls, batch: _Batch, rise: Floats, fall: Floats) -> Self:
        up, down = (np.where(np.isfinite(price), price, 0) for price in (rise, fall))
        earnings = sum(np.abs(p).max(axis=1) + (-p).clip(0).sum(axis=1) for p in (up, down))
        span = batch.lift[:, -1] - batch.lift[:, 0]
        return cls(rise, fall, up, down, earnings * span + batch.lowered + 1)

    @property
    def rounding(self) -> Floats:
        """[region] the most error that a day adds."""
        return 4 * np.spacing(self.head_start)

    @property
    def offset(self) -> Floats:
        """[region] taken off a whole path's value, it leaves no more than the path's cost."""
        return np.asarray(self.head_start + self.rise.shape[1] * self.rounding)


def _values(batch: _Batch, prices: _Prices) -> Floats:
    """[day + 1, region, level] the least priced cost so far of ending that day at that level."""
    lift, days = batch.lift, len(batch.cost)
    no_rise, no_fall = np.isinf(prices.rise).T, np.isinf(prices.fall).T | batch.barred[:, :, -1]
    stuck = no_fall & ~batch.barred[:, :, -1]
    value = np.empty((days + 1, *lift.shape))
    value[0] = np.where(lift == 0, prices.head_start[:, None], np.inf)
    flags = (no_rise.all(axis=1), no_rise.any(axis=1), no_fall.all(axis=1), stuck.any(axis=1))
    for day, (none_rise, some_cannot, none_fall, some_stuck) in enumerate(
        np.transpose(flags).tolist()
    ):
        best = before = value[day]
        if not none_rise:
            ramp = lift * prices.up[:, day, None]
            best = _running_min(before - ramp)
            best += ramp
            if some_cannot:
                best[no_rise[day]] = np.inf
            np.minimum(before, best, out=best)
        if not none_fall:
            ramp = lift * prices.down[:, day, None]
            lower = _running_min((before + ramp)[:, ::-1])[:, ::-1] - ramp
            np.putmask(lower, batch.barred[day], np.inf)
            if some_stuck:
                lower[stuck[day]] = np.inf
            best = np.minimum(best, lower, out=lower)
        np.add(best, batch.cost[day], out=value[day + 1])
    return value


def _least_if_kept(batch: _Batch, prices: _Prices) -> Floats:
    """The same program run backwards gives the cost to come, and the two add up."""
    lift, value = batch.lift, _values(batch, prices)
    least = np.empty(prices.rise.shape)
    to_come = np.broadcast_to(prices.head_start[:, None], lift.shape)
    for day in reversed(range(len(batch.cost))):
        least[:, day] = np.where(batch.barred[day], np.inf, value[day + 1] + to_come).min(axis=1)
        stay = to_come + batch.cost[day]
        ramp = lift * prices.up[:, day, None]
        higher = _running_min((stay + ramp)[:, ::-1])[:, ::-1] - ramp
        higher[np.isinf(prices.rise[:, day])] = np.inf
        ramp = lift * prices.down[:, day, None]
        lower = _running_min(np.where(batch.barred[day], np.inf, stay) - ramp) + ramp
        lower[np.isinf(prices.fall[:, day])] = np.inf
        to_come = np.minimum(stay, np.minimum(higher, lower))
    return least - 2 * prices.offset[:, None]


def _best_paths(batch: _Batch, prices: _Prices) -> tuple[Ints, Floats]:
    """lift[region, day] of the best paths, and the least priced cost."""
    lift, days, value = batch.lift, len(batch.cost), _values(batch, prices)
    rise, fall, rounding, rows = prices.rise, prices.fall, prices.rounding, np.arange(len(lift))
    at = value[days].argmin(axis=1)
    least = value[days, rows, at] - prices.offset
    path = np.empty((days, len(lift)), dtype=np.int64)
    for day in reversed(range(days)):
        path[day] = at
        stayed = value[day, rows, at] + batch.cost[day, rows, at]
        moved = np.flatnonzero(stayed > value[day + 1, rows, at] + 1e-9 + rounding)
        if len(moved):
            here, lifts = at[moved], lift[moved]
            step = lift[moved, here, None] - lifts
            falling = np.where(batch.barred[day, moved, here], np.inf, fall[moved, day])
            price = np.where(step > 0, rise[moved, day, None], falling[:, None])
            price[step == 0] = 0
            at[moved] = (value[day, moved] + price * np.abs(step)).argmin(axis=1)
    return lift[rows, path].T.astype(np.int64), least
