"""Warnings that come from holding the counts against the orders.

Missing and unshipped orders are not among them: those are put to planners as `OpenQuestions`.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from daemon.books.ledger import Ledger
from model.ledger.accounts import Accounts, keep_accounts
from model.ledger.orders import Order
from model.ledger.places import STOCKPILE
from model.ledger.tracked_move import Stage
from model.notice import Notice, Subject, drop_empty
from model.notice_kinds import Kind

# The fewest orders that no count showed, for an alert: in all regions together, and in one.
_UNSEEN_ANYWHERE, _UNSEEN_IN_A_REGION = 2, 3
_FEW = 0.1  # of the unseen units, which drift alone may seem to have brought
_DAYS_NAMED = 7  # after it was due, for which a contradicted order or delivery is named


def evidence_warnings(before: Ledger, accounts: Accounts, orders: Sequence[Order]) -> list[Notice]:
    outdated = (o for o in orders if o.date == accounts.date and accounts.is_outdated(o))
    notices = [
        _borrowed_units_uncounted(accounts, orders),
        _disputed(accounts, orders),
        _overturned(accounts, orders),
        _deliveries_not_seen(accounts),
        Notice.about_orders(Kind.OUTDATED, outdated),
    ]
    corrections = [] if before.last_plan_weighed_counts else _first_corrections(accounts)
    return [*corrections, *drop_empty(notices)]


def _borrowed_units_uncounted(accounts: Accounts, orders: Sequence[Order]) -> Notice:
    """Name the regions whose counts have shown next to none of several orders that were due."""
    unseen, unseen_units, seen_units = Counter[str](), Counter[str](), Counter[str]()
    for order in orders:
        where, is_counted = order.whereabouts, order.target not in accounts.books.own_units_only
        if order.target in order.regions and is_counted and order.covered:
            seen_units[order.target] += order.finding.seen
            disputed = accounts.disputed.get(order.id) == order.target
            if not order.finding.seen and (where.delivered < where.shipped or disputed):
                unseen[order.target] += 1
                unseen_units[order.target] += where.shipped
    everywhere = (
        unseen.total() >= _UNSEEN_ANYWHERE and seen_units.total() <= _FEW * unseen_units.total()
    )
    names = sorted(unseen)
    if not everywhere:
        several = (name for name in names if unseen[name] >= _UNSEEN_IN_A_REGION)
        names = [name for name in several if seen_units[name] <= _FEW * unseen_units[name]]
    return Notice.naming(Kind.BORROWED_UNCOUNTED, names, everywhere=everywhere).as_alert()


def _disputed(accounts: Accounts, orders: Sequence[Order]) -> Notice:
    disputed = (
        Subject.order(order, counted_in=place)
        for order in orders
        if (place := accounts.disputed.get(order.id))
        and (accounts.date - order.arrives).days <= _DAYS_NAMED
    )
    return Notice.of(Kind.DISPUTED, *disputed)


def _overturned(accounts: Accounts, orders: Sequence[Order]) -> Notice:
    overturned = (
        order
        for order in orders
        if order.finding.overturned and order.finding.seen_on
        if (accounts.date - order.finding.seen_on).days <= _DAYS_NAMED
    )
    return Notice.about_orders(Kind.OVERTURNED, overturned)


def _deliveries_not_seen(accounts: Accounts) -> Notice:
    not_seen = (
        Subject.change(move.shipment)
        for move in accounts.moves
        if move.shipment.kind == "delivery" and move.units[Stage.MISSING]
        if (accounts.date - move.due).days <= _DAYS_NAMED
    )
    return Notice.of(Kind.DELIVERY_UNSEEN, *not_seen)


def _first_corrections(accounts: Accounts) -> list[Notice]:
    """Say what changes when the books of an earlier version are first held against their counts."""
    found = accounts.findings.values()
    unshipped, missing = sum(f.unshipped for f in found), sum(f.missing for f in found)
    if not (unshipped or missing):
        return []
    unchecked = keep_accounts(replace(accounts.books, counts_are_evidence=False), accounts.date)
    was, now = (max(each.journal.level[STOCKPILE], 0) for each in (unchecked, accounts))
    notice = Notice.of(Kind.BOOKS_CORRECTED, unshipped=unshipped, missing=missing, was=was, now=now)
    return [notice.as_alert()]
