"""The figures of an after-action report. All come from the books, the log and reported counts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from statistics import median
from typing import NamedTuple

from model.ledger.accounts import Accounts
from model.ledger.decisions import Decision
from model.ledger.journal import Balance
from model.ledger.lending import lending
from model.ledger.tracked_move import Stage

_OVERRULING = ("add", "grant", "hold", "withdraw", "change-depot")


class RegionRecord(NamedTuple):
    """An order belongs to the period in which it left."""

    region: str
    waiting_days: int | None  # None if it never counted those waiting
    days_not_counted: int
    received: int  # with those still under way
    returned: int  # all that it shipped, its own that it lent included
    lost: int  # on the way to or from it, or written off there
    outstanding: int  # the borrowed units that it has at the end
    owed: int  # its own that others have then


class DepotRecord(NamedTuple):
    depot: str
    sent: int  # to regions
    recalled: int  # from them, with those still under way
    moved_in: int  # from other depots
    moved_out: int
    lost: int  # written off there, or on the way from another depot
    on_site: int  # at the end


class OrderTimes(NamedTuple):
    """The days are of the orders whose arrival a receipt or a count shows."""

    kind: str
    orders: int
    timed: int
    planned_days: float | None  # the median, as is the next
    days: float | None
    longest_days: int | None
    late: int | None


class Overruling(NamedTuple):
    entry: int
    date: date
    action: str
    who: str
    what: str
    note: str


class WeekRecord(NamedTuple):
    """A plan's outlook, and the shortage that the counts of its days then showed."""

    date: date
    outlook: float
    low: float
    high: float
    followed: float | None  # None unless every region's need is known on every day


@dataclass(frozen=True)
class AfterAction:
    name: str | None  # of the incident
    since: date
    until: date
    regions: list[RegionRecord]
    depots: list[DepotRecord]
    balance: Balance
    order_times: list[OrderTimes]
    overruled: list[Overruling]
    outlooks: list[WeekRecord]


def region_records(accounts: Accounts, since: date) -> list[RegionRecord]:
    """The accounts must be whole, and kept up to the period's last day."""
    waiting = defaultdict[str, list[int]](list)
    for count in accounts.books.all_counts:
        if count.waiting is not None and since <= count.date <= accounts.date:
            waiting[count.region].append(count.waiting)
    received, returned, lost, owes, owed = (Counter[str | None]() for _ in range(5))
    for move in (move for move in accounts.moves if move.shipment.leaves >= since):
        shipment = move.shipment
        if shipment.kind == "write-off":
            lost[shipment.source] += shipment.units
        elif shipment.is_order:
            received[shipment.target] += move.delivered
            returned[shipment.source] += move.shipped
            end = shipment.source if shipment.kind == "recall" else shipment.target
            lost[end] += move.units[Stage.LOST]
    for holder, owner, units in lending(accounts).debts:
        owes[holder] += units
        owed[owner] += units
    days = (accounts.date - since).days + 1
    return [
        RegionRecord(
            name,
            sum(waiting[name]) if waiting[name] else None,
            days - len(waiting[name]),
            *(figures[name] for figures in (received, returned, lost, owes, owed)),
        )
        for name in sorted(accounts.books.owned)
    ]


def depot_records(accounts: Accounts, since: date) -> Iterator[DepotRecord]:
    left, came, lost = (Counter[tuple[str | None, str]]() for _ in range(3))
    for move in (move for move in accounts.moves if move.shipment.leaves >= since):
        kind = move.shipment.kind
        left[move.shipment.source, kind] += move.shipped
        came[move.shipment.target, kind] += move.delivered
        lost[move.shipment.target, kind] += move.units[Stage.LOST]
    for name in accounts.books.depots:
        yield DepotRecord(
            name,
            sent=left[name, "send"],
            recalled=came[name, "recall"],
            moved_in=came[name, "transfer"],
            moved_out=left[name, "transfer"],
            lost=left[name, "write-off"] + lost[name, "transfer"],
            on_site=accounts.journal.level[name],
        )


def order_times(accounts: Accounts, since: date, log: Iterable[Decision]) -> Iterator[OrderTimes]:
    """`log` gives the day on which each order was first due, which a later answer overwrites."""
    first_due: dict[int | None, date] = {}
    for entry in log:
        if as_it_was := entry.before or entry.after:
            first_due.setdefault(as_it_was.id, as_it_was.arrives)
    counted = {(c.region, c.date) for c in accounts.books.all_counts if c.ventilators is not None}
    orders = [
        accounts.with_finding(o) for o in accounts.books.orders if since <= o.date <= accounts.date
    ]
    for kind in ("send", "recall", "loan", "transfer"):
        shipped = [order for order in orders if order.kind == kind and order.whereabouts.shipped]
        timed = [
            ((first_due.get(o.id, o.arrives) - o.date).days, (o.arrived_on - o.date).days)
            for o in shipped
            if o.arrived_on and o.whereabouts.arrived
            # A count dates an arrival only if that of the morning before lacked it.
            if o.received_by or (o.target, o.arrived_on) in counted
        ]
        if timed:
            planned, taken = zip(*timed, strict=True)
            late = sum(days > due for due, days in timed)
            figures = median(planned), median(taken), max(taken), late
            yield OrderTimes(kind, len(shipped), len(timed), *figures)
        elif shipped:
            yield OrderTimes(kind, len(shipped), 0, None, None, None, None)


def overrulings(log: Iterable[Decision]) -> Iterator[Overruling]:
    """The decisions that changed a plan's order, added to the plan, or held it back."""
    for entry in log:
        before, after = entry.before, entry.after
        is_answer = entry.action in ("amend", "cancel", "accept", "refuse")
        changes_units = before and after and before.run_id and before.units != after.units
        if (is_answer and changes_units) or entry.action in _OVERRULING:
            yield Overruling(entry.id, entry.date, entry.action, entry.who, entry.what, entry.note)
