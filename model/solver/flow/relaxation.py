"""The allocation as one min-cost flow, with a looser sharing rule.

Think of a region's stock as numbered places. A unit in place s can leave only on a day whose keep
level is below s. The true rule also fills the lowest places first; without that, it is a flow.
Places that are freed on the same day form a layer, which has a node on each day until then.

Its prices give a bound. Its schedule obeys the true rule once each region-day is either closed,
so that nothing leaves, or kept, so that all places up to the keep level are full.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from model.allocation.problem import Schedule
from model.arrays import Bools, Floats, Ints, whole
from model.solver.flow.min_cost_flow import Arcs, min_cost_flow
from model.solver.network import Network

# Among equal schedules, late moves win, and none is quite free. A move that is made too dear takes
# that much off the bound for every unit, so ties are broken downwards where they can be.
_LATER, _LEAST_COST = 2e-9, 1e-10
_NEVER = 2**38  # a keep level that frees nothing


@dataclass(frozen=True)
class Multipliers:
    """At which every region's least priced cost, plus `rest`, is a lower bound."""

    rise: Floats  # [region, day] of a unit that arrives
    fall: Floats  # [region, day] of a unit that leaves
    rest: float


@dataclass(frozen=True)
class FlowSolution:
    schedule: Schedule
    stock: Ints  # [region, day]
    unlawful: Ints  # [region, day] units that leave although stock ends below the keep level
    price: Floats  # [node]
    worth: Floats  # [day] of a unit in the stockpile


class FlowRelaxation:
    """Nodes: each region-day, each day's stockpile, each day's dispatch, the layers, the end."""

    def __init__(self, network: Network, near: Sequence[Ints], layered: bool = True) -> None:
        """Cost curves are kept in full detail only around each stock[region, day] in `near`.

        No layers are needed if every region-day will be closed or kept, and the flow is far faster.
        """
        self._network, (regions, days) = network, network.shape
        self._cells = cells = regions * days
        lift = np.where(network.may_give, network.keep - network.idle, _NEVER)
        lowest = np.minimum.accumulate(lift.clip(max=0), axis=1)  # lower places are always full
        supply = np.concatenate([-np.diff(lowest, prepend=0).ravel(), network.supply])
        self._units = int(supply.sum()) + 1  # more than can move
        holding, entering, self._cell, self._top = self._places(
            lift if layered else np.full_like(lift, -_NEVER), lowest, near
        )
        nodes = cells + 2 * days + len(entering.tail)

        self._where = [
            np.nonzero(cap) for cap in (network.send_cap, network.may_recall, network.loan_cap)
        ]
        self._moving = _joined(self._moves(), nodes)
        self._arcs = arcs = _joined([self._moving, holding, entering], nodes)
        leaves = np.concatenate([day for _, day in self._where])
        arcs.cost[: len(leaves)] = (arcs.cost[: len(leaves)] - _LATER * leaves).clip(_LEAST_COST)
        self._supply = np.pad(supply, (0, nodes - len(supply)))
        self.size = len(arcs.tail)

    def solve(self, closed: Bools, kept: Bools) -> FlowSolution:
        """Kept region-days are filled to their keep levels before all else, while units last."""
        network, arcs, moving = self._network, self._arcs, len(self._moving.tail)
        cost, capacity = arcs.cost.copy(), arcs.capacity.copy()
        capacity[:moving][self._leaving(closed)] = 0
        below = self._top <= np.where(kept, network.keep, -1).flat[self._cell]
        cost[moving : moving + len(below)][below] -= 4 * network.shape[1] * (np.abs(cost).max() + 1)
        flow = min_cost_flow(arcs._replace(cost=cost, capacity=capacity), self._supply)
        schedule, first = network.nothing, 0
        kinds = schedule.send, schedule.recall, schedule.loan
        for orders, where in zip(kinds, self._where, strict=True):
            orders[where] = flow.units[first : first + len(where[0])]
            first += len(where[0])
        stock = network.stock(schedule)
        unlawful = network.given(schedule) * (stock < network.keep)
        worth = flow.price[self._cells :][: network.shape[1]]
        return FlowSolution(schedule, stock, unlawful, flow.price, worth)

    def prices(self, relaxed: FlowSolution, closed: Bools) -> Multipliers:
        """Each region-day's own price, moved apart for arrivals and departures as far as the moves
        allow. A move that still pays at those prices counts as made in full."""
        network, price, cells = self._network, relaxed.price, self._cells
        still_open = ~self._leaving(closed)
        tail, head, cost, capacity = Arcs._make(column[still_open] for column in self._moving)
        pays, earns = np.full(len(price), np.inf), np.full(len(price), -np.inf)
        np.maximum.at(earns, tail, price[head] - cost)
        earns = np.append(np.minimum(earns, price)[:cells], price[cells:])
        np.minimum.at(pays, head, earns[tail] + cost)
        pays = np.append(np.maximum(pays, price)[:cells], price[cells:])
        reduced = cost + earns[tail] - pays[head]
        rest = reduced.clip(max=0) @ capacity - relaxed.worth @ network.supply
        rise, fall = (side[:cells].reshape(network.shape) for side in (pays, -earns))
        return Multipliers(rise, fall, float(rest))

    def _leaving(self, cells: Bools) -> Bools:
        """[move] from one of cells[region, day]."""
        return np.asarray(np.append(cells, False)[self._moving.tail.clip(max=self._cells)])

    def _moves(self) -> list[Arcs]:
        """Sends, recalls and loans, and then the stockpile's own arcs. Node -1 is the end."""
        network, lanes, days = self._network, self._network.lanes, self._network.shape[1]
        (to, sent), (of, recalled), (lane, lent) = self._where
        day, pile = np.arange(days), self._cells + np.arange(days)
        pile_on = np.append(pile, np.full(network.return_days.max() + 1, -1))

        def arcs(tail: Ints, head: Ints, cost: Floats, cap: Floats | float = np.inf) -> Arcs:
            capacity = np.broadcast_to(np.minimum(cap, self._units), tail.shape)
            return Arcs(tail, head, cost, capacity.astype(np.int64))

        move_cost = network.move_cost
        return [
            arcs(
                pile[sent] + days,
                to * days + sent + network.outbound_days[to],
                move_cost[sent],
                network.send_cap[to, sent],
            ),
            arcs(
                of * days + recalled,
                pile_on[recalled + network.return_days[of]],
                move_cost[recalled],
            ),
            arcs(
                lanes.source[lane] * days + lent,
                lanes.target[lane] * days + lent + lanes.days[lane],
                network.loan_cost[lane, lent],
                network.loan_cap[lane, lent],
            ),
            arcs(pile, pile_on[day + 1], 0.0 * day),
            arcs(pile, pile + days, 0.0 * day, network.daily_cap),
        ]

    def _places(
        self, lift: Ints, lowest: Ints, near: Sequence[Ints]
    ) -> tuple[Arcs, Arcs, Ints, Ints]:
        """An arc for each stretch of places that is held overnight, and one into each layer's node.
        Also each stretch's region-day, and its highest place."""
        network, days = self._network, self._network.shape[1]
        idle, day = network.idle, np.arange(days)
        coming = np.where(day[:, None] < day, lift[:, None], _NEVER)  # [region, day, later day]
        freed_above = np.minimum.accumulate(coming, axis=2)
        n, t, later = np.nonzero((coming == freed_above) & (coming < _NEVER))
        every = np.arange(idle.size)
        cell, low, high, saves = network.curves.stretches(
            idle + lowest,
            near,
            (n * days + t, idle[n, t] + coming[n, t, later]),
            (every, network.keep.ravel()),
            (every, idle.ravel() + self._units),
        )
        n, t = np.divmod(cell, days)
        # The day on which a stretch is freed: the first whose keep level is no longer above it.
        by_cell = every[:, None] * 4 * _NEVER - freed_above.reshape(-1, days)  # ascending
        freed = by_cell.ravel().searchsorted(cell * 4 * _NEVER - (low - idle[n, t])) - cell * days
        stays = freed > t + 1
        layers, index = np.unique(((cell + 1) * (days + 1) + freed)[stays], return_inverse=True)
        first = self._cells + 2 * days
        head = np.where(t + 1 < days, cell + 1, -1)
        head[stays] = first + index
        key = cell * (days + 1) + freed
        tail = np.where(np.isin(key, layers), first + layers.searchsorted(key), cell)
        entering = Arcs(
            layers // (days + 1),
            first + np.arange(len(layers)),
            0.0 * layers,
            np.full(len(layers), self._units),
        )
        return Arcs(tail, head, -saves, high - low), entering, cell, high


def flow_on_days(network: Network, stock: Floats | Ints, given: Floats | Ints) -> FlowSolution:
    """The best flow in which units leave only on the days that allow it under a schedule, or a
    blend of them, with that stock and those units given [region, day]."""
    lending = lending_days(network, stock, given) & network.may_give
    return FlowRelaxation(network, [whole(stock)], layered=False).solve(~lending, lending)


def lending_days(network: Network, stock: Floats | Ints, given: Floats | Ints) -> Bools:
    """The days on which units may leave: stock is above the keep level, or giving left it there."""
    spare = stock - network.keep
    return np.asarray((spare > 1e-6) | ((spare > -1e-6) & (given > 1e-6)))


def _joined(parts: list[Arcs], end: int) -> Arcs:
    tail, head, cost, capacity = map(np.concatenate, zip(*parts, strict=True))
    return Arcs(tail, np.where(head < 0, end, head), cost, capacity)
