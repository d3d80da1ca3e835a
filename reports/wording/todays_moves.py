"""A plan's moves of today, whatever their way, and whose units they carry."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from model.display.briefing import Briefing
from model.display.outlook import Outlook
from model.ledger.books import STOCKPILE
from model.ledger.orders import OrderKind


@dataclass(frozen=True)
class AttributedMove:
    """The last three are parts of `units`, by the rules of model/debts.py."""

    kind: OrderKind
    source: str
    target: str
    units: int
    days: int  # under way
    returned: int = 0  # the target's own, which the source had
    in_place: int = 0  # of the target's own that others have
    borrowed: int = 0  # not the source's own, those returned included


class TodaysMoves:
    """In a narrowed briefing, one end of a loan may be a region that it does not have."""

    def __init__(self, briefing: Briefing) -> None:
        self.moves = list(_with_owners(briefing))
        self.into: dict[str, list[AttributedMove]] = defaultdict(list)
        self.out_of: dict[str, list[AttributedMove]] = defaultdict(list)
        for move in self.moves:
            self.into[move.target].append(move)
            self.out_of[move.source].append(move)

    def given(self, region: str) -> int:
        return sum(move.units for move in self.out_of[region])

    def received(self, region: str, by_day: int | None = None) -> int:
        return sum(m.units for m in self.into[region] if by_day is None or m.days <= by_day)


def _planned(outlook: Outlook) -> Iterator[AttributedMove]:
    for region in outlook.regions:
        if region.send[0]:
            yield AttributedMove(
                "send", STOCKPILE, region.name, region.send[0], region.outbound_days
            )
        if region.recall[0]:
            yield AttributedMove(
                "recall", region.name, STOCKPILE, region.recall[0], region.return_days
            )
    for each in outlook.transfers:
        if each.date == outlook.start:
            yield AttributedMove("loan", each.source, each.target, each.units, each.days)


def _with_owners(briefing: Briefing) -> Iterator[AttributedMove]:
    """Returns are set against the debts first, so that no unit comes home twice."""
    debts = {(holder, owner): units for holder, owner, units in briefing.position.debts}
    away, held = Counter[str](), Counter[str]()
    for (holder, owner), units in debts.items():
        away[owner] += units
        held[holder] += units
    moves = [
        replace(move, returned=min(move.units, debts.get((move.source, move.target), 0)))
        for move in _planned(briefing.outlook)
    ]
    for move in moves:
        away[move.target] -= move.returned
        held[move.source] -= move.returned
    for move in moves:
        rest = move.units - move.returned
        in_place = 0 if move.target == STOCKPILE else min(rest, away[move.target])
        passed_on = 0 if move.source == STOCKPILE else min(rest, held[move.source])
        away[move.target] -= in_place
        held[move.source] -= passed_on
        yield replace(move, in_place=in_place, borrowed=move.returned + passed_on)
