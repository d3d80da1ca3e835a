"""Who has whose units, from the shipments on record. Units are counted, not told apart."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from model.ledger.places import STOCKPILE


class Debt(NamedTuple):
    """`holder` has `units` of `owner`'s, those under way to it included."""

    holder: str
    owner: str
    units: int


DebtMove = tuple[str, str | None, int]  # source, target and units; with no target they were lost


def debts_after(moves: Iterable[DebtMove], before: Iterable[Debt] = ()) -> tuple[Debt, ...]:
    """The debts after moves of (source, target, units), given in the order in which they left.

    A move first repays what the source owes the target. A region then passes on units that it has
    borrowed, and lends its own last. A region that is owed units takes any that arrive as
    repayment, and its claim passes to their owner. Nobody owes units that never arrive: the
    sender no longer holds them, and the target never did.
    """
    debts = _Debts(before)
    for source, target, units in moves:
        left = units - (debts.cancel(source, target, units) if target else 0)
        lenders = [] if source == STOCKPILE else sorted(debts.holds[source], key=_depots_first)
        for owner in lenders:
            passed_on = debts.cancel(source, owner, left)
            if target:
                debts.borrow(target, owner, passed_on)
            left -= passed_on
        if target:
            debts.borrow(target, source, left)
    return tuple(
        Debt(holder, owner, units)
        for holder, owners in sorted(debts.holds.items())
        for owner, units in sorted(owners.items())
    )


def _depots_first(place: str) -> tuple[bool, str]:
    return place != STOCKPILE, place


class _Debts:
    """Debts in the making, indexed both ways."""

    def __init__(self, debts: Iterable[Debt]) -> None:
        self.holds: dict[str, dict[str, int]] = defaultdict(dict)  # by holder, then owner
        self._lent: dict[str, dict[str, int]] = defaultdict(dict)  # by owner, then holder
        for debt in debts:
            self._add(*debt)

    def cancel(self, holder: str, owner: str, most: int) -> int:
        """Take up to `most` units off a debt, and return how many that was."""
        units = min(most, self.holds[holder].get(owner, 0))
        self._add(holder, owner, -units)
        return units

    def borrow(self, holder: str, owner: str, units: int) -> None:
        """Add a debt, after setting it off against what the holder is owed."""
        if not units:
            return
        units -= self.cancel(owner, holder, units)
        for debtor in [] if holder == STOCKPILE else sorted(self._lent[holder]):
            taken_over = self.cancel(debtor, holder, units)
            self._add(debtor, owner, taken_over - self.cancel(owner, debtor, taken_over))
            units -= taken_over
        self._add(holder, owner, units)

    def _add(self, holder: str, owner: str, units: int) -> None:
        if not units or holder == owner:
            return
        if total := self.holds[holder].get(owner, 0) + units:
            self.holds[holder][owner] = self._lent[owner][holder] = total
        else:
            del self.holds[holder][owner], self._lent[owner][holder]
