"""Counts, shipments and holds. Runs and the log store these, so a new field needs a default.

A count dated D is of the morning of D, before that day's arrivals and departures.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal, NamedTuple

from model.ledger.places import ONE_DEPOT, OrderKind, as_party, kind_between

MOST_DAYS_UNDER_WAY = 90  # a later arrival is taken for a mistyped date
HoldKind = Literal["send", "recall"]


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

    @property
    def is_blank(self) -> bool:
        return self == Count(self.region, self.date)

    @property
    def has_patients(self) -> bool:
        """It counts the epidemic's patients, though there may be none."""
        return self.in_use is not None or self.waiting is not None

    def spare_gained_in(self, corrected: "Count") -> int:
        """How many more units the place has to spare, by the figures that this count gives."""

        def change(name: str) -> int:
            was, now = getattr(self, name), getattr(corrected, name)
            return 0 if was is None else (now or 0) - was

        return change("ventilators") - change("other_use") - change("in_use") - change("waiting")


class TypedCount(NamedTuple):
    entry: int  # its id in the log
    figures: Count
    confirms: bool  # it was vouched for


def overlay(old: Count, new: Count) -> Count:
    """The new count, with its blank figures filled in from the old one."""
    given = {key: value for key, value in vars(new).items() if value is not None}
    return Count(**vars(old) | given)


def merge_counts(counts: Iterable[Count], newer: Iterable[Count]) -> list[Count]:
    """One count for each place and day, with the newer figures laid over the older."""
    by_place_and_day = {(count.region, count.date): count for count in counts}
    for count in newer:
        older = by_place_and_day.get((count.region, count.date))
        by_place_and_day[count.region, count.date] = overlay(older, count) if older else count
    return list(by_place_and_day.values())


def last_figures(counts: Iterable[Count], place: str, day: date) -> Count:
    """The newest of each figure that the place has reported, up to and including that day."""
    last = Count(place, day)
    own = (count for count in counts if count.region == place and count.date <= day)
    for count in sorted(own, key=lambda count: count.date):
        last = overlay(last, count)
    return last


@dataclass(frozen=True)
class Shipment:
    """Units that change place. A delivery has no source, and a write-off has no target."""

    source: str | None
    target: str | None
    units: int
    leaves: date
    arrives: date
    # A write-off whose loss falls on the units' owner. Closings name write-offs by their repr.
    of_borrowed: bool = field(default=False, repr=False)
    depots: tuple[str, ...] = field(default=ONE_DEPOT, repr=False, compare=False)  # the site's

    @property
    def kind(self) -> OrderKind | Literal["delivery", "write-off"]:
        if self.source is None:
            return "delivery"
        if self.target is None:
            return "write-off"
        return kind_between(self.source, self.target, self.depots)

    @property
    def parties(self) -> tuple[str, str]:
        """Its source and its target, as debts name them."""
        return as_party(self.source or "", self.depots), as_party(self.target or "", self.depots)

    @property
    def is_from_depot(self) -> bool:
        return self.source in self.depots

    @property
    def place(self) -> str:
        """Where it goes or, for a write-off, where the units were."""
        return str(self.target or self.source)

    @property
    def is_order(self) -> bool:
        return self.source is not None and self.target is not None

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
