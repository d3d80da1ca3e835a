"""The ledger, the accounts and the log of decisions as rows, for the commands and the API."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from daemon.books.ledger_overview import LedgerOverview
from model.display.region_view import RegionView
from model.ledger.accounts import Accounts
from model.ledger.decisions import Decision
from model.ledger.journal import Account, StatementLine
from model.ledger.orders import Order, listed_status
from model.ledger.out_of_service import units_in
from model.ledger.requests import Request
from model.ledger.serials import Unit
from model.ledger.tracked_move import Stage
from reports.wording.statement_wording import entry_in_words

LEDGER_COLUMNS = (
    *("id", "date", "region", "kind", "status", "ordered", "units", "arrives", "note", "run"),
    *("from", "to", "received", "by", "missing", "lost", "reference", "state", "serials"),
)
LOG_COLUMNS = ("id", "when", "who", "what", "note", "action", "date", "order", "undoes")


def order_rows(orders: Iterable[Order]) -> list[dict[str, Any]]:
    return [
        {
            "id": order.id,
            "date": order.date.isoformat(),
            "region": order.region,
            "kind": order.kind,
            "status": listed_status(order),
            "ordered": order.ordered,
            "units": (where := order.whereabouts).shipped,
            "arrives": order.arrives.isoformat(),
            "note": order.note,
            "run": order.run_id,
            "from": order.source,
            "to": order.target,
            "received": where.has_arrived,
            "by": "shipments feed" if order.from_feed else order.decided_by,
            "missing": where.missing,
            "lost": where.lost,
            "reference": order.reference,
            "state": order.state,
            "serials": list(order.serials),
        }
        for order in orders
    ]


def count_rows(decisions: Iterable[Decision]) -> list[dict[str, Any]]:
    return [
        {"id": entry.id, "place": count.region, "date": str(count.date)}
        | {"ventilators": count.ventilators, "in_use": count.in_use, "waiting": count.waiting}
        | {"other_use": count.other_use, "staffed": count.staffed}
        | {"who": entry.who, "note": entry.note}
        for entry in decisions
        if (count := entry.count)
    ]


def request_rows(requests: Iterable[Request]) -> list[dict[str, Any]]:
    return [vars(request) | {"by": request.by and str(request.by)} for request in requests]


def order_lists(overview: LedgerOverview) -> dict[str, list[Order]]:
    return {
        "missing": [*reversed(overview.questions.missing)],
        "to_confirm": overview.to_confirm,
        "open": overview.open,
        "overdue": overview.overdue,
        "never_confirmed": overview.never_confirmed,
    }


def ledger_json(overview: LedgerOverview, place: str | None = None) -> dict[str, Any]:
    result = {
        "date": overview.date.isoformat(),
        **{key: order_rows(orders) for key, orders in order_lists(overview).items()},
        "loans": [loan._asdict() for loan in overview.loans],
        "debts": [debt._asdict() for debt in overview.debts],
        "on_site": overview.on_site,
        "balance": asdict(overview.accounts.balance()),
    }
    if place is not None:
        statement = statement_rows(overview.accounts.journal.statement(place))
        result["statement"] = [line | {"date": line["date"].isoformat()} for line in statement]
    return result


def regional_ledger_json(overview: LedgerOverview, view: RegionView) -> dict[str, Any]:
    """The part of `ledger_json` that a region may see."""
    lists = {key: view.with_orders(each).orders for key, each in order_lists(overview).items()}
    view = view.with_stock(overview.on_site).with_debts(overview.debts)
    return {
        "date": overview.date.isoformat(),
        **{key: order_rows(orders) for key, orders in lists.items()},
        "debts": [debt._asdict() for debt in view.debts],
        "on_site": view.on_site,
    }


def unit_json(unit: Unit) -> dict[str, Any]:
    return {
        "serial": unit.serial,
        "place": unit.place,
        "order": unit.order and unit.order.id,
        "in_doubt": unit.is_in_doubt,
        "history": order_rows(unit.orders),
    }


def statement_rows(lines: Iterable[StatementLine]) -> list[dict[str, Any]]:
    return [
        {
            "date": line.entry.date,
            "what": entry_in_words(line),
            "order": line.entry.order,
            "change": line.change,
            "on_site": line.on_site,
        }
        for line in lines
    ]


def place_rows(accounts: Accounts) -> list[dict[str, Any]]:
    """A row for each place: its newest count, its units, and those that are due to it."""
    under_way, missing = Counter[Account](), Counter[Account]()
    for move in accounts.moves:
        if move.shipment.is_order:
            under_way[move.target] += move.units[Stage.UNDER_WAY]
            missing[move.target] += move.units[Stage.MISSING]
    return [
        {
            "place": name,
            "counted_on": accounts.places[name].counted_on,
            "counted": accounts.places[name].counted,
            "on_site": accounts.journal.level[name],
            "under_way": under_way[name],
            "missing": missing[name],
            "out_of_service": units_in(accounts.out_of_service.get(name, ())),
        }
        for name in accounts.books.places
    ]


def log_rows(decisions: Iterable[Decision]) -> list[dict[str, Any]]:
    return [
        {
            "id": decision.id,
            "when": decision.when.isoformat(timespec="seconds"),
            "who": decision.who,
            "what": decision.what,
            "note": decision.note,
            "action": decision.action,
            "date": decision.date.isoformat(),
            "order": decision.after.id if decision.after else None,
            "undoes": decision.undoes,
        }
        for decision in decisions
    ]
