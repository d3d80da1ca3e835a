"""The restricted master problem of the Dantzig-Wolfe decomposition, and its pricing loop.

Regions interact only through the depots and the caps. A column is a whole schedule for one
region, or for one group of regions. The master chooses the cheapest convex combination of the
columns so far that fits those linking rows. Its duals price the subproblems, which give new columns
and the Lagrangian bound:

    sum of the subproblems' values - prices @ the linking rows' limits
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from model.allocation.problem import Schedule, relative_gap
from model.arrays import Bools, Floats, Ints, whole
from model.solver.column_generation.boxstep import Box
from model.solver.column_generation.columns import PERTURBATION, LinkingRows, Paths
from model.solver.lagrangian_subproblem import Subproblems
from model.solver.network import Network
from model.solver.solver_constants import COLUMN_GENERATION


@dataclass(frozen=True)
class MasterSolution:
    """A convex combination of columns. It fits the depots, but not in whole units."""

    stock: Floats  # [region, day]
    send: Floats  # [depot, region, day]
    recall: Floats  # [region, day]
    heaviest: Schedule  # each region's column with the most weight
    fractional: Bools  # [region] combines columns that differ


class RestrictedMaster:
    def __init__(self, network: Network) -> None:
        self._network, self._rows = network, LinkingRows(network)
        regions = network.shape[0]
        # Regions that use the same depots share a column, which then has few entries.
        is_unserved = ~network.send_cap.any(axis=2)
        nearest_first = (network.detour_cost[:, :, 0] + is_unserved).argsort(axis=0)
        self._by_group = np.lexsort(nearest_first[::-1])  # the regions
        self._group = np.arange(regions) // -(-regions // COLUMN_GENERATION.groups)  # of those
        self._lp = self._rows.empty_lp(groups=int(self._group[-1]) + 1)
        self._lp.setOptionValue("presolve", "off")
        self._lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep it feasible
        self._columns: list[tuple[Paths, Ints]] = []  # of each round, with each path's column
        idle_cost = network.curves.cost(network.idle).sum(axis=1)
        nothing = 0 * network.idle
        self._add_columns(Paths(np.arange(regions), nothing, nothing.astype(np.int8), idle_cost))
        self._subproblems = Subproblems(network, COLUMN_GENERATION.coarse_levels)
        self._best_prices: Floats = np.zeros(len(self._rows.limits))
        self._best_perturbed_bound = -np.inf
        self._lost_to_thinning = 0.0  # at the best prices
        self._rounds = 0
        self._box = Box(self._lp, network.supply.size) if network.depots > 1 else None
        self.lagrangian_bound = 0.0

    @property
    def shadow_price(self) -> Floats:
        """[depot, day] the price of a unit that reaches it, at the best bound so far."""
        return self._rows.at_depots(self._best_prices)

    def run_coarse(self, gap: float, seconds_left: Callable[[], float]) -> None:
        """Find rough prices on the coarse grid, and then make it fine wherever stock is likely."""
        network, limits = self._network, COLUMN_GENERATION
        coarse_gap = limits.coarse_gap_with_depots if self._box else limits.coarse_gap
        self.run(max(gap, coarse_gap), seconds_left)
        if self._subproblems.thinned and seconds_left() > 0:
            most = self._price(limits.low_prices * self._best_prices).net_inflow.max(axis=1)
            likely = most.clip(0) * limits.reach + limits.margin
            levels = min(limits.fine_states // len(likely), limits.fine_levels)
            del self._subproblems  # so that the two are never in memory together
            self._subproblems = Subproblems(network, levels, whole(likely))

    def use_fine_grid_everywhere(self) -> None:
        if self._subproblems.thinned:
            self._subproblems = Subproblems(self._network, COLUMN_GENERATION.fine_levels)

    def try_prices(self, shadow_price: Floats) -> None:
        """Price once with shadow_price[depot, day] as some other method found it."""
        prices = np.append(shadow_price, self._best_prices[shadow_price.size :])
        self._add_columns(self._price(self._dual_feasible(prices)))

    def run(self, gap: float, seconds_left: Callable[[], float]) -> None:
        """Generate columns until the bound is within `gap` of the master's value, or time is up."""
        self._add_columns(self._price(self._best_prices))
        while True:
            if self._box:
                self._box.centre_on(self.shadow_price)
            self._lp.run()
            value, bound = self._lp.getObjectiveValue(), self._best_perturbed_bound
            # More rounds cannot win back what a thinned grid takes off the bound.
            unthinned = bound + self._lost_to_thinning
            if relative_gap(value, bound) <= gap or relative_gap(value, unthinned) <= gap / 2:
                break
            if self._rounds >= COLUMN_GENERATION.rounds or seconds_left() <= 0:
                break
            duals = np.array(self._lp.getSolution().row_dual)
            prices = self._dual_feasible(-duals[: len(self._rows.limits)])
            # Wentges smoothing: duals swing wildly at first, so price nearer the best ones. If that
            # gives no column, price at the duals themselves.
            smoothing = COLUMN_GENERATION.smoothing
            smoothed = smoothing * self._best_prices + (1 - smoothing) * prices
            if not any(self._add_columns(self._price(at), duals) for at in (smoothed, prices)):
                break

    def _dual_feasible(self, prices: Floats) -> Floats:
        """Prices that give a valid bound: none negative, and a depot's never rising."""
        prices = prices.clip(0)
        latest_first = self._rows.at_depots(prices)[:, ::-1]
        np.maximum.accumulate(latest_first, axis=1, out=latest_first)
        return prices

    def _price(self, prices: Floats) -> Paths:
        """Solve the subproblems at these prices of the linking rows, and update the bound."""
        inflow, outflow = self._rows.move_prices(prices)
        found = self._subproblems.solve(inflow.min(axis=0), outflow.min(axis=0))
        bound = float(found.value.sum() - prices @ self._rows.limits)
        self.lagrangian_bound = max(self.lagrangian_bound, bound)
        perturbed = bound - PERTURBATION * self._rows.at_depots(prices).sum()
        if perturbed > self._best_perturbed_bound:
            self._best_perturbed_bound, self._best_prices = perturbed, prices
            self._lost_to_thinning = found.lowered
        self._rounds += 1
        change = np.diff(found.net_inflow, axis=1, prepend=0)
        depot = np.where(change > 0, inflow, outflow).argmin(axis=0) * (change != 0)
        return Paths(
            np.arange(len(change)), found.net_inflow, depot.astype(np.int8), found.stock_cost
        )

    def _add_columns(self, paths: Paths, duals: Floats | None = None) -> bool:
        """Add each group's column, if its reduced cost is negative. Returns whether any was."""
        paths, group = paths.only(self._by_group), self._group
        cost, column, row, value = new = self._rows.columns(paths, group, np.unique(group))
        enters = np.ones(len(cost), dtype=bool)
        if duals is not None:
            enters = cost - np.bincount(column, value * duals[row]) < -1e-6
        in_lp = self._lp.getNumCol() + enters.cumsum()[group] - 1
        self._columns.append((paths.only(enters[group]), in_lp[enters[group]]))
        new.only(enters).add_to(self._lp)
        return bool(enters.any())

    def solution(self) -> MasterSolution:
        network = self._network
        paths, weight = self._in_use()
        if self._box:
            idle, recent = self._columns[0], self._columns[-COLUMN_GENERATION.recent_rounds :]
            paths, weight = self._without_groups(paths, *(each for each, _ in (idle, *recent)))
        by_weight = weight.argsort(kind="stable")  # the heaviest last
        region, net_inflow, depot, _ = paths = paths.only(by_weight)
        weight = weight[by_weight, None]
        stock, recall = network.idle * 1.0, np.zeros(network.shape)
        np.add.at(stock, region, weight * net_inflow)
        np.add.at(recall, region, weight * (-np.diff(net_inflow, axis=1, prepend=0)).clip(0))
        sender, path, day, units = paths.moves(network)
        send = np.zeros(network.send_cap.shape)
        np.add.at(send, (sender, region[path], day), weight[path, 0] * units.clip(0))
        last = np.zeros(len(stock), dtype=np.int64)
        np.maximum.at(last, region, np.arange(len(region)))
        differs = (net_inflow != net_inflow[last[region]]) | (depot != depot[last[region]])
        fractional = np.bincount(region, differs.any(axis=1)) > 0
        return MasterSolution(stock, send, recall, paths.only(last).schedule(network), fractional)

    def _in_use(self) -> tuple[Paths, Floats]:
        """The paths in the master's solution, and their weights."""
        weights = np.array(self._lp.getSolution().col_value)
        weighted = ((paths, weights[column]) for paths, column in self._columns)
        in_use = [(*paths.only(share > 1e-9), share[share > 1e-9]) for paths, share in weighted]
        *columns, weight = map(np.concatenate, zip(*in_use, strict=True))
        return Paths._make(columns), weight

    def _without_groups(self, *candidates: Paths) -> tuple[Paths, Floats]:
        """The best weights of these paths if each region chooses its own.

        With many rows most groups are fractional, and the box lets the master buy units. A basic
        solution of this LP fits the depots, and leaves few regions fractional.
        """
        paths = Paths._make(map(np.concatenate, zip(*candidates, strict=True)))
        keys = np.column_stack([paths.region, paths.net_inflow, paths.depot])
        paths = paths.only(np.unique(keys, axis=0, return_index=True)[1])
        lp = self._rows.empty_lp(groups=len(self._group))
        self._rows.columns(paths, np.arange(len(paths.region)), paths.region).add_to(lp)
        lp.run()
        weight = np.array(lp.getSolution().col_value)[-len(paths.region) :]
        return paths.only(weight > 1e-9), weight[weight > 1e-9]
