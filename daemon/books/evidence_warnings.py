"""Warnings that come from holding the counts against the orders.

Missing and unshipped orders are not among them: those are put to planners as `OpenQuestions`.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from daemon.books.stored_books import StoredBooks
from model.ledger.accounts import Accounts, keep_accounts
from model.ledger.books import STOCKPILE
from model.ledger.orders import Order
from model.ledger.tracked_move import Stage
from model.notice import Notice, drop_empty
from reports.wording.decision_wording import change_in_words, place_in_words

# Orders that no count showed, while none was ever shown: in all regions together, and in one.
_UNSEEN_ANYWHERE, _UNSEEN_IN_A_REGION = 2, 3
_DAYS_NAMED = 7  # after it was due, for which a contradicted order or delivery is named


def evidence_warnings(
    before: StoredBooks, accounts: Accounts, orders: Sequence[Order]
) -> list[Notice]:
    notices = [
        _borrowed_units_uncounted(accounts, orders),
        _disputed(accounts, orders),
        _deliveries_not_seen(accounts),
    ]
    corrections = [] if before.last_plan_weighed_counts else _first_corrections(accounts)
    return [*corrections, *drop_empty(notices)]


def _borrowed_units_uncounted(accounts: Accounts, orders: Sequence[Order]) -> Notice:
    """Name the regions in whose counts no order has ever shown, though several were due."""
    unseen, seen = Counter[str](), set[str]()
    for order in orders:
        if order.target != STOCKPILE and order.shipped:
            if order.finding.seen:
                seen.add(order.target)
            elif order.finding.missing or accounts.disputed.get(order.id) == order.target:
                unseen[order.target] += 1
    if not seen and unseen.total() >= _UNSEEN_ANYWHERE:
        names, setting = sorted(unseen), "inventory.own_units_only = true"
    else:
        names = sorted(n for n in unseen.keys() - seen if unseen[n] >= _UNSEEN_IN_A_REGION)
        setting = "own_units_only = true under [regions.NAME]"
    return Notice(
        "Nothing that was sent to {} has ever shown in a count. If the counts there hold only a "
        "region's own units, and leave out borrowed ones, the same units are being ordered again "
        "and again. In that case decline today's orders there, and have the operator set "
        f"{setting}.",
        tuple((name, name) for name in names),
        severity="alert",
        headline="COUNTS MAY LEAVE OUT BORROWED UNITS",
    )


def _disputed(accounts: Accounts, orders: Sequence[Order]) -> Notice:
    return Notice(
        "A count contradicts what is on record for {}. The record stands, and the stock follows "
        "the count, so the same units may be on the books twice or not at all. Correct whichever "
        "is wrong.",
        tuple(
            (name, f"order {order.id} ({order}; the count in {place_in_words(place)})")
            for order in orders
            if (place := accounts.disputed.get(order.id))
            and (accounts.date - order.arrives).days <= _DAYS_NAMED
            for name in order.regions
        ),
    )


def _deliveries_not_seen(accounts: Accounts) -> Notice:
    return Notice(
        "The count lacks a delivery that was due: {}. The plan does without the units that are "
        "not there. If they are still to come, undo the delivery and enter it for its new day.",
        tuple(
            (move.shipment.region, change_in_words(move.shipment))
            for move in accounts.moves
            if move.shipment.kind == "delivery" and move.units[Stage.MISSING]
            if (accounts.date - move.due).days <= _DAYS_NAMED
        ),
    )


def _first_corrections(accounts: Accounts) -> list[Notice]:
    """Say what changes when the books of an earlier version are first held against their counts."""
    found = accounts.findings.values()
    unshipped, missing = sum(f.unshipped for f in found), sum(f.missing for f in found)
    if not (unshipped or missing):
        return []
    unchecked = keep_accounts(replace(accounts.books, counts_are_evidence=False), accounts.date)
    was, now = unchecked.journal.level[STOCKPILE], accounts.journal.level[STOCKPILE]
    stockpile = f" The stockpile has {now:,}, not {was:,}." if now != was else ""
    text = (
        "This is the first plan to check earlier orders against the counts, and it has corrected "
        f"the books. Units that never left: {unshipped:,}. Units that are missing: {missing:,}."
        f"{stockpile} Debts have changed to match. Earlier reports stay as they were."
    )
    return [Notice(text, severity="alert", headline="BOOKS CORRECTED")]
