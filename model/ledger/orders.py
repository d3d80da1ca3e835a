"""An order: what people decided about it, where its units are, and the state that follows.

Runs and the log store orders, so a new field needs a default.
"""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from typing import Literal, NamedTuple, Self
from zlib import crc32

from model.ledger.places import ONE_DEPOT, STOCKPILE, OrderKind, kind_between
from model.ledger.records import Count, Hold, Shipment

OrderStatus = Literal[
    "assumed", "amended", "confirmed", "cancelled", "lapsed", "replaced", "withdrawn"
]
VOID = ("lapsed", "replaced", "withdrawn")  # it was taken back without anyone declining it


class Role(StrEnum):
    """The side from which someone answers an order. The last two are the regions at its ends."""

    PLANNER = "planner"
    SENDER = "sender"
    RECEIVER = "receiver"


class State(StrEnum):
    """docs/books.md says what each of these means."""

    PROPOSED = "proposed"
    CONFIRMED = "confirmed"
    UNCOVERED = "uncovered"
    UNDER_WAY = "under way"
    NOT_SHIPPED = "not shipped"
    PARTLY_SHIPPED = "partly shipped"
    MISSING = "missing"
    ARRIVED = "arrived"
    RECEIVED = "received"
    LOST = "lost"
    LAPSED = "lapsed"
    CLOSED = "closed"


YET_TO_LEAVE = frozenset({State.PROPOSED, State.CONFIRMED, State.UNCOVERED})
IN_DOUBT = frozenset({State.UNCOVERED, State.NOT_SHIPPED, State.PARTLY_SHIPPED, State.MISSING})


@dataclass(frozen=True)
class Finding:
    """What the accounts show of an order, as against what is on record for it."""

    seen_leaving: bool = False  # a count of its source lacks the units
    seen: int = 0  # units that a count of its target holds
    seen_on: datetime.date | None = None  # the date of that count
    unshipped: int = 0  # units that a count shows to be still at the source
    overturned: int = 0  # units that a planner cut, and that a later count shows to have come
    missing: int = 0  # units that are due, and that the target's count lacks
    uncovered: int = 0  # units that it takes from a place that does not have them
    withheld: bool = False  # plans do not count on it until a count or a receipt shows it


class Whereabouts(NamedTuple):
    """Where an order's units are, and by what evidence. Each unit is in one of these."""

    unshipped: int  # by the source's count
    expected: int  # by the assumption that it shipped, or by the feed or the source's count
    arrived: int  # by a receipt or, without one, by the target's count
    missing: int  # by the target's count
    lost: int  # by a receipt, or by a planner's word

    @property
    def shipped(self) -> int:
        return sum(self) - self.unshipped

    @property
    def delivered(self) -> int:
        """The units that have arrived, or are still expected to."""
        return self.expected + self.arrived

    @property
    def has_arrived(self) -> bool:
        """Some came, and no more can."""
        return self.arrived > 0 and not (self.expected or self.missing)


@dataclass(frozen=True)
class Order:
    # As it was placed.
    id: int | None  # None until it is stored
    run_id: int | None  # None if a planner added it, or only the shipments feed knows of it
    date: date
    source: str
    target: str
    ordered: int

    # As people and the shipments feed have left it.
    units: int  # that leave
    arrives: datetime.date
    status: OrderStatus = "assumed"  # only a planner or the feed makes it confirmed or amended
    came: int | None = None  # the units that someone says arrived; the others are lost
    received_by: Role | None = None  # if `came` is a receipt, which no count overrules
    from_feed: bool = False  # the shipments feed set its units, and only the feed can change them
    left_on: datetime.date | None = None  # the later day whose shipment is this order, if any
    stands: bool = False  # someone changed or declined it, so no plan of its day adds to it
    disobeyed: bool = False  # a planner cut it on learning that it had not left
    answered_on: datetime.date | None = None  # the books' date when units were called lost, or cut
    decided_by: str | None = None  # the last person to answer it
    accepted_by: str | None = None  # who agreed to its units, for the region that ships them
    note: str = ""
    reference: str = ""  # free text for its slip, such as the carrier
    serials: tuple[str, ...] = ()  # of its units, as far as anyone listed them
    not_come: tuple[str, ...] = ()  # of those, the ones that its receipt left unticked
    first_depot: str | None = None  # that it was placed with, if a planner has chosen another

    # Why the plan placed it.
    reason: str = ""
    counts: tuple[Count, ...] = ()  # the newest then, of its source and of those it is for

    finding: Finding = Finding()
    depots: tuple[str, ...] = field(default=ONE_DEPOT, compare=False)  # the site's

    @classmethod
    def placed(
        cls,
        day: datetime.date,
        source: str,
        target: str,
        units: int,
        days: int,
        depots: tuple[str, ...],
    ) -> Self:
        """A new order, which has no number yet."""
        arrives = day + datetime.timedelta(days)
        return cls(None, None, day, source, target, units, units, arrives, depots=depots)

    @property
    def whereabouts(self) -> Whereabouts:
        found = self.finding
        shipped = self.units - found.unshipped + found.overturned
        if self.received_by:
            came = self.came or 0
            return Whereabouts(found.unshipped, 0, came, 0, shipped - came)
        lost = min(self.lost, shipped - found.seen)  # a later count may have found some
        expected = shipped - found.seen - found.missing - lost
        return Whereabouts(found.unshipped, expected, found.seen, found.missing, lost)

    @property
    def state(self) -> State:
        """The first of these that holds. A receipt outranks all else."""
        where, found = self.whereabouts, self.finding
        if self.received_by:
            return State.RECEIVED
        if not sum(where):
            return State.LAPSED if self.status == "lapsed" else State.CLOSED
        if where.missing:
            return State.MISSING
        if where.lost:
            return State.LOST
        if where.unshipped:
            return State.PARTLY_SHIPPED if where.shipped else State.NOT_SHIPPED
        if found.uncovered:
            return State.UNCOVERED
        if where.has_arrived:
            return State.ARRIVED
        if self.from_feed or found.seen_leaving or where.arrived:
            return State.UNDER_WAY
        return State.CONFIRMED if self.has_go_ahead else State.PROPOSED

    @property
    def has_go_ahead(self) -> bool:
        """A planner agreed to its units, or the feed says that they have gone."""
        return self.units > 0 and self.status in ("confirmed", "amended")

    @property
    def awaits_go_ahead(self) -> bool:
        return self.state in YET_TO_LEAVE and not self.has_go_ahead

    @property
    def is_in_doubt(self) -> bool:
        """The counts or the books speak against it, so it needs an answer of its own."""
        return self.state in IN_DOUBT or self.finding.withheld

    @property
    def known_to_have_left(self) -> bool:
        """A receipt, a loss or the shipments feed says so, which no count overrules."""
        return self.from_feed or self.came is not None

    @property
    def lost(self) -> int:
        """The units that were said never to arrive."""
        return 0 if self.came is None else self.units - self.came

    @property
    def cut(self) -> int:
        """The ordered units that a planner says did not leave, if a count may overturn that."""
        return max(self.ordered - self.units, 0) if self.answered_on and not self.from_feed else 0

    @property
    def covered(self) -> int:
        """The shipped units that its source has, by the books."""
        return self.whereabouts.shipped - self.finding.uncovered

    @property
    def arrived_on(self) -> datetime.date | None:
        """By its receipt, or else the day before the count that first held it."""
        if self.received_by:
            return self.arrives
        if self.whereabouts.has_arrived and self.finding.seen_on:
            return max(self.finding.seen_on - datetime.timedelta(1), self.date)
        return None

    @property
    def version(self) -> str:
        """A tag for forms. If it has changed since a page was shown, the page is stale."""
        lost = f".{self.lost}" if self.lost else ""
        depot = "" if self.depot in (None, STOCKPILE) else f".{crc32(str(self.depot).encode()):x}"
        return f"{self.status}.{self.units}.{self.arrives}.{bool(self.received_by):d}{lost}{depot}"

    @property
    def shipment(self) -> Shipment:
        dates = self.date, self.arrives
        return Shipment(self.source, self.target, self.units, *dates, depots=self.depots)

    @property
    def days(self) -> int:
        """The days that it is under way."""
        return (self.arrives - self.date).days

    @property
    def kind(self) -> OrderKind:
        return kind_between(self.source, self.target, self.depots)

    @property
    def regions(self) -> tuple[str, ...]:
        """Its ends that are regions, the target first."""
        return tuple(place for place in (self.target, self.source) if place not in self.depots)

    @property
    def region(self) -> str | None:
        """The first of those. A transfer has none."""
        return next(iter(self.regions), None)

    @property
    def depot(self) -> str | None:
        """That of a send or a recall."""
        return {"send": self.source, "recall": self.target}.get(self.kind)

    def with_depot(self, depot: str) -> Self:
        return replace(self, source=depot) if self.kind == "send" else replace(self, target=depot)

    @property
    def first_ends(self) -> tuple[str, str]:
        """Its source and its target, as it was placed."""
        placed = self.with_depot(self.first_depot) if self.first_depot else self
        return placed.source, placed.target

    @property
    def route(self) -> list[tuple[str, str]]:
        """Its ends as ("from", name) and ("to", name). A site's only depot goes without saying."""
        ends = ("from", self.source), ("to", self.target)
        return [(word, place) for word, place in ends if (place,) != self.depots]

    def __str__(self) -> str:
        return " ".join([self.kind, f"{self.ordered:,}", *map(" ".join, self.route)])


def listed_status(order: Order) -> str:
    """The `status` of JSON and CSV: the order's own, unless its units' whereabouts say more."""
    where = order.whereabouts
    if order.units and not where.shipped:
        return "not shipped"
    if where.missing:
        return "missing"
    if order.units and not where.delivered:
        return "lost"
    has_left = order.finding.seen_leaving or where.arrived or where.lost
    return (
        "confirmed"
        if order.finding.overturned or (has_left and order.status == "assumed")
        else order.status
    )


def shipments_of(orders: Iterable[Order]) -> list[Shipment]:
    """The shipments that plans count on. Missing and lost units are written off at the target."""
    shipments = []
    for order in orders:
        where = order.whereabouts
        if where.shipped:
            shipments.append(replace(order.shipment, units=where.shipped))
        if short := where.shipped - where.delivered:
            shipments.append(Shipment(order.target, None, short, order.date, order.date))
    return shipments


def versions(orders: Iterable[Order]) -> dict[int, str]:
    return {order.id: order.version for order in orders if order.id}


def standing_holds(orders: Iterable[Order], today: date) -> list[Hold]:
    """An order that someone changed closes its region, in that direction, for the day."""
    return [
        Hold(order.target, "send", today)
        if order.kind == "send"
        else Hold(order.source, "recall", today)
        for order in orders
        if order.stands and order.date == today and order.regions
    ]
