"""A position as it would be with other shipments, for what-ifs, explanations and replays."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

from model.ledger.debts import Debt, debts_after
from model.ledger.position import PlaceStock, Position
from model.ledger.records import Shipment


def counterfactual_position(
    position: Position, removed: Iterable[Shipment], added: Iterable[Shipment]
) -> Position:
    """The position without the `removed` shipments and with the `added` ones.

    No place goes below zero. A shipment that leaves after the position's date is left out.
    """
    today = position.date
    places = {place.name: place for place in position.places}
    signed = [*(replace(each, units=-each.units) for each in removed), *added]
    signed = [each for each in signed if each.leaves <= today]
    for shipment in signed:
        if source := places.get(shipment.source or ""):
            places[source.name] = replace(source, on_site=source.on_site - shipment.units)
        if target := places.get(shipment.target or ""):
            places[target.name] = _receiving(target, shipment, today)
        if shipment.leaves == today and shipment.is_order:
            for end in filter(None, (source, target)):
                places[end.name] = _ordered_today(places[end.name], shipment)
    return replace(
        position.with_places(replace(p, on_site=max(p.on_site, 0)) for p in places.values()),
        loans_today=_loans_today(position, signed),
        debts=_debts(position, signed),
    )


def _loans_today(position: Position, signed: Iterable[Shipment]) -> tuple[Shipment, ...]:
    loans: Sequence[Shipment] = position.loans_today
    for loan in (each for each in signed if each.kind == "loan" and each.leaves == position.date):
        loans = [*loans, loan] if loan.units > 0 else _without(loans, loan)[0]
    return tuple(loans)


def _debts(position: Position, signed: Iterable[Shipment]) -> tuple[Debt, ...]:
    """Units that did not go after all count as having gone back."""
    net = Counter[tuple[str, str]]()
    for shipment in signed:
        if shipment.is_order and shipment.kind != "transfer":
            net[shipment.parties] += shipment.units
    back = [(target, source, -units) for (source, target), units in net.items() if units < 0]
    return debts_after([*back, *((*ends, units) for ends, units in (+net).items())], position.debts)


def _receiving(place: PlaceStock, shipment: Shipment, today: date) -> PlaceStock:
    if shipment.arrives <= today:
        arrived = Counter(place.arrived) + Counter({shipment.arrives: shipment.units})
        return replace(place, on_site=place.on_site + shipment.units, arrived=dict(arrived))
    if shipment.units > 0:
        return replace(place, arriving=(*place.arriving, shipment))
    # Units that are no longer under way were found in a count, and so are on site.
    arriving, on_site = _without(place.arriving, shipment)
    return replace(place, on_site=place.on_site - on_site, arriving=tuple(arriving))


def _without(shipments: Iterable[Shipment], removed: Shipment) -> tuple[list[Shipment], int]:
    """The shipments less `removed`, whose units are negative, and the units that were not found."""
    to_take, left = -removed.units, []
    for due in sorted(shipments, key=lambda due: abs(due.arrives - removed.arrives)):
        same_way = (due.source, due.target) == (removed.source, removed.target)
        taken = min(to_take, due.units) if same_way else 0
        to_take -= taken
        if taken < due.units:
            left.append(replace(due, units=due.units - taken))
    return left, to_take


def _ordered_today(place: PlaceStock, shipment: Shipment) -> PlaceStock:
    is_target, is_depot = place.name == shipment.target, place.name in shipment.depots
    if is_target and not is_depot and shipment.units > 0:
        place = replace(place, last_send=shipment.leaves)
    if shipment.kind == "loan":
        return place
    if is_target == is_depot:
        return replace(place, recalled_today=max(place.recalled_today + shipment.units, 0))
    return replace(place, sent_today=max(place.sent_today + shipment.units, 0))
