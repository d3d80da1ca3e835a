"""What a person decided. The log stores these, so a new field needs a default."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from model.ledger.incident import Incident
from model.ledger.orders import Order, shipments_of
from model.ledger.out_of_service import ServiceChange
from model.ledger.records import Count, Hold, Shipment
from model.ledger.requests import Request

LogAction = Literal[
    "confirm",
    "amend",
    "cancel",
    "fit",
    "never-left",
    "receive",
    "lose",
    "add",
    "hold",
    "expect",
    "write-off",
    "withdraw",
    "undo",
    "accept",  # a region agrees to a recall or a loan, or to fewer units
    "refuse",
    "reference",
    "count",
    "request",
    "grant",
    "decline",  # a request; an order is declined by "cancel"
    "retract",
    "incident",
    "out-of-service",
    "back-in-service",
    "serials",
    "change-depot",
]


@dataclass(frozen=True)
class Decision:
    """One entry in the log. It is never edited: an undo is a new entry, which repeats the hold,
    change or count that it ends."""

    action: LogAction
    date: dt.date  # the day that it bears on
    what: str = ""  # in words, which it is given as it is logged
    before: Order | None = None
    after: Order | None = None
    hold: Hold | None = None
    change: Shipment | None = None  # a delivery or a write-off
    count: Count | None = None
    request: Request | None = None  # as the decision leaves it
    service: ServiceChange | None = None
    incident: Incident | None = None  # as the decision leaves it
    undoes: int | None = None
    caveats: tuple[str, ...] = ()  # the warnings that the planner was shown
    confirms: bool = False  # the count was vouched for, so plans do not wait for a second report
    # The rest is filled in as it is logged.
    id: int = 0
    when: dt.datetime = dt.datetime.min
    who: str = ""
    note: str = ""
    after_run: int = 0  # the newest run then

    @property
    def earliest(self) -> dt.date:
        """The first day of the books that it may change."""
        days = (each.leaves for each in (self.change, self.after and self.after.shipment) if each)
        return min([self.date, *days])

    @property
    def places(self) -> list[str]:
        """The places that it is about."""
        named = (self.hold, self.count, self.request)
        places = [each.region for each in named if each]
        places += [each.place for each in (self.change, self.service) if each]
        return [*places, *(self.after.regions if self.after else ())]

    @property
    def removed(self) -> list[Shipment]:
        """The shipments that it takes off the books."""
        if self.change:
            return [self.change] if self.undoes else []
        return shipments_of([self.before] if self.before else [])

    @property
    def added(self) -> list[Shipment]:
        if self.change:
            return [] if self.undoes else [self.change]
        return shipments_of([self.after] if self.after else [])

    @property
    def changes_order(self) -> bool:
        """It places an order, or changes its units, its arrival, its go-ahead or what came."""
        return (self.before and self.before.version) != (self.after and self.after.version)

    @property
    def bears_on_plans(self) -> bool:
        withheld = {order.finding.withheld for order in (self.before, self.after) if order}
        is_news = any((self.hold, self.count, self.service, self.incident))
        return is_news or self.removed != self.added or len(withheld) > 1

    @property
    def is_paperwork(self) -> bool:
        """It changes only what an order's slip says, and is no answer to the order."""
        return self.action in ("reference", "serials")


def in_effect(decisions: Sequence[Decision]) -> list[Decision]:
    """The decisions that still hold: neither undone, nor themselves an undo."""
    undone = {decision.undoes for decision in decisions}
    return [each for each in decisions if each.id not in undone and each.undoes is None]
