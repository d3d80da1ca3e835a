"""Sentences about debts: which regions are owed units, and whose units an order carries."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from model.display.todays_orders import Ownership
from model.ledger.debts import Debt
from model.ledger.orders import Order
from model.ledger.places import STOCKPILE
from reports.rendering.templating import counted, listed
from reports.wording.decision_wording import place_in_words

_MOST_NAMED = 3


class UnitsAway(NamedTuple):
    """One region's own units that are elsewhere."""

    owner: str
    units: int
    debtors: str  # the stockpile owes what it recalled, even once it has sent that on


def units_away(debts: Iterable[Debt], most: int | None = _MOST_NAMED) -> list[UnitsAway]:
    """Total what each region is owed, the largest first. Debts to the stockpile are left out."""
    by_owner: dict[str, list[Debt]] = defaultdict(list)
    for debt in sorted(debts, key=lambda debt: -debt.units):
        if debt.owner != STOCKPILE:
            by_owner[debt.owner].append(debt)
    totals = (
        UnitsAway(owner, sum(debt.units for debt in owed), _debtors(owed, most))
        for owner, owed in by_owner.items()
    )
    return sorted(totals, key=lambda away: -away.units)


def _debtors(debts: Sequence[Debt], most: int | None) -> str:
    if len(debts) == 1:
        return place_in_words(debts[0].holder)
    return listed([f"{place_in_words(debt.holder)} ({debt.units:,})" for debt in debts], most)


def whose_units(order: Order, whose: Ownership, debts_of_target_known: bool = True) -> str:
    """Say whether a send or loan returns units, makes up for them, passes them on or lends them.

    The text is empty for a plain send of the stockpile's own units.
    """
    receiver, sentences = order.target, []
    made_up = whose.makes_up if debts_of_target_known else 0
    if whose.returned:
        sentences.append(f"Returns {whose.returned:,} of {receiver}'s own units.")
    if made_up:
        sentences.append(f"Makes up for {made_up:,} of {receiver}'s own units that others have.")
    rest = order.units - whose.returned - made_up
    if order.kind == "loan" and rest:
        passed_on = min(whose.borrowed - whose.returned, rest)
        if passed_on:
            sentences.append(f"Passes on {counted(passed_on, 'borrowed unit')}.")
        if rest > passed_on:
            sentences.append(f"Lends {rest - passed_on:,} more." if sentences else "A new loan.")
    return " ".join(sentences)


def whose_recalled(order: Order, whose: Ownership, lenders: Sequence[str]) -> str:
    """Say that a recall takes borrowed units while `lenders` are still owed some, if that is so."""
    if not whose.borrowed or not lenders:
        return ""
    opening = "They are borrowed"
    if whose.borrowed < order.units:
        opening = f"They include {counted(whose.borrowed, 'borrowed unit')}"
    verb = "is" if len(lenders) == 1 else "are"
    return f"{opening}, and {listed(lenders, _MOST_NAMED)} {verb} still owed units."


def owed_in_words(away: UnitsAway) -> str:
    return f"{away.owner} is owed {away.units:,} by {away.debtors}."
