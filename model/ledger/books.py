"""The books: every count, shipment and hold on record, from which a position is worked out.

A count dated D is of the morning of D, before that day's arrivals and departures.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import TYPE_CHECKING, Literal

from model.allocation.lanes import Lane

if TYPE_CHECKING:
    from model.ledger.brought_forward import BroughtForward
    from model.ledger.orders import Order

STOCKPILE = "stockpile"
MOST_DAYS_UNDER_WAY = 90  # a later arrival is taken for a mistyped date
HoldKind = Literal["send", "recall"]
ShipmentKind = Literal["send", "recall", "loan", "delivery", "write-off"]


@dataclass(frozen=True)
class Count:
    """What one place reported for one morning. A figure that was not reported is None."""

    region: str
    date: date
    ventilators: int | None = None
    owned: int | None = None
    other_use: int | None = None
    in_use: int | None = None
    waiting: int | None = None
    staffed: int | None = None


def overlay(old: Count, new: Count) -> Count:
    """The new count, with its blank figures filled in from the old one."""
    return replace(old, **{key: value for key, value in vars(new).items() if value is not None})


def merge_counts(counts: Iterable[Count], newer: Iterable[Count]) -> list[Count]:
    """One count for each place and day, with the newer figures laid over the older."""
    by_place_and_day = {(count.region, count.date): count for count in counts}
    for count in newer:
        older = by_place_and_day.get((count.region, count.date))
        by_place_and_day[count.region, count.date] = overlay(older, count) if older else count
    return list(by_place_and_day.values())


@dataclass(frozen=True)
class Shipment:
    """Units that change place. A delivery has no source, and a write-off has no target."""

    region: str  # of a loan, the borrower; of a delivery or write-off, perhaps the stockpile
    kind: ShipmentKind
    units: int
    leaves: date
    arrives: date
    lender: str | None = None

    @property
    def source(self) -> str | None:
        if self.kind in ("recall", "write-off"):
            return self.region
        return STOCKPILE if self.kind == "send" else self.lender

    @property
    def target(self) -> str | None:
        if self.kind == "recall":
            return STOCKPILE
        return None if self.kind == "write-off" else self.region

    @property
    def is_order(self) -> bool:
        return self.kind not in ("delivery", "write-off")

    @property
    def travel(self) -> timedelta:
        return self.arrives - self.leaves


@dataclass(frozen=True)
class Hold:
    """No plan orders this kind of move for the region, up to and including a date."""

    region: str
    kind: HoldKind
    until: date

    def bars(self, shipment: Shipment) -> bool:
        end = shipment.target if self.kind == "send" else shipment.source
        return end == self.region and shipment.leaves <= self.until


@dataclass(frozen=True)
class Books:
    """Everything on record that says where units are."""

    owned: Mapping[str, int]  # the regions to plan, with what each owns unless a count says
    opening: Count  # the stockpile's opening balance
    counts: Sequence[Count]  # from the feeds
    shipments: Sequence[Shipment]  # besides the orders: deliveries, write-offs, simulated moves
    production: Mapping[date, int]
    holds: Sequence[Hold] = ()
    lanes: Sequence[Lane] = ()
    orders: Sequence["Order"] = ()
    own_units_only: Collection[str] = ()  # the regions whose counts leave out borrowed units
    counts_are_evidence: bool = True  # if not, a count only replaces its place's figure
    typed_counts: Sequence[Count] = ()  # one for each place and day; they outrank the feeds
    confirmed: Collection[tuple[str, date]] = ()  # the places and days that a person vouched for
    # If the books were closed: the earlier counts and orders are then only those that it names.
    forward: "BroughtForward | None" = None

    @property
    def all_counts(self) -> Sequence[Count]:
        return merge_counts(self.counts, self.typed_counts) if self.typed_counts else self.counts

    def counts_not_in(self, other: "Books") -> list[Count]:
        known = set(other.counts)
        return [count for count in self.counts if count not in known] if known else [*self.counts]

    def not_reported(self, day: date) -> list[str]:
        """The regions that have given no figure for that morning."""
        todays = (count for count in self.all_counts if count.date == day)
        reported = {count.region for count in todays if count != Count(count.region, day)}
        return sorted(self.owned.keys() - reported)
