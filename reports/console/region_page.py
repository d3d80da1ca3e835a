"""The planners' page about one region of a run."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from math import nan
from typing import Any

from model.allocation.lanes import Lane
from model.display.briefing import Briefing
from model.display.outlook import RegionOutlook
from model.display.region_status import region_statuses
from model.ledger.position import PlaceStock
from model.notice import drop_empty
from reports.console.pages import console_page
from reports.rendering.templating import with_embedded_images
from reports.wording.debt_wording import units_away
from reports.wording.decision_wording import place_in_words
from reports.wording.order_lines import order_lines
from reports.wording.planners_reasons import PlannersReasons


def region_page(briefing: Briefing, name: str, **page: Any) -> str:
    outlook, position, reasons = briefing.outlook, briefing.position, PlannersReasons(briefing)
    orders = [o for o in (*order_lines(reasons), *briefing.earlier_orders) if name in o.regions]
    unserved = [
        f"{words} gets nothing new. {why}" for why, (words,) in reasons.unserved_regions(only=name)
    ]
    region, place_stock = outlook.by_name[name], position.regions[position.names.index(name)]
    later_loans = (loan for loan in outlook.transfers if loan.date > outlook.start)
    region_status = next(each for each in region_statuses(briefing) if each.name == name)
    html = console_page(
        "region",
        region=region,
        place_stock=place_stock,
        region_status=region_status,
        dates=outlook.dates,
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
        later_loans=[loan for loan in later_loans if name in (loan.source, loan.target)],
        decided=drop_empty(fact.about([name]) for fact in briefing.decided),
        warnings=drop_empty(warning.about([name]) for warning in briefing.warnings),
        unit=briefing.unit,
        **page,
    )
    chart = _need_chart(region, outlook.start, place_stock, len(region_status.days))
    return with_embedded_images(html, {"need": chart})


def _lanes_by_neighbour(lanes: Iterable[Lane], name: str) -> dict[str, dict[str, Lane]]:
    """Map each neighbour of `name`, the nearest first, to the lanes "to" and "from" it."""
    by_neighbour: dict[str, dict[str, Lane]] = defaultdict(dict)
    own = (lane for lane in lanes if name in (lane.source, lane.target))
    for lane in sorted(own, key=lambda lane: (lane.days, lane.source, lane.target)):
        other, direction = (lane.target, "to") if lane.source == name else (lane.source, "from")
        by_neighbour[other][direction] = lane
    return by_neighbour


def _need_chart(
    region: RegionOutlook, today: date, place_stock: PlaceStock, days_ahead: int
) -> bytes:
    """Draw reported need up to today, and from there the expected need and the usable units."""
    # matplotlib is slow to load, and few commands draw.
    from reports.rendering.charts import day_chart

    reported = {
        report.date: report.need for report in place_stock.reports if not report.only_waiting
    }
    days_behind = (today - min(reported, default=today)).days
    days = [today + timedelta(n) for n in range(-days_behind, days_ahead)]
    past = [nan] * days_behind
    stock = [*past, *region.soon.stock[:days_ahead]]
    if days_behind:  # with no report today, the forecast's line starts from yesterday's
        past[-1] = nan if today in reported else reported.get(today - timedelta(1), nan)
    low, mean, high = ([*past, *values[:days_ahead]] for values in region.need)
    lines = {"Usable units": stock, "Expected need": mean}
    if reported:
        lines["Reported need"] = [reported.get(day, nan) for day in days]
    return day_chart(days, lines, ("80% range", low, high), today if days_behind else None)
