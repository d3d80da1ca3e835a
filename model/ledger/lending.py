"""What each place has received and given by orders, and the debts that follow from that."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from operator import itemgetter
from typing import NamedTuple

from model.ledger.accounts import Accounts
from model.ledger.debts import Debt, DebtMove, debts_after
from model.ledger.places import STOCKPILE
from model.ledger.records import last_figures


class Lending(NamedTuple):
    received: Counter[str]  # those under way included; missing and lost units are not
    given: Counter[str]
    debts: tuple[Debt, ...]


def lending(accounts: Accounts, before: date = date.max) -> Lending:
    """The totals since the books opened, of all that left before the date."""
    forward = accounts.forward
    dated = sorted([*_borrowed_at_the_start(accounts), *_orders(accounts)], key=itemgetter(0))
    moves = [move for day, move in dated if forward.date <= day < before]
    received, given = Counter(forward.received), Counter(forward.given)
    for source, target, units in moves:
        given[source] += units
        if target:
            received[target] += units
    return Lending(received, given, debts_after(moves, forward.debts))


def _orders(accounts: Accounts) -> Iterator[tuple[date, DebtMove]]:
    for move in accounts.moves:
        (source, target), day = move.shipment.parties, move.shipment.leaves
        if source and target and source != target and (shipped := move.shipped):
            yield day, (source, target, move.delivered)
            if shipped > move.delivered:
                yield day, (source, None, shipped - move.delivered)
        elif source and move.shipment.of_borrowed:
            yield day, (source, None, move.shipment.units)


def _borrowed_at_the_start(accounts: Accounts) -> Iterator[tuple[date, DebtMove]]:
    """A region that starts with more units than it owns has borrowed the others: from the depot or,
    where there is none, from the regions that start with fewer than they own."""
    books, starts = accounts.books, sorted(_surpluses_at_the_start(accounts))
    lenders = Counter({name: -surplus for _, name, surplus in starts if surplus < 0})
    for day, name, surplus in starts:
        for lender in [STOCKPILE] if books.has_depot else lenders:
            units = surplus if books.has_depot else min(surplus, lenders[lender])
            if units > 0:
                yield day, (lender, name, units)
                surplus -= units
                lenders[lender] -= units


def _surpluses_at_the_start(accounts: Accounts) -> Iterator[tuple[date, str, int]]:
    """Each region's first day, and its units above those that it owned then. Any that the shipments
    feed lists are on record as orders already, and a renamed region's are under its old name."""
    books = accounts.books
    renamed = {name for names in accounts.replaced.values() for name in names}
    for name, held in books.owned.items():
        counts = accounts.counts.by_place.get(name, ())
        if name in renamed or all(count.owned in (None, held) for count in counts):
            continue
        start = max(books.opened_on, counts[0].date)
        if (owned := last_figures(counts, name, start).owned) is not None:
            earlier = [move for move in accounts.moves if move.due < start and move.order]
            listed = sum(move.delivered for move in earlier if move.shipment.target == name)
            yield start, name, held - owned - listed
