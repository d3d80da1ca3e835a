"""Column generation: prices on the stockpile that prove a lower bound.

Regions interact only through the stockpile and the caps. At any prices on those, the regions'
best replies less the worth of the supply is a lower bound. A small LP blends the replies seen so
far, and its duals are the next prices to try.
"""

from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np

from model.arrays import Bools, Floats, Ints, delayed
from model.problem import Schedule, relative_gap
from model.solver.network import Network
from model.solver.replies import FINE_LEVELS, Replies, Reply

MAX_ROUNDS = 400
_SMOOTHING = 0.5
# Stock levels per region: a coarse grid finds the prices, and a fine one proves them.
_COARSE = (128, 1e-3)  # levels, and the gap at which to leave them
# A rolling plan turns on a few units near today's stock, which no coarse grid can settle.
_COARSE_ROLLING = (48, 1e-2)
# Where supply exactly meets a need, any price between the last unit's worth and the next one's
# is optimal. A sliver of extra supply picks the next one's, which is what planners ask for.
_SLIVER = 1e-4


@dataclass(frozen=True)
class Blend:
    """A mix of replies that fits the stockpile, though not in whole units."""

    stock: Floats  # [region, day]
    recall: Floats  # [region, day]
    main: Schedule  # each region's heaviest reply
    mixed: Bools  # [region] more than one reply has weight


class Pricing:
    """The blending LP. Its rows: each day's stockpile, then the caps, then one per region."""

    def __init__(self, network: Network) -> None:
        self._network = network
        regions, days = network.shape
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
        self._columns: list[tuple[Ints, Ints]] = []  # regions, and their lift[region, day]

        self._lp = highspy.Highs()
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")
        self._lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep it feasible
        upper = np.concatenate([self._limits, np.ones(regions)]).astype(float)
        upper[:days] += _SLIVER
        lower = np.concatenate([np.full(len(self._limits), -np.inf), np.ones(regions)])
        nothing = np.zeros(0, dtype=np.int32)
        self._lp.addRows(len(upper), lower, upper, 0, nothing, nothing, np.zeros(0))
        # What is left today is there tomorrow.
        self._add(np.zeros(days - 1), np.eye(days - 1, days) - np.eye(days - 1, days, 1), None)

        idle_cost = network.curves.cost(network.idle).sum(axis=1)
        self._offer(Reply(0 * network.idle, idle_cost, idle_cost), None)
        self._best = -np.inf
        self.lower_bound = 0.0
        self.rounds = 0

    @property
    def worth(self) -> Floats:
        """[day] the price of one more unit reaching the stockpile, at the best bound so far."""
        return self._prices[: self._network.shape[1]]

    def run(self, gap: float, seconds_left: Callable[[], float]) -> Blend:
        """Raise the bound until it is within `gap` of the best blend, or time runs out."""
        replies = None
        levels, rough = _COARSE_ROLLING if self._network.rolling else _COARSE
        for max_levels, target in ((levels, max(gap, rough)), (FINE_LEVELS, gap)):
            if replies is None or (replies.thinned and seconds_left() > 0):
                replies = Replies(self._network, max_levels)
                self._offer(self._ask(replies, self._prices), None)
            self._converge(replies, target, seconds_left)
        return self._blend()

    def _converge(self, replies: Replies, gap: float, seconds_left: Callable[[], float]) -> None:
        while True:
            self._lp.run()
            if relative_gap(self._lp.getObjectiveValue(), self._best) <= gap:
                return
            if self.rounds >= MAX_ROUNDS or seconds_left() <= 0:
                return
            duals = np.array(self._lp.getSolution().row_dual)
            prices = self._valid(-duals[: len(self._limits)])
            # Duals swing wildly early on; asking nearer the best prices saves rounds.
            near = _SMOOTHING * self._prices + (1 - _SMOOTHING) * prices
            if not any(self._offer(self._ask(replies, at), duals) for at in (near, prices)):
                return

    def _valid(self, prices: Floats) -> Floats:
        """The bound needs prices that are not negative, and a worth that never rises with time."""
        days = self._network.shape[1]
        prices = prices.clip(0)
        prices[:days] = np.maximum.accumulate(prices[:days][::-1])[::-1]
        return prices

    def _ask(self, replies: Replies, prices: Floats) -> Reply:
        network = self._network
        regions, days = network.shape
        worth, day_price, send_price = np.split(prices, [days, days + self._capped_days.sum()])
        sending = np.tile(worth, (regions, 1))
        sending[:, self._capped_days] += day_price
        sending[self._capped_sends] += send_price
        reply = replies.at(*network.through_stockpile(sending, worth))
        bound = float(reply.least.sum() - prices @ self._limits)
        self.lower_bound = max(self.lower_bound, bound)
        if (with_sliver := bound - _SLIVER * worth.sum()) > self._best:
            self._best, self._prices = with_sliver, prices
        self.rounds += 1
        return reply

    def _offer(self, reply: Reply, duals: Floats | None) -> bool:
        """Add the replies that would improve the blend. Say whether there were any."""
        network, lift = self._network, reply.lift
        send, recall = _orders(lift, network.outbound_days)
        cost = reply.cost + (send + recall) @ network.move_cost
        shared = np.hstack(
            [send - delayed(recall, network.return_days), send[:, self._capped_days]]
        )
        own = np.hstack([np.where(self._capped_sends, send, 0), np.ones((len(send), 1))])
        own_row = shared.shape[1] - 1 + self._capped_sends.cumsum().reshape(send.shape)
        own_row = np.column_stack([own_row, len(self._limits) + np.arange(len(send))])
        new = np.arange(len(send))
        if duals is not None:
            paid = shared @ duals[: shared.shape[1]] + (own * duals[own_row]).sum(axis=1)
            new = np.flatnonzero(cost - paid < -1e-6)
        if len(new):
            self._columns.append((new, lift[new]))
            rows = np.tile(np.arange(shared.shape[1]), (len(new), 1))
            self._add(
                cost[new], np.hstack([shared[new], own[new]]), np.hstack([rows, own_row[new]])
            )
        return bool(len(new))

    def _add(self, cost: Floats, uses: Floats, rows: Ints | None) -> None:
        """Columns with uses[column, k] in rows[column, k], or else in row k."""
        column, k = np.nonzero(uses)
        starts, count = np.searchsorted(column, np.arange(len(cost))), len(cost)
        index = k if rows is None else rows[column, k]
        bounds = np.zeros(count), np.full(count, np.inf)
        self._lp.addCols(count, cost, *bounds, len(k), starts, index, uses[column, k])

    def _blend(self) -> Blend:
        network = self._network
        regions, days = network.shape
        share = np.array(self._lp.getSolution().col_value)[days - 1 :]
        used = np.flatnonzero(share > 1e-9)
        used = used[share[used].argsort(kind="stable")]
        region, lift = (np.concatenate(part)[used] for part in zip(*self._columns, strict=True))
        recall = _orders(lift, network.outbound_days[region])[1]
        stock, recalled = network.idle * 1.0, np.zeros(network.shape)
        np.add.at(stock, region, share[used, None] * lift)
        np.add.at(recalled, region, share[used, None] * recall)
        heaviest = np.zeros(regions, dtype=np.int64)
        np.maximum.at(heaviest, region, np.arange(len(used)))
        main = Schedule(*_orders(lift[heaviest], network.outbound_days), network.nothing.loan)
        return Blend(stock, recalled, main, np.bincount(region) > 1)


def _orders(lift: Ints, outbound_days: Ints) -> tuple[Ints, Ints]:
    """The sends and recalls that keep stock at lift[region, day] above the idle stock."""
    change = np.diff(lift, axis=1, prepend=0)
    return delayed(change.clip(0)[:, ::-1], outbound_days)[:, ::-1], (-change).clip(0)
