"""What the accounts start from, once the books are closed up to a date."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from model.ledger.books import Count
from model.ledger.count_evidence import PlaceCounts
from model.ledger.debts import Debt
from model.ledger.tracked_move import Progress


@dataclass(frozen=True)
class BroughtForward:
    """The accounts on the morning of `date`, before its counts. By default nothing is closed."""

    date: datetime.date = datetime.date.min
    on_site: Mapping[str, int] = field(default_factory=dict)
    under_way: int = 0
    missing: int = 0
    borrowed: Mapping[str, int] = field(default_factory=dict)
    places: Mapping[str, PlaceCounts] = field(default_factory=dict)  # without their moves
    # The earlier shipments that a count may still bear on, by `TrackedMove.key`.
    moves: Mapping[str, Progress] = field(default_factory=dict)
    # The few earlier counts that still say something, such as what a region owns.
    counts: Sequence[Count] = ()
    typed_counts: Sequence[Count] = ()
    # What all earlier shipments add up to.
    debts: Sequence[Debt] = ()
    received: Mapping[str, int] = field(default_factory=dict)
    given: Mapping[str, int] = field(default_factory=dict)
    last_send: Mapping[str, datetime.date] = field(default_factory=dict)

    @property
    def open_orders(self) -> list[int]:
        return [int(key) for key in self.moves if key.isdigit()]
