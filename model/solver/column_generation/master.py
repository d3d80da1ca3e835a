"""Column generation: prices on the stockpile that prove a lower bound.

Regions interact only through the stockpile and the caps. At any prices on those, the regions'
best replies less the worth of the supply is a lower bound. A small LP blends the replies seen so
far, and its duals are the next prices to try.
"""

from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np

from model.allocation.problem import Schedule, relative_gap
from model.arrays import Bools, Floats, Ints, delayed, whole
from model.solver.lagrangian_subproblem import FINE_LEVELS, Subproblems, SubproblemSolution
from model.solver.network import Network

MAX_ROUNDS = 400
_SMOOTHING = 0.7
# A coarse grid of stock levels finds the prices, and a fine one proves them.
_COARSE_LEVELS = 32
# The gap at which to leave the coarse grid, and how far above its stock the fine one reaches. A
# rolling plan turns on a few units near today's stock, which no coarse grid can settle.
_HANDOVER, _HANDOVER_ROLLING = (4e-3, 1.1), (3e-2, 1.5)
_MOST_GROUPS = 200  # beyond this, regions share columns: the LP would take longer than the replies
# Where supply exactly meets a need, any price between the last unit's worth and the next one's
# is optimal. A sliver of extra supply picks the next one's, which is what planners ask for.
_SLIVER = 1e-4


@dataclass(frozen=True)
class MasterSolution:
    """A mix of replies that fits the stockpile, though not in whole units."""

    stock: Floats  # [region, day]
    recall: Floats  # [region, day]
    main: Schedule  # each region's heaviest reply
    mixed: Bools  # [region] more than one reply has weight


class RestrictedMaster:
    """The blending LP. Its rows: each day's stockpile, then the caps, then one per group."""

    def __init__(self, network: Network) -> None:
        self._network = network
        regions, days = network.shape
        self._group = np.arange(regions) // -(-regions // _MOST_GROUPS)
        groups = int(self._group[-1]) + 1
        self._capped_days = np.isfinite(network.daily_cap)
        self._capped_sends = np.isfinite(network.send_cap) & (network.send_cap > 0)
        self._limits = np.concatenate(
            [
                network.supply,
                network.daily_cap[self._capped_days],
                network.send_cap[self._capped_sends],
            ]
        )
        self._prices: Floats = np.zeros(len(self._limits))
        # For each round: regions, the column of each, and their lift[region, day].
        self._offered: list[tuple[Ints, Ints, Ints]] = []

        self._lp = highspy.Highs()
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")
        self._lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep it feasible
        upper = np.concatenate([self._limits, np.ones(groups)]).astype(float)
        upper[:days] += _SLIVER
        lower = np.concatenate([np.full(len(self._limits), -np.inf), np.ones(groups)])
        nothing = np.zeros(0, dtype=np.int32)
        self._lp.addRows(len(upper), lower, upper, 0, nothing, nothing, np.zeros(0))
        carried = np.eye(days - 1, days) - np.eye(days - 1, days, 1)  # today's units to tomorrow
        column, row = np.nonzero(carried)
        self._add(np.zeros(days - 1), column, row, carried[column, row])

        idle_cost = network.curves.cost(network.idle).sum(axis=1)
        self._offer(SubproblemSolution(0 * network.idle, idle_cost, idle_cost), None)
        self._replies = Subproblems(network, _COARSE_LEVELS)
        self._best = -np.inf
        self.lower_bound = 0.0
        self.rounds = 0

    @property
    def worth(self) -> Floats:
        """[day] the price of one more unit reaching the stockpile, at the best bound so far."""
        return self._prices[: self._network.shape[1]]

    def start(self, gap: float, seconds_left: Callable[[], float]) -> MasterSolution:
        """Find rough prices on a coarse grid. The grid is then fine wherever stock is likely."""
        network = self._network
        rough, margin = _HANDOVER_ROLLING if network.rolling else _HANDOVER
        blend = self.run(max(gap, rough), seconds_left)
        if self._replies.thinned and seconds_left() > 0:
            likely = (blend.stock - network.idle).max(axis=1).clip(0) * margin + 4
            self._replies = Subproblems(network, FINE_LEVELS, whole(likely))
        return blend

    def widen(self) -> None:
        """Make the grid fine everywhere."""
        if self._replies.thinned:
            self._replies = Subproblems(self._network, FINE_LEVELS)

    def try_worth(self, worth: Floats) -> None:
        """Raise the bound with prices[day] for the stockpile that were found in some other way."""
        self._offer(self._ask(self._valid(np.append(worth, self._prices[len(worth) :]))), None)

    def run(self, gap: float, seconds_left: Callable[[], float]) -> MasterSolution:
        """Raise the bound until it is within `gap` of the best blend, or time runs out."""
        self._offer(self._ask(self._prices), None)
        while True:
            self._lp.run()
            if relative_gap(self._lp.getObjectiveValue(), self._best) <= gap:
                break
            if self.rounds >= MAX_ROUNDS or seconds_left() <= 0:
                break
            duals = np.array(self._lp.getSolution().row_dual)
            prices = self._valid(-duals[: len(self._limits)])
            # Duals swing wildly early on; asking nearer the best prices saves rounds.
            near = _SMOOTHING * self._prices + (1 - _SMOOTHING) * prices
            if not any(self._offer(self._ask(at), duals) for at in (near, prices)):
                break
        return self._blend()

    def _valid(self, prices: Floats) -> Floats:
        """The bound needs prices that are not negative, and a worth that never rises with time."""
        days = self._network.shape[1]
        prices = prices.clip(0)
        prices[:days] = np.maximum.accumulate(prices[:days][::-1])[::-1]
        return prices

    def _ask(self, prices: Floats) -> SubproblemSolution:
        network = self._network
        regions, days = network.shape
        worth, day_price, send_price = np.split(prices, [days, days + self._capped_days.sum()])
        sending = np.tile(worth, (regions, 1))
        sending[:, self._capped_days] += day_price
        sending[self._capped_sends] += send_price
        reply = self._replies.at(*network.through_stockpile(sending, worth))
        bound = float(reply.least.sum() - prices @ self._limits)
        self.lower_bound = max(self.lower_bound, bound)
        if (with_sliver := bound - _SLIVER * worth.sum()) > self._best:
            self._best, self._prices = with_sliver, prices
        self.rounds += 1
        return reply

    def _offer(self, reply: SubproblemSolution, duals: Floats | None) -> bool:
        """Add the groups' replies that would improve the blend. Say whether there were any."""
        network, group = self._network, self._group
        send, recall = _orders(reply.lift, network.outbound_days)
        groups, firsts = np.unique(group, return_index=True)
        cost = np.add.reduceat(reply.cost + (send + recall) @ network.move_cost, firsts)
        taken = send - delayed(recall, network.return_days)
        shared = np.add.reduceat(np.hstack([taken, send[:, self._capped_days]]), firsts)
        # Each column's entries: the rows that all share, its regions' caps, and its group's row.
        whose, which = np.nonzero(shared)
        capped = group[np.nonzero(self._capped_sends)[0]]
        column = np.concatenate([whose, capped, groups])
        row = np.concatenate([which, shared.shape[1] + np.arange(len(capped) + len(groups))])
        one = np.ones_like(groups)
        uses = np.concatenate([shared[whose, which], send[self._capped_sends], one])
        new = np.ones(len(cost), dtype=bool)
        if duals is not None:
            new = cost - np.bincount(column, uses * duals[row]) < -1e-6
        place, used = new.cumsum() - 1, new[column] & (uses != 0)
        regions = np.flatnonzero(new[group])
        first = self._lp.getNumCol()
        self._offered.append((regions, first + place[group[regions]], reply.lift[regions]))
        self._add(cost[new], place[column[used]], row[used], uses[used])
        return bool(new.any())

    def _add(self, cost: Floats, column: Ints, row: Ints, uses: Floats | Ints) -> None:
        order, count = column.argsort(kind="stable"), len(cost)
        starts = column[order].searchsorted(np.arange(count)).astype(np.int32)
        rows, values = row[order].astype(np.int32), uses[order].astype(float)
        lower, upper = np.zeros(count), np.full(count, np.inf)
        self._lp.addCols(count, cost.astype(float), lower, upper, len(rows), starts, rows, values)

    def _blend(self) -> MasterSolution:
        network = self._network
        region, column, lift = map(np.concatenate, zip(*self._offered, strict=True))
        share = np.array(self._lp.getSolution().col_value)[column]
        used = np.flatnonzero(share > 1e-9)
        used = used[share[used].argsort(kind="stable")]
        region, lift, share = region[used], lift[used], share[used, None]
        stock, recalled = network.idle * 1.0, np.zeros(network.shape)
        np.add.at(stock, region, share * lift)
        np.add.at(recalled, region, share * _orders(lift, network.outbound_days[region])[1])
        heaviest = np.zeros(len(stock), dtype=np.int64)
        np.maximum.at(heaviest, region, np.arange(len(used)))
        main = Schedule(*_orders(lift[heaviest], network.outbound_days), network.nothing.loan)
        mixed = np.bincount(region, (lift != lift[heaviest[region]]).any(axis=1)) > 0
        return MasterSolution(stock, recalled, main, mixed)


def _orders(lift: Ints, outbound_days: Ints) -> tuple[Ints, Ints]:
    """The sends and recalls that keep stock at lift[region, day] above the idle stock."""
    change = np.diff(lift, axis=1, prepend=0)
    return delayed(change.clip(0)[:, ::-1], outbound_days)[:, ::-1], (-change).clip(0)
