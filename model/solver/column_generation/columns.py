"""Regions' paths of stock as columns of the master: their costs, and their entries in its rows."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self, cast

import highspy
import numpy as np
from numpy.typing import NDArray

from model.allocation.problem import Schedule
from model.arrays import Bools, Floats, Ints, summed_by
from model.solver.network import Network

# Where supply exactly meets a need, any price between the last unit's value and the next one's is
# optimal. This much extra supply picks the next one's, which is what planners ask for.
PERTURBATION = 1e-4


class Paths(NamedTuple):
    """Some regions' stock. A region may have several paths."""

    region: Ints  # [path]
    net_inflow: Ints  # [path, day]
    depot: NDArray[np.int8]  # [path, day] that the day's units come from or go to, or else 0
    stock_cost: Floats  # [path]

    def only(self, chosen: Bools | Ints) -> Self:
        return type(self)(*(cast(Any, column)[chosen] for column in self))

    def moves(self, network: Network) -> tuple[Ints, Ints, Ints, Ints]:
        """Each order's depot, path, day of leaving and units, which are negative for a recall."""
        change = np.diff(self.net_inflow, axis=1, prepend=0)
        path, day = np.nonzero(change)
        depot, units = self.depot[path, day].astype(np.int64), change[path, day]
        leaves = day - network.outbound_days[depot, self.region[path]] * (units > 0)
        return depot, path, leaves, units

    def schedule(self, network: Network) -> Schedule:
        """Of one path for each region."""
        depot, path, day, units = self.moves(network)
        where, shape = (depot, self.region[path], day), network.send_cap.shape
        send, recall = (_totals(shape, where, signed.clip(0)) for signed in (units, -units))
        return Schedule(send, recall, network.empty_schedule.loan)


class Columns(NamedTuple):
    cost: Floats  # [column]
    # The rest are by entry.
    column: Ints
    row: Ints
    value: Floats | Ints

    def only(self, chosen: Bools) -> Self:
        place, used = chosen.cumsum() - 1, chosen[self.column] & (self.value != 0)
        entries = place[self.column[used]], self.row[used], self.value[used]
        return type(self)(self.cost[chosen], *entries)

    def add_to(self, lp: highspy.Highs) -> None:
        order, count = self.column.argsort(kind="stable"), len(self.cost)
        starts = self.column[order].searchsorted(np.arange(count)).astype(np.int32)
        rows, values = self.row[order].astype(np.int32), self.value[order].astype(float)
        lower, upper = np.zeros(count), np.full(count, np.inf)
        lp.addCols(count, self.cost.astype(float), lower, upper, len(rows), starts, rows, values)


class LinkingRows:
    """In order: each depot's stock on each day, the depots' daily caps, and the regions' caps."""

    def __init__(self, network: Network) -> None:
        self._network, region_cap = network, network.region_cap
        self._capped_days = np.isfinite(network.daily_cap)
        self._capped_sends = np.isfinite(region_cap) & (region_cap > 0)
        caps = network.daily_cap[self._capped_days], region_cap[self._capped_sends]
        self.limits: Floats = np.concatenate([network.supply.ravel() * 1.0, *caps])

    def at_depots(self, prices: Floats) -> Floats:
        """[depot, day] a view of prices[row]."""
        return prices[: self._network.supply.size].reshape(self._network.supply.shape)

    def empty_lp(self, groups: int) -> highspy.Highs:
        """These rows and a convexity row for each group. Its only columns hold units overnight."""
        lp, (depots, days) = highspy.Highs(), self._network.supply.shape
        lp.setOptionValue("output_flag", False)
        lower = np.concatenate([np.full(len(self.limits), -np.inf), np.ones(groups)])
        upper = np.concatenate([self.limits, np.ones(groups)]).astype(float)
        upper[: depots * days] += PERTURBATION
        nothing = np.zeros(0, dtype=np.int32)
        lp.addRows(len(upper), lower, upper, 0, nothing, nothing, np.zeros(0))
        carried = np.kron(np.eye(depots), np.eye(days - 1, days) - np.eye(days - 1, days, 1))
        column, row = np.nonzero(carried)
        Columns(np.zeros(len(carried)), column, row, carried[column, row]).add_to(lp)
        return lp

    def columns(self, paths: Paths, column: Ints, group: Ints) -> Columns:
        """Each path is part of column[path], which ascends. Each column is of group[column]."""
        network, days, count = self._network, self._network.shape[1], len(group)
        depot, path, day, units = paths.moves(network)
        region, by_path = paths.region[path], paths.net_inflow.shape
        detours = np.bincount(
            path, abs(units) * network.detour_cost[depot, region, day], len(column)
        )
        moving = _totals(by_path, (path, day), abs(units)) @ network.move_cost + detours
        cost = np.add.reduceat(paths.stock_cost + moving, column.searchsorted(np.arange(count)))
        # All groups share the rows of the depots and of their daily caps.
        there = np.minimum(day + network.return_days[depot, region] * (units < 0), days)
        shape = count, network.depots, days + 1
        taken = _totals(shape, (column[path], depot, there), units)[:, :, :days]
        sent = _totals(shape, (column[path], depot, day), units.clip(0))[:, :, :days]
        shared = np.hstack([taken.reshape(count, -1), sent[:, self._capped_days]])
        shared_column, shared_row = np.nonzero(shared)
        # Each row of a region's cap, and each convexity row, belongs to one group.
        is_capped = self._capped_sends[paths.region]
        cap_row = self._capped_sends.cumsum().reshape(network.shape) - 1 + shared.shape[1]
        send = _totals(by_path, (path, day), units.clip(0))
        entries = (
            (shared_column, shared_row, shared[shared_column, shared_row]),
            (column[np.nonzero(is_capped)[0]], cap_row[paths.region][is_capped], send[is_capped]),
            (np.arange(count), len(self.limits) + group, np.ones_like(group)),
        )
        return Columns(cost, *map(np.concatenate, zip(*entries, strict=True)))

    def move_prices(self, prices: Floats) -> tuple[Floats, Floats]:
        """[depot, region, day] the price of a unit that arrives by a send, and of one that is
        recalled, at prices[row]. A move that is not allowed has an infinite price."""
        network, stockpile, days = self._network, self.at_depots(prices), self._network.shape[1]
        day_cap, region_cap = np.split(prices[stockpile.size :], [self._capped_days.sum()])
        leaving = stockpile.copy()
        leaving[self._capped_days] += day_cap
        sending = np.repeat(leaving[:, None], network.shape[0], axis=1)
        sending[:, self._capped_sends] += region_cap
        cost = network.move_cost + network.detour_cost
        left = np.arange(days) - network.outbound_days[:, :, None]
        by_departure = np.where(network.send_cap > 0, cost + sending, np.inf)
        inflow = np.where(left >= 0, np.take_along_axis(by_departure, left.clip(0), 2), np.inf)
        back = np.minimum(np.arange(days) + network.return_days[:, :, None], days)
        earned = np.take_along_axis(np.pad(stockpile, ((0, 0), (0, 1)))[:, None], back, 2)
        return inflow, np.where(network.may_recall, cost - earned, np.inf)


def _totals(shape: tuple[int, ...], where: Sequence[Ints], units: Ints) -> Ints:
    """An array of that shape, with the units summed at their indices."""
    flat = summed_by(units, np.asarray(np.ravel_multi_index(where, shape)), math.prod(shape))
    return flat.reshape(shape)
