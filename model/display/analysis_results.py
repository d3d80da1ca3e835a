"""The finished results of a study and of a replay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, Self

from model.allocation.lanes import Lanes
from model.allocation.problem import Scenarios, Schedule
from model.arrays import Floats, Ints
from model.demand.paper_cases import Case, Draw
from model.demand.scoring import CoverageScore, OutlookScore, WeekScore
from model.display.outlook import UnitsNeeded, WeekShortage


@dataclass(frozen=True)
class StudySetting:
    case: Case
    reserved_share: float
    shared_share: float
    safety_factor: float


@dataclass(frozen=True)
class StudyRow:
    setting: StudySetting
    shortage: Floats  # [region, day] expected, under perfect foresight
    inflow: Floats  # [region]
    outflow: Floats  # [region]
    standard_error: float
    gap: float
    extras: Mapping[str, float | None]  # the optional figures, by their JSON names


@dataclass(frozen=True)
class Study:
    regions: tuple[str, ...]
    dates: list[date]
    stockpile: int
    count: int
    draw: Draw
    max_shortage: float | None
    scenarios: Mapping[Case, Scenarios]
    rows: list[StudyRow]


LeverKind = Literal[
    "units",
    "speed",
    "recalls",
    "lending",
    "weekends",
    "closed days",
    "staff",
    "repair",
    "turnaround",
]


@dataclass(frozen=True)
class Lever:
    """A change that the agency could make, and what it would do."""

    kind: LeverKind
    saves: float  # shortage, with the patients who wait for staff
    fields: Mapping[str, str]  # of the what-if that supposes it
    givers: tuple[str, ...]  # the regions that give up units, the one that gives most first
    losses: Mapping[str, float]  # the regions whose shortage rises, likewise
    staffed: int | None = None  # as it is now, in the region that would get more staff


@dataclass(frozen=True)
class LeverRanking:
    days: int
    shortage: float  # with no change
    levers: list[Lever]  # the largest saving first


@dataclass(frozen=True)
class NeededScore:
    """The daily figures of units needed, against the same sum over the need that followed."""

    days: int
    ratio: float | None  # of the sums, with the middle figure; None if none were needed
    enough: float | None  # the share of days on which the high figure was

    @classmethod
    def of(cls, days: Sequence[tuple[UnitsNeeded, int | None]]) -> Self:
        scored = [(said, actual) for said, actual in days if actual is not None]
        followed = sum(actual for _, actual in scored)
        ratio = sum(said.median for said, _ in scored) / followed if followed else None
        enough = sum(said.high >= actual for said, actual in scored)
        return cls(len(scored), ratio, enough / len(scored) if scored else None)


@dataclass(frozen=True)
class PolicyResult:
    """One policy through a replay."""

    orders: Schedule  # as carried out
    shortage: Ints  # [region, day]
    stockpile: Ints  # [day] of all depots


@dataclass(frozen=True)
class Replay:
    regions: tuple[str, ...]
    dates: list[date]
    need: Ints  # [region, day]
    policies: Mapping[str, PolicyResult]
    scores: list[CoverageScore]
    warnings: list[str]
    outlooks: list[WeekShortage]  # by day
    week_score: WeekScore
    outside_weights: tuple[float, ...]  # on the last day, by band of leads; none without one
    lanes: Lanes  # those of each policy's `orders.loan`
    without_staff: Ints  # [region, day] patients above `staffed`, who are in no policy's shortage
    # By day, with what the need that followed came to; None if the replay ended first.
    units_needed: list[tuple[UnitsNeeded, int | None]]

    @property
    def needed_score(self) -> NeededScore:
        return NeededScore.of(self.units_needed)

    def caused_by_lending(self, policy: str) -> Ints:
        """[region, day] the shortage that a region would not have had with its units at home."""
        return (self.policies[policy].shortage - self.policies["none"].shortage).clip(0)

    @property
    def followed(self) -> list[int | None]:
        """For each outlook, the plan's shortage over its days; None if the replay ended first."""
        short = self.policies["plan"].shortage.sum(axis=0)
        return [
            int(short[day : day + week.days].sum()) if day + week.days <= len(short) else None
            for day, week in enumerate(self.outlooks)
        ]

    @property
    def outlook_score(self) -> OutlookScore:
        weeks = zip(self.outlooks, self.followed, strict=True)
        return OutlookScore.of((w.shortage, w.low, w.high, f) for w, f in weeks if f is not None)
