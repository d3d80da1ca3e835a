"""A plan's orders, schedule and outlook as CSV files, for attachments and downloads."""

from typing import Any

from model.display.briefing import Briefing
from model.display.outlook import ScheduledOrders
from model.ledger.orders import Order, listed_status
from reports.rendering.text_tables import for_excel
from reports.wording.decision_wording import why_in_words
from reports.wording.order_lines import as_planned, as_they_stand
from reports.wording.reasons import Reasons


def orders_csv(briefing: Briefing) -> str:
    """Return all of the day's orders: the plan's own, and then the earlier ones that stand."""
    columns = ["date", "action", "region", "units", "arrives", "reason"]
    if briefing.has_lanes or any(order.kind == "loan" for order in briefing.earlier_orders):
        columns += ["from", "to", "returned"]
    columns += ["status", "units_now", "arrives_now", "id", "new"]
    reasons, rows = Reasons(briefing), []
    planned = as_planned(reasons)
    for then, now in zip(planned, as_they_stand(briefing, planned), strict=True):
        returned = 0 if now.kind == "recall" else reasons.todays_orders.ownership(now).returned
        as_placed = {"units": then.units, "arrives": then.arrives, "reason": then.reason}
        rows.append(_order_row(now) | as_placed | {"returned": returned, "new": "yes"})
    rows += map(_order_row, briefing.earlier_orders)
    return for_excel(rows, columns)


def _order_row(order: Order) -> dict[str, Any]:
    """The row of an order that was placed before this plan."""
    return {
        "date": order.date,
        "action": order.kind,
        "region": order.regions[0],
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


def schedule_csv(briefing: Briefing) -> str:
    """Return the moves of every day. A loan has its own row, under the region that receives it."""
    outlook, columns = briefing.outlook, ["date", "region", "send", "recall"]
    rows = [move._asdict() | {"loan": 0, "from": None} for move in outlook.moves()]
    rows += [
        ScheduledOrders(loan.date, loan.target, 0, 0)._asdict()
        | {"loan": loan.units, "from": loan.source}
        for loan in outlook.transfers
    ]
    rows.sort(key=lambda row: str(row["date"]))
    return for_excel(rows, [*columns, "loan", "from"] if briefing.has_lanes else columns)


def outlook_csv(briefing: Briefing) -> str:
    outlook = briefing.outlook
    rows = [
        {
            "date": day,
            "region": region.name,
            "forecast": region.forecast.mean[t],
            "need_low": region.need.low[t],
            "need": region.need.mean[t],
            "need_high": region.need.high[t],
            "usable": region.stock[t],
            "shortage": round(region.shortage[t], 3),
            "shortage_without_plan": round(region.idle_shortage[t], 3),
        }
        for t, day in enumerate(outlook.dates)
        for region in outlook.regions
    ]
    return for_excel(rows, list(rows[0]))
