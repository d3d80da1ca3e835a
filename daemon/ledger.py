"""The ledger's rules: which orders count as carried out, and what overrides that."""

import datetime
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

from ingest.findings import some
from model.briefing import Caveat
from model.errors import InputError
from model.position import MOST_DAYS_UNDER_WAY, Kind, Shipment
from model.problem import Policy, Schedule

Status = Literal["assumed", "amended", "confirmed", "cancelled", "lapsed", "replaced"]


@dataclass(frozen=True)
class Order:
    id: int | None  # None until it is stored
    run_id: int | None  # None for a shipment that only the feed knows of
    date: date
    region: str
    kind: Kind
    ordered: int
    units: int  # what counts as shipped
    arrives: datetime.date
    status: Status = "assumed"
    note: str = ""

    def __str__(self) -> str:
        return (
            f"{self.kind} {self.ordered:,} {'to' if self.kind == 'send' else 'from'} {self.region}"
        )


def shipments(orders: Iterable[Order]) -> list[Shipment]:
    return [Shipment(o.region, o.kind, o.units, o.date, o.arrives) for o in orders if o.units]


def lead_days(regions: Sequence[str], policy: Policy) -> dict[tuple[str, Kind], int]:
    by_kind: dict[Kind, list[int]] = {
        "send": policy.outbound_days.tolist(),
        "recall": policy.return_days.tolist(),
    }
    return {
        (region, kind): days[n]
        for kind, days in by_kind.items()
        for n, region in enumerate(regions)
    }


def todays_orders(
    schedule: Schedule, regions: Sequence[str], policy: Policy, today: date
) -> list[Order]:
    """Day 0 of a schedule: the only day that is acted on."""
    today_by_kind = {"send": schedule.send[:, 0], "recall": schedule.recall[:, 0]}
    index = {region: n for n, region in enumerate(regions)}
    return [
        Order(None, None, today, region, kind, units, units, today + timedelta(days))
        for (region, kind), days in lead_days(regions, policy).items()
        if (units := int(today_by_kind[kind][index[region]]))
    ]


def without_undelivered(
    orders: Sequence[Order], unmailed: Collection[int], filed: Collection[int], today: date
) -> list[Order]:
    """Void the orders that reached no planner.

    The reports of `unmailed` runs got nowhere. Those of `filed` runs went to the folder: their
    orders count as carried out, unless that same day is planned again.
    """
    return [
        replace(order, units=0, status="replaced" if order.date == today else "lapsed")
        if order.status == "assumed"
        and (order.run_id in unmailed or (order.date == today and order.run_id in filed))
        else order
        for order in orders
    ]


def voided(changed: Sequence[Order]) -> list[Caveat]:
    """What planners must be told of the orders that this run voids."""
    warnings = []
    if lapsed := [order for order in changed if order.status == "lapsed"]:
        days = some(sorted({order.date for order in lapsed}))
        text = f"The orders of {days} reached no planner and have lapsed ({{}})."
        warnings.append(caveat(f"{text} This plan takes them as not shipped.", lapsed))
    if replaced := [order for order in changed if order.status == "replaced"]:
        text = "This plan replaces today's earlier orders, which were not mailed ({})."
        warnings.append(caveat(f"{text} Do not ship those.", replaced))
    return warnings


def caveat(text: str, orders: Iterable[Order]) -> Caveat:
    return Caveat(text, tuple((order.region, str(order)) for order in orders))


def amended(order: Order, units: int | None, arrives: date | None, note: str | None) -> Order:
    """A planner's correction. Zero units cancels the order."""
    if order.status == "confirmed":
        raise InputError(
            f"Order {order.id} is set by the shipments feed. Correct the feed: list that region "
            "and day with the right figure, or with 0, and a true arrival date under `arrives`."
        )
    if arrives and not 0 <= (arrives - order.date).days <= MOST_DAYS_UNDER_WAY:
        raise InputError(
            f"Order {order.id} leaves on {order.date}, so it cannot arrive on {arrives}."
        )
    if units is None and not order.units:
        raise InputError(
            f"Order {order.id} is {order.status}. If it did ship, give --units as well."
        )
    units = order.units if units is None else units
    return replace(
        order,
        units=units,
        arrives=arrives or order.arrives,
        status="amended" if units else "cancelled",
        note=order.note if note is None else note,
    )
