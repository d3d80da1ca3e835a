"""The figures of the console's situation board, and of its table of regions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from model.display.briefing import Briefing
from model.display.headline import Headline
from model.display.region_status import count_differences, region_statuses
from model.display.todays_orders import TodaysOrders, net_orders, totals_by_kind
from model.ledger.orders import Order
from model.notice import Notice
from model.notice_kinds import Kind
from reports.console.map_layout import WIDTH, map_of
from reports.rendering.status_marks import grid_cells
from reports.wording.decision_wording import VERBS
from reports.wording.order_lines import order_lines
from reports.wording.plan_changes import changes_since_last_plan
from reports.wording.planners_reasons import PlannersReasons

_MOST_LETTERS = 14  # of a depot's name on the map


def _is_shown_as_it_is_now(notice: Notice) -> bool:
    """Whether the board works it out from the books, and leaves out what the plan found."""
    return notice.kind in (Kind.BELOW_ZERO, Kind.STORED_BELOW_ZERO, Kind.NOT_TYPED)


def board_values(
    briefing: Briefing, orders: Sequence[Order], in_depots: Mapping[str, int]
) -> dict[str, Any]:
    """Return the variables of board.html.j2.

    `orders` are all of the day's orders in the ledger, including those that planners or earlier
    plans placed. `in_depots` has each depot's units in service after those.
    """
    headline, reasons = Headline.of(briefing), PlannersReasons(briefing)
    statuses = {region.name: region.worst for region in headline.regions}
    # Orders that were stored before schema 0004 do not carry their reasons.
    own_reasons = {order.id: order.reason for order in order_lines(reasons)}
    warnings = [n for n in briefing.planners_warnings if not _is_shown_as_it_is_now(n)]
    return {
        "report": briefing,
        "unit": briefing.unit,
        "headline": headline,
        "tally": Counter(statuses.values()),
        "map": map_of(
            statuses,
            briefing.coordinates,
            orders,
            briefing.position.lanes,
            _on_the_map(briefing, in_depots),
        ),
        "map_width": WIDTH,
        "orders": sorted(
            orders, key=lambda o: (not o.awaits_go_ahead, list(VERBS).index(o.kind), -o.units)
        ),
        "totals": totals_by_kind(orders),
        "to_confirm": totals_by_kind(order for order in orders if order.awaits_go_ahead),
        # A reason explains the planned quantity, so an order with another quantity has none.
        "reasons": {
            order.id: order.reason or own_reasons.get(order.id)
            for order in orders
            if order.units == order.ordered
        },
        "unserved": list(reasons.unserved_regions()),
        "why_kept": reasons.why_stockpile_keeps(),
        "changes": changes_since_last_plan(briefing, briefing.opens_books),
        "differences": count_differences(briefing),
        "alerts": [alert for alert in briefing.alerts if not _is_shown_as_it_is_now(alert)],
        "major_warnings": [warning for warning in warnings if not warning.minor],
        "minor_warnings": [warning for warning in warnings if warning.minor],
        "for_operator": [
            notice
            for notice in briefing.notices
            if notice.severity != "alert" and notice.audience == "operator"
        ],
    }


def _on_the_map(briefing: Briefing, in_depots: Mapping[str, int]) -> dict[str, str]:
    words = {}
    for depot in briefing.outlook.depots:
        units = in_depots.get(depot.name, 0)
        until = f", to {depot.runs_out:%b} {depot.runs_out.day}" if depot.runs_out and units else ""
        name = (
            depot.name
            if len(depot.name) <= _MOST_LETTERS
            else f"{depot.name[: _MOST_LETTERS - 1]}…"
        )
        words[depot.name] = f"{name}: {units:,}{until}"
    return words or dict.fromkeys(
        briefing.position.depot_names * briefing.has_stockpile, "Stockpile"
    )


def region_rows(briefing: Briefing) -> list[dict[str, Any]]:
    """Return the rows of the table of regions, the worst first. The keys are its sort keys."""
    net_units = net_orders(TodaysOrders(briefing).of_the_day)
    return [
        vars(region)
        | {"status": region.worst, "order": net_units[region.name], "cells": grid_cells(region)}
        for region in region_statuses(briefing)
    ]
