"""Branch and bound on the flow relaxation, with the Lagrangian bound at each node.

The relaxation lets units pass through regions that are below their keep levels. Diving and slope
scaling repair that to find incumbents. With lanes, a search then raises the bound to one target
after another. Reduced-cost fixing closes the region-days whose keep level alone costs more than the
target allows, and the rest are branched on: closed, or kept.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from model.arrays import Bools, Floats, Ints
from model.solver.flow.relaxation import FlowRelaxation, FlowSolution
from model.solver.flow.rounding import local_search
from model.solver.flow.slope_scaling import slope_scaling
from model.solver.incumbent import Incumbent
from model.solver.lagrangian_subproblem import Subproblems
from model.solver.solver_constants import COLUMN_GENERATION, FLOW, SlopeScalingStart


@dataclass(frozen=True)
class _Node:
    bound: float
    closed: Bools  # [region, day] nothing leaves
    kept: Bools  # [region, day] stock is at the keep level or above
    solution: FlowSolution
    bound_if_kept: Callable[[], Floats]  # [region, day] by probing


class BranchAndBound:
    def __init__(self, incumbent: Incumbent, gap: float, seconds_left: Callable[[], float]) -> None:
        self._incumbent, self._network = incumbent, incumbent.network
        self._gap, self._branching_gap = gap, max(gap, FLOW.branching_gap)
        self._seconds_left, self._effort_spent = seconds_left, 0.0
        self._subproblems = Subproblems(self._network, COLUMN_GENERATION.fine_levels)
        self._nowhere = np.zeros(self._network.shape, dtype=bool)

    def run(self, start: FlowSolution | None = None) -> Floats:
        """Improve the incumbent and its bound. Returns the depots' shadow prices."""
        has_lanes = self._network.has_lanes
        start = start or FlowRelaxation(self._network, []).solve_root()
        for _ in range(FLOW.refinements):
            root = self._solve_root(start)
            start = root.solution
            if self._is_done(self._gap) or (has_lanes and root.solution.violations.any()):
                break
        if has_lanes and not self._is_done(self._branching_gap):
            self._subproblems = Subproblems(self._network, FLOW.levels)
            self._scale_slopes(root.solution, FLOW.first_start)
            self._raise_bound(root)
            for restart in FLOW.restarts:
                self._effort_spent = 0
                if not self._is_done(max(self._gap, FLOW.restart_gap)):
                    self._scale_slopes(root.solution, restart)
        return root.solution.shadow_price

    def _is_done(self, gap: float) -> bool:
        exhausted = self._effort_spent >= FLOW.effort
        return self._incumbent.gap <= gap or exhausted or self._seconds_left() <= 0

    def _solve_root(self, near: FlowSolution) -> _Node:
        """Start afresh, with cost curves that are exact near that flow and the incumbent."""
        best, network, nowhere = self._incumbent, self._network, self._nowhere
        exact_near = [near.stock, *([network.stock(best.schedule)] if best.schedule.moves else [])]
        self._relaxation = FlowRelaxation(network, exact_near)
        # Only a cold start gives the lowest of equally good shadow prices, and it is slow if large.
        start = near if self._relaxation.size > FLOW.warm_root_size else None
        root = self._node(nowhere, nowhere, self._solve(nowhere, nowhere, start))
        best.bound = max(best.bound, root.bound)
        self._dive(root.solution, nowhere, nowhere)
        return root

    def _scale_slopes(self, root: FlowSolution, start: SlopeScalingStart) -> None:
        def charge_at(solution: FlowSolution) -> Floats:
            multipliers = self._relaxation.multipliers(solution, self._nowhere)
            prices = multipliers.inflow, multipliers.outflow, self._nowhere
            values = self._subproblems.values(*prices)
            return (self._subproblems.values_if_kept(*prices) - values[:, None]).clip(0)

        if not root.violations.any():
            return
        for solution in slope_scaling(self._solve, root, charge_at, start):
            kept = solution.violations > 0
            closed = (solution.stock < self._network.keep) & ~kept
            self._dive(self._solve(closed, kept, solution), closed, kept)
            if self._is_done(self._branching_gap):
                return

    def _raise_bound(self, root: _Node) -> None:
        """Prove one target after another. A near one fixes far more than the incumbent would."""
        best = self._incumbent
        while not self._is_done(self._branching_gap):
            final = best.cost - 0.999 * self._branching_gap * max(best.cost, 1)
            step = max(FLOW.target_step * (final - best.bound), FLOW.least_step * best.cost)
            target, cost = min(best.bound + step, final), best.cost
            best.bound = max(best.bound, min(self._search(root, target), best.cost))
            if best.bound < target and best.cost == cost:
                return

    def _search(self, node: _Node, target: float) -> float:
        """A bound on the node, by depth-first search. With effort enough, it is the target."""
        violations = node.solution.violations * ~node.kept
        if node.bound >= target or self._is_done(self._branching_gap):
            return node.bound
        if not violations.any():
            self._dive(node.solution, node.closed, node.kept)
            return node.bound
        bounds = node.bound_if_kept()
        fixed = (bounds >= target) & ~node.kept & ~node.closed
        lowest = float(bounds[fixed].min(initial=np.inf))
        for closed, kept in _children(node, fixed, violations):
            child = self._node(closed, kept, self._solve(closed, kept, node.solution), node)
            lowest = min(lowest, self._search(child, target))
        return lowest

    def _node(
        self, closed: Bools, kept: Bools, solution: FlowSolution, parent: _Node | None = None
    ) -> _Node:
        """A node with the bounds at its flow's prices, or its parent's where those are higher."""
        multipliers = self._relaxation.multipliers(solution, closed)
        prices = multipliers.inflow, multipliers.outflow, kept
        values = self._subproblems.values(*prices)
        lagrangian_bound = float(values.sum()) + multipliers.constant
        inherited = parent.bound_if_kept() if parent else np.zeros(closed.shape)
        bound = max(lagrangian_bound, inherited[kept].max(initial=parent.bound if parent else 0))

        @cache
        def bound_if_kept() -> Floats:
            reduced_cost = self._subproblems.values_if_kept(*prices) - values[:, None]
            return np.maximum(lagrangian_bound + reduced_cost, inherited).clip(bound)

        return _Node(bound, closed, kept, solution, bound_if_kept)

    def _dive(self, solution: FlowSolution, closed: Bools, kept: Bools) -> None:
        """Close region-days until the flow obeys the sharing rule, and then improve it locally."""
        network = self._network
        # Where the keep level rises, an unused day would be the next to be violated, so it is
        # closed too. Once time is up, every unused day is.
        rising = np.diff(network.keep, prepend=network.keep[:, :1]) > 0
        while solution.violations.any():
            unused = solution.schedule.outflow(network.lanes) == 0
            at_risk = (rising | (self._seconds_left() <= 0)) & unused & ~kept
            closed = closed | (solution.stock < network.keep) | at_risk
            solution = self._solve(closed, kept & ~closed, solution)
        for schedule in local_search(network, solution):
            self._effort_spent += self._effort_per_flow
            self._incumbent.offer(schedule)
            if self._incumbent.gap <= self._gap or self._seconds_left() <= 0:
                return

    @property
    def _effort_per_flow(self) -> float:
        return float(max(self._relaxation.size / FLOW.arcs_per_effort, 1) ** FLOW.effort_power)

    def _solve(
        self, closed: Bools, kept: Bools, start: FlowSolution | None, toll: Floats | None = None
    ) -> FlowSolution:
        self._effort_spent += self._effort_per_flow
        return self._relaxation.solve(closed, kept, start, toll)


def _children(node: _Node, fixed: Bools, violations: Ints) -> list[tuple[Bools, Bools]]:
    """The closed and the kept region-days of each child."""
    closed = node.closed | fixed
    if violations[closed].sum() >= violations.sum() / 4:  # fixing alone is progress enough
        return [(closed, node.kept)]
    cost_of_keeping = (np.where(closed, 0, node.bound_if_kept()) - node.bound).clip(1e-9)
    chosen = np.zeros_like(closed)
    chosen.flat[(np.sqrt(violations * ~closed) * cost_of_keeping).argmax()] = True
    return [(closed | chosen, node.kept), (closed, node.kept | chosen)]
