"""The emails that follow decisions: to a region, to the warehouse, and to the planners.

Each function returns None if the decisions hold nothing that its reader must know.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from model.display.region_view import RegionView
from model.ledger.decisions import Decision
from model.ledger.orders import YET_TO_LEAVE, Order
from reports.mail.message import message
from reports.rendering.blocks import Block, Heading, Paragraph, Span
from reports.rendering.templating import Email, counted, listed, short_date
from reports.wording.decision_wording import place_in_words
from reports.wording.order_lines import own_page
from reports.wording.request_wording import answer_in_words, asks_in_words, request_in_words

_ABOUT_SHIPPING = (
    "confirm",
    "amend",
    "cancel",
    "fit",
    "never-left",
    "grant",
    "accept",
    "refuse",
    "undo",
    "change-depot",
)


@dataclass(frozen=True)
class Letterhead:
    """What all of these emails share."""

    today: date  # of the newest plan
    label: str | None
    console_url: str | None


class NewsItem(NamedTuple):
    heading: str
    lines: Sequence[str]
    link: tuple[str, str] | None = None  # its words, and a path in the console


def warehouse_email(
    decisions: Sequence[Decision],
    depots: Sequence[str],
    addresses: Mapping[str, Sequence[str]],
    head: Letterhead,
) -> Email | None:
    """Say what these depots are to ship or expect, of the orders that ever had a go-ahead."""

    def own(order: Order | None) -> Order | None:
        return order if order and (order.source in depots or order.target in depots) else None

    items, title = [], "For the warehouse"
    for was, now in _changed_orders(decisions):
        before = own(was)
        order = own(now) or (before and replace(before, units=0))  # it went to another depot
        if order and (_agreed(before) or _agreed(order)):
            heading, lines = _order_news(before, order, depots, head.today)
            slip = ("Print the slip", f"/orders/{order.id}/slip") if _agreed(order) else None
            other_end = order.target if order.source in depots else order.source
            address = addresses.get(other_end, ()) if slip else ()
            items.append(NewsItem(heading, [*lines, *address], slip))
            if len(order.depots) > 1:
                title = f"For {listed([*map(place_in_words, depots)])}"
    return _email(title, items, head)


def region_email(view: RegionView, head: Letterhead) -> Email | None:
    items, regions = [], view.names
    for decision in view.decisions:
        if (request := decision.request) and decision.action not in ("request", "retract"):
            heading = f"Your {request_in_words(request)} is {request.status}"
            items.append(NewsItem(heading, [answer_in_words(request)], _page_link(request.region)))
    for before, order in _changed_orders(view.decisions):
        link = _page_link(order.source if order.source in regions else order.target)
        items.append(NewsItem(*_order_news(before, order, regions, head.today), link))
    where = regions[0] if len(regions) == 1 else counted(len(regions), "region")
    return _email(f"For {where}", items, head)


def _page_link(region: str) -> tuple[str, str]:
    return f"Open the page of {region}", own_page(region)


def planners_email(decisions: Sequence[Decision], head: Letterhead) -> Email | None:
    """Tell planners what regions ask, cut, refuse or lack. That may not keep until tomorrow."""
    items = []
    for decision in decisions:
        if (request := decision.request) and decision.action == "request":
            heading = f"Request {request.id}: {request.units:,} for {request.region}"
            link = ("See what it would gain and cost", "/requests")
            items.append(NewsItem(heading, [asks_in_words(request)], link))
        elif decision.action in ("accept", "refuse") and decision.bears_on_plans:
            lines = [f"{decision.who}: “{decision.note}”", "The next plan takes this in."]
            items.append(NewsItem(decision.what, lines, ("Open the board", "/")))
        elif decision.action in ("receive", "undo") and _changes_short_receipt(decision):
            link = ("Open the order", f"/orders/{decision.after and decision.after.id}")
            items.append(NewsItem(decision.what, [f"Recorded by {decision.who}."], link))
    return _email("From the regions", items, head)


def reminder_email(view: RegionView, plan_time: str, head: Letterhead) -> Email | None:
    """The view's regions are those that have no count yet."""
    line = (
        f"The plan for {short_date(head.today)} is made at {plan_time}. Without your count, it "
        "works from your older figures, if it has any."
    )
    items = [
        NewsItem(f"Today's count is missing for {name}", [line], ("Enter it", own_page(name)))
        for name in view.names
    ]
    return _email("Reminder", items, head)


def _changes_short_receipt(decision: Decision) -> bool:
    orders = filter(None, (decision.before, decision.after))
    return len({order.lost if order.received_by else 0 for order in orders}) > 1


def _agreed(order: Order | None) -> bool:
    return order is not None and order.has_go_ahead


def _changed_orders(decisions: Sequence[Decision]) -> Iterator[tuple[Order | None, Order]]:
    """The orders whose units, arrival or go-ahead changed, each as it was and as it is."""

    def terms(order: Order | None) -> tuple[object, ...]:
        if order is None or not order.units:
            return ()
        return order.units, order.arrives, order.depot, order.has_go_ahead

    for decision in decisions:
        before, order = decision.before, decision.after
        if order and decision.action in _ABOUT_SHIPPING and terms(before) != terms(order):
            only_confirmed = before and terms(before)[:-1] == terms(order)[:-1]
            undoes_receipt = (
                before and decision.undoes and before.came != order.came and before.units
            )
            if not (undoes_receipt or (only_confirmed and order.state not in YET_TO_LEAVE)):
                yield before, order


def _order_news(
    before: Order | None, order: Order, readers: Collection[str], today: date
) -> tuple[str, list[str]]:
    """The order's heading and lines, from the side of the reader's places."""
    ships = order.source in readers
    route = f"from {place_in_words(order.source)} to {place_in_words(order.target)}"
    if len(readers) == 1:
        route = f"to {place_in_words(order.target)}"
        route = route if ships else f"from {place_in_words(order.source)}"
    verb, was = "ship" if ships else "expect", before.units if before else 0
    if not order.units:
        return f"Order {order.id} is cancelled: do not {verb} {was:,} {route}", []
    if order.awaits_go_ahead:
        heading = f"Order {order.id} is not confirmed: do not {verb} it yet"
        return heading, [f"It is only recommended, at {order.units:,} {route}."]
    is_late = was == order.units and before and before.arrives != order.arrives
    if order.state not in YET_TO_LEAVE or (is_late and order.date < today):
        heading = f"Order {order.id} is now {order.units:,} {route}"
        return f"{heading}, due on {short_date(order.arrives)}", ["Nothing more is to leave."]
    is_change = _agreed(before) or was not in (0, order.units)
    state = "changed" if is_change else "confirmed"
    lines = [f"It leaves on {short_date(order.date)}, and is due on {short_date(order.arrives)}."]
    if order.date < today:
        lines = [
            f"It was ordered for {short_date(order.date)}, and is due on "
            f"{short_date(order.arrives)}. If it has left already, nothing more is to leave."
        ]
    if before and is_change:
        by = (
            "" if before.depot == order.depot else f" by way of {place_in_words(str(before.depot))}"
        )
        lines.append(f"This replaces {was:,}{by}, due on {short_date(before.arrives)}.")
    return f"Order {order.id} is {state}: {verb} {order.units:,} {route}", lines


def _email(title: str, items: Sequence[NewsItem], head: Letterhead) -> Email | None:
    if not items:
        return None
    blocks: list[Block] = [Heading(title, 1)]
    for heading, lines, link in items:
        linked = [Span(link[0], head.console_url + link[1])] if link and head.console_url else []
        blocks += [Heading(heading, 3), Paragraph(*lines, linked)]
    more = f", and {len(items) - 1:,} more" if len(items) > 1 else ""
    return message(f"ventplan: {items[0].heading}{more}", blocks, head.label)
