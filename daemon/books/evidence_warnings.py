"""Warnings that come from holding the counts against the orders.

Missing and unshipped orders are not among them: those are put to planners as `OpenQuestions`.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from daemon.books.ledger import Ledger
from model.ledger.accounts import Accounts, keep_accounts
from model.ledger.orders import Order
from model.ledger.tracked_move import Stage
from model.notice import Notice, drop_empty
from reports.wording.decision_wording import change_in_words, place_in_words
from reports.wording.question_wording import outdated_warning

# The fewest orders that no count showed, for an alert: in all regions together, and in one.
_UNSEEN_ANYWHERE, _UNSEEN_IN_A_REGION = 2, 3
_FEW = 0.1  # of the unseen units, which drift alone may seem to have brought
_DAYS_NAMED = 7  # after it was due, for which a contradicted order or delivery is named


def evidence_warnings(before: Ledger, accounts: Accounts, orders: Sequence[Order]) -> list[Notice]:
    notices = [
        _borrowed_units_uncounted(accounts, orders),
        _disputed(accounts, orders),
        _overturned(accounts, orders),
        _deliveries_not_seen(accounts),
        outdated_warning(o for o in orders if o.date == accounts.date and accounts.is_outdated(o)),
    ]
    corrections = [] if before.last_plan_weighed_counts else _first_corrections(accounts)
    return [*corrections, *drop_empty(notices)]


def _borrowed_units_uncounted(accounts: Accounts, orders: Sequence[Order]) -> Notice:
    """Name the regions whose counts have shown next to none of several orders that were due."""
    unseen, unseen_units, seen_units = Counter[str](), Counter[str](), Counter[str]()
    for order in orders:
        where, is_counted = order.whereabouts, order.target not in accounts.books.own_units_only
        if order.kind != "recall" and is_counted and order.covered:
            seen_units[order.target] += order.finding.seen
            disputed = accounts.disputed.get(order.id) == order.target
            if not order.finding.seen and (where.delivered < where.shipped or disputed):
                unseen[order.target] += 1
                unseen_units[order.target] += where.shipped
    if unseen.total() >= _UNSEEN_ANYWHERE and seen_units.total() <= _FEW * unseen_units.total():
        names, setting = sorted(unseen), "inventory.own_units_only = true"
    else:
        several = (name for name in sorted(unseen) if unseen[name] >= _UNSEEN_IN_A_REGION)
        names = [name for name in several if seen_units[name] <= _FEW * unseen_units[name]]
        setting = "own_units_only = true under [regions.NAME]"
    return Notice(
        "The units sent to {} keep failing to show in the counts. If the counts there hold only a "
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


def _overturned(accounts: Accounts, orders: Sequence[Order]) -> Notice:
    return Notice(
        "A planner cut or declined {}, but a later count shows that the units came. They count as "
        "shipped. If that is right, amend the order to match.",
        tuple(
            (name, f"order {order.id} ({order})")
            for order in orders
            if order.finding.overturned and order.finding.seen_on
            if (accounts.date - order.finding.seen_on).days <= _DAYS_NAMED
            for name in order.regions
        ),
    )


def _deliveries_not_seen(accounts: Accounts) -> Notice:
    return Notice(
        "The count lacks a delivery that was due: {}. The plan does without the units that are "
        "not there. If they are still to come, undo the delivery and enter it for its new day.",
        tuple(
            (move.shipment.place, change_in_words(move.shipment))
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
    was, now = (max(each.journal.level[each.books.depot], 0) for each in (unchecked, accounts))
    stockpile = f" The stockpile has {now:,}, not {was:,}." if now != was else ""
    text = (
        "This is the first plan to check earlier orders against the counts, and it has corrected "
        f"the books. Units that never left: {unshipped:,}. Units that are missing: {missing:,}."
        f"{stockpile} Debts have changed to match. Earlier reports stay as they were."
    )
    return [Notice(text, severity="alert", headline="BOOKS CORRECTED")]
