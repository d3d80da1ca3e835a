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

from model.arrays import Bools, Floats, Ints, distinct
from model.solver.network import Network

_FREE_PADDING = 2000  # padding this many states costs about as much as one more batch
_MOST_STATES = 20_000  # in a batch, so that a day's arrays stay in the processor's cache


@dataclass(frozen=True)
class SubproblemSolution:
    net_inflow: Ints  # [region, day] stock less idle stock
    stock_cost: Floats  # [region] of that stock, without the prices
    value: Floats  # [region] a lower bound on the cost of any path, with the prices


@dataclass(frozen=True)
class _Batch:
    """Regions with about as many levels each, padded to one array."""

    regions: Ints
    net_inflow: Floats  # [region, level], ascending
    cost: Floats  # [day, region, level], lowered where a kink lies between two levels
    lowered: float  # the most that this takes off a whole path
    below_keep: Bools  # [day, region, level] so units may not leave at this level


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

        Either may be infinite. Their sum must not be negative, or passing through would pay.
        """
        network = self._network
        net_inflow, least = np.zeros(network.shape, dtype=np.int64), np.zeros(network.shape[0])
        for batch, prices in self._priced(inflow, outflow):
            net_inflow[batch.regions], least[batch.regions] = _best_paths(batch, prices)
        return SubproblemSolution(
            net_inflow, network.curves.cost(network.idle + net_inflow).sum(axis=1), least
        )

    def values(self, inflow: Floats, outflow: Floats, kept: Bools) -> Floats:
        """[region] the optimal value, with stock at its keep level or above on the kept days."""
        least = np.zeros(self._network.shape[0])
        for batch, prices in self._priced(inflow, outflow, kept):
            least[batch.regions] = _forward_pass(batch, prices)[-1].min(axis=1) - prices.offset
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
                too_low = batch.below_keep & kept[n].T[:, :, None]
                batch = replace(batch, cost=np.where(too_low, np.inf, batch.cost))
            yield batch, _Prices.of(batch, inflow[n], outflow[n])


def _levels(network: Network, region: int, max_levels: int, fine_up_to: int) -> tuple[Ints, bool]:
    """The region's states, ascending, and whether some kinks had to be left out."""
    idle = network.idle[region]
    ends = network.min_net_inflow[region], network.max_net_inflow[region]
    kinks = distinct(network.curves.kinks_above(region, idle).clip(*ends))
    low, high = np.split(kinks, [kinks.searchsorted(fine_up_to, "right")])
    if len(low) > max_levels:
        low = low[np.linspace(0, len(low) - 1, max_levels).astype(int)]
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
    cost, sag = curves.cost_on_grid(stock, any(thinned for _, thinned in levels))
    lowest = np.where(network.may_give, network.keep - network.idle, np.inf)[regions]
    return _Batch(
        np.array(regions),
        net_inflow * 1.0,
        np.ascontiguousarray(cost.swapaxes(0, 1)),
        sag * network.shape[1],
        net_inflow < lowest.T[:, :, None],
    )


def _running_min(positive: Floats) -> Floats:
    """Positive floats sort as their bits do, and NumPy scans integers five times as fast."""
    return np.minimum.accumulate(positive.view(np.int64), axis=1).view(np.float64)


@dataclass(frozen=True)
class _Prices:
    """One batch's prices, as [region, day]."""

    inflow: Floats
    outflow: Floats
    finite_inflow: Floats  # the same two, with 0 for infinity
    finite_outflow: Floats
    shift: Floats  # [region] more than a path can earn, which keeps every value positive

    @classmethod
    def of(cls, batch: _Batch, inflow: Floats, outflow: Floats) -> Self:
        up, down = (np.where(np.isfinite(price), price, 0) for price in (inflow, outflow))
        earnings = sum(np.abs(p).max(axis=1) + (-p).clip(0).sum(axis=1) for p in (up, down))
        span = batch.net_inflow[:, -1] - batch.net_inflow[:, 0]
        return cls(inflow, outflow, up, down, earnings * span + batch.lowered + 1)

    @property
    def rounding(self) -> Floats:
        """[region] the most error that a day adds."""
        return 4 * np.spacing(self.shift)

    @property
    def offset(self) -> Floats:
        """[region] subtracted from a path's value, it undoes the shift and any rounding error."""
        return np.asarray(self.shift + self.inflow.shape[1] * self.rounding)


def _forward_pass(batch: _Batch, prices: _Prices) -> Floats:
    """[day + 1, region, level] the least cost, with prices, of ending that day at that level.

    Moving costs a price for each unit, so the best level to come from is a running minimum.
    """
    net_inflow, days = batch.net_inflow, len(batch.cost)
    no_inflow = np.isinf(prices.inflow).T  # [day, region]
    no_outflow = np.isinf(prices.outflow).T
    nobody_takes = np.asarray(no_inflow.all(axis=1))
    nobody_gives = np.asarray((no_outflow | batch.below_keep[:, :, -1]).all(axis=1))

    value = np.empty((days + 1, *net_inflow.shape))
    value[0] = np.where(net_inflow == 0, prices.shift[:, None], np.inf)
    for day in range(days):
        best = before = value[day]
        if not nobody_takes[day]:
            ramp = net_inflow * prices.finite_inflow[:, day, None]
            best = _running_min(before - ramp)
            best += ramp
            best[no_inflow[day]] = np.inf
            np.minimum(before, best, out=best)
        if not nobody_gives[day]:
            ramp = net_inflow * prices.finite_outflow[:, day, None]
            from_above = _running_min((before + ramp)[:, ::-1])[:, ::-1] - ramp
            np.putmask(from_above, batch.below_keep[day], np.inf)
            from_above[no_outflow[day]] = np.inf
            best = np.minimum(best, from_above, out=from_above)
        np.add(best, batch.cost[day], out=value[day + 1])
    return value


def _forward_backward(batch: _Batch, prices: _Prices) -> Floats:
    """[region, day] the best value of a path that is at the keep level or above on that day.

    It is the forward pass's cost so far, plus a backward pass's cost to go.
    """
    net_inflow, value = batch.net_inflow, _forward_pass(batch, prices)
    least = np.empty(prices.inflow.shape)
    to_come = np.broadcast_to(prices.shift[:, None], net_inflow.shape)
    for day in reversed(range(len(batch.cost))):
        least[:, day] = np.where(batch.below_keep[day], np.inf, value[day + 1] + to_come).min(
            axis=1
        )
        stay = to_come + batch.cost[day]
        ramp = net_inflow * prices.finite_inflow[:, day, None]
        higher = _running_min((stay + ramp)[:, ::-1])[:, ::-1] - ramp
        higher[np.isinf(prices.inflow[:, day])] = np.inf
        ramp = net_inflow * prices.finite_outflow[:, day, None]
        lower = _running_min(np.where(batch.below_keep[day], np.inf, stay) - ramp) + ramp
        lower[np.isinf(prices.outflow[:, day])] = np.inf
        to_come = np.minimum(stay, np.minimum(higher, lower))
    return least - 2 * prices.offset[:, None]


def _best_paths(batch: _Batch, prices: _Prices) -> tuple[Ints, Floats]:
    """Trace the best paths backwards. Returns net_inflow[region, day], and value[region]."""
    net_inflow, days, value = batch.net_inflow, len(batch.cost), _forward_pass(batch, prices)
    inflow, outflow, rounding, rows = (
        prices.inflow,
        prices.outflow,
        prices.rounding,
        np.arange(len(net_inflow)),
    )
    at = value[days].argmin(axis=1)
    least = value[days, rows, at] - prices.offset
    path = np.empty((days, len(net_inflow)), dtype=np.int64)
    for day in reversed(range(days)):
        path[day] = at
        stayed = value[day, rows, at] + batch.cost[day, rows, at]
        moved = np.flatnonzero(stayed > value[day + 1, rows, at] + 1e-9 + rounding)
        if len(moved):
            here, states = at[moved], net_inflow[moved]
            step = net_inflow[moved, here, None] - states
            falling = np.where(batch.below_keep[day, moved, here], np.inf, outflow[moved, day])
            price = np.where(step > 0, inflow[moved, day, None], falling[:, None])
            price[step == 0] = 0
            at[moved] = (value[day, moved] + price * np.abs(step)).argmin(axis=1)
    return net_inflow[rows, path].T.astype(np.int64), least
