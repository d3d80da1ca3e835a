"""Rules for orders: how long they travel, which a schedule places, and which are void."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import count

from model.allocation.lanes import Lane, Lanes
from model.allocation.problem import Policy, Schedule
from model.ledger.books import STOCKPILE, HoldKind
from model.ledger.orders import Order


def travel_days(
    regions: Sequence[str], policy: Policy, lanes: Iterable[Lane]
) -> Callable[[str, str], int]:
    """Return a function that gives the days of travel from one place to another.

    A loan with no lane takes as long as a send to the borrower.
    """
    lead = _lead_days(regions, policy)
    by_lane = {(lane.source, lane.target): lane.days for lane in lanes}

    def days(source: str, target: str) -> int:
        if target == STOCKPILE:
            return lead[source, "recall"]
        return by_lane.get((source, target), lead[target, "send"])

    return days


def _lead_days(regions: Sequence[str], policy: Policy) -> dict[tuple[str, HoldKind], int]:
    by_kind: dict[HoldKind, list[int]] = {
        "send": policy.outbound_days.tolist(),
        "recall": policy.return_days.tolist(),
    }
    return {
        (region, kind): days[n]
        for kind, days in by_kind.items()
        for n, region in enumerate(regions)
    }


def todays_orders(
    schedule: Schedule, regions: Sequence[str], policy: Policy, lanes: Lanes, today: date
) -> list[Order]:
    """Return the orders for day 0 of a schedule, the only day that is acted on."""
    today_by_kind = {"send": schedule.send[:, 0], "recall": schedule.recall[:, 0]}
    index = {region: n for n, region in enumerate(regions)}
    orders = [
        Order(None, None, today, region, kind, units, units, today + timedelta(days))
        for (region, kind), days in _lead_days(regions, policy).items()
        if (units := int(today_by_kind[kind][index[region]]))
    ]
    for lane, units in enumerate(schedule.loan[:, 0].tolist()):
        if units:
            lender, borrower = regions[lanes.source[lane]], regions[lanes.target[lane]]
            arrives = today + timedelta(int(lanes.days[lane]))
            loan = Order(None, None, today, borrower, "loan", units, units, arrives)
            orders.append(replace(loan, lender=lender))
    return orders


def numbered(orders: Iterable[Order], first: int) -> list[Order]:
    """Return the orders, with numbers from `first` on for those that have none."""
    numbers = count(first)
    return [order if order.id else replace(order, id=next(numbers)) for order in orders]


def without_undelivered(
    orders: Sequence[Order], unmailed: Collection[int], filed: Collection[int], today: date
) -> list[Order]:
    """Return the orders, with those voided that reached no planner.

    `unmailed` holds the ids of runs whose report went nowhere. `filed` holds those whose report was
    saved to a folder, for want of a mail server: their orders count as carried out, unless the same
    day is planned again.
    """

    def is_void(order: Order) -> bool:
        planned_again = order.date == today and order.run_id in filed
        return order.status == "assumed" and (order.run_id in unmailed or planned_again)

    def voided(order: Order) -> Order:
        return replace(order, units=0, status="replaced" if order.date == today else "lapsed")

    return [voided(order) if is_void(order) else order for order in orders]
