"""The routes along which one region lends straight to another."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from model.arrays import Bools, Floats, Ints, Quantities, summed_by


@dataclass(frozen=True)
class Lane:
    """One direction between two regions. Runs store it, so a new field needs a default."""

    source: str
    target: str
    days: int
    cost: float | None = None  # of moving one unit, if not the policy's `move_cost`
    daily_cap: int | None = None

    @property
    def is_open(self) -> bool:
        return self.daily_cap != 0


@dataclass(frozen=True)
class Geography:
    """What the feeds say of the way to and from depots. Runs store it."""

    lanes: tuple[Lane, ...] = ()  # the listed ones that have a depot at an end
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)  # north, east
    days_sooner: int = 0  # that a what-if takes off every send


@dataclass(frozen=True)
class Lanes:
    """All of a problem's lanes, as arrays indexed by lane; an absent cap is infinite."""

    source: Ints  # the region's index
    target: Ints
    days: Ints  # in a problem, until the units can be used
    cost: Floats
    daily_cap: Floats
    lent_today: Ints  # loans that stand from earlier on day 0

    @classmethod
    def of(
        cls,
        lanes: Iterable[Lane] = (),
        regions: Sequence[str] = (),
        move_cost: float = 0.0,
        lent_today: Iterable[tuple[str, str, int]] = (),
    ) -> Self:
        """The open lanes between these regions. `lent_today` lists lender, borrower and units."""
        index = {name: n for n, name in enumerate(regions)}
        kept = [n for n in lanes if n.is_open and n.source in index and n.target in index]
        lent = {(lane.source, lane.target): 0 for lane in kept}
        for source, target, units in lent_today:
            lent[source, target] = lent.get((source, target), 0) + units
        return cls(
            np.array([index[lane.source] for lane in kept], dtype=np.int64),
            np.array([index[lane.target] for lane in kept], dtype=np.int64),
            np.array([lane.days for lane in kept], dtype=np.int64),
            np.array([move_cost if lane.cost is None else lane.cost for lane in kept], dtype=float),
            np.array([np.inf if n.daily_cap is None else n.daily_cap for n in kept], dtype=float),
            np.array([lent[lane.source, lane.target] for lane in kept], dtype=np.int64),
        )

    def __len__(self) -> int:
        return len(self.source)

    def only(self, chosen: Bools) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))

    def slower_by(self, days: Ints | int) -> Self:
        """The lanes, each with days[region] more at its target."""
        return replace(
            self, days=self.days + (days if isinstance(days, int) else days[self.target])
        )

    def best_at_either_end(self, score: Floats | Ints, most: int) -> Bools:
        """[lane] is among the `most` with the lowest score[lane] out of its source, or into its
        target. Ties fall at random, or every region would pick the same few neighbours."""
        best, ties = np.zeros(len(self), dtype=bool), np.random.default_rng(0).random(len(self))
        for end in (self.source, self.target):
            order = np.lexsort((ties, score, end))
            rank = np.arange(len(self)) - end[order].searchsorted(end[order])
            best[order[rank < most]] = True
        return best

    def by_lender(self, loan: Quantities, regions: int) -> Quantities:
        """loan[lane, ...], summed to [lender, ...]."""
        return summed_by(loan, self.source, regions)

    def by_borrower(self, loan: Quantities, regions: int) -> Quantities:
        """loan[lane, ...], summed to [borrower, ...]."""
        return summed_by(loan, self.target, regions)

    def distance_to(self, ends: Bools, length: Floats | float) -> Floats:
        """[region] the shortest path to any of the marked regions, given each lane's length.

        It is infinite where no path leads there.
        """
        from scipy.sparse import csgraph, csr_array  # slow to load, and few sites need it

        lengths = np.broadcast_to(length, self.source.shape)
        backwards = csr_array((lengths, (self.target, self.source)), shape=(len(ends), len(ends)))
        return np.asarray(csgraph.dijkstra(backwards, indices=np.flatnonzero(ends), min_only=True))
