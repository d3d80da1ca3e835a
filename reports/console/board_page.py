"""The figures of the console's situation board, and of its table of regions."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from model.display.briefing import BELOW_ZERO, Briefing
from model.ledger.orders import Order
from reports.console.map_layout import WIDTH, map_of
from reports.rendering.status_marks import MARKS, SupplyStatus
from reports.rendering.templating import WORDS
from reports.wording.decision_wording import VERBS
from reports.wording.order_lines import net_orders, order_lines, totals_in_words
from reports.wording.plan_changes import changes_since_last_plan
from reports.wording.reasons import Reasons
from reports.wording.region_status import (
    RegionStatus,
    count_differences,
    most_waiting_first,
    region_statuses,
    shortage_soon,
    shortage_this_week,
)


def board_values(briefing: Briefing, orders: Sequence[Order]) -> dict[str, Any]:
    """Return the variables of board.html.j2.

    `orders` are all of the day's orders in the ledger, including those that planners or earlier
    plans placed.
    """
    regions, week = region_statuses(briefing), shortage_this_week(briefing.outlook)
    statuses = {region.name: _worst_status(region, week.days) for region in regions}
    reasons = Reasons(briefing)
    # Orders that were stored before schema 0004 do not carry their reasons.
    own_reasons = {order.id: order.reason for order in order_lines(briefing)}
    return {
        "report": briefing,
        "words": WORDS[briefing.resource],
        "regions": regions,
        "waiting": most_waiting_first(regions),
        "short_today": sum(round(shortage_soon(r)[0]) for r in briefing.outlook.regions),
        "week": week,
        "tally": Counter(statuses.values()),
        "map": map_of(
            statuses, briefing.coordinates, orders, briefing.position.lanes, briefing.has_stockpile
        ),
        "map_width": WIDTH,
        "orders": sorted(
            orders, key=lambda o: (not o.awaits_go_ahead, list(VERBS).index(o.kind), -o.units)
        ),
        "to_confirm_in_words": totals_in_words(order for order in orders if order.awaits_go_ahead),
        # A reason explains the planned quantity, so an order with another quantity has none.
        "reasons": {
            order.id: order.reason or own_reasons.get(order.id)
            for order in orders
            if order.units == order.ordered
        },
        "unserved": list(reasons.unserved_regions()),
        "why_kept": reasons.why_stockpile_keeps(),
        "changes": list(changes_since_last_plan(briefing)),
        "differences": count_differences(briefing),
        # Whether the books are below zero is shown as it is now, not as the plan found it.
        "alerts": [text for headline, text in briefing.alerts.items() if headline != BELOW_ZERO],
        "major_warnings": briefing.for_planners().major_warnings,
        "minor_warnings": briefing.minor_warnings,
        "for_operator": [
            notice
            for notice in briefing.notices
            if notice.severity != "alert"
            and (notice.audience == "operator" or notice.severity == "fault")
        ],
    }


def region_rows(briefing: Briefing) -> list[dict[str, Any]]:
    """Return the rows of the table of regions, the worst first. The keys are its sort keys."""
    days, net_units = shortage_this_week(briefing.outlook).days, net_orders(order_lines(briefing))
    return [
        vars(region)
        | {"status": _worst_status(region, days), "order": net_units[region.name]}
        | {"cells": region.cells}
        for region in region_statuses(briefing)
    ]


def _worst_status(region: RegionStatus, days: int) -> SupplyStatus:
    return next(status for status in MARKS if status in region.days[:days])
