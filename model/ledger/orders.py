"""Orders: sends, recalls and loans, with what became of each."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal

from model.ledger.books import STOCKPILE, Hold, Shipment

OrderKind = Literal["send", "recall", "loan"]
OrderStatus = Literal[
    "assumed", "amended", "confirmed", "cancelled", "lapsed", "replaced", "withdrawn"
]


@dataclass(frozen=True)
class Order:
    id: int | None  # None until it is stored
    run_id: int | None  # None if a planner added it, or only the shipments feed knows of it
    date: date
    region: str  # of a loan, the borrower
    kind: OrderKind
    ordered: int
    units: int  # what counts as shipped
    arrives: datetime.date
    status: OrderStatus = "assumed"
    note: str = ""
    left_on: datetime.date | None = None  # the later day whose shipment is this order, if any
    lender: str | None = None
    from_feed: bool = False  # the shipments feed set its units, and only the feed can change them
    stands: bool = False  # a planner changed or declined it, so no plan of its day adds to it
    received: bool = False
    decided_by: str | None = None  # the last person to answer it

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
    def state(self) -> str:
        """A version tag for forms. If it has changed since a page was shown, the page is stale."""
        return f"{self.status}.{self.units}.{self.arrives}.{self.received:d}"


def order_between(source: str, target: str) -> tuple[str, OrderKind, str | None]:
    """The region, kind and lender of an order from one place to another."""
    if target == STOCKPILE:
        return source, "recall", None
    return (target, "send", None) if source == STOCKPILE else (target, "loan", source)


def shipments_of(orders: Iterable[Order]) -> list[Shipment]:
    return [order.shipment for order in orders if order.units]


def order_states(orders: Iterable[Order]) -> dict[int, str]:
    return {order.id: order.state for order in orders if order.id}


def standing_holds(orders: Iterable[Order], today: date) -> list[Hold]:
    """An order that a planner changed closes its region, in that direction, for the day."""
    return [
        Hold(order.lender or order.region, "send" if order.kind == "send" else "recall", today)
        for order in orders
        if order.stands and order.date == today
    ]
