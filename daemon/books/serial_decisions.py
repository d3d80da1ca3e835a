"""List an order's units by serial number, and find a unit by its number."""

from collections.abc import Iterable
from dataclasses import replace

from daemon.books.decision_context import DecisionContext
from daemon.books.questions import Question
from daemon.store.store import Store
from ingest.places import did_you_mean
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.orders import Order, Role
from model.ledger.serials import Unit, serials_in, units_by_serial
from model.notice import Notice, Subject
from model.notice_kinds import Kind


def set_serials(
    context: DecisionContext, number: int, typed: Iterable[str], role: Role = Role.PLANNER
) -> list[Decision]:
    """These numbers replace any that the order had."""
    order, serials = context.order(number), serials_in(typed)
    if serials == order.serials:
        return []
    if len(serials) > order.units:
        raise InputError(
            f"Order {number} is of {order.units:,}, but {len(serials):,} numbers are listed. A "
            "space, a comma or a new line ends each number."
        )
    keys = set(map(str.casefold, serials))
    if lost := [serial for serial in order.not_come if serial.casefold() not in keys]:
        raise InputError(f"The receipt names {lost[0]} as not having come. Correct that first.")
    if elsewhere := _elsewhere(context.store, order, serials):
        subjects = (
            Subject.place(order.source, serial=unit.serial, at=unit.place, by=unit.trips[-1].id)
            if role is Role.PLANNER
            else Subject.place(order.source, serial=unit.serial)
            for unit in elsewhere
        )
        doubt = Notice.of(Kind.SERIAL_ELSEWHERE, *subjects, source=order.source)
        context.to_ask.append(Question(doubt, needs_yes=False))
    return [Decision("serials", order.date, before=order, after=replace(order, serials=serials))]


def _elsewhere(store: Store, order: Order, serials: Iterable[str]) -> list[Unit]:
    """The newly listed units that the other orders up to its day leave away from its source."""
    others = (o for o in store.ledger.with_serials() if o.id != order.id and o.date <= order.date)
    units = units_by_serial(others)
    known = (units.get(serial.casefold()) for serial in serials if serial not in order.serials)
    return [unit for unit in known if unit and unit.order and unit.place != order.source]


def find_unit(store: Store, serial: str) -> Unit:
    units = units_by_serial(store.ledger.with_serials())
    if (unit := units.get(serial.strip().casefold())) is None:
        known = [each.serial for each in units.values()]
        raise InputError(f'No order lists the number "{serial}".{did_you_mean(serial, known)}')
    return unit
