"""What stock costs on each region-day: convex curves, all kept in one sorted table of kinks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from model.allocation.problem import Problem
from model.arrays import Bools, Floats, Ints, distinct

FAIRNESS_BANDS = 10
_TOP = 2**40 - 1  # above any stock. Each curve ends with a kink here, of no weight.
_STEPS = 4  # of slope, on the average curve
# When thinning a curve, keep the kinks this many places either side of the expected stock.
_NEAR = np.array([0, 1, 2, 4, 8, 24, 80])
_FEW_KINKS = 15_000
_AT_ONCE = 500_000  # scenario-region-days whose kinks are sorted together


@dataclass(frozen=True)
class CostCurves:
    """A kink's key is its curve's key plus its level. Up to that level, and from the kink before,
    the curve is `base - saves * stock`."""

    curve: Ints  # [region, day] keys
    kink: Ints  # keys, ascending
    base: Floats  # [kink]
    saves: Floats  # [kink]

    @classmethod
    def of(cls, problem: Problem, lowest: Ints) -> Self:
        """They hold from lowest[region, day] up."""
        regions, days = lowest.shape
        curve = np.arange(lowest.size).reshape(regions, days) * (_TOP + 1)
        step = max(_AT_ONCE // (days * len(problem.scenarios.weight)), 1)
        parts = (
            _table(problem, slice(first, first + step), curve, lowest)
            for first in range(0, regions, step)
        )
        return cls(curve, *map(np.concatenate, zip(*parts, strict=True)))

    def only(self, regions: Bools | Ints) -> Self:
        return replace(self, curve=self.curve[regions])

    def index(self, stock: Ints, cells: Any = ...) -> Ints:
        """Of the first kink at or above stock[region, day], or stock[k] in those cells."""
        return np.asarray(self.kink.searchsorted(self.curve[cells] + stock))

    def level(self, index: Ints) -> Ints:
        return self.kink[index] & _TOP

    def cost(self, stock: Ints, cells: Any = ...) -> Floats:
        index = self.index(stock, cells)
        return np.asarray(self.base[index] - self.saves[index] * stock)

    def table(self, stock: Ints, thinned: bool) -> tuple[Floats, float]:
        """The cost at stock[region, day, k], ascending in k. If kinks lie between those, it is
        lowered until the lines between them stay under the curve, by at most the second figure."""
        index = self.index(stock, (..., None))
        saves = self.saves[index]
        cost = self.base[index] - saves * stock
        if not thinned:
            return cost, 0.0
        # A convex curve lies above its tangents at both ends, which meet this far under the chord.
        leaving = self.saves[index + (self.level(index) == stock)][:, :, :-1]
        width, drop = np.diff(stock), -np.diff(cost)
        steeper, flatter = leaving * width - drop, drop - saves[:, :, 1:] * width
        sag = np.maximum(steeper * flatter, 0) / np.maximum(steeper + flatter, 1e-9)
        sag = np.pad(sag, ((0, 0), (0, 0), (1, 1)))
        return cost - np.maximum(sag[:, :, :-1], sag[:, :, 1:]), float(sag.max())

    def kinks_above(self, region: int, stock: Ints) -> Ints:
        """How far each of the region's kinks lies above stock[day], in no order."""
        first = self.curve[region, 0]
        begin, end = self.kink.searchsorted([first, self.curve[region, -1] + _TOP])
        keys = self.kink[begin:end]
        keys = keys[keys & _TOP < _TOP] - first
        return np.asarray((keys & _TOP) - stock[keys // (_TOP + 1)])

    @property
    def last(self) -> Ints:
        """[region, day] the index of its closing kink."""
        return self.index(np.array(_TOP))

    def stretches(
        self, lowest: Ints, near: Sequence[Ints] | None, *cuts: tuple[Ints, Ints]
    ) -> tuple[Ints, Ints, Ints, Floats]:
        """The curves as straight stretches, from lowest[region, day] to the last kink or cut: the
        region-day as a flat index, both ends, and what a unit between them saves.

        Kinks are kept around each stock[region, day] in `near`, and at even steps of the slope, of
        which steep curves get more. Elsewhere the cost is overstated. With None, or few, all stay.
        `cuts` are flat indices and further ends.
        """
        first, last = self.index(lowest + 1).ravel(), self.last.ravel()
        cell = np.repeat(np.arange(len(first)), last - first)
        kink = np.arange(len(cell)) + (last - np.cumsum(last - first))[cell]
        flattest, steepness = self.saves[last][cell], np.sqrt(self.saves[first] - self.saves[last])
        step = (steepness * steepness.mean() / _STEPS)[cell].clip(1e-300)
        before, after = (np.ceil((self.saves[at] - flattest) / step) for at in (kink, kink + 1))
        kept = (before != after) | (near is None or len(kink) <= _FEW_KINKS)
        for stock in near or ():
            at = self.index(stock).ravel()[cell]
            kept |= np.isin(np.where(kink >= at, kink - at, at - 1 - kink), _NEAR)
        ends = [
            (cell[kept], self.level(kink[kept])),
            (np.arange(len(first)), lowest.ravel()),
            *cuts,
        ]
        cell, level = map(np.concatenate, zip(*ends, strict=True))
        keys = distinct(cell * (_TOP + 1) + np.maximum(level, lowest.flat[cell]))
        cell, level = np.divmod(keys, _TOP + 1)
        cost = self.cost(level, np.unravel_index(cell, lowest.shape))
        within = np.diff(cell) == 0
        saves = -np.diff(cost)[within] / np.diff(level)[within]
        return cell[1:][within], level[:-1][within], level[1:][within], saves


def _table(problem: Problem, rows: slice, curve: Ints, lowest: Ints) -> tuple[Ints, Floats, Floats]:
    keys, weights = [curve[rows].ravel() + _TOP], [np.zeros(curve[rows].size)]
    for cells, level, weight in _kinks(problem, rows):
        counts = (level > lowest[cells]) & (weight > 0)
        keys.append((curve[cells] + level)[counts])
        weights.append(np.broadcast_to(weight, level.shape)[counts])
    kink, same = np.unique(np.concatenate(keys), return_inverse=True)
    weight, level = np.bincount(same, np.concatenate(weights)).astype(float), kink & _TOP
    owner = np.cumsum(level == _TOP) - (level == _TOP)
    last = np.flatnonzero(level == _TOP)[owner]

    def from_here_up(values: Floats) -> Floats:
        total = np.cumsum(values[::-1], dtype=np.longdouble)[::-1]
        return np.asarray(total - total[last], dtype=float)

    slope, constant = (line[rows].ravel()[owner] for line in _straight_part(problem))
    return kink, from_here_up(weight * level) + constant, from_here_up(weight) - slope


def _kinks(problem: Problem, rows: slice) -> Iterator[tuple[Any, Ints, Floats]]:
    """Cells, levels and weights, for terms that cost weight * max(0, level - stock).

    Fairness adds a lighter copy of each scenario at every tenth of its need, so the cost of one
    more patient unserved climbs in equal steps from 1 to 1 + fairness.
    """
    policy, terms, need = problem.policy, problem.rolling, problem.scenarios.need[:, rows]
    arrival, days = problem.arrival, need.shape[2]
    by_day = np.where(np.arange(days) <= arrival[rows, None], 1.0, terms.later if terms else 1.0)
    weight = problem.scenarios.weight[:, None, None] * policy.priority[rows, None] * by_day
    yield rows, need, weight
    for band in range(1, FAIRNESS_BANDS) if policy.fairness else ():
        yield rows, need * band // FAIRNESS_BANDS, weight * policy.fairness / (FAIRNESS_BANDS - 1)
    if terms:
        n = np.arange(len(arrival))[rows][arrival[rows] < days]
        yield (n, arrival[n]), terms.level[n].T, terms.price[n].T
        yield (n, arrival[n]), terms.fill[n].T, terms.fill_price[n].T


def _straight_part(problem: Problem) -> tuple[Floats, Floats]:
    """Slope and constant [region, day]: max(0, s - level) is max(0, level - s) + s - level."""
    on_arrival = problem.arrival[:, None] == np.arange(len(problem.start.supply))
    if (terms := problem.rolling) is None:
        return 0.0 * on_arrival, 0.0 * on_arrival
    slope, constant = terms.price.sum(axis=1), -(terms.price * terms.level).sum(axis=1)
    return on_arrival * slope[:, None], on_arrival * constant[:, None]
