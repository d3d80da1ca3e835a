"""Who still has borrowed units, as a stand-down lists them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from model.ledger.debts import Debt


class UnitsOut(NamedTuple):
    holder: str
    owners: dict[str, int]  # the units of each, the most first
    serials: Sequence[str]

    @property
    def units(self) -> int:
        return sum(self.owners.values())


def units_out(debts: Iterable[Debt], serials: Mapping[str, Sequence[str]]) -> list[UnitsOut]:
    """The holder with the most comes first."""
    by_holder: dict[str, dict[str, int]] = defaultdict(dict)
    for holder, owner, units in sorted(debts, key=lambda debt: -debt.units):
        by_holder[holder][owner] = units
    found = (UnitsOut(name, owners, serials.get(name, ())) for name, owners in by_holder.items())
    return sorted(found, key=lambda out: -out.units)
