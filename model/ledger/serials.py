"""Serial numbers. They are listed on orders, and follow those orders' units.

Counts stay the truth for quantities, so a place may hold units whose numbers nobody gave.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from model.errors import InputError
from model.ledger.debts import Debt
from model.ledger.orders import Order
from model.ledger.places import STOCKPILE

_MOST_LENGTH = 80


def serials_in(typed: Iterable[str]) -> tuple[str, ...]:
    """The numbers in what was typed, pasted or scanned. Capitals make no difference."""
    # Some scanners send control characters with a barcode.
    text = "".join(c for c in "\n".join(typed) if c.isprintable() or c in "\t\r\n\xa0")
    serials = tuple(re.findall(r"[^\s,;]+", text))
    if too_long := [serial for serial in serials if len(serial) > _MOST_LENGTH]:
        raise InputError(f'"{too_long[0][:30]}..." is too long for a serial number.')
    times = Counter(serial.casefold() for serial in serials)
    if repeated := [*{s.casefold(): s for s in serials if times[s.casefold()] > 1}.values()]:
        raise InputError(f"Listed more than once: {', '.join(repeated[:20])}. List each unit once.")
    return serials


@dataclass(frozen=True)
class Unit:
    """One numbered unit, with the orders that list it, the oldest first."""

    serial: str  # as first listed
    orders: list[Order]

    @property
    def trips(self) -> list[Order]:
        """The orders that took it somewhere."""
        return [order for order in self.orders if order.whereabouts.shipped]

    @property
    def order(self) -> Order | None:
        return next(reversed(self.trips), None)

    @property
    def first_place(self) -> str:
        return (self.trips or self.orders)[0].source

    @property
    def place(self) -> str | None:
        """Where its newest order takes it. None if it is lost or missing."""
        if (order := self.order) is None:
            return self.first_place
        return order.target if self.came_by(order) else None

    def came_by(self, order: Order) -> bool:
        """Or is still expected to."""
        unticked = self.serial.casefold() in map(str.casefold, order.not_come)
        return order.whereabouts.delivered > 0 and not unticked

    @property
    def is_in_doubt(self) -> bool:
        """Fewer units came than are listed, and nobody said which."""
        if (order := self.order) is None or not self.came_by(order):
            return False
        where, unticked = order.whereabouts, len(order.not_come)
        return max(sum(where), len(order.serials)) - unticked > where.delivered


def units_by_serial(orders: Iterable[Order]) -> dict[str, Unit]:
    """The keys are case-folded."""
    units: dict[str, Unit] = {}
    for order in sorted(orders, key=lambda order: (order.date, order.id)):
        for serial in order.serials:
            units.setdefault(serial.casefold(), Unit(serial, [])).orders.append(order)
    return units


def borrowed_serials(orders: Iterable[Order], debts: Sequence[Debt]) -> dict[str, list[str]]:
    """For each region that owes units, the numbers of others' units that were last sent to it."""
    owing = {debt.holder for debt in debts if debt.holder != STOCKPILE}
    found = defaultdict(list)
    for unit in units_by_serial(orders).values():
        if (place := unit.place) and place in owing and place != unit.first_place:
            found[place].append(unit.serial)
    return {place: sorted(serials) for place, serials in found.items()}
