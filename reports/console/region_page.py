"""One region's page in the console."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from math import nan
from typing import Any

from model.allocation.lanes import Lane
from model.display.briefing import Briefing
from model.display.outlook import Outlook
from model.ledger.position import PlaceStock
from reports.rendering.templating import WORDS, render, with_embedded_images
from reports.wording.debt_wording import units_away
from reports.wording.decision_wording import ORDER_STATES, place_in_words
from reports.wording.order_lines import order_lines
from reports.wording.reasons import Reasons
from reports.wording.region_status import region_statuses, shortage_soon, week_of


def region_page(briefing: Briefing, name: str, **page: Any) -> str:
    orders = [order for order in order_lines(briefing) if name in (order.source, order.target)]
    passed_over = [
        f"{words} gets nothing new. {why}"
        for why, (words,) in Reasons(briefing).passed_over(only=name)
    ]
    briefing = briefing.only([name])
    outlook, position = briefing.outlook, briefing.position
    region, holding, standing = (
        outlook.regions[0],
        position.regions[0],
        region_statuses(briefing)[0],
    )
    html = render(
        "console/region.html.j2",
        region=region,
        holding=holding,
        standing=standing,
        week=week_of(outlook),
        dates=outlook.dates,
        stock=(region.soon or region).stock,
        shortage=shortage_soon(region),
        orders=orders,
        passed_over=passed_over,
        report=briefing,
        away=[one for one in units_away(position.debts, None) if one.owner == name],
        borrowed=[
            f"{d.units:,} to {place_in_words(d.owner)}" for d in position.debts if d.holder == name
        ],
        lanes=_lanes(position.lanes, name),
        later_loans=[each for each in outlook.transfers if each.date > outlook.start],
        states=ORDER_STATES,
        decided=briefing.decided,
        warnings=[warning for warning in briefing.warnings if warning.regions],
        words=WORDS[briefing.resource],
        **page,
    )
    return with_embedded_images(html, {"need": _need_chart(outlook, holding, len(standing.days))})


def _lanes(lanes: Iterable[Lane], name: str) -> dict[str, dict[str, Lane]]:
    """By neighbour, the nearest first: the lanes "to" it and "from" it."""
    found: dict[str, dict[str, Lane]] = defaultdict(dict)
    for lane in sorted(lanes, key=lambda lane: (lane.days, lane.source, lane.target)):
        other, way = (lane.target, "to") if lane.source == name else (lane.source, "from")
        found[other][way] = lane
    return found


def _need_chart(outlook: Outlook, holding: PlaceStock, ahead: int) -> bytes:
    """Reported need up to today, and from there the forecast with the units to meet it."""
    from reports.rendering.charts import (
        day_chart,  # matplotlib is slow to load, and few commands draw
    )

    region, today = outlook.regions[0], outlook.start
    reported = {report.date: report.need for report in holding.reports if not report.only_waiting}
    behind = (today - min(reported, default=today)).days
    days = [today + timedelta(n) for n in range(-behind, ahead)]
    past = [nan] * behind
    stock = [*past, *(region.soon or region).stock[:ahead]]
    if behind:  # so that the forecast sets out from yesterday's report, where today has none
        past[-1] = nan if today in reported else reported.get(today - timedelta(1), nan)
    low, mean, high = ([*past, *values[:ahead]] for values in region.need)
    lines = {"Usable units": stock, "Expected need": mean}
    if reported:
        lines["Reported need"] = [reported.get(day, nan) for day in days]
    return day_chart(days, lines, ("80% range", low, high), today if behind else None)
