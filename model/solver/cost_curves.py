"""The cost of each region-day's stock: convex, piecewise-linear curves.

All curves are kept in one sorted array of kinks, so that one binary search evaluates them all. A
region-day's flat index is called its cell, and a kink's key is `cell * (_TOP + 1) + level`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from model.allocation.problem import Problem
from model.arrays import Bools, Floats, Ints, distinct

_FAIRNESS_BANDS = 10
_TOP = 2**40 - 1  # above any stock. Each curve ends with a kink here, of no weight.
_AT_ONCE = 100_000  # scenario-region-days whose kinks are sorted together

# With more than `_FEW_KINKS`, curves are thinned. Kinks stay at these distances from the expected
# stock, counted in kinks, and at even steps of slope, of which the average curve has this many.
_FEW_KINKS = 15_000
_KEPT_DISTANCES = np.array([0, 1, 2, 4, 8, 24, 80])
_SLOPE_STEPS = 4


class Segments(NamedTuple):
    """The linear pieces of the curves, by cell and then by level."""

    cell: Ints
    low: Ints
    high: Ints
    saves: Floats  # for each unit of stock from low to high


@dataclass(frozen=True)
class CostCurves:
    """Between a kink and the one before it, the cost is `base - saves * stock`."""

    first_key: Ints  # [region, day] the key of level 0
    keys: Ints  # [kink] ascending
    base: Floats  # [kink]
    saves: Floats  # [kink]

    @classmethod
    def of(cls, problem: Problem, lowest: Ints) -> Self:
        """The problem's curves, which are valid from lowest[region, day] up."""
        regions, days = lowest.shape
        first_key = np.arange(lowest.size).reshape(regions, days) * (_TOP + 1)
        step = max(_AT_ONCE // (days * len(problem.scenarios.weight)), 1)
        parts = (
            _kinks_of(problem, slice(first, first + step), first_key, lowest)
            for first in range(0, regions, step)
        )
        return cls(first_key, *map(np.concatenate, zip(*parts, strict=True)))

    def only(self, regions: Bools | Ints) -> Self:
        return replace(self, first_key=self.first_key[regions])

    @property
    def last_kink(self) -> Ints:
        """[region, day] the index of the kink that ends each curve."""
        return self._kink_at(np.array(_TOP))

    def cost(self, stock: Ints, cells: Any = ...) -> Floats:
        """The cost of stock[region, day], or of stock[k] in the cells that `cells` indexes."""
        kink = self._kink_at(stock, cells)
        return np.asarray(self.base[kink] - self.saves[kink] * stock)

    def cost_on_grid(self, stock: Ints, skips_kinks: bool) -> Floats:
        """The cost of stock[region, day, k], which ascends in k.

        If the grid skips kinks, costs are lowered until the chords between them lie under the
        curve.
        """
        kink = np.empty_like(stock)
        for first_key, levels, found in zip(self.first_key, stock, kink, strict=True):
            begin, own_keys = self._region_keys(first_key)  # far quicker to search than all
            found[:] = begin + own_keys.searchsorted(first_key[:, None] + levels)
        cost = self.base[kink] - self.saves[kink] * stock
        if not skips_kinks:
            return cost
        # A convex curve lies above its tangents at both ends, which meet this far under the chord.
        kink, stock, flat = kink.ravel(), stock.ravel(), cost.reshape(-1)
        skipped = np.diff(kink) > 0
        skipped[cost.shape[2] - 1 :: cost.shape[2]] = False  # from one curve to the next
        low = np.flatnonzero(skipped)
        above = kink[low] + (self._level(kink[low]) == stock[low])
        low, above = low[above < kink[low + 1]], above[above < kink[low + 1]]
        width, drop = stock[low + 1] - stock[low], flat[low] - flat[low + 1]
        steeper = self.saves[above] * width - drop
        flatter = drop - self.saves[kink[low + 1]] * width
        sag = np.maximum(steeper * flatter, 0) / np.maximum(steeper + flatter, 1e-9)
        lowered = flat[low + 1] - sag
        flat[low] -= sag
        flat[low + 1] = np.minimum(flat[low + 1], lowered)
        return cost

    def kinks_above(self, region: int, stock: Ints) -> tuple[Ints, Floats]:
        """How far each of the region's kinks lies above stock[day], and how sharp it is."""
        begin, keys = self._region_keys(self.first_key[region])
        kink = np.flatnonzero(keys & _TOP < _TOP)
        day, level = np.divmod(keys[kink] - self.first_key[region, 0], _TOP + 1)
        return level - stock[day], self.saves[begin + kink] - self.saves[begin + kink + 1]

    def segments(
        self,
        lowest: Ints,
        near: Sequence[Ints] | None = None,
        cuts: Sequence[tuple[Ints, Ints]] = (),
    ) -> Segments:
        """The curves as linear pieces, from lowest[region, day] up to the last kink or cut.

        Given `near`, the pieces are exact only around each stock[region, day] in it, and elsewhere
        are chords, which overstate the cost. Each of `cuts` has the cells and levels of more ends.
        """
        first, last = self._kink_at(lowest + 1).ravel(), self.last_kink.ravel()
        cell = np.repeat(np.arange(lowest.size), last - first)
        kink = np.arange(len(cell)) + (last - np.cumsum(last - first))[cell]
        if near is not None and len(kink) > _FEW_KINKS:
            kept = self._at_slope_steps(first, last, cell, kink) | self._is_near(near, cell, kink)
            cell, kink = cell[kept], kink[kept]

        ends = [(cell, self._level(kink)), (np.arange(lowest.size), lowest.ravel()), *cuts]
        cell, level = map(np.concatenate, zip(*ends, strict=True))
        keys = distinct(cell * (_TOP + 1) + np.maximum(level, lowest.flat[cell]))
        cell, level = np.divmod(keys, _TOP + 1)

        cost = self.cost(level, np.unravel_index(cell, lowest.shape))
        same_cell = np.diff(cell) == 0
        saves = -np.diff(cost)[same_cell] / np.diff(level)[same_cell]
        return Segments(cell[1:][same_cell], level[:-1][same_cell], level[1:][same_cell], saves)

    def _at_slope_steps(self, first: Ints, last: Ints, cell: Ints, kink: Ints) -> Bools:
        """Whether each kink takes its curve's slope past a step.

        A curve's number of steps grows with the square root of its range of slopes.
        """
        steepness = np.sqrt(self.saves[first] - self.saves[last])
        step = (steepness * steepness.mean() / _SLOPE_STEPS)[cell].clip(1e-300)
        flattest = self.saves[last][cell]
        before, after = (np.ceil((self.saves[at] - flattest) / step) for at in (kink, kink + 1))
        return np.asarray(before != after)

    def _is_near(self, near: Sequence[Ints], cell: Ints, kink: Ints) -> Bools:
        found = np.zeros(len(kink), dtype=bool)
        for stock in near:
            at = self._kink_at(stock).ravel()[cell]
            found |= np.isin(np.where(kink >= at, kink - at, at - 1 - kink), _KEPT_DISTANCES)
        return found

    def _region_keys(self, first_key: Ints) -> tuple[int, Ints]:
        """The index of a region's first kink, and all its keys, given its first_key[day]."""
        begin, end = self.keys.searchsorted([first_key[0], first_key[-1] + _TOP + 1])
        return begin, self.keys[begin:end]

    def _kink_at(self, stock: Ints, cells: Any = ...) -> Ints:
        """The index of the first kink at or above each stock."""
        return np.asarray(self.keys.searchsorted(self.first_key[cells] + stock))

    def _level(self, kink: Ints) -> Ints:
        return self.keys[kink] & _TOP


def _kinks_of(
    problem: Problem, rows: slice, first_key: Ints, lowest: Ints
) -> tuple[Ints, Floats, Floats]:
    """The `keys`, `base` and `saves` of some regions' curves."""
    all_keys, weights = [first_key[rows].ravel() + _TOP], [np.zeros(first_key[rows].size)]
    for cells, level, weight in _hinges(problem, rows):
        counts = (level > lowest[cells]) & (weight > 0)
        all_keys.append((first_key[cells] + level)[counts])
        weights.append(np.broadcast_to(weight, level.shape)[counts])
    keys, same = np.unique(np.concatenate(all_keys), return_inverse=True)
    weight, level = np.bincount(same, np.concatenate(weights)).astype(float), keys & _TOP
    curve = np.cumsum(level == _TOP) - (level == _TOP)
    last = np.flatnonzero(level == _TOP)[curve]

    def from_here_up(values: Floats) -> Floats:
        total = np.cumsum(values[::-1], dtype=np.longdouble)[::-1]
        return np.asarray(total - total[last], dtype=float)

    slope, constant = (line[rows].ravel()[curve] for line in _linear_part(problem))
    return keys, from_here_up(weight * level) + constant, from_here_up(weight) - slope


def _hinges(problem: Problem, rows: slice) -> Iterator[tuple[Any, Ints, Floats]]:
    """The cells, levels and weights of the terms that cost weight * max(0, level - stock).

    Fairness adds a lighter copy of each scenario at every tenth of its need, so the cost of one
    more patient unserved climbs in equal steps from 1 to 1 + fairness.
    """
    policy, rolling, need = problem.policy, problem.rolling, problem.staffed_need.need[:, rows]
    last, days = problem.last_covered, need.shape[2]
    later_weight = rolling.later_weight if rolling else 1.0
    by_day = np.where(np.arange(days) <= last[rows, None], 1.0, later_weight)
    weight = problem.scenarios.weight[:, None, None] * policy.priority[rows, None] * by_day
    yield rows, need, weight
    for band in range(1, _FAIRNESS_BANDS) if policy.fairness else ():
        yield rows, need * band // _FAIRNESS_BANDS, weight * policy.fairness / (_FAIRNESS_BANDS - 1)
    if rolling:
        n = np.arange(len(last))[rows][last[rows] < days]
        yield (n, last[n]), rolling.above_level[n].T, rolling.above_price[n].T
        yield (n, last[n]), rolling.below_level[n].T, rolling.below_price[n].T


def _linear_part(problem: Problem) -> tuple[Floats, Floats]:
    """Slope and constant [region, day], from max(0, s - level) = max(0, level - s) + s - level."""
    on_last = problem.last_covered[:, None] == np.arange(problem.start.days)
    if (rolling := problem.rolling) is None:
        return 0.0 * on_last, 0.0 * on_last
    slope = rolling.above_price.sum(axis=1)
    constant = -(rolling.above_price * rolling.above_level).sum(axis=1)
    return on_last * slope[:, None], on_last * constant[:, None]
