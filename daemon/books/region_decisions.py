"""A region's answer to a recall or a loan that is asked of it. It is no planner's go-ahead."""

from dataclasses import replace

from daemon.books.decision_recorder import DecisionContext
from model.errors import InputError
from model.ledger.decisions import Decision
from reports.wording.decision_wording import numbered_order


def answer(context: DecisionContext, number: int, seen: str, units: int) -> list[Decision]:
    """Accept the order's units, or cut them. With none, the order is refused."""
    order = context.order_as_seen(number, seen)
    if not order.can_be_refused:
        raise InputError(f"Order {number} can no longer be changed here. Ask a planner.")
    if units > order.units:
        raise InputError(f"Order {number} asks for {order.units:,}. Give that many, or fewer.")
    words = numbered_order(order)
    if units == order.units:
        what = f"Accepted {words}"
        return [] if order.accepted_by else [Decision("accept", order.date, what, order, order)]
    after = replace(order, units=units, stands=True, answered_on=context.today)
    if units:
        return [Decision("accept", order.date, f"Cut {words} to {units:,}", order, after)]
    after = replace(after, status="cancelled")
    return [Decision("refuse", order.date, f"Refused {words}", order, after)]
