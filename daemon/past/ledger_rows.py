"""The ledger and the log of decisions as the plain rows that commands print."""

from collections.abc import Iterable
from typing import Any

from model.ledger.decisions import Decision
from model.ledger.orders import Order

LEDGER_COLUMNS = (
    *("id", "date", "region", "kind", "status", "ordered", "units", "arrives", "note", "run"),
    *("from", "to", "received", "by"),
)
LOG_COLUMNS = ("id", "when", "who", "what", "note", "action", "date", "order", "undoes")


def order_rows(orders: Iterable[Order]) -> list[dict[str, Any]]:
    return [
        {
            "id": order.id,
            "date": order.date.isoformat(),
            "region": order.region,
            "kind": order.kind,
            "status": order.status,
            "ordered": order.ordered,
            "units": order.units,
            "arrives": order.arrives.isoformat(),
            "note": order.note,
            "run": order.run_id,
            "from": order.source,
            "to": order.target,
            "received": order.received,
            "by": "shipments feed" if order.from_feed else order.decided_by,
        }
        for order in orders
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
