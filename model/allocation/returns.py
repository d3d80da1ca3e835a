"""What makes lending safe: a limit on the lender's risk, and the return of its units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from model.allocation.problem import BarredOrders, Problem, RollingObjective
from model.arrays import Floats, Ints
from model.demand.scoring import WEEK
from model.ledger.books import STOCKPILE
from model.ledger.debts import Debt

_SLIGHTLY = 1.25  # a unit on its way home earns this multiple of the cost of each move
_LEAST_PULL = 1e-3  # and this much where moves are free
# Added to the cost of 1 for a patient whom the lender's own unit would serve. It is more than the
# highest commitment cost, so that no other region's longer use can come first.
_CLAIM = 2.0


@dataclass(frozen=True)
class DebtTotals:
    """By region. The stockpile's units are in neither."""

    owed: Ints  # its own units that are elsewhere
    owes: Ints  # other regions' units that it has

    @classmethod
    def of(cls, debts: Iterable[Debt], regions: Sequence[str]) -> Self:
        owed, owes = dict.fromkeys(regions, 0), dict.fromkeys([*regions, STOCKPILE], 0)
        for holder, owner, units in debts:
            if owner in owed:
                owed[owner] += units
                owes[holder] = owes.get(holder, 0) + units
        return cls(np.array(list(owed.values())), np.array([owes[name] for name in regions]))


def with_returns(problem: Problem, claims: DebtTotals, load: int) -> Problem:
    """A lender has first call on its own units, and idle ones drift home.

    Both are costs on the day of arrival, so the sharing rule still decides what a borrower frees.
    A plan that does not roll takes them on only in a quiet week: they bar moves on the next days.
    """
    if problem.rolling is None and not (claims.owed.any() and _is_quiet(problem)):
        return problem
    start, scenarios = problem.start, problem.scenarios
    terms = problem.rolling or RollingObjective.plain(len(start.own))
    pull = max(_SLIGHTLY * terms.move_share * problem.policy.move_cost, _LEAST_PULL)
    home = np.minimum(start.own, problem.on_arrival(problem.idle_stock) + claims.owed)
    terms = terms.costing_below(home, np.full(len(home), pull))
    needed = np.minimum(problem.on_arrival(scenarios.need), home).T
    terms = terms.costing_below(
        needed, _CLAIM * np.outer(problem.policy.priority, scenarios.weight)
    )
    if claims.owed.any():
        terms = terms.costing_above(start.own, _pull_from(problem, claims, terms.move_share, pull))
    return replace(problem, rolling=terms, too_small=_open_to_returns(problem, claims, load))


def _is_quiet(problem: Problem) -> bool:
    return bool(problem.scenarios.shortage(problem.idle_stock)[:, :WEEK].max() < 0.5)


def _pull_from(problem: Problem, claims: DebtTotals, move_share: float, pull: float) -> Floats:
    """[region] the cost of holding a borrowed unit: that of its next move, to the stockpile, or
    with none, that of all its moves to the nearest lender."""
    lanes = problem.lanes
    if problem.policy.has_stockpile:
        return np.full(len(claims.owed), pull)
    step = np.maximum(_SLIGHTLY * move_share * lanes.cost, _LEAST_PULL)
    far, before = np.where(claims.owed > 0, 0.0, np.inf), None
    while before is None or (far < before).any():
        before = far.copy()
        np.minimum.at(far, lanes.source, before[lanes.target] + step)
    return np.where(np.isfinite(far), far, far[np.isfinite(far)].max())


def _open_to_returns(problem: Problem, claims: DebtTotals, load: int) -> BarredOrders | None:
    """Less than a truckload may travel if it is the last of a debt."""
    if (closed := problem.too_small) is None:
        return None
    lanes, spare = problem.lanes, problem.idle_stock[:, 0] - problem.keep[:, 0]
    gives = (claims.owes > 0) & (spare >= np.minimum(claims.owes, load))
    takes = claims.owed > 0
    homeward = gives[lanes.source] & (takes[lanes.target] | (not problem.policy.has_stockpile))
    return BarredOrders(closed.send & ~takes, closed.recall & ~gives, closed.loan & ~homeward)
