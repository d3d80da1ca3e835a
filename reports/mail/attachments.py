"""A plan's orders, schedule and outlook as CSV files, for attachments and downloads."""

from functools import partial
from typing import Any

from model.display.briefing import RegionalBriefing
from model.display.outlook import DepotMove, ScheduledOrders
from model.ledger.orders import Order, listed_status
from reports.rendering.text_tables import for_excel
from reports.wording.decision_wording import why_in_words
from reports.wording.order_lines import as_planned, reasons_of


def orders_csv(briefing: RegionalBriefing, **mark: str) -> str:
    """Return all of the day's orders: the plan's own, and then the earlier ones that stand."""
    columns = ["date", "action", "region", "units", "arrives", "reason"]
    has_loans = briefing.has_lanes or any(o.kind == "loan" for o in briefing.earlier_orders)
    if has_loans or len(briefing.depots) > 1:
        columns += ["from", "to", "returned"]
    columns += ["status", "units_now", "arrives_now", "id", "new"]
    reasons, rows = reasons_of(briefing), []
    for then in as_planned(reasons):
        now = reasons.todays_orders.as_it_stands(then)
        returned = 0 if now.kind == "recall" else reasons.todays_orders.ownership(now).returned
        as_placed = {"units": then.units, "arrives": then.arrives, "reason": then.reason}
        rows.append(_order_row(now) | as_placed | {"returned": returned, "new": "yes"})
    rows += map(_order_row, briefing.earlier_orders)
    return _csv(rows, columns, mark)


def _order_row(order: Order) -> dict[str, Any]:
    """The row of an order that was placed before this plan."""
    return {
        "date": order.date,
        "action": order.kind,
        "region": order.region,
        "units": order.covered,
        "arrives": order.arrives,
        "reason": why_in_words(order),
        "from": order.source,
        "to": order.target,
        "returned": 0,
        "status": listed_status(order),
        "units_now": order.covered,
        "arrives_now": order.arrives,
        "id": order.id,
        "new": "no",
    }


def schedule_csv(briefing: RegionalBriefing, **mark: str) -> str:
    """Return the moves of every day. A loan has its own row, under the region that receives it."""
    outlook, columns = briefing.outlook, ["date", "region", "send", "recall"]
    rows = [move._asdict() | {"loan": 0, "from": None} for move in outlook.moves()]
    if len(briefing.depots) > 1:
        rows, columns = [*map(partial(_by_depot, briefing), outlook.by_depot)], [*columns, "depot"]
    rows += [
        ScheduledOrders(loan.date, loan.target, 0, 0)._asdict()
        | {"loan": loan.units, "from": loan.source, "depot": None}
        for loan in outlook.transfers
    ]
    rows.sort(key=lambda row: str(row["date"]))
    return _csv(rows, [*columns, "loan", "from"] if briefing.has_lanes else columns, mark)


def _by_depot(briefing: RegionalBriefing, move: DepotMove) -> dict[str, Any]:
    row = {"date": move.date, "loan": 0, "from": None}
    if move.source in briefing.depots:
        return row | {"region": move.target, "send": move.units, "recall": 0, "depot": move.source}
    return row | {"region": move.source, "send": 0, "recall": move.units, "depot": move.target}


def outlook_csv(briefing: RegionalBriefing, **mark: str) -> str:
    rows = outlook_rows(briefing)
    return _csv(rows, list(rows[0]), mark)


def outlook_rows(briefing: RegionalBriefing) -> list[dict[str, Any]]:
    """The `outlook_` columns stop where the outlook does, so that they add up to its figure."""
    outlook, days = briefing.outlook, briefing.outlook.week.days
    return [
        {
            "date": day.isoformat(),
            "region": region.name,
            "forecast": region.forecast.mean[t],
            "need_low": region.need.low[t],
            "need": region.need.mean[t],
            "need_high": region.need.high[t],
            "usable": region.stock[t],
            "shortage": round(region.shortage[t], 3),
            "shortage_without_plan": round(region.idle_shortage[t], 3),
            "outlook_shortage": round(region.soon.shortage[t], 3) if t < days else None,
            "outlook_stock": region.soon.stock[t] if t < days else None,
        }
        for t, day in enumerate(outlook.dates)
        for region in outlook.regions
    ]


def _csv(rows: list[dict[str, Any]], columns: list[str], mark: dict[str, str]) -> str:
    """`mark` holds further columns, which have the same value in every row."""
    return for_excel((row | mark for row in rows), [*columns, *mark])
