"""The restricted master problem of the Dantzig-Wolfe decomposition, and its pricing loop.

Regions interact only through the depots and the caps. A column is a whole schedule for one
region, or for one group of regions. The master chooses the cheapest convex combination of the
columns so far that fits those linking rows. Its duals price the subproblems, which give new columns
and the Lagrangian bound:

    sum of the subproblems' values - prices @ the linking rows' limits
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import highspy
import numpy as np
from numpy.typing import NDArray

from model.allocation.problem import Schedule, relative_gap
from model.arrays import Bools, Floats, Ints, summed_by, whole
from model.solver.lagrangian_subproblem import Subproblems, SubproblemSolution
from model.solver.network import Network
from model.solver.solver_constants import COLUMN_GENERATION

# Where supply exactly meets a need, any price between the last unit's value and the next one's is
# optimal. This much extra supply picks the next one's, which is what planners ask for.
_PERTURBATION = 1e-4
Depots = NDArray[np.int8]  # [region, day] where that day's units come from, or go to


@dataclass(frozen=True)
class MasterSolution:
    """A convex combination of columns. It fits the depots, but not in whole units."""

    stock: Floats  # [region, day]
    recall: Floats  # [region, day]
    heaviest: Schedule  # each region's column with the most weight
    fractional: Bools  # [region] combines columns that differ


class _Moves(NamedTuple):
    """The sends and recalls behind some regions' paths of stock. Each array is by move."""

    depot: Ints
    region: Ints
    day: Ints  # of leaving
    units: Ints  # negative for a recall

    @classmethod
    def of(cls, network: Network, net_inflow: Ints, depot: Depots) -> Self:
        change = np.diff(net_inflow, axis=1, prepend=0)
        region, day = np.nonzero(change)
        chosen, units = depot[region, day].astype(np.int64), change[region, day]
        return cls(chosen, region, day - network.outbound_days[chosen, region] * (units > 0), units)


class RestrictedMaster:
    """Its rows, in order: each depot's stock on each day, the daily caps, the regions' caps, and
    one convexity row for each group. All but the last kind are the linking rows."""

    def __init__(self, network: Network) -> None:
        self._network = network
        regions, days = network.shape
        group_size = -(-regions // COLUMN_GENERATION.groups)
        self._group = np.arange(regions) // group_size
        self._capped_days = np.isfinite(network.daily_cap)
        self._capped_sends = np.isfinite(network.region_cap) & (network.region_cap > 0)
        caps = network.daily_cap[self._capped_days], network.region_cap[self._capped_sends]
        self._limits: Floats = np.concatenate([network.supply.ravel() * 1.0, *caps])
        self._lp = _empty_lp(self._limits, network.supply.size, groups=int(self._group[-1]) + 1)
        # For each round: regions, the column of each, their net_inflow[region, day] and depots.
        self._columns: list[tuple[Ints, Ints, Ints, Depots]] = []
        overnight = np.eye(days - 1, days) - np.eye(days - 1, days, 1)  # today's units to tomorrow
        carried = np.kron(np.eye(network.depots), overnight)
        column, row = np.nonzero(carried)
        self._add_to_lp(np.zeros(len(carried)), column, row, carried[column, row])
        idle_cost = network.curves.cost(network.idle).sum(axis=1)
        nothing = SubproblemSolution(0 * network.idle, idle_cost, idle_cost)
        self._add_columns(nothing, np.zeros(network.shape, np.int8))
        self._subproblems = Subproblems(network, COLUMN_GENERATION.coarse_levels)
        self._best_prices: Floats = np.zeros(len(self._limits))
        self._best_perturbed_bound = -np.inf
        self._lost_to_thinning = 0.0  # at the best prices
        self._rounds = 0
        self.lagrangian_bound = 0.0

    @property
    def shadow_price(self) -> Floats:
        """[depot, day] the price of a unit that reaches it, at the best bound so far."""
        return self._at_depots(self._best_prices)

    def _at_depots(self, prices: Floats) -> Floats:
        return prices[: self._network.supply.size].reshape(self._network.supply.shape)

    def run_coarse(self, gap: float, seconds_left: Callable[[], float]) -> MasterSolution:
        """Find rough prices on the coarse grid, and then make it fine wherever stock is likely."""
        network, limits = self._network, COLUMN_GENERATION
        solution = self.run(max(gap, limits.coarse_gap), seconds_left)
        if self._subproblems.thinned and seconds_left() > 0:
            most = self._price(limits.low_prices * self._best_prices)[0].net_inflow.max(axis=1)
            likely = most.clip(0) * limits.reach + limits.margin
            levels = min(limits.fine_states // len(likely), limits.fine_levels)
            del self._subproblems  # so that the two are never in memory together
            self._subproblems = Subproblems(network, levels, whole(likely))
        return solution

    def use_fine_grid_everywhere(self) -> None:
        if self._subproblems.thinned:
            self._subproblems = Subproblems(self._network, COLUMN_GENERATION.fine_levels)

    def try_prices(self, shadow_price: Floats) -> None:
        """Price once with shadow_price[depot, day] as some other method found it."""
        prices = np.append(shadow_price, self._best_prices[shadow_price.size :])
        self._add_columns(*self._price(self._dual_feasible(prices)))

    def run(self, gap: float, seconds_left: Callable[[], float]) -> MasterSolution:
        """Generate columns until the bound is within `gap` of the master's value, or time is up."""
        self._add_columns(*self._price(self._best_prices))
        while True:
            self._lp.run()
            value, bound = self._lp.getObjectiveValue(), self._best_perturbed_bound
            # More rounds cannot win back what a thinned grid takes off the bound.
            unthinned = bound + self._lost_to_thinning
            if relative_gap(value, bound) <= gap or relative_gap(value, unthinned) <= gap / 2:
                break
            if self._rounds >= COLUMN_GENERATION.rounds or seconds_left() <= 0:
                break
            duals = np.array(self._lp.getSolution().row_dual)
            prices = self._dual_feasible(-duals[: len(self._limits)])
            # Wentges smoothing: duals swing wildly at first, so price nearer the best ones. If that
            # gives no column, price at the duals themselves.
            smoothing = COLUMN_GENERATION.smoothing
            smoothed = smoothing * self._best_prices + (1 - smoothing) * prices
            if not any(self._add_columns(*self._price(at), duals) for at in (smoothed, prices)):
                break
        return self._solution()

    def _dual_feasible(self, prices: Floats) -> Floats:
        """Prices that give a valid bound: none negative, and a depot's never rising."""
        prices = prices.clip(0)
        latest_first = self._at_depots(prices)[:, ::-1]
        np.maximum.accumulate(latest_first, axis=1, out=latest_first)
        return prices

    def _price(self, prices: Floats) -> tuple[SubproblemSolution, Depots]:
        """Solve the subproblems at these prices of the linking rows, and update the bound."""
        network, stockpile = self._network, self._at_depots(prices)
        day_cap, region_cap = np.split(prices[stockpile.size :], [self._capped_days.sum()])
        leaving = stockpile.copy()
        leaving[self._capped_days] += day_cap
        sending = np.repeat(leaving[:, None], network.shape[0], axis=1)
        sending[:, self._capped_sends] += region_cap
        inflow, outflow = _inflow_and_outflow_prices(network, sending, stockpile)
        found = self._subproblems.solve(inflow.min(axis=0), outflow.min(axis=0))
        gains = np.diff(found.net_inflow, axis=1, prepend=0) > 0
        depot = np.where(gains, inflow, outflow).argmin(axis=0).astype(np.int8)
        bound = float(found.value.sum() - prices @ self._limits)
        self.lagrangian_bound = max(self.lagrangian_bound, bound)
        if (perturbed := bound - _PERTURBATION * stockpile.sum()) > self._best_perturbed_bound:
            self._best_perturbed_bound, self._best_prices = perturbed, prices
            self._lost_to_thinning = found.lowered
        self._rounds += 1
        return found, depot

    def _add_columns(
        self, found: SubproblemSolution, depot: Depots, duals: Floats | None = None
    ) -> bool:
        """Add each group's column, if its reduced cost is negative. Returns whether any was."""
        group = self._group
        cost, column, row, value = self._group_columns(found, depot)
        enters = np.ones(len(cost), dtype=bool)
        if duals is not None:
            enters = cost - np.bincount(column, value * duals[row]) < -1e-6
        place, used = enters.cumsum() - 1, enters[column] & (value != 0)
        regions = np.flatnonzero(enters[group])
        in_lp = self._lp.getNumCol() + place[group[regions]]
        self._columns.append((regions, in_lp, found.net_inflow[regions], depot[regions]))
        self._add_to_lp(cost[enters], place[column[used]], row[used], value[used])
        return bool(enters.any())

    def _group_columns(
        self, found: SubproblemSolution, chosen: Depots
    ) -> tuple[Floats, Ints, Ints, Ints]:
        """Each group's column: cost[group], and the column, row and value of every entry."""
        network, group, days = self._network, self._group, self._network.shape[1]
        depot, region, day, units = _Moves.of(network, found.net_inflow, chosen)
        groups, firsts = np.unique(group, return_index=True)
        moved = _totals(network.shape, (region, day), abs(units))
        detours = abs(units) * network.detour_cost[depot, region, day]
        moving = moved @ network.move_cost + np.bincount(region, detours, len(moved))
        cost = np.add.reduceat(found.stock_cost + moving, firsts)
        # All groups share the rows of the depots and of their daily caps.
        there = np.minimum(day + network.return_days[depot, region] * (units < 0), days)
        shape = len(groups), network.depots, days + 1
        taken = _totals(shape, (group[region], depot, there), units)[:, :, :days]
        sent = _totals(shape, (group[region], depot, day), units.clip(0))[:, :, :days]
        shared = np.hstack([taken.reshape(len(groups), -1), sent[:, self._capped_days]])
        send = _totals(network.shape, (region, day), units.clip(0))
        shared_column, shared_row = np.nonzero(shared)
        # Each row of a region's cap, and each convexity row, belongs to one group.
        own_column = np.concatenate([group[np.nonzero(self._capped_sends)[0]], groups])
        own_row = shared.shape[1] + np.arange(len(own_column))
        own_value = np.concatenate([send[self._capped_sends], np.ones_like(groups)])

        value = np.concatenate([shared[shared_column, shared_row], own_value])
        return cost, np.append(shared_column, own_column), np.append(shared_row, own_row), value

    def _add_to_lp(self, cost: Floats, column: Ints, row: Ints, value: Floats | Ints) -> None:
        order, count = column.argsort(kind="stable"), len(cost)
        starts = column[order].searchsorted(np.arange(count)).astype(np.int32)
        rows, values = row[order].astype(np.int32), value[order].astype(float)
        lower, upper = np.zeros(count), np.full(count, np.inf)
        self._lp.addCols(count, cost.astype(float), lower, upper, len(rows), starts, rows, values)

    def _solution(self) -> MasterSolution:
        network = self._network
        weights = np.array(self._lp.getSolution().col_value)
        in_use = ([each[weights[added[1]] > 1e-9] for each in added] for added in self._columns)
        region, column, net_inflow, depot = map(np.concatenate, zip(*in_use, strict=True))
        weight = weights[column]
        used = weight.argsort(kind="stable")  # the heaviest last
        region, net_inflow, depot = region[used], net_inflow[used], depot[used]
        change, weight = np.diff(net_inflow, axis=1, prepend=0), weight[used, None]
        stock, recall = network.idle * 1.0, np.zeros(network.shape)
        np.add.at(stock, region, weight * net_inflow)
        np.add.at(recall, region, weight * (-change).clip(0))
        last = np.zeros(len(stock), dtype=np.int64)
        np.maximum.at(last, region, np.arange(len(used)))
        differs = net_inflow != net_inflow[last[region]]
        differs |= (depot != depot[last[region]]) & (change != 0)
        *where, units = _Moves.of(network, net_inflow[last], depot[last])
        send, back = (_totals(network.send_cap.shape, where, n.clip(0)) for n in (units, -units))
        heaviest = Schedule(send, back, network.empty_schedule.loan)
        return MasterSolution(stock, recall, heaviest, np.bincount(region, differs.any(axis=1)) > 0)


def _totals(shape: tuple[int, ...], where: Sequence[Ints], units: Ints) -> Ints:
    """An array of that shape, with the units summed at their indices."""
    flat = summed_by(units, np.asarray(np.ravel_multi_index(where, shape)), math.prod(shape))
    return flat.reshape(shape)


def _empty_lp(limits: Floats, depot_days: int, groups: int) -> highspy.Highs:
    """The master's rows, with no columns yet."""
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("presolve", "off")
    lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep it feasible
    lower = np.concatenate([np.full(len(limits), -np.inf), np.ones(groups)])
    upper = np.concatenate([limits, np.ones(groups)]).astype(float)
    upper[:depot_days] += _PERTURBATION
    nothing = np.zeros(0, dtype=np.int32)
    lp.addRows(len(upper), lower, upper, 0, nothing, nothing, np.zeros(0))
    return lp


def _inflow_and_outflow_prices(
    network: Network, sending: Floats, stockpile: Floats
) -> tuple[Floats, Floats]:
    """[depot, region, day] the price of a unit that arrives by a send, and of one that is recalled.

    A send that leaves on a day costs sending[depot, region, day], and a recall earns
    stockpile[depot, day] on the day that it is back. A move that is not allowed costs infinitely.
    """
    days, cost = network.shape[1], network.move_cost + network.detour_cost
    left = np.arange(days) - network.outbound_days[:, :, None]
    by_departure = np.where(network.send_cap > 0, cost + sending, np.inf)
    inflow = np.where(left >= 0, np.take_along_axis(by_departure, left.clip(0), 2), np.inf)
    back = np.minimum(np.arange(days) + network.return_days[:, :, None], days)
    earned = np.take_along_axis(np.pad(stockpile, ((0, 0), (0, 1)))[:, None], back, 2)
    return inflow, np.where(network.may_recall, cost - earned, np.inf)
