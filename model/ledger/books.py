"""The books: everything on record that says where units are, and what a closing brings forward."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

from model.allocation.lanes import Geography, Lane
from model.ledger.count_evidence import PlaceCounts
from model.ledger.debts import Debt
from model.ledger.incident import ACTIVE, Incident
from model.ledger.orders import Order
from model.ledger.out_of_service import ServiceChange
from model.ledger.records import Count, Hold, Shipment, TypedCount, merge_counts
from model.ledger.tracked_move import Progress

_DAYS_OF_HABIT = 14  # within which a region has reported by feed, or by typing, if that is its way


@dataclass(frozen=True)
class BroughtForward:
    """The accounts on the morning of `date`, before its counts. By default nothing is closed."""

    date: datetime.date = datetime.date.min
    on_site: Mapping[str, int] = field(default_factory=dict)
    under_way: int = 0
    missing: int = 0
    borrowed: Mapping[str, int] = field(default_factory=dict)
    places: Mapping[str, PlaceCounts] = field(default_factory=dict)  # without their moves
    # The earlier shipments that a count may still bear on, by `TrackedMove.key`.
    moves: Mapping[str, Progress] = field(default_factory=dict)
    # The few earlier counts that still say something, such as what a region owns.
    counts: Sequence[Count] = ()
    typed_counts: Sequence[Count] = ()
    # What all earlier shipments add up to.
    debts: Sequence[Debt] = ()
    received: Mapping[str, int] = field(default_factory=dict)
    given: Mapping[str, int] = field(default_factory=dict)
    last_send: Mapping[str, datetime.date] = field(default_factory=dict)

    @property
    def open_orders(self) -> list[int]:
        return [int(key) for key in self.moves if key.isdigit()]


@dataclass(frozen=True)
class Books:
    # The regions to plan, each with its count when first planned. It owns that, unless one says.
    owned: Mapping[str, int]
    openings: Sequence[Count]  # each depot's opening balance, by name
    counts: Sequence[Count]  # from the feeds
    shipments: Sequence[Shipment]  # besides the orders: deliveries, write-offs, simulated moves
    production: Mapping[tuple[str, date], int]  # by depot and day
    holds: Sequence[Hold] = ()
    lanes: Sequence[Lane] = ()
    orders: Sequence[Order] = ()
    own_units_only: Collection[str] = ()  # the regions whose counts leave out borrowed units
    counts_are_evidence: bool = True  # if not, a count only replaces its place's figure
    typed_counts: Sequence[Count] = ()  # one for each place and day; they outrank the feeds
    confirmed: Collection[tuple[str, date]] = ()  # the places and days that a person vouched for
    has_depot: bool = True  # if not, regions only lend to each other, and the depot stays empty
    service_changes: Sequence[ServiceChange] = ()  # in the order of the log
    turnaround_days: int = 0  # that a recalled unit is out of service at the depot
    incident: Incident = ACTIVE
    closed_depots: Collection[str] = ()  # the settings no longer have them
    geography: Geography = field(default_factory=Geography)
    # If the books were closed: the earlier counts and orders are then only those that it names.
    forward: BroughtForward | None = None

    @cached_property
    def depots(self) -> tuple[str, ...]:
        return tuple(opening.region for opening in self.openings)

    @property
    def open_depots(self) -> tuple[str, ...]:
        return tuple(name for name in self.depots if name not in self.closed_depots)

    @property
    def opened_on(self) -> date:
        return min(opening.date for opening in self.openings)

    @property
    def places(self) -> list[str]:
        return [*self.depots, *sorted(self.owned)]

    @cached_property
    def all_counts(self) -> Sequence[Count]:
        return merge_counts(self.counts, self.typed_counts) if self.typed_counts else self.counts

    def with_typed(self, typed: Sequence[TypedCount]) -> Self:
        """The books with these typed counts, the oldest entry first, in place of any others."""
        earlier = self.forward.typed_counts if self.forward else ()
        vouched_for = {(count.region, count.date): confirms for _, count, confirms in typed}
        return replace(
            self,
            typed_counts=merge_counts(earlier, (each.figures for each in typed)),
            confirmed={key for key, confirms in vouched_for.items() if confirms},
        )

    def counts_not_in(self, other: "Books") -> list[Count]:
        known = set(other.counts)
        return [count for count in self.counts if count not in known] if known else [*self.counts]

    def reports(self) -> list[Count]:
        """The counts that stand for a region's morning report, the oldest first.

        A figure of staff is none. Nor is a feed's figure of units alone, which may be from a
        standing list of what each region owns.
        """
        typed = {(c.region, c.date) for c in self.typed_counts if c.ventilators is not None}
        found = (c for c in self.all_counts if c.has_patients or (c.region, c.date) in typed)
        return sorted((c for c in found if c.region in self.owned), key=lambda count: count.date)

    def not_reported(self, day: date) -> list[str]:
        """The regions with no report of that morning."""
        return sorted(self.owned.keys() - {c.region for c in self.reports() if c.date == day})

    def not_typed(self, day: date) -> list[str]:
        """Where regions type their counts: those that have not, and for which no feed reports."""

        def reporting(counts: Sequence[Count]) -> set[str]:
            recent = (c for c in counts if 0 <= (day - c.date).days < _DAYS_OF_HABIT)
            return {count.region for count in recent if count.has_patients}

        by_feed = reporting(self.counts)
        if not reporting(self.typed_counts) - by_feed:
            return []
        return [name for name in self.not_reported(day) if name not in by_feed]
