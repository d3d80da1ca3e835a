"""From the looser flow to a lawful schedule, and a bound that proves it.

The flow's fault is that units pass through regions that are below their keep levels. The prices
show where reaching that level alone would cost more than the gap, and those region-days are
closed. The rest are branched on: closed, or kept.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from model.arrays import Bools, Floats, Ints
from model.solver.flow.relaxation import FlowRelaxation, FlowSolution, flow_on_days
from model.solver.incumbent import Incumbent
from model.solver.lagrangian_subproblem import FINE_LEVELS, Subproblems
from model.solver.network import Network

_LANE_GAP = 1e-3  # no branching is spent on a gap below this
_REFINEMENTS = 3
_CLOSINGS = 8
# Effort is counted in flows solved, not seconds, so that a run repeats exactly on any machine. One
# with more arcs than this counts for more.
_EFFORT, _ARCS = 130, 25_000
_LITTLE = 2e-5
_BRANCHES_PER_DIVE = 8


@dataclass(order=True)
class _Branch:
    bound: float  # on every schedule that fits it
    closed: Bools = field(compare=False)  # [region, day]
    kept: Bools = field(compare=False)
    relaxed: FlowSolution = field(compare=False)
    if_open: Callable[[], Floats] = field(compare=False)  # [region, day] the bound if units leave


class BranchAndBound:
    def __init__(self, best: Incumbent, gap: float, seconds_left: Callable[[], float]) -> None:
        self._best, self._network, self._seconds_left = best, best.network, seconds_left
        self._replies = Subproblems(best.network, FINE_LEVELS)
        self._none = np.zeros(best.network.shape, dtype=bool)
        self._layers = FlowRelaxation(best.network, [])
        self._spent, self._gap = 0.0, gap
        self._set_aside = np.inf  # the lowest bound of all that was closed for its price

    def run(self) -> Floats:
        """Improve the best schedule and bound. Give the stockpile's price on each day."""
        gap, has_lanes = self._gap, bool(self._network.loan_cap.any())
        near = self._solve(self._none, self._none).stock
        for _ in range(_REFINEMENTS):
            root = self._root(self._network, near)
            near = root.relaxed.stock
            if self._done(gap) or (has_lanes and root.relaxed.unlawful.any()):
                break
        if has_lanes:
            self._branch(self._closed_down(root, max(gap, _LANE_GAP)), max(gap, _LANE_GAP))
        return root.relaxed.worth

    def _done(self, gap: float) -> bool:
        return self._best.gap <= gap or self._spent >= _EFFORT or self._seconds_left() <= 0

    def _root(self, network: Network, near: Ints) -> _Branch:
        """Solve afresh, with curves that are exact around that stock and the best schedule's."""
        best = self._best
        around = [near, network.stock(best.schedule)] if best.schedule.moves else [near]
        self._layers = FlowRelaxation(network, around)
        root = self._bounded(self._none, self._none, 0.0)
        best.bound = max(best.bound, min(root.bound, self._set_aside))
        self._dive(root)
        return root

    def _closed_down(self, root: _Branch, gap: float) -> _Branch:
        """Each closing raises the bound, which may close more."""
        network = self._network
        for _ in range(_CLOSINGS):
            if self._done(gap):
                break
            dear = self._too_dear(root, gap)
            if not root.relaxed.unlawful[dear].any():
                break
            network = network.giving_only_on(~dear)
            root = self._root(network, root.relaxed.stock)
        return root

    def _too_dear(self, branch: _Branch, gap: float) -> Bools:
        bounds = branch.if_open()
        dear = (bounds >= self._enough(gap)) & ~branch.kept
        self._set_aside = bounds[dear].min(initial=self._set_aside)
        return np.asarray(dear)

    def _enough(self, gap: float) -> float:
        return self._best.cost - 0.999 * gap * max(self._best.cost, 1)

    def _branch(self, root: _Branch, gap: float) -> None:
        best, waiting, count = self._best, [root], 0
        while waiting and not self._done(gap):
            branch, count = heapq.heappop(waiting), count + 1
            if count % _BRANCHES_PER_DIVE == 0 or not branch.relaxed.unlawful.any():
                self._dive(branch)
            for closed, kept in self._choices(branch, gap):
                heapq.heappush(waiting, self._bounded(closed, kept, branch.bound))
            lowest = waiting[0].bound if waiting else np.inf
            best.bound = max(best.bound, min(lowest, self._set_aside, best.cost))

    def _choices(self, branch: _Branch, gap: float) -> list[tuple[Bools, Bools]]:
        unlawful = branch.relaxed.unlawful * ~branch.kept
        if not unlawful.any() or branch.bound >= self._enough(gap):
            self._set_aside = min(self._set_aside, branch.bound)
            return []
        closed = branch.closed | self._too_dear(branch, gap)
        if unlawful[closed].sum() >= unlawful.sum() / 4:
            return [(closed, branch.kept)]
        cost_of_keeping = (np.where(closed, 0, branch.if_open()) - branch.bound).clip(1e-9)
        chosen = self._none.copy()
        chosen.flat[(unlawful * ~closed * cost_of_keeping).argmax()] = True
        return [(closed | chosen, branch.kept), (closed, branch.kept | chosen)]

    def _bounded(self, closed: Bools, kept: Bools, above: float) -> _Branch:
        relaxed = self._solve(closed, kept)
        prices = self._layers.prices(relaxed, closed)
        least = self._replies.least(prices.rise, prices.fall, kept)
        bound = float(least.sum()) + prices.rest

        @cache
        def if_open() -> Floats:
            extra = self._replies.least_if_kept(prices.rise, prices.fall, kept) - least[:, None]
            return np.maximum(bound + extra, above)

        return _Branch(max(bound, above), closed, kept, relaxed, if_open)

    def _dive(self, branch: _Branch) -> None:
        """Close what is below its keep level until the flow is lawful. Then open and keep every day
        that is above it, for as long as that pays."""
        network, relaxed, closed, cost = self._network, branch.relaxed, branch.closed, np.inf
        # Where the keep level rises, a day that is not used yet would be the next to be misused.
        # Once time is up, no such day is risked.
        rising = np.diff(network.keep, prepend=network.keep[:, :1]) > 0
        while relaxed.unlawful.any():
            unused = network.given(relaxed.schedule) == 0
            doubtful = (rising | (self._seconds_left() <= 0)) & unused & ~branch.kept
            closed = closed | (relaxed.stock < network.keep) | doubtful
            relaxed = self._solve(closed, branch.kept & ~closed)
        while not relaxed.unlawful.any():
            self._best.offer(relaxed.schedule)
            before, cost = cost, network.cost(relaxed.schedule)
            little = before - cost <= _LITTLE * max(cost, 1)
            if little or self._best.gap <= self._gap or self._seconds_left() <= 0:
                return
            self._spent += self._effort / 4
            relaxed = flow_on_days(network, relaxed.stock, network.given(relaxed.schedule))

    @property
    def _effort(self) -> float:
        return float(max(self._layers.size / _ARCS, 1) ** 1.8)

    def _solve(self, closed: Bools, kept: Bools) -> FlowSolution:
        self._spent += self._effort
        return self._layers.solve(closed, kept)
