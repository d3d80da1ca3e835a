"""The one type for whatever ventplan has to tell a person. It holds no words: `reports/` has them.

Runs store notices, so a kind keeps its name and its values for good.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, Self

import numpy as np

from model.ledger.orders import Order
from model.ledger.records import Hold, Shipment
from model.notice_kinds import Kind

Audience = Literal["planner", "operator", "region"]  # who can act on it
# A note did no harm. A warning may change an order. An alert must not be missed, so it goes in the
# subject. A fault keeps a file out of the plan until an operator accepts it.
Severity = Literal["note", "warning", "alert", "fault"]
Values = dict[str, bool | int | float | str | list[str] | dict[str, int] | None]


def plain(**values: Any) -> Values:
    """The values as JSON can hold them."""

    def converted(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        return value.isoformat() if isinstance(value, date) else value

    return {name: converted(value) for name, value in values.items()}


@dataclass(frozen=True)
class Subject:
    """One thing that a notice lists: a place, an order, a hold or a change of stock.

    Its places may be shown its values, so those must not be of any other place.
    """

    places: tuple[str, ...]
    values: Values = field(default_factory=dict)
    move: Shipment | None = None

    @classmethod
    def place(cls, name: str, **values: Any) -> Self:
        return cls((str(name),), plain(**values))

    @classmethod
    def order(cls, order: Order, **values: Any) -> Self:
        """Its `move` has the units first ordered, and `units` are those that it has now."""
        as_placed = replace(order.shipment, units=order.ordered)
        return cls(
            order.regions or (order.target,),
            plain(id=order.id, units=order.units, **values),
            as_placed,
        )

    @classmethod
    def hold(cls, hold: Hold) -> Self:
        return cls.place(hold.region, stops=hold.kind, until=hold.until)

    @classmethod
    def change(cls, change: Shipment) -> Self:
        return cls((change.place,), move=change)


@dataclass(frozen=True)
class Notice:
    """A note, warning, alert or fault."""

    kind: Kind
    subjects: tuple[Subject, ...] = ()
    values: Values = field(default_factory=dict)
    audience: Audience = "planner"
    severity: Severity = "warning"
    # A warning that a file may be misread is mailed to operators once, not daily. Its text changes
    # with the file's name and rows, so these keys are what identifies it.
    topics: tuple[str, ...] = ()
    # A minor warning is background. Any other could make today's orders wrong, so it comes first.
    minor: bool = False
    is_doubt: bool = False  # about regions' figures, so it is also printed beside their orders

    @classmethod
    def of(cls, kind: Kind, *subjects: Subject, **values: Any) -> Self:
        return cls(kind, subjects, plain(**values))

    @classmethod
    def naming(cls, kind: Kind, places: Iterable[str], **values: Any) -> Self:
        return cls.of(kind, *map(Subject.place, places), **values)

    @classmethod
    def about_orders(cls, kind: Kind, orders: Iterable[Order], **values: Any) -> Self:
        return cls.of(kind, *map(Subject.order, orders), **values)

    def as_minor(self) -> Self:
        return replace(self, minor=True)

    def as_doubt(self) -> Self:
        return replace(self, is_doubt=True)

    def as_alert(self) -> Self:
        return replace(self, severity="alert")

    def for_operator(self, *topics: str) -> Self:
        return replace(self, audience="operator", topics=topics)

    def about(self, places: Collection[str]) -> Self:
        """The notice with only the subjects that touch these places."""
        kept = (each for each in self.subjects if any(name in places for name in each.places))
        return replace(self, subjects=tuple(kept))

    @property
    def is_assumption(self) -> bool:
        """A note for planners says what the figures take for granted."""
        return (self.audience, self.severity) == ("planner", "note")


def drop_empty(notices: Iterable[Notice]) -> list[Notice]:
    """The notices that list at least one subject."""
    return [notice for notice in notices if notice.subjects]


def operator_troubles(notices: Iterable[Notice]) -> list[Notice]:
    """The notices that an operator must act on, and is reminded of daily."""
    return [
        n for n in notices if n.audience == "operator" and n.severity != "note" and not n.topics
    ]


def overdraft_alerts(overdrawn: Mapping[str, int], orders: Iterable[Order]) -> list[Notice]:
    """The alert for books that are below zero, if they are. Its subjects are the orders to cut."""
    if not overdrawn:
        return []
    to_cut = (Subject.order(o, lacks=o.finding.uncovered) for o in orders if o.finding.uncovered)
    return [Notice.of(Kind.BELOW_ZERO, *to_cut, below_zero=dict(overdrawn)).as_alert()]
