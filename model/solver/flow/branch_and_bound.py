"""Branch and bound on the flow relaxation, with the Lagrangian bound at each node.

The relaxation lets units pass through regions that are below their keep levels. Diving repairs that
to find incumbents. With lanes, reduced-cost fixing then closes the region-days whose keep level
costs too much to reach, and the rest are branched on: closed, or kept.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from model.arrays import Bools, Floats, Ints
from model.solver.flow.relaxation import FlowRelaxation, FlowSolution
from model.solver.flow.rounding import local_search
from model.solver.incumbent import Incumbent
from model.solver.lagrangian_subproblem import Subproblems
from model.solver.network import Network
from model.solver.solver_constants import COLUMN_GENERATION, FLOW


@dataclass(order=True)
class _Node:
    bound: float
    closed: Bools = field(compare=False)  # [region, day] nothing leaves
    kept: Bools = field(compare=False)  # [region, day] stock is at the keep level or above
    solution: FlowSolution = field(compare=False)
    bound_if_kept: Callable[[], Floats] = field(compare=False)  # [region, day] by probing


class BranchAndBound:
    def __init__(self, incumbent: Incumbent, gap: float, seconds_left: Callable[[], float]) -> None:
        self._incumbent, self._network = incumbent, incumbent.network
        self._gap, self._branching_gap = gap, max(gap, FLOW.branching_gap)
        self._seconds_left, self._effort_spent = seconds_left, 0.0
        self._subproblems = Subproblems(self._network, COLUMN_GENERATION.fine_levels)
        self._relaxation = FlowRelaxation(self._network, [])
        self._nowhere = np.zeros(self._network.shape, dtype=bool)
        self._pruned_bound = np.inf  # the lowest bound of all that was pruned or fixed away

    def run(self) -> Floats:
        """Improve the incumbent and its bound. Returns the stockpile's shadow price on each day."""
        has_lanes = self._network.has_lanes
        near = self._solve(self._nowhere, self._nowhere).stock
        for _ in range(FLOW.refinements):
            root = self._solve_root(self._network, near)
            near = root.solution.stock
            if self._is_done(self._gap) or (has_lanes and root.solution.violations.any()):
                break
        if has_lanes:
            self._best_first_search(self._fix_by_reduced_cost(root))
        return root.solution.shadow_price

    def _is_done(self, gap: float) -> bool:
        exhausted = self._effort_spent >= FLOW.effort
        return self._incumbent.gap <= gap or exhausted or self._seconds_left() <= 0

    def _solve_root(self, network: Network, near: Ints) -> _Node:
        """Start afresh, with cost curves that are exact near that stock and the incumbent's."""
        best = self._incumbent
        exact_near = [near, network.stock(best.schedule)] if best.schedule.moves else [near]
        self._relaxation = FlowRelaxation(network, exact_near)
        root = self._node(self._nowhere, self._nowhere, 0.0)
        best.bound = max(best.bound, min(root.bound, self._pruned_bound))
        self._dive(root)
        return root

    def _fix_by_reduced_cost(self, root: _Node) -> _Node:
        """Close what can be fixed. That raises the bound, which may fix more, so repeat."""
        network = self._network
        for _ in range(FLOW.fixing_rounds):
            if self._is_done(self._branching_gap):
                break
            fixed = self._fixable(root)
            if not root.solution.violations[fixed].any():
                break
            network = network.giving_only_on(~fixed)
            root = self._solve_root(network, root.solution.stock)
        return root

    def _fixable(self, node: _Node) -> Bools:
        """[region, day] where reaching the keep level alone lifts the bound past the cutoff."""
        bounds = node.bound_if_kept()
        fixable = (bounds >= self._cutoff) & ~node.kept
        self._pruned_bound = bounds[fixable].min(initial=self._pruned_bound)
        return np.asarray(fixable)

    @property
    def _cutoff(self) -> float:
        """A node with this bound cannot beat the incumbent by more than the gap."""
        cost = self._incumbent.cost
        return cost - 0.999 * self._branching_gap * max(cost, 1)

    def _best_first_search(self, root: _Node) -> None:
        best, open_nodes, visited = self._incumbent, [root], 0
        while open_nodes and not self._is_done(self._branching_gap):
            node, visited = heapq.heappop(open_nodes), visited + 1
            if visited % FLOW.nodes_per_dive == 0 or not node.solution.violations.any():
                self._dive(node)
            for closed, kept in self._children(node):
                heapq.heappush(open_nodes, self._node(closed, kept, node.bound))
            lowest = open_nodes[0].bound if open_nodes else np.inf
            best.bound = max(best.bound, min(lowest, self._pruned_bound, best.cost))

    def _children(self, node: _Node) -> list[tuple[Bools, Bools]]:
        """The closed and kept region-days of each child. A node with none is pruned."""
        violations = node.solution.violations * ~node.kept
        if not violations.any() or node.bound >= self._cutoff:
            self._pruned_bound = min(self._pruned_bound, node.bound)
            return []
        closed = node.closed | self._fixable(node)
        if violations[closed].sum() >= violations.sum() / 4:  # fixing alone is progress enough
            return [(closed, node.kept)]
        cost_of_keeping = (np.where(closed, 0, node.bound_if_kept()) - node.bound).clip(1e-9)
        chosen = self._nowhere.copy()
        chosen.flat[(violations * ~closed * cost_of_keeping).argmax()] = True
        return [(closed | chosen, node.kept), (closed, node.kept | chosen)]

    def _node(self, closed: Bools, kept: Bools, parent_bound: float) -> _Node:
        solution = self._solve(closed, kept)
        multipliers = self._relaxation.multipliers(solution, closed)
        prices = multipliers.inflow, multipliers.outflow
        values = self._subproblems.values(*prices, kept)
        lagrangian_bound = float(values.sum()) + multipliers.constant

        @cache
        def bound_if_kept() -> Floats:
            reduced_cost = self._subproblems.values_if_kept(*prices, kept) - values[:, None]
            return np.maximum(lagrangian_bound + reduced_cost, parent_bound)

        return _Node(max(lagrangian_bound, parent_bound), closed, kept, solution, bound_if_kept)

    def _dive(self, node: _Node) -> None:
        """Close region-days until the flow obeys the sharing rule, and then improve it locally."""
        network, solution, closed = self._network, node.solution, node.closed
        # Where the keep level rises, an unused day would be the next to be violated, so it is
        # closed too. Once time is up, every unused day is.
        rising = np.diff(network.keep, prepend=network.keep[:, :1]) > 0
        while solution.violations.any():
            unused = solution.schedule.outflow(network.lanes) == 0
            at_risk = (rising | (self._seconds_left() <= 0)) & unused & ~node.kept
            closed = closed | (solution.stock < network.keep) | at_risk
            solution = self._solve(closed, node.kept & ~closed)
        for step, schedule in enumerate(local_search(network, solution)):
            if step:  # a flow without layers takes about a quarter of the effort
                self._effort_spent += self._effort_per_flow / 4
            self._incumbent.offer(schedule)
            if self._incumbent.gap <= self._gap or self._seconds_left() <= 0:
                return

    @property
    def _effort_per_flow(self) -> float:
        return float(max(self._relaxation.size / FLOW.arcs_per_effort, 1) ** FLOW.effort_power)

    def _solve(self, closed: Bools, kept: Bools) -> FlowSolution:
        self._effort_spent += self._effort_per_flow
        return self._relaxation.solve(closed, kept)
