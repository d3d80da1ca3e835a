"""Plan around a send that is fixed for today, and weigh a region's request in that way."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import timedelta

from daemon.planning.planner import PlannedDay
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from model.demand.scoring import WEEK
from model.display.outlook import Outlook
from model.errors import InputError
from model.ledger.counterfactual import counterfactual_position
from model.ledger.position import Position
from model.ledger.records import Hold, Shipment
from model.ledger.requests import Request, WeighedRequest

_MOST_WEIGHED, _MOST_REGIONS_SOLVED = 10, 4000  # each request takes a solve of all regions


def with_fixed_send(settings: Settings, position: Position, region: str, units: int) -> Position:
    """Return the position with a send fixed for today, in place of any earlier one that day."""
    today, sent = position.date, position.regions[position.names.index(region)].sent_today
    if units > (most := position.stockpile.can_ship + sent):
        raise InputError(
            f"The stockpile has {most:,} to send on {today}, not {units:,}. Ask for fewer, or "
            "suppose a larger stockpile too."
        )
    days = int(policy_for(settings, [region], position.names).truck_days[0])
    fixed = Shipment(position.stockpile.name, region, units, today, today + timedelta(days))
    position = counterfactual_position(position, [replace(fixed, units=sent)], [fixed])
    return replace(position, holds=(*position.holds, Hold(region, "send", today)))


def weigh_requests(
    settings: Settings,
    requests: Iterable[Request],
    position: Position,
    planned: Outlook,
    plan: Callable[[Position], PlannedDay],
) -> tuple[WeighedRequest, ...]:
    """The open requests. The oldest are weighed, as far as that does not hold up the day's plan."""
    still_open = [request for request in requests if request.status == "open"]
    most = min(_MOST_WEIGHED, _MOST_REGIONS_SOLVED // len(planned.regions))
    return tuple(
        weigh_request(settings, request, position, planned, plan)
        if n < most
        else WeighedRequest(request)
        for n, request in enumerate(still_open)
    )


def weigh_request(
    settings: Settings,
    request: Request,
    position: Position,
    planned: Outlook,
    plan: Callable[[Position], PlannedDay],
) -> WeighedRequest:
    """Compare the plan with one in which the region gets the units today, on top of its order."""
    name = request.region
    if name not in planned.by_name or settings.lanes.only:
        return WeighedRequest(request)
    own_order, days = planned.by_name[name].send[0], min(WEEK, len(planned.dates))
    units = min(request.units, position.stockpile.can_ship - own_order)
    if units <= 0:
        return WeighedRequest(request, days)
    total = position.regions[position.names.index(name)].sent_today + own_order + units
    granted = plan(with_fixed_send(settings, position, name, total)).outlook
    saved = {
        old.name: old.soon.week.shortage - new.soon.week.shortage
        for old, new in zip(planned.regions, granted.regions, strict=True)
    }
    gain, from_orders = saved.pop(name), max(units - planned.stockpile[0], 0)
    return WeighedRequest(request, days, units, gain, -sum(saved.values()), from_orders)
