"""Double-entry bookkeeping: each entry takes units from one account and gives them to another."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from typing import Literal, NamedTuple

from model.ledger.records import Shipment


class Elsewhere(Enum):
    """The accounts that are not places. The last two are where units enter and leave the books."""

    UNDER_WAY = "under way"
    MISSING = "missing"
    OPENING = "opening"
    OUTSIDE = "outside"


Account = str | Elsewhere
EntryReason = Literal[
    "opening",
    "brought forward",
    "renamed",
    "production",
    "left",
    "not shipped",
    "arrived",
    "missing",
    "lost",
    "unexplained",
]


class Entry(NamedTuple):
    date: date
    source: Account
    target: Account
    units: int
    reason: EntryReason
    shipment: Shipment | None = None
    order: int | None = None


class StatementLine(NamedTuple):
    entry: Entry
    change: int
    on_site: int  # after the entry


@dataclass(frozen=True)
class Balance:
    """opening + added - removed = on_site + under_way + missing."""

    opening: int  # each place's first count, or what was brought forward
    added: int  # production, deliveries, and counts above the books
    removed: int  # write-offs, losses, and counts below the books
    on_site: int
    under_way: int
    missing: int
    out_of_service: int  # of `on_site`


@dataclass
class Journal:
    entries: list[Entry] = field(default_factory=list)
    level: Counter[Account] = field(default_factory=Counter)
    # By place: the units that orders have brought, less those that they have taken.
    borrowed: Counter[Account] = field(default_factory=Counter)

    def post(self, entry: Entry) -> None:
        source, target, units = entry.source, entry.target, entry.units
        if not units or source == target:
            return
        if units < 0:
            entry = entry._replace(source=target, target=source, units=-units)
        self.entries.append(entry)
        self.level[source] -= units
        self.level[target] += units
        if entry.shipment and entry.shipment.is_order:
            self.borrowed[source] -= units
            self.borrowed[target] += units

    @property
    def total(self) -> int:
        """The units on site, under way or missing."""
        return -self.level[Elsewhere.OPENING] - self.level[Elsewhere.OUTSIDE]

    def statement(self, place: str) -> Iterator[StatementLine]:
        """Every entry that led to the place's figure, oldest first."""
        on_site = 0
        for entry in self.entries:
            if place in (entry.source, entry.target):
                change = entry.units if entry.target == place else -entry.units
                on_site += change
                yield StatementLine(entry, change, on_site)
