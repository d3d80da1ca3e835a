"""A plan's orders, schedule and outlook as CSV files, for attachments and downloads."""

from typing import Any

from model.display.briefing import Briefing
from model.display.outlook import ScheduledOrders
from reports.rendering.text_tables import for_excel
from reports.wording.order_lines import OrderLine, order_lines


def orders_csv(briefing: Briefing) -> str:
    """Return all of the day's orders: the plan's own, and then the earlier ones that stand."""
    columns = ["date", "action", "region", "units", "arrives", "reason"]
    if briefing.has_lanes or any(order.lender for order in briefing.earlier_orders):
        columns += ["from", "to", "returned"]
    columns += ["status", "units_now", "arrives_now", "id", "new"]
    earlier = map(OrderLine.of_earlier, briefing.earlier_orders)
    rows = [
        *(_order_row(briefing, line) | {"new": "yes"} for line in order_lines(briefing)),
        *(_order_row(briefing, line) | {"new": "no", "reason": line.why} for line in earlier),
    ]
    return for_excel(rows, columns)


def _order_row(briefing: Briefing, line: OrderLine) -> dict[str, Any]:
    return vars(line) | {
        "date": briefing.outlook.start,
        "region": line.region,
        "from": line.source,
        "to": line.target,
        "returned": 0 if line.action == "recall" else line.returned,
        "status": line.stored.outcome if line.stored else "assumed",
        "units_now": line.units_now,
        "arrives_now": line.arrives_now,
        "id": line.stored and line.stored.id,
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
