"""Rules for orders: how long they travel, which a schedule places, and which are void."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import count
from typing import Literal

from daemon.store.outbox import MailState
from model.allocation.lanes import Lane, Lanes
from model.allocation.problem import Policy, Schedule
from model.ledger.orders import Order
from model.ledger.places import STOCKPILE, is_depot

# Which of today's orders a new plan replaces: those whose report went nowhere; also those whose
# report only went to the folder, for want of a mail server; or all that nobody has answered.
Replacing = Literal["unmailed", "filed", "unanswered"]


def travel_days(
    regions: Sequence[str], policy: Policy, lanes: Iterable[Lane]
) -> Callable[[str, str], int]:
    """Return a function that gives the days of travel from one place to another.

    A loan with no lane takes as long as a send to the borrower.
    """
    outbound = dict(zip(regions, policy.truck_days.tolist(), strict=True))
    back = dict(zip(regions, policy.return_truck_days.tolist(), strict=True))
    by_lane = {(lane.source, lane.target): lane.days for lane in lanes}

    def days(source: str, target: str) -> int:
        return int(
            back[source] if is_depot(target) else by_lane.get((source, target), outbound[target])
        )

    return days


def todays_orders(
    schedule: Schedule, regions: Sequence[str], policy: Policy, lanes: Lanes, today: date
) -> list[Order]:
    """Return the orders for day 0 of a schedule, the only day that is acted on."""
    depot = [STOCKPILE] * len(regions)
    lenders, borrowers = ([regions[n] for n in end] for end in (lanes.source, lanes.target))
    on_the_road = lanes.slower_by(-policy.ready_days).days
    moves = (
        *zip(depot, regions, schedule.send[:, 0], policy.truck_days, strict=True),
        *zip(regions, depot, schedule.recall[:, 0], policy.return_truck_days, strict=True),
        *zip(lenders, borrowers, schedule.loan[:, 0], on_the_road, strict=True),
    )
    return [
        Order.placed(today, source, target, int(units), int(days))
        for source, target, units, days in moves
        if units
    ]


def numbered(orders: Iterable[Order], first: int) -> list[Order]:
    """Return the orders, with numbers from `first` on for those that have none."""
    numbers = count(first)
    return [order if order.id else replace(order, id=next(numbers)) for order in orders]


def is_replaceable(order: Order, today: date) -> bool:
    """Whether it is a plan's order of today that nobody has answered, and that has not left."""
    answered = order.stands or order.accepted_by
    return order.date == today and bool(order.run_id) and order.awaits_go_ahead and not answered


def without_voided(
    orders: Sequence[Order], mail: Mapping[int, MailState], replacing: Replacing, today: date
) -> list[Order]:
    """Return the orders, with those voided that reached no planner or that are to be replaced."""

    def is_void(order: Order) -> bool:
        if order.status != "assumed" or order.known_to_have_left:
            return False
        report = mail.get(order.run_id or 0)
        if replacing == "unanswered" and is_replaceable(order, today):
            return True
        is_filed = replacing == "filed" and report == "no server" and order.date == today
        return is_filed or report == "not sent"

    def voided(order: Order) -> Order:
        return replace(order, units=0, status="replaced" if order.date == today else "lapsed")

    return [voided(order) if is_void(order) else order for order in orders]
