"""The lists on a region's own page. They are made from its view alone."""

from datetime import date, timedelta
from itertools import zip_longest
from typing import Any

from model.display.region_view import RegionView
from model.ledger.life_cycle import allowed
from model.ledger.orders import Order, Role

DAYS_LISTED = 7
_MOST_REQUESTS = 10


def own_values(view: RegionView, today: date) -> dict[str, Any] | None:
    """Return what own_region.html.j2 shows once there is a plan. Answers are dated `today`."""
    if view.plan is None:
        return None
    (region,), planned_on = view.names, view.plan.outlook.start
    since = planned_on - timedelta(DAYS_LISTED)
    lists: dict[str, list[Order]] = {"coming": [], "asked": [], "came": [], "past": []}
    for order in view.orders:
        where, is_target = order.whereabouts, order.target == region
        if is_target and (where.expected or where.missing):
            lists["coming"].append(order)
        elif not is_target and order.date >= since and allowed(order, Role.SENDER, today):
            lists["asked"].append(order)
        elif order.arrives >= since and order.status not in ("lapsed", "replaced"):
            lists["came" if is_target and where.shipped else "past"].insert(0, order)
    return lists | {
        "planned_on": planned_on,
        "today": today,
        "requests": view.requests[::-1][:_MOST_REQUESTS],
        "cancelled": {order.id for order in view.orders if not order.units},
        "outlook": _outlook_rows(view),
    }


def _outlook_rows(view: RegionView) -> list[tuple[date, float, float, float]]:
    """The expected need, usable units and waiting patients on each day of the outlook."""
    if view.plan is None or not (outlook := view.plan.outlook).regions:
        return []
    region = outlook.regions[0]
    waiting = map(sum, zip_longest(region.soon.shortage, region.without_staff, fillvalue=0))
    days = outlook.dates[: outlook.week.days]
    return list(zip(days, region.need.mean, region.soon.stock, waiting, strict=False))
