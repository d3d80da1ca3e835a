"""Close the books up to a date, so that keeping the accounts takes no longer as years go by.

Nothing is deleted. A closing only saves work, and is dropped if anything before its date changes.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

from model.ledger.accounts import Accounts, keep_accounts, post_entries
from model.ledger.books import Books, BroughtForward
from model.ledger.count_matching import MATCHING
from model.ledger.journal import Elsewhere
from model.ledger.lending import lending
from model.ledger.records import Count
from model.ledger.roll_forward import position_of

# Once the accounts reach back further than the first, all but the second is closed. That leaves
# the three weeks of reports that a position holds, with as long again for late counts.
MOST_OPEN, LEFT_OPEN = timedelta(75), timedelta(45)


def close_books(accounts: Accounts) -> BroughtForward | None:
    """A new closing, if one is due and gives today's position and findings exactly as they are."""
    if accounts.date - min(accounts.mornings) <= MOST_OPEN or accounts.overdrawn:
        return None
    forward = _brought_forward(accounts, accounts.date - LEFT_OPEN)
    short = keep_accounts(_books_since(accounts.books, forward), accounts.date)
    same_findings = short.findings.items() <= accounts.findings.items()
    return forward if same_findings and position_of(short) == position_of(accounts) else None


def _brought_forward(accounts: Accounts, day: date) -> BroughtForward:
    books, last = accounts.books, accounts.forward
    then = post_entries(books, day - timedelta(1))
    level, recently = then.journal.level, day - timedelta(MATCHING.days_open + 1)
    left = [m for m in accounts.moves if m.shipped and last.date <= m.shipment.leaves < day]
    sends = {m.shipment.place: m.shipment.leaves for m in left if m.shipment.is_order}
    lent = lending(accounts, before=day)
    return BroughtForward(
        day,
        on_site={name: level[name] for name in level if isinstance(name, str)},
        under_way=level[Elsewhere.UNDER_WAY],
        missing=level[Elsewhere.MISSING],
        borrowed={name: n for name, n in then.journal.borrowed.items() if isinstance(name, str)},
        places={
            name: replace(place, open_moves=[], disputed=[])
            for name, place in then.places.items()
            if isinstance(name, str)
        },
        moves={
            move.key: move.progress
            for move in then.moves
            if move.is_unsettled or max(move.due, move.answered_on) >= recently
        },
        counts=_still_needed(count for count in books.counts if count.date < day),
        typed_counts=_still_needed(count for count in books.typed_counts if count.date < day),
        debts=lent.debts,
        received=lent.received,
        given=lent.given,
        last_send={**last.last_send, **sends},
    )


def _still_needed(counts: Iterable[Count]) -> list[Count]:
    """Of each place: its first and last few counts of units, the newest to give each figure, and
    enough to show whether its need has ever moved."""
    by_place: dict[str, list[Count]] = defaultdict(list)
    for count in sorted(counts, key=lambda count: count.date):
        by_place[count.region].append(count)
    needed: list[Count] = []
    for rows in by_place.values():
        of_units = [row for row in rows if row.ventilators is not None]
        newest = {key: row for row in rows for key, said in vars(row).items() if said is not None}
        by_need = [*{row.in_use: row for row in rows}.values()]
        needed += dict.fromkeys([*of_units[:1], *of_units[-3:], *newest.values(), *by_need[-4:]])
    return needed


def _books_since(books: Books, forward: BroughtForward) -> Books:
    """The books as they will be read after this closing."""
    day, still_open = forward.date, set(forward.open_orders)
    return replace(
        books,
        forward=forward,
        counts=[*forward.counts, *(c for c in books.counts if c.date >= day)],
        typed_counts=[*forward.typed_counts, *(c for c in books.typed_counts if c.date >= day)],
        orders=[order for order in books.orders if order.date >= day or order.id in still_open],
    )
