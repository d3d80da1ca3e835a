"""One shipment while the accounts are kept: how many of its units are at each stage."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from enum import IntEnum
from typing import NamedTuple

from model.ledger.journal import Account, Elsewhere, Entry, EntryReason, Journal
from model.ledger.orders import Order
from model.ledger.records import Shipment


class Stage(IntEnum):
    AT_SOURCE = 0
    UNDER_WAY = 1
    ASSUMED = 2  # at the target, because they are due there
    SEEN = 3  # at the target, in one of its counts
    MISSING = 4
    LOST = 5
    CUT = 6  # at the source, because a planner took them off the order


_REASONS: dict[Stage, EntryReason] = {
    Stage.AT_SOURCE: "not shipped",
    Stage.UNDER_WAY: "left",
    Stage.ASSUMED: "arrived",
    Stage.SEEN: "arrived",
    Stage.MISSING: "missing",
    Stage.LOST: "lost",
}


class Progress(NamedTuple):
    """The fields of a `TrackedMove` that change."""

    due: date
    units: list[int]
    source_counted: bool
    target_counted: bool
    seen_leaving: bool
    seen_on: date | None
    doubted: bool


@dataclass(eq=False, slots=True)
class TrackedMove:
    shipment: Shipment
    order: Order | None  # None for a delivery, a write-off, or a simulated move
    source: Account
    target: Account
    due: date
    units: list[int] = field(default_factory=lambda: [0] * len(Stage))  # [stage]
    source_counted: bool = False  # since it left
    target_counted: bool = False  # since it was taken to have arrived
    seen_leaving: bool = False
    seen_on: date | None = None  # the newest count that showed some of its units at the target
    doubted: bool = False  # its source had not carried out the order before it

    @property
    def key(self) -> str:
        """The order's number. A delivery or a write-off has none, and goes by all its figures."""
        return str(self.order.id if self.order else self.shipment)

    @property
    def progress(self) -> Progress:
        return Progress._make(getattr(self, name) for name in Progress._fields)

    @property
    def is_unsettled(self) -> bool:
        return self.units[Stage.MISSING] + self.units[Stage.UNDER_WAY] > 0

    @property
    def received(self) -> bool:
        """Someone recorded its arrival, which no count overrules."""
        return self.order is not None and self.order.received_by is not None

    @property
    def known_to_have_left(self) -> bool:
        return self.order is not None and self.order.known_to_have_left

    @property
    def answered_on(self) -> date:
        return (self.order.answered_on if self.order else None) or date.min

    @property
    def withheld(self) -> bool:
        """It is not taken to arrive until something shows that it left."""
        unproved = not (self.seen_leaving or self.known_to_have_left)
        return self.doubted and unproved and self.units[Stage.UNDER_WAY] > 0

    @property
    def shipped(self) -> int:
        return sum(self.units) - self.units[Stage.AT_SOURCE] - self.units[Stage.CUT]

    @property
    def delivered(self) -> int:
        """The units that have arrived, or are still expected to."""
        return self.shipped - self.units[Stage.MISSING] - self.units[Stage.LOST]

    @property
    def on_site(self) -> int:
        """The units that are taken to be at the target."""
        return self.units[Stage.ASSUMED] + self.units[Stage.SEEN]

    def arrived_on(self, today: date) -> date:
        """When those came. Units in a count had come by the day before it."""
        return min(self.due, self.seen_on - timedelta(1) if self.seen_on else today)

    def shift(self, journal: Journal, day: date, old: Stage, new: Stage, units: int) -> None:
        """Pass units from one stage to another, and post that in the journal."""
        self.units[old] -= units
        self.units[new] += units
        if new is Stage.SEEN and units:
            self.seen_on = day
        ends = self._account(old), self._account(new)
        number = self.order.id if self.order else None
        journal.post(Entry(day, *ends, units, _REASONS[new], self.shipment, number))

    def land(self, journal: Journal, day: date) -> None:
        self.shift(journal, day, Stage.UNDER_WAY, Stage.ASSUMED, self.units[Stage.UNDER_WAY])
        self.target_counted = False

    def _account(self, stage: Stage) -> Account:
        if stage in (Stage.AT_SOURCE, Stage.CUT):
            return self.source
        if stage in (Stage.ASSUMED, Stage.SEEN):
            return self.target
        if stage is Stage.LOST or self.shipment.kind == "delivery":
            return Elsewhere.OUTSIDE  # a delivery enters the books when it arrives
        return Elsewhere.UNDER_WAY if stage is Stage.UNDER_WAY else Elsewhere.MISSING
