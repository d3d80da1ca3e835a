"""The sends, recalls and loans that a plan makes today, and whose units each carries."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from model.display.briefing import Briefing
from model.display.outlook import Outlook
from model.ledger.books import STOCKPILE
from model.ledger.orders import OrderKind


@dataclass(frozen=True)
class AttributedMove:
    """A move, with three counts of its `units` by ownership, as model/ledger/debts.py rules."""

    kind: OrderKind
    source: str
    target: str
    units: int
    days: int  # under way
    returned: int = 0  # repay what the source owes the target
    makes_up: int = 0  # make up for the target's own units that third parties have
    borrowed: int = 0  # are not the source's own; this includes `returned`


class TodaysMoves:
    """Today's moves, also by target and by source.

    In a briefing that was narrowed to some regions, one end of a loan may be outside them.
    """

    def __init__(self, briefing: Briefing) -> None:
        self.moves = list(_attributed_moves(briefing))
        self.into: dict[str, list[AttributedMove]] = defaultdict(list)
        self.out_of: dict[str, list[AttributedMove]] = defaultdict(list)
        for move in self.moves:
            self.into[move.target].append(move)
            self.out_of[move.source].append(move)

    def given(self, region: str) -> int:
        return sum(move.units for move in self.out_of[region])

    def received(self, region: str, by_day: int | None = None) -> int:
        return sum(m.units for m in self.into[region] if by_day is None or m.days <= by_day)


def _planned_moves(outlook: Outlook) -> Iterator[AttributedMove]:
    for region in outlook.regions:
        if region.send[0]:
            yield AttributedMove(
                "send", STOCKPILE, region.name, region.send[0], region.outbound_days
            )
        if region.recall[0]:
            yield AttributedMove(
                "recall", region.name, STOCKPILE, region.recall[0], region.return_days
            )
    for loan in outlook.transfers:
        if loan.date == outlook.start:
            yield AttributedMove("loan", loan.source, loan.target, loan.units, loan.days)


def _attributed_moves(briefing: Briefing) -> Iterator[AttributedMove]:
    """Work out whose units each move carries. Returns count first, so no debt is repaid twice."""
    debts = {(holder, owner): units for holder, owner, units in briefing.position.debts}
    owed_to, owed_by = Counter[str](), Counter[str]()
    for (holder, owner), units in debts.items():
        owed_to[owner] += units
        owed_by[holder] += units
    moves = [
        replace(move, returned=min(move.units, debts.get((move.source, move.target), 0)))
        for move in _planned_moves(briefing.outlook)
    ]
    for move in moves:
        owed_to[move.target] -= move.returned
        owed_by[move.source] -= move.returned
    for move in moves:
        rest = move.units - move.returned
        makes_up = 0 if move.target == STOCKPILE else min(rest, owed_to[move.target])
        passed_on = 0 if move.source == STOCKPILE else min(rest, owed_by[move.source])
        owed_to[move.target] -= makes_up
        owed_by[move.source] -= passed_on
        yield replace(move, makes_up=makes_up, borrowed=move.returned + passed_on)
