"""The flow relaxation: the allocation as one min-cost flow, with a weaker sharing rule.

Number the slots in a region's stock 1, 2, 3 and so on. A unit in slot s may leave only on a day
whose keep level is below s. The true rule also demands that the lowest slots are filled first, and
without that demand the problem is a flow on a time-expanded network. Slots that are released on the
same day form a layer, which has its own node on each day until then.

A solution obeys the true rule once each region-day is either closed, so that nothing leaves, or
kept, so that all slots up to the keep level are full.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.allocation.problem import Schedule
from model.arrays import Bools, Floats, Ints
from model.solver.cost_curves import Segments
from model.solver.flow.min_cost_flow import Arcs, MinCostFlow, OptimalFlow
from model.solver.network import Network
from model.solver.solver_constants import FLOW

# Among equal schedules, late moves win, and none is quite free. A move that is made too dear takes
# that much off the bound for every unit, so ties are broken downwards where they can be.
_DISCOUNT_PER_DAY, _LEAST_COST = 2e-9, 1e-10
_NEVER = 2**38  # a keep level that releases nothing
_SINK = -1  # the last node, however many there are


@dataclass(frozen=True)
class FlowSolution:
    schedule: Schedule
    stock: Ints  # [region, day]
    violations: Ints  # [region, day] units that leave although stock ends below the keep level
    potential: Floats  # [node]
    shadow_price: Floats  # [depot, day] of a unit there


@dataclass(frozen=True)
class Multipliers:
    """The Lagrangian bound is the subproblems' values at these prices, plus `constant`."""

    inflow: Floats  # [region, day] the price of a unit that arrives
    outflow: Floats  # [region, day] the price of a unit that leaves
    constant: float


class FlowRelaxation:
    """The graph for one network.

    Its nodes, in order: each region-day; each depot on each day; each depot's gate on each day,
    through which sends pass under the daily cap; the layers; the sink. Its arcs, in order: sends,
    recalls, loans; the depots' own; stock held overnight; one into each layer's node.
    """

    def __init__(self, network: Network, near: Sequence[Ints], layered: bool = True) -> None:
        """The cost curves are exact only around each stock[region, day] in `near`.

        If every region-day will be closed or kept, no layers are needed, which is far faster.
        """
        self._network, self._cells = network, network.idle.size
        self._first_layer = self._cells + 2 * network.supply.size
        # Levels are measured from the idle stock. Slots below `lowest` have never been released,
        # so they are always full, and are left out. Each enters as supply when it is released.
        keep = np.where(network.may_give, network.keep - network.idle, _NEVER)
        lowest = np.minimum.accumulate(keep.clip(max=0), axis=1)
        supply = np.concatenate([-np.diff(lowest, prepend=0).ravel(), network.supply.ravel()])
        self._unlimited = _more_than_can_move(network)

        later_keep = _on_later_days(keep if layered else np.full_like(keep, -_NEVER))
        self._segments = self._slot_segments(later_keep, lowest, near)
        holding, entering = self._holding_arcs(self._release_days(later_keep))
        sink = self._first_layer + len(entering.tail)
        self._supply, self._layer_cells = np.pad(supply, (0, sink - len(supply))), entering.tail

        self._orders, self._moving = _allowed_orders(network), moving_arcs(network)
        self._arcs = _joined([self._moving, holding, entering], sink)
        leaves = np.concatenate([where[-1] for where in self._orders])
        order_cost = self._arcs.cost[: len(leaves)]
        order_cost[:] = (order_cost - _DISCOUNT_PER_DAY * leaves).clip(_LEAST_COST)
        self.size = len(self._arcs.tail)

    def solve(
        self,
        closed: Bools,
        kept: Bools,
        start: FlowSolution | None = None,
        toll: Floats | None = None,
    ) -> FlowSolution:
        return self.solution(self.graph(closed, kept, start, toll).solve())

    def solve_root(self, start: FlowSolution | None = None) -> FlowSolution:
        """The flow with no region-day closed or kept."""
        nowhere = np.zeros(self._network.shape, dtype=bool)
        return self.solve(nowhere, nowhere, start)

    def graph(
        self,
        closed: Bools,
        kept: Bools,
        start: FlowSolution | None = None,
        toll: Floats | None = None,
    ) -> MinCostFlow:
        """Nothing leaves on closed[region, day], and kept ones are filled before all else.

        A unit that leaves pays any toll[region, day]. `start` is a similar flow, on any graph of
        these regions. It may settle a tie otherwise, so it is used only where a flow is slow.
        """
        network, arcs, moving = self._network, self._arcs, len(self._moving.tail)
        cost, capacity = arcs.cost.copy(), arcs.capacity.copy()
        capacity[:moving][self._at_tail(closed)] = 0
        if toll is not None:
            cost[:moving] += self._at_tail(toll)
        to_fill = self._segments.high <= np.where(kept, network.keep, -1).flat[self._segments.cell]
        big_m = 4 * network.shape[1] * (np.abs(cost).max() + 1)
        cost[moving : moving + len(to_fill)][to_fill] -= big_m
        is_slow = (
            len(network.lanes) > 0 or network.depots > 1
        ) and self.size > FLOW.warm_start_size
        guess = self._on_these_nodes(start.potential) if start and is_slow else None
        return MinCostFlow(arcs._replace(cost=cost, capacity=capacity), self._supply, guess)

    def _on_these_nodes(self, potential: Floats) -> Floats:
        """Another graph's potentials. If its layers differ, each takes that of its region-day."""
        if len(potential) == len(self._supply) + 1:
            return potential
        return np.concatenate([potential[: self._first_layer], potential[self._layer_cells], [0]])

    def solution(self, flow: OptimalFlow) -> FlowSolution:
        network = self._network
        schedule = self.by_order(flow.units)
        stock = network.stock(schedule)
        violations = schedule.outflow(network.lanes) * (stock < network.keep)
        shadow_price = _at_depots(network, flow.potential)
        return FlowSolution(schedule, stock, violations, flow.potential, shadow_price)

    def by_order(self, by_arc: Ints, missing: int = 0) -> Schedule:
        """Each order's value of by_arc[arc], and `missing` for an order that has no arc."""
        schedule, first = self._network.empty_schedule, 0
        for orders, where in zip(schedule.by_kind, self._orders, strict=True):
            orders[:] = missing
            orders[where] = by_arc[first : first + len(where[0])]
            first += len(where[0])
        return schedule

    def multipliers(self, solution: FlowSolution, closed: Bools) -> Multipliers:
        is_open = ~self._at_tail(closed)
        moves = Arcs._make(column[is_open] for column in self._moving)
        return multipliers(self._network, moves, solution.potential)

    def _at_tail(self, values: NDArray[Any]) -> NDArray[Any]:
        """[moving arc] values[region, day] where it starts, and zero for a depot."""
        return np.take(np.pad(values.ravel(), (0, 1)), self._moving.tail, mode="clip")

    def _slot_segments(self, later_keep: Ints, lowest: Ints, near: Sequence[Ints]) -> Segments:
        """Each region-day's slots, in runs that have one cost per unit and one day of release."""
        network, idle = self._network, self._network.idle
        # A later keep level starts a layer if it is below all of those before it.
        is_record_low = later_keep == np.minimum.accumulate(later_keep, axis=2)
        n, t, later = np.nonzero(is_record_low & (later_keep < _NEVER))
        every_cell = np.arange(idle.size)
        cuts = [
            (n * network.shape[1] + t, idle[n, t] + later_keep[n, t, later]),
            (every_cell, network.keep.ravel()),
            (every_cell, idle.ravel() + self._unlimited),
        ]
        if network.depots == 1:
            return network.curves.segments(idle + lowest, near, cuts)
        ceiling = (idle + network.max_net_inflow[:, None]).ravel()
        segments = network.curves.segments(idle + lowest, near, [*cuts, (every_cell, ceiling)])
        is_allowed = segments.high <= ceiling[segments.cell]
        return Segments._make(column[is_allowed] for column in segments)

    def _release_days(self, later_keep: Ints) -> Ints:
        """[segment] the first later day whose keep level is below it, or else the horizon."""
        days, cell = self._network.shape[1], self._segments.cell
        level = self._segments.low - self._network.idle.flat[cell]
        # Each cell's running minimum descends. Negated and spaced out, they are one sorted array.
        spacing = 4 * _NEVER
        running_minimum = np.minimum.accumulate(later_keep, axis=2).reshape(-1, days)
        keys = np.arange(self._cells)[:, None] * spacing - running_minimum
        return np.asarray(keys.ravel().searchsorted(cell * spacing - level) - cell * days)

    def _holding_arcs(self, release_day: Ints) -> tuple[Arcs, Arcs]:
        """An overnight arc for each segment, and an arc from its region-day into each layer's node.

        A segment that is released tomorrow leads to tomorrow's region-day, from where units may
        leave. Any other leads to its layer's node, from where they can only be held again.
        """
        days, (cell, low, high, saves) = self._network.shape[1], self._segments
        tomorrow = cell % days + 1
        locked = release_day > tomorrow

        # A layer's node is identified by its region-day and its day of release.
        key = cell * (days + 1) + release_day
        layers, next_layer = np.unique((key + days + 1)[locked], return_inverse=True)
        tail = np.where(np.isin(key, layers), self._first_layer + layers.searchsorted(key), cell)
        head = np.where(tomorrow < days, cell + 1, _SINK)
        head[locked] = self._first_layer + next_layer

        nodes = self._first_layer + np.arange(len(layers))
        capacity = np.full(len(layers), self._unlimited)
        entering = Arcs(layers // (days + 1), nodes, np.zeros(len(layers)), capacity)
        return Arcs(tail, head, -saves, high - low), entering


def moving_arcs(network: Network) -> Arcs:
    """The arcs of all sends, recalls and loans, and then the depots' own."""
    lanes, days, unlimited = network.lanes, network.shape[1], _more_than_can_move(network)
    (sender, receiver, sent), (taker, giver, recalled), (lane, lent) = _allowed_orders(network)
    depot = network.idle.size + np.arange(network.supply.size).reshape(-1, days)
    gate, free = depot + depot.size, np.zeros(depot.size)
    beyond = np.full((len(depot), network.return_days.max() + 1), _SINK)
    depot_or_sink = np.hstack([depot, beyond])

    def arcs(tail: Ints, head: Ints, cost: Floats, cap: Floats | float = np.inf) -> Arcs:
        capacity = np.broadcast_to(np.minimum(cap, unlimited), tail.shape)
        return Arcs(tail, head, cost, capacity.astype(np.int64))

    sends = arcs(
        gate[sender, sent],
        receiver * days + sent + network.outbound_days[sender, receiver],
        network.move_cost[sent] + network.detour_cost[sender, receiver, sent],
        network.send_cap[sender, receiver, sent],
    )
    recalls = arcs(
        giver * days + recalled,
        depot_or_sink[taker, recalled + network.return_days[taker, giver]],
        network.move_cost[recalled] + network.detour_cost[taker, giver, recalled],
    )
    loans = arcs(
        lanes.source[lane] * days + lent,
        lanes.target[lane] * days + lent + lanes.days[lane],
        network.loan_cost[lane, lent],
        network.loan_cap[lane, lent],
    )
    overnight = arcs(depot.ravel(), depot_or_sink[:, 1 : days + 1].ravel(), free)
    to_gate = arcs(depot.ravel(), gate.ravel(), free, network.daily_cap.ravel())
    return _joined([sends, recalls, loans, overnight, to_gate], _SINK)


def multipliers(network: Network, moves: Arcs, potential: Floats) -> Multipliers:
    """The potential[node] as multipliers, strengthened by dual ascent over the allowed moves.

    A unit that leaves a region-day earns its potential, and one that arrives pays it. The first is
    lowered and the second raised, as far as no move's reduced cost becomes negative. A move whose
    reduced cost is negative all the same counts as made in full.
    """
    cells, (tail, head, cost, capacity) = network.idle.size, moves
    earns = np.full(len(potential), -np.inf)
    np.maximum.at(earns, tail, potential[head] - cost)
    earns = np.append(np.minimum(earns, potential)[:cells], potential[cells:])
    pays = np.full(len(potential), np.inf)
    np.minimum.at(pays, head, earns[tail] + cost)
    pays = np.append(np.maximum(pays, potential)[:cells], potential[cells:])

    reduced_cost = cost + earns[tail] - pays[head]
    supply = _at_depots(network, potential).ravel() @ network.supply.ravel()
    inflow, outflow = (price[:cells].reshape(network.shape) for price in (pays, -earns))
    return Multipliers(inflow, outflow, float(reduced_cost.clip(max=0) @ capacity - supply))


def _at_depots(network: Network, potential: Floats) -> Floats:
    """[depot, day]"""
    return potential[network.idle.size :][: network.supply.size].reshape(network.supply.shape)


def _allowed_orders(network: Network) -> list[tuple[Ints, ...]]:
    """For sends, recalls and loans: the indices of those that may leave, the day being last."""
    return [np.nonzero(where) for where in (network.send_cap, network.may_recall, network.loan_cap)]


def _more_than_can_move(network: Network) -> int:
    return int(network.supply.clip(0).sum() - network.min_net_inflow.sum()) + 1


def _on_later_days(keep: Ints) -> Ints:
    """[region, day, later day] keep[region, later day], and `_NEVER` where that is not later."""
    day = np.arange(keep.shape[1])
    return np.where(day[:, None] < day, keep[:, None], _NEVER)


def _joined(parts: list[Arcs], sink: int) -> Arcs:
    tail, head, cost, capacity = map(np.concatenate, zip(*parts, strict=True))
    return Arcs(tail, np.where(head == _SINK, sink, head), cost, capacity)
