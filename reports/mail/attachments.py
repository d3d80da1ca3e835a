"""A plan's orders, schedule and outlook as CSV files, for attachments and downloads."""

from model.display.briefing import Briefing
from model.display.outlook import ScheduledOrders
from reports.rendering.text_tables import for_excel
from reports.wording.order_lines import order_lines


def orders_csv(briefing: Briefing) -> str:
    columns = ["date", "action", "region", "units", "arrives", "reason"]
    if briefing.has_lanes:
        columns += ["from", "to", "returned"]
    if briefing.answered:
        columns += ["status", "units_now", "arrives_now"]
    rows = (
        vars(order)
        | {
            "date": briefing.outlook.start,
            "region": order.region,
            "from": order.source,
            "to": order.target,
            "returned": 0 if order.action == "recall" else order.returned,
            "status": order.answered.status if order.answered else "assumed",
            "units_now": order.units_now,
            "arrives_now": order.arrives_now,
        }
        for order in order_lines(briefing)
    )
    return for_excel(rows, columns)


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
