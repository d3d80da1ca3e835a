"""The earlier orders that await an answer. Runs store this, so a new field needs a default."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

from model.ledger.count_matching import MATCHING
from model.ledger.orders import Order

_DAYS_OF_REMINDERS = 7  # about unconfirmed orders; a site may choose never to confirm any


@dataclass(frozen=True)
class OpenQuestions:
    missing: tuple[Order, ...] = ()
    not_shipped: tuple[Order, ...] = ()  # in whole or in part
    withheld: tuple[Order, ...] = ()
    unconfirmed: tuple[tuple[date, tuple[int, ...]], ...] = ()  # recent days, and their orders

    @classmethod
    def among(cls, orders: Sequence[Order], today: date) -> Self:
        """Each list has the newest first."""
        earlier = [order for order in orders[::-1] if order.date < today]
        recent = [o for o in earlier if (today - o.arrives).days <= MATCHING.days_open]
        unconfirmed: dict[date, list[int]] = defaultdict(list)
        for order in earlier:
            is_new = (today - order.date).days <= _DAYS_OF_REMINDERS
            if order.id and order.awaits_go_ahead and is_new:
                unconfirmed[order.date].append(order.id)
        return cls(
            missing=tuple(order for order in earlier if order.finding.missing),
            not_shipped=tuple(order for order in recent if order.finding.unshipped),
            withheld=tuple(order for order in earlier if order.finding.withheld),
            unconfirmed=tuple((day, tuple(sorted(ids))) for day, ids in unconfirmed.items()),
        )

    @property
    def contradicted(self) -> list[Order]:
        """The orders that a count contradicts, each once."""
        return list(dict.fromkeys([*self.missing, *self.not_shipped]))
