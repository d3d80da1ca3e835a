"""Who has whose units, in words."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from model.ledger.books import STOCKPILE
from model.ledger.debts import Debt
from reports.rendering.templating import counted, listed
from reports.wording.decision_wording import place_in_words
from reports.wording.todays_moves import AttributedMove

_NAMED = 3


class UnitsAway(NamedTuple):
    """One region's own units that are elsewhere."""

    owner: str
    units: int
    debtors: str  # the stockpile owes what it recalled, even once it has sent that on


def units_away(debts: Iterable[Debt], most: int | None = _NAMED) -> list[UnitsAway]:
    """The largest lender first. The stockpile's own units are nobody's loss, and are left out."""
    by_owner: dict[str, list[Debt]] = defaultdict(list)
    for debt in sorted(debts, key=lambda debt: -debt.units):
        if debt.owner != STOCKPILE:
            by_owner[debt.owner].append(debt)
    found = (
        UnitsAway(owner, sum(debt.units for debt in own), _debtors(own, most))
        for owner, own in by_owner.items()
    )
    return sorted(found, key=lambda away: -away.units)


def _debtors(debts: Sequence[Debt], most: int | None) -> str:
    if len(debts) == 1:
        return place_in_words(debts[0].holder)
    return listed([f"{place_in_words(debt.holder)} ({debt.units:,})" for debt in debts], most)


def whose_units(move: AttributedMove, debts_of_target_known: bool = True) -> str:
    """Of a send or a loan. Nothing, for a send of the stockpile's own."""
    name, said = move.target, []
    in_place = move.in_place if debts_of_target_known else 0
    if move.returned:
        said.append(f"Returns {move.returned:,} of {name}'s own units.")
    if in_place:
        said.append(f"Makes up for {in_place:,} of {name}'s own units that others have.")
    rest = move.units - move.returned - in_place
    if move.kind == "loan" and rest:
        passed_on = min(move.borrowed - move.returned, rest)
        if passed_on:
            said.append(f"Passes on {counted(passed_on, 'borrowed unit')}.")
        if rest > passed_on:
            said.append(f"Lends {rest - passed_on:,} more." if said else "A new loan.")
    return " ".join(said)


def whose_recalled(move: AttributedMove, lenders: Sequence[str]) -> str:
    """`lenders` are the regions whose own units are away. With none, there is nothing to tell."""
    if not move.borrowed or not lenders:
        return ""
    which = "They are borrowed"
    if move.borrowed < move.units:
        which = f"They include {counted(move.borrowed, 'borrowed unit')}"
    verb = "is" if len(lenders) == 1 else "are"
    return f"{which}, and {listed(lenders, _NAMED)} {verb} still owed units."
