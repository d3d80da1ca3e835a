"""Where a numbered unit is, and where it has been."""

from model.ledger.orders import YET_TO_LEAVE, Order
from model.ledger.serials import Unit
from reports.wording.decision_wording import outcome_in_words, place_in_words


def whereabouts_in_words(unit: Unit) -> str:
    order, place = unit.order, unit.place and place_in_words(unit.place)
    if order is None:
        return f"{unit.serial} is in {place}. No order that lists it has left."
    if place is None:
        source = place_in_words(order.source)
        return f"{unit.serial} left {source} on order {order.id}, and did not arrive."
    words = f"{unit.serial} is in {place}, by order {order.id}."
    if order.whereabouts.expected:
        go_ahead = "" if order.has_go_ahead or order.state not in YET_TO_LEAVE else " unconfirmed"
        words = (
            f"{unit.serial} is due in {place} on {order.arrives}, by{go_ahead} order {order.id}."
        )
    doubt = " Not all of that order's units came, and nobody said which." * unit.is_in_doubt
    return f"{words}{doubt} If it has left since with no number given, the books cannot tell."


def trip_in_words(unit: Unit, order: Order) -> str:
    unticked = " This unit did not come." * (
        order.whereabouts.delivered > 0 and not unit.came_by(order)
    )
    route = f"from {place_in_words(order.source)} to {place_in_words(order.target)}"
    return f"{order.date}, {route}. {outcome_in_words(order)}.{unticked}"
