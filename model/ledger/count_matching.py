"""Explain a count's difference from the books: a subset-sum search for the likeliest causes.

A cost is roughly minus the log of a cause's chance, so the cheapest set of causes is the maximum
a posteriori explanation.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class MatchingConstants:
    """These were reasoned, not fitted. `benchmarks/disobedience.py` measures how they do."""

    least_drift: int = 2  # units by which any count may be off without a cause
    noise_multiple: float = 3  # a place that usually drifts may be off by this many times its mean
    noise_weight: float = 0.2  # of the newest count, in that exponentially weighted mean
    least_noise: float = 0.1  # so that an exact place may still drift, at a cost of 2.4 a unit
    arrival_share: float = 0.1  # of a truck's units, which may be off on top of the drift
    days_open: int = 14  # for which a count may overturn "not shipped" or a planner's answer

    # The costs of the causes.
    expected: float = 1  # a missing truck came, or a region ignored an order once more
    usual: float = 2  # an order did not leave, or has not come
    unusual: float = 3  # it came early, left late, or went back; or a figure on record was wrong
    rare: float = 5  # it came after all, though it was lost or its source seemed to have kept it
    in_part: float = 3  # on top, if only some of an order's units did so
    most: float = 10  # the cost of a difference that nothing explains


MATCHING = MatchingConstants()


@dataclass(frozen=True, eq=False)
class Cause:
    """Something that may have happened, and that would move the count by `effect`.

    If no whole causes add up to a difference, a "cautious" one takes as much of it as it can. A
    "hopeful" one gives a place units, so it does so only if that explains the whole difference.
    """

    effect: int
    cost: float
    apply: Callable[[int], None]  # given the units that it explains
    in_part: Literal["cautious", "hopeful"] | None = None
    is_arrival: bool = False

    @property
    def leeway(self) -> float:
        return MATCHING.arrival_share * abs(self.effect) if self.is_arrival else 0


Explanation = list[tuple[Cause, int]]  # each cause, with the units that it explains


@dataclass
class Drift:
    """How far one place's counts usually are from the books, for no known cause."""

    noise: float = 0

    @property
    def allowed(self) -> float:
        return max(MATCHING.least_drift, MATCHING.noise_multiple * self.noise)

    def cost(self, residual: int) -> float:
        """That of a discrete Laplace error with the place's mean size, up to `most`."""
        per_unit = math.log(1 + 1 / (self.noise + MATCHING.least_noise))
        return min(per_unit * abs(residual), MATCHING.most)

    def learn(self, residual: int) -> None:
        """Take in a count. A large residual is clipped, as it is likelier an event than noise."""
        clipped = min(abs(residual), 2 * self.allowed)
        self.noise += MATCHING.noise_weight * (clipped - self.noise)


def explain(difference: int, causes: Sequence[Cause], drift: Drift) -> Explanation:
    """The likeliest causes of a count's difference. They may leave some of it unexplained."""

    def is_close(explanation: Explanation) -> bool:
        leeway = max((cause.leeway for cause, _ in explanation), default=0)
        return abs(_residual(difference, explanation)) <= drift.allowed + leeway

    def cost(explanation: Explanation) -> float:
        parts = sum(units < abs(cause.effect) for cause, units in explanation)
        unexplained = drift.cost(_residual(difference, explanation))
        return sum(costs[c] for c, _ in explanation) + MATCHING.in_part * parts + unexplained

    # Among many causes, some will fit by chance. So each costs more, as in Bonferroni's correction.
    fresh = sum(cause.in_part == "cautious" for cause in causes)
    crowding = math.log(max(fresh, len(causes) / 3, 1))
    costs = {cause: cause.cost + crowding for cause in causes}
    ranked = sorted(causes, key=lambda cause: (cause.cost, -abs(cause.effect)))
    options = [whole for whole in _affordable(ranked, costs, MATCHING.most) if is_close(whole)]

    due = (cause.leeway for cause in causes if cause.effect < 0 and difference < 0)
    if abs(difference) <= drift.allowed + max(due, default=0):
        return min([[], *options], key=cost)
    same_way = [cause for cause in ranked if cause.in_part and cause.effect * difference > 0]
    cautious = _spread(difference, [c for c in same_way if c.in_part == "cautious"], drift)
    options += filter(is_close, [cautious, _spread(difference, same_way, drift)])
    return min(options, key=cost, default=cautious)


def _residual(difference: int, explanation: Explanation) -> int:
    return difference - sum(units if c.effect > 0 else -units for c, units in explanation)


def _affordable(
    ranked: Sequence[Cause], costs: dict[Cause, float], budget: float, first: int = 0
) -> Iterator[Explanation]:
    """Every set of whole causes, from `first` on, that costs no more than the budget."""
    for index in range(first, len(ranked)):
        cause = ranked[index]
        if costs[cause] > budget:
            return
        whole = (cause, abs(cause.effect))
        yield [whole]
        for others in _affordable(ranked, costs, budget - costs[cause], index + 1):
            yield [whole, *others]


def _spread(difference: int, ranked: Sequence[Cause], drift: Drift) -> Explanation:
    """Take whole causes while they fit in the difference, and then part of one more."""
    rest, taken, too_large = abs(difference), list[tuple[Cause, int]](), []
    for cause in ranked:
        units = abs(cause.effect)
        if rest > drift.allowed and units <= rest + drift.allowed + cause.leeway:
            taken.append((cause, units))
            rest -= units
        else:
            too_large.append(cause)
    in_part = [(cause, rest) for cause in too_large if rest > drift.allowed + cause.leeway]
    return taken + in_part[:1]
