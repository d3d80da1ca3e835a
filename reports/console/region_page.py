"""One region's page in the console."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import zip_longest
from math import nan
from typing import Any

from model.allocation.lanes import Lane
from model.demand.scoring import WEEK
from model.display.briefing import Briefing
from model.display.outlook import Outlook
from model.ledger.position import PlaceStock
from reports.rendering.templating import WORDS, render, with_embedded_images
from reports.wording import decision_wording
from reports.wording.debt_wording import units_away
from reports.wording.decision_wording import place_in_words
from reports.wording.order_lines import order_lines
from reports.wording.reasons import Reasons
from reports.wording.region_status import region_statuses, shortage_soon, shortage_this_week


def region_page(briefing: Briefing, name: str, **page: Any) -> str:
    orders = [order for order in order_lines(briefing) if name in (order.source, order.target)]
    unserved = [
        f"{words} gets nothing new. {why}"
        for why, (words,) in Reasons(briefing).unserved_regions(only=name)
    ]
    briefing = briefing.only([name])
    outlook, position = briefing.outlook, briefing.position
    region, place_stock = outlook.regions[0], position.regions[0]
    region_status = region_statuses(briefing)[0]
    html = render(
        "console/region.html.j2",
        region=region,
        place_stock=place_stock,
        region_status=region_status,
        week=shortage_this_week(outlook),
        dates=outlook.dates,
        stock=(region.soon or region).stock,
        shortage=shortage_soon(region),
        orders=orders,
        unserved=unserved,
        report=briefing,
        away=[away for away in units_away(position.debts, None) if away.owner == name],
        borrowed=[
            f"{debt.units:,} to {place_in_words(debt.owner)}"
            for debt in position.debts
            if debt.holder == name
        ],
        lanes=_lanes_by_neighbour(position.lanes, name),
        later_loans=[loan for loan in outlook.transfers if loan.date > outlook.start],
        say=decision_wording,
        decided=briefing.decided,
        warnings=[warning for warning in briefing.warnings if warning.regions],
        words=WORDS[briefing.resource],
        **page,
    )
    chart = _need_chart(outlook, place_stock, len(region_status.days))
    return with_embedded_images(html, {"need": chart})


def own_outlook(briefing: Briefing, name: str) -> list[tuple[date, float, float, float]]:
    """A region's expected need, usable units and waiting patients on each of the next 7 days."""
    if (region := briefing.outlook.by_name.get(name)) is None:
        return []
    waiting = map(sum, zip_longest(shortage_soon(region), region.without_staff, fillvalue=0))
    columns = region.need.mean, (region.soon or region).stock, waiting
    return list(zip(briefing.outlook.dates[:WEEK], *columns, strict=False))


def _lanes_by_neighbour(lanes: Iterable[Lane], name: str) -> dict[str, dict[str, Lane]]:
    """Map each neighbour of `name`, the nearest first, to the lanes "to" and "from" it."""
    by_neighbour: dict[str, dict[str, Lane]] = defaultdict(dict)
    for lane in sorted(lanes, key=lambda lane: (lane.days, lane.source, lane.target)):
        other, direction = (lane.target, "to") if lane.source == name else (lane.source, "from")
        by_neighbour[other][direction] = lane
    return by_neighbour


def _need_chart(outlook: Outlook, place_stock: PlaceStock, days_ahead: int) -> bytes:
    """Draw reported need up to today, and from there the expected need and the usable units."""
    # matplotlib is slow to load, and few commands draw.
    from reports.rendering.charts import day_chart

    region, today = outlook.regions[0], outlook.start
    reported = {
        report.date: report.need for report in place_stock.reports if not report.only_waiting
    }
    days_behind = (today - min(reported, default=today)).days
    days = [today + timedelta(n) for n in range(-days_behind, days_ahead)]
    past = [nan] * days_behind
    stock = [*past, *(region.soon or region).stock[:days_ahead]]
    if days_behind:  # with no report today, the forecast's line starts from yesterday's
        past[-1] = nan if today in reported else reported.get(today - timedelta(1), nan)
    low, mean, high = ([*past, *values[:days_ahead]] for values in region.need)
    lines = {"Usable units": stock, "Expected need": mean}
    if reported:
        lines["Reported need"] = [reported.get(day, nan) for day in days]
    return day_chart(days, lines, ("80% range", low, high), today if days_behind else None)
