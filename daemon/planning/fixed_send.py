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


def with_fixed_send(
    settings: Settings, position: Position, region: str, units: int, depot: str | None = None
) -> Position:
    """Return the position with a send fixed for today, in place of any earlier one that day.

    Unless the depot is given, it is the nearest that has the units, or else several in turn.
    """
    today, position = position.date, counterfactual_position(position, _sent(position, region), [])
    sources = [
        each for each in _sources(settings, position, region) if depot in (None, each.source)
    ]
    if units > (most := sum(each.units for each in sources)):
        raise InputError(
            f"{depot or 'The stockpile'} has {most:,} to send on {today}, not "
            f"{units:,}. Ask for fewer, or suppose a larger stockpile too."
        )
    fixed = []
    for source in sorted(sources, key=lambda each: each.units < units):
        fixed.append(replace(source, units=min(source.units, units)))
        units -= fixed[-1].units
    position = counterfactual_position(position, [], (each for each in fixed if each.units))
    return replace(position, holds=(*position.holds, Hold(region, "send", today)))


def _sent(position: Position, name: str) -> list[Shipment]:
    """The sends that have left for the region today. Those that take no time are there."""
    region, today = position.regions[position.names.index(name)], position.date
    sends = [each for each in region.arriving if (each.kind, each.leaves) == ("send", today)]
    if there := region.sent_today - sum(each.units for each in sends):
        depot = max(position.depots, key=lambda depot: depot.sent_today).name
        sends.append(Shipment(depot, name, there, today, today, depots=position.depot_names))
    return sends


def _sources(settings: Settings, position: Position, region: str) -> list[Shipment]:
    """A send of all that it has from each of the region's depots, the nearest first."""
    today, names = position.date, position.depot_names
    policy = policy_for(settings, [region], position.names, position.geography, names)
    sends = [
        Shipment(depot.name, region, depot.can_ship, today, today + timedelta(days), depots=names)
        for depot, days in zip(position.depots, policy.truck_days[:, 0].tolist(), strict=True)
    ]
    return [sends[d] for d in policy.nearest_first[:, 0] if policy.serves[d, 0]]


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
    units = min(request.units, sum(s.units for s in _sources(settings, position, name)) - own_order)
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
