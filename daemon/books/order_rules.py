"""Rules for orders: how long they travel, which a schedule places, and which are void."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import count
from typing import Literal

import numpy as np

from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from daemon.settings.travel import transfer_days
from daemon.store.outbox import MailState
from model.allocation.lanes import Geography, Lane, Lanes
from model.allocation.problem import Policy, Schedule
from model.ledger.orders import Order
from model.ledger.position import Position

# Which of today's orders a new plan replaces: those whose report went nowhere; also those whose
# report only went to the folder, for want of a mail server; or all that nobody has answered.
Replacing = Literal["unmailed", "filed", "unanswered"]


def travel_days(
    settings: Settings,
    regions: Sequence[str],
    depots: Sequence[str],
    geography: Geography,
    lanes: Iterable[Lane],
) -> Callable[[str, str], int]:
    """Return a function that gives the days of travel from one place to another.

    A loan with no lane takes as long as a send to the borrower.
    """
    policy = policy_for(settings, regions, (), geography, depots)
    out, back = policy.truck_days, policy.return_truck_days
    depot, region = ({name: n for n, name in enumerate(names)} for names in (depots, regions))
    by_lane = {(lane.source, lane.target): lane.days for lane in lanes}

    def days(source: str, target: str) -> int:
        if source in depot and target in depot:
            return transfer_days(settings, source, target, regions, geography)
        if target in depot:
            return int(back[depot[target], region[source]])
        sender = depot.get(source, policy.nearest_first[0, region[target]])
        return by_lane.get((source, target), int(out[sender, region[target]]))

    return days


def todays_orders(schedule: Schedule, now: Position, policy: Policy, lanes: Lanes) -> list[Order]:
    """Return the orders for day 0 of a schedule, the only day that is acted on."""
    depots, regions = np.broadcast_arrays(np.array(now.depot_names)[:, None], np.array(now.names))
    lenders, borrowers = (regions[0, end] for end in (lanes.source, lanes.target))
    by_kind = (
        (depots, regions, schedule.send[..., 0], policy.truck_days),
        (regions, depots, schedule.recall[..., 0], policy.return_truck_days),
        (lenders, borrowers, schedule.loan[..., 0], lanes.slower_by(-policy.ready_days).days),
    )
    return [
        Order.placed(now.date, source, target, units, days, now.depot_names)
        for columns in by_kind
        for source, target, units, days in zip(*(c.ravel().tolist() for c in columns), strict=True)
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
