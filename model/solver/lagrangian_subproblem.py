"""The Lagrangian subproblem, which is also column generation's pricing problem.

Given a price for each unit that enters or leaves a region on each day, it finds the region's
cheapest path of stock, by dynamic programming. At any prices, the regions' values add up to the
Lagrangian bound, apart from a constant for the constraints that the prices replace.

The state is the net inflow so far: stock less idle stock. Some optimal path rests only at zero, at
keep levels and at kinks of the cost curves. So those are the only states, and their number does not
grow with the counts. Beyond `max_levels` the states are thinned, and costs are lowered by the most
that the missing kinks could save, so that the bound stays valid.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from model.arrays import Bools, Floats, Ints, distinct, whole
from model.solver.network import Network

_FREE_PADDING = 2000  # padding this many states costs about as much as one more batch
_MOST_STATES = 20_000  # in a batch, so that a day's arrays stay in the processor's cache
_FEW_STATES = 3000


@dataclass(frozen=True)
class SubproblemSolution:
    net_inflow: Ints  # [region, day] stock less idle stock
    stock_cost: Floats  # [region] of that stock, without the prices
    value: Floats  # [region] a lower bound on the cost of any path, with the prices
    lowered: float = 0.0  # what a thinned grid took off the cost of these paths


@dataclass(frozen=True)
class _Batch:
    """Regions with about as many levels each, padded to one array."""

    regions: Ints
    net_inflow: Floats  # [level, region], ascending
    cost: Floats  # [day, level, region], lowered where a kink lies between two levels
    lowest: Floats  # [day, region] the least net inflow at which units may leave

    def below_keep(self, day: int) -> Bools:
        return np.asarray(self.net_inflow < self.lowest[day])


class Subproblems:
    """All regions' subproblems. The tables are built once, and solved at many sets of prices."""

    def __init__(self, network: Network, max_levels: int, fine_up_to: Ints | None = None) -> None:
        """Above a net inflow of fine_up_to[region], only a few levels are kept."""
        fine_up_to = network.max_net_inflow if fine_up_to is None else fine_up_to
        self._network = network
        levels = [_levels(network, n, max_levels, top) for n, top in enumerate(fine_up_to.tolist())]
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

    def solve(self, inflow: Floats, outflow: Floats) -> SubproblemSolution:
        """The best paths, given the price[region, day] of a unit that arrives and one that leaves.

        Either may be infinite. A path only gains or only loses units on a day, so their sum must
        not be negative unless the rules forbid passing through.
        """
        network = self._network
        net_inflow, least = np.zeros(network.shape, dtype=np.int64), np.zeros(network.shape[0])
        on_grid = 0.0
        for batch, prices in self._priced(inflow, outflow):
            levels, least[batch.regions] = _best_paths(batch, prices)
            net_inflow[batch.regions] = np.take_along_axis(batch.net_inflow, levels, 0).T
            on_grid += np.take_along_axis(batch.cost, levels[:, None], 1).sum()
        cost = network.curves.cost(network.idle + net_inflow).sum(axis=1)
        return SubproblemSolution(net_inflow, cost, least, cost.sum() - on_grid)

    def values(self, inflow: Floats, outflow: Floats, kept: Bools) -> Floats:
        """[region] the optimal value, with stock at its keep level or above on the kept days."""
        least = np.zeros(self._network.shape[0])
        for batch, prices in self._priced(inflow, outflow, kept):
            least[batch.regions] = _forward_pass(batch, prices)[-1].min(axis=0) - prices.error
        return least

    def values_if_kept(self, inflow: Floats, outflow: Floats, kept: Bools) -> Floats:
        """[region, day] the region's optimal value, if that day is kept as well."""
        least = np.zeros(self._network.shape)
        for batch, prices in self._priced(inflow, outflow, kept):
            least[batch.regions] = _forward_backward(batch, prices)
        return least

    def _priced(
        self, inflow: Floats, outflow: Floats, kept: Bools | None = None
    ) -> Iterator[tuple[_Batch, "_Prices"]]:
        for batch in self._batches:
            n = batch.regions
            if kept is not None and kept[n].any():
                too_low = batch.net_inflow < np.where(kept[n].T, batch.lowest, -np.inf)[:, None]
                batch = replace(batch, cost=np.where(too_low, np.inf, batch.cost))
            yield batch, _Prices.of(batch, inflow[n], outflow[n])


def _levels(network: Network, region: int, max_levels: int, fine_up_to: int) -> tuple[Ints, bool]:
    """The region's states, ascending, and whether some kinks had to be left out."""
    idle = network.idle[region]
    ends = network.min_net_inflow[region], network.max_net_inflow[region]
    places, sharpness = network.curves.kinks_above(region, idle)
    kinks = distinct(places.clip(*ends))
    low, high = np.split(kinks, [kinks.searchsorted(fine_up_to, "right")])
    if len(low) > max_levels:  # half at even steps, and half at even steps of slope
        by_kink = np.bincount(kinks.searchsorted(places.clip(*ends)), sharpness)
        slope = by_kink[1 : len(low)].cumsum()
        steps = np.linspace(0, 1, max_levels // 2)
        by_slope = 1 + slope[:-1].searchsorted(steps * slope[-2])
        low = low[distinct(np.append(whole(steps * (len(low) - 1)), by_slope))]
    high = high[2 ** np.arange(len(high).bit_length()) - 1]  # ever further apart
    keeps = (network.keep[region] - idle)[network.may_give[region]].clip(*ends)
    thinned = len(low) + len(high) < len(kinks)
    return distinct(np.concatenate([low, high, keeps, [0], ends])), thinned


def _batch(network: Network, regions: list[int], levels: list[tuple[Ints, bool]]) -> _Batch:
    net_inflow = np.repeat(network.max_net_inflow[regions, None], len(levels[0][0]), axis=1)
    for row, (states, _) in zip(net_inflow, levels, strict=True):
        row[: len(states)] = states
    curves = network.curves.only(np.array(regions))
    stock = (network.idle[regions, :, None] + net_inflow[:, None]).clip(0)
    cost = curves.cost_on_grid(stock, any(thinned for _, thinned in levels))
    gives, keep = network.may_give[regions], network.keep[regions] - network.idle[regions]
    return _Batch(
        np.array(regions),
        np.ascontiguousarray(net_inflow.T, dtype=float),
        np.ascontiguousarray(cost.transpose(1, 2, 0)),
        np.where(gives, keep, np.inf).T.copy(),
    )


def _running_min(values: Floats, downwards: bool = False) -> Floats:
    """The least of values[level, region] up to each level, or down to it. `values` is overwritten.

    NumPy scans one element at a time. Doubling the reach of whole-array minima (the Hillis-Steele
    scan) is twice as fast, unless the array is small.
    """
    if values.size < _FEW_STATES:
        step = -1 if downwards else 1
        return np.minimum.accumulate(values[::step])[::step]
    spare, reach = np.empty_like(values), 1
    while reach < len(values):
        done, rest = (
            (np.s_[-reach:], np.s_[:-reach]) if downwards else (np.s_[:reach], np.s_[reach:])
        )
        spare[done] = values[done]
        np.minimum(values[reach:], values[:-reach], out=spare[rest])
        values, spare, reach = spare, values, 2 * reach
    return values


@dataclass(frozen=True)
class _Prices:
    """One batch's prices, as [day, region]."""

    inflow: Floats
    outflow: Floats
    error: Floats  # [region] the most that rounding adds to the value of a path

    @classmethod
    def of(cls, batch: _Batch, inflow: Floats, outflow: Floats) -> Self:
        both = np.hstack([inflow, outflow])
        total = np.abs(both).sum(axis=1, where=np.isfinite(both))
        span = batch.net_inflow[-1] - batch.net_inflow[0]
        return cls(inflow.T, outflow.T, 4 * len(batch.cost) * np.spacing(total * span + 1))


def _after_move(value: Floats, net_inflow: Floats, price: Floats, downwards: bool) -> Floats:
    """The least value[level, region] of a lower level, or a higher one, plus price[region] for
    each unit between. As the price is linear, that is a running minimum."""
    barred = np.isinf(price)
    ramp = net_inflow * np.where(barred, 0, -price if downwards else price)
    moved = _running_min(value - ramp, downwards)
    moved += ramp
    moved[:, barred] = np.inf
    return moved


def _forward_pass(batch: _Batch, prices: _Prices) -> Floats:
    """[day + 1, level, region] the least cost, with prices, of ending that day at that level."""
    net_inflow, days = batch.net_inflow, len(batch.cost)
    takes = np.isfinite(prices.inflow)
    gives = np.isfinite(prices.outflow) & (batch.lowest <= net_inflow[-1])

    value = np.empty((days + 1, *net_inflow.shape))
    value[0] = np.where(net_inflow == 0, 0, np.inf)
    for day in range(days):
        best = before = value[day]
        if takes[day].any():
            best = np.minimum(best, _after_move(before, net_inflow, prices.inflow[day], False))
        if gives[day].any():
            from_above = _after_move(before, net_inflow, prices.outflow[day], True)
            np.putmask(from_above, batch.below_keep(day), np.inf)
            best = np.minimum(best, from_above, out=from_above)
        np.add(best, batch.cost[day], out=value[day + 1])
    return value


def _forward_backward(batch: _Batch, prices: _Prices) -> Floats:
    """[region, day] the best value of a path that is at the keep level or above on that day.

    It is the forward pass's cost so far, plus a backward pass's cost to go.
    """
    net_inflow, value = batch.net_inflow, _forward_pass(batch, prices)
    least, to_come = np.empty(prices.inflow.shape), np.zeros(net_inflow.shape)
    for day in reversed(range(len(batch.cost))):
        below_keep = batch.below_keep(day)
        least[day] = np.where(below_keep, np.inf, value[day + 1] + to_come).min(axis=0)
        stay = to_come + batch.cost[day]
        kept = np.where(below_keep, np.inf, stay)
        higher = _after_move(stay, net_inflow, prices.inflow[day], True)
        lower = _after_move(kept, net_inflow, prices.outflow[day], False)
        to_come = np.minimum(stay, np.minimum(higher, lower))
    return (least - prices.error).T


def _best_paths(batch: _Batch, prices: _Prices) -> tuple[Ints, Floats]:
    """Trace the best paths backwards. Returns their level[day, region], and value[region]."""
    net_inflow, days, value = batch.net_inflow, len(batch.cost), _forward_pass(batch, prices)
    regions, at = np.arange(len(batch.regions)), value[days].argmin(axis=0)
    least = value[days, at, regions] - prices.error
    path, tolerance = np.empty((days, len(regions)), dtype=np.int64), 1e-9 + prices.error / days
    for day in reversed(range(days)):
        path[day] = at
        stayed = value[day, at, regions] + batch.cost[day, at, regions]
        moved = np.flatnonzero(stayed > value[day + 1, at, regions] + tolerance)
        if len(moved):
            here = net_inflow[at[moved], moved]
            step = here - net_inflow[:, moved]
            falling = np.where(here < batch.lowest[day, moved], np.inf, prices.outflow[day, moved])
            price = np.where(step > 0, prices.inflow[day, moved], falling)
            price[step == 0] = 0
            at[moved] = (value[day][:, moved] + price * np.abs(step)).argmin(axis=0)
    return path, least
