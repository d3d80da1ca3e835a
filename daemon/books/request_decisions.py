"""A region's requests for units, and the planners' answers to them."""

from dataclasses import replace
from datetime import date

from daemon.books import order_decisions
from daemon.books.decision_context import DecisionContext, StaleView
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.records import MOST_DAYS_UNDER_WAY
from model.ledger.requests import Request


def add(context: DecisionContext, region: str, units: int, by: date | None) -> list[Decision]:
    """Ask for units. The decision's note is the reason."""
    region = context.region(region, "A request is made for a region, not for the stockpile.")
    if by and not 0 <= (by - context.today).days <= MOST_DAYS_UNDER_WAY:
        raise InputError(
            f"Ask for units by a day from {context.today} to {MOST_DAYS_UNDER_WAY} days later, "
            f"not by {by}."
        )
    context.question(units, context.doubt_about_adding(units, region))
    number = len(context.store.decisions.requests()) + 1
    request = Request(number, region, units, by)
    return [Decision("request", context.today, request=request)]


def grant(
    context: DecisionContext, number: int, units: int | None, source: str | None = None
) -> list[Decision]:
    """Grant a request, in full or in part. That places a confirmed order."""
    request = _open_request(context, number)
    if (units := request.units if units is None else units) > request.units:
        raise InputError(
            f"Request {number} is for {request.units:,}, so {units:,} cannot be granted. Add an "
            "order for any more."
        )
    source = context.place(source or _nearest_with(context, units, request.region))
    if context.settings.lanes.only and source in context.ledger.books.depots:
        raise InputError("There is no stockpile here. Name the region that lends the units.")
    (added,) = order_decisions.add(context, source, request.region, units, None, None)
    assert added.after is not None
    order = replace(added.after, status="confirmed")
    granted = replace(request, status="granted", granted=units, order=order.id)
    return [Decision("grant", order.date, after=order, request=granted)]


def _nearest_with(context: DecisionContext, units: int, region: str) -> str:
    """The region's nearest depot that can spare the units, or else that has them, or the most."""
    policy, depots = context.policy_towards(region), context.ledger.books.open_depots

    def suitability(d: int) -> tuple[bool, bool, int]:
        has = context.ledger.accounts.in_service(depots[d])
        return policy.serves[d, 0], has - policy.reserve[d] >= units, min(has, units)

    return depots[max(map(int, policy.nearest_first[:, 0]), key=suitability)]


def decline(context: DecisionContext, number: int) -> list[Decision]:
    declined = replace(_open_request(context, number), status="declined")
    return [Decision("decline", context.today, request=declined)]


def withdraw(context: DecisionContext, number: int) -> list[Decision]:
    withdrawn = replace(_open_request(context, number), status="withdrawn")
    return [Decision("retract", context.today, request=withdrawn)]


def _open_request(context: DecisionContext, number: int) -> Request:
    if (request := context.store.decisions.requests().get(number)) is None:
        raise InputError(f"There is no request {number}. `ventplan requests` lists them.")
    if request.status != "open":
        raise StaleView(f"Request {number} is {request.status} already, so nothing is recorded.")
    return request
