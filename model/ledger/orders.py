"""Orders: sends, recalls and loans, with what became of each."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from model.ledger.books import STOCKPILE, Hold, Shipment

OrderKind = Literal["send", "recall", "loan"]
OrderStatus = Literal[
    "assumed", "amended", "confirmed", "cancelled", "lapsed", "replaced", "withdrawn"
]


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


@dataclass(frozen=True)
class Order:
    id: int | None  # None until it is stored
    run_id: int | None  # None if a planner added it, or only the shipments feed knows of it
    date: date
    region: str  # of a loan, the borrower
    kind: OrderKind
    ordered: int
    units: int  # shipped, by the record; `shipped` allows for what the counts show
    arrives: datetime.date
    status: OrderStatus = "assumed"
    note: str = ""
    left_on: datetime.date | None = None  # the later day whose shipment is this order, if any
    lender: str | None = None
    from_feed: bool = False  # the shipments feed set its units, and only the feed can change them
    stands: bool = False  # a planner changed or declined it, so no plan of its day adds to it
    received: bool = False  # by a planner's record
    decided_by: str | None = None  # the last person to answer it
    lost: int = 0  # of `units`, those that a planner says will never arrive
    answered_on: datetime.date | None = None  # the plan's date when units were called lost, or cut
    disobeyed: bool = False  # a planner cut it after a count showed that it had not left
    reason: str = ""  # the plan's
    accepted_by: str | None = None  # who agreed to its units, for the region that ships them
    reference: str = ""  # free text for its slip, such as the carrier or serial numbers
    finding: Finding = Finding()

    def __str__(self) -> str:
        return f"{self.kind} {self.ordered:,} {self.route}"

    @property
    def route(self) -> str:
        if self.kind == "loan":
            return f"from {self.lender} to {self.region}"
        return f"{'to' if self.kind == 'send' else 'from'} {self.region}"

    @property
    def source(self) -> str:
        return self.shipment.source or STOCKPILE

    @property
    def target(self) -> str:
        return self.shipment.target or STOCKPILE

    @property
    def regions(self) -> tuple[str, ...]:
        return (self.region, self.lender) if self.lender else (self.region,)

    @property
    def shipment(self) -> Shipment:
        return Shipment(self.region, self.kind, self.units, self.date, self.arrives, self.lender)

    @property
    def known_to_have_left(self) -> bool:
        return self.from_feed or self.received or self.lost > 0

    @property
    def has_left(self) -> bool:
        """By the record, or by a count at either end."""
        return self.known_to_have_left or self.finding.seen_leaving or self.finding.seen > 0

    @property
    def has_go_ahead(self) -> bool:
        """A planner agreed to its units. Until then it is only recommended."""
        return self.units > 0 and self.status in ("confirmed", "amended")

    @property
    def can_be_refused(self) -> bool:
        """It is asked of a region, and nothing shows that it has left."""
        return self.units > 0 and self.source != STOCKPILE and not self.has_left

    def takes_regions_receipt(self, today: datetime.date) -> bool:
        """Its target may say what came, unless that would write off units that never had to go."""
        assumed_gone = self.source == STOCKPILE and self.date < today
        is_open = (self.is_awaited or self.finding.missing > 0) and not self.finding.uncovered
        return is_open and (self.has_go_ahead or self.has_left or assumed_gone)

    @property
    def shipped(self) -> int:
        return self.units - self.finding.unshipped + self.finding.overturned

    @property
    def cut(self) -> int:
        """The ordered units that a planner says did not leave, if a count may overturn that."""
        return max(self.ordered - self.units, 0) if self.answered_on and not self.from_feed else 0

    @property
    def still_lost(self) -> int:
        """The lost units, less any that a later count has found."""
        return min(self.lost, self.shipped - self.finding.seen)

    @property
    def delivered(self) -> int:
        """The units that have arrived, or are still expected to."""
        return self.shipped - self.finding.missing - self.still_lost

    @property
    def has_arrived(self) -> bool:
        """By a planner's record, or because a count holds all that can come."""
        return self.received or 0 < self.finding.seen == self.shipped - self.still_lost

    @property
    def arrived_on(self) -> datetime.date | None:
        """As recorded, or else the day before the count that first held it."""
        if self.received or not (self.has_arrived and self.finding.seen_on):
            return self.arrives if self.received else None
        return max(self.finding.seen_on - datetime.timedelta(1), self.date)

    @property
    def is_awaited(self) -> bool:
        return self.delivered > 0 and not self.has_arrived and not self.finding.missing

    @property
    def is_in_doubt(self) -> bool:
        """The counts or the books speak against it, so it needs an answer of its own."""
        found = self.finding
        return bool(found.missing or found.unshipped or found.uncovered or found.withheld)

    @property
    def is_unanswered(self) -> bool:
        """No person, feed or count has said whether it left."""
        return self.outcome == "assumed"

    @property
    def covered(self) -> int:
        """The shipped units that its source has, by the books."""
        return self.shipped - self.finding.uncovered

    @property
    def outcome(self) -> str:
        """Its status, once losses and the counts are allowed for."""
        if self.units and not self.shipped:
            return "not shipped"
        if self.finding.missing:
            return "missing"
        if self.units and not self.delivered:
            return "lost"
        if self.finding.overturned:
            return "confirmed"
        shown = self.finding.seen_leaving or self.finding.seen
        return "confirmed" if self.status == "assumed" and shown else self.status

    @property
    def state(self) -> str:
        """A version tag for forms. If it has changed since a page was shown, the page is stale."""
        lost = f".{self.lost}" if self.lost else ""
        return f"{self.status}.{self.units}.{self.arrives}.{self.received:d}{lost}"


def order_between(source: str, target: str) -> tuple[str, OrderKind, str | None]:
    """The region, kind and lender of an order from one place to another."""
    if target == STOCKPILE:
        return source, "recall", None
    return (target, "send", None) if source == STOCKPILE else (target, "loan", source)


def shipments_of(orders: Iterable[Order]) -> list[Shipment]:
    """The shipments that plans count on. Missing and lost units are written off at the target."""
    shipments = []
    for order in orders:
        if order.shipped:
            shipments.append(replace(order.shipment, units=order.shipped))
        if short := order.shipped - order.delivered:
            shipments.append(Shipment(order.target, "write-off", short, order.date, order.date))
    return shipments


def order_states(orders: Iterable[Order]) -> dict[int, str]:
    return {order.id: order.state for order in orders if order.id}


def standing_holds(orders: Iterable[Order], today: date) -> list[Hold]:
    """An order that a planner changed closes its region, in that direction, for the day."""
    return [
        Hold(order.lender or order.region, "send" if order.kind == "send" else "recall", today)
        for order in orders
        if order.stands and order.date == today
    ]
