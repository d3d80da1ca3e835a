"""The emails that follow decisions: to a region, to the warehouse, and to the planners.

Each function returns None if the decisions hold nothing that its reader must know.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from model.ledger.decisions import Decision
from model.ledger.orders import YET_TO_LEAVE, Order
from model.ledger.places import is_depot
from reports.rendering.templating import (
    Email,
    counted,
    inline_styles,
    render,
    short_date,
    tagged,
)
from reports.wording.decision_wording import place_in_words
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
)


@dataclass(frozen=True)
class Letterhead:
    """What all of these emails share."""

    today: date  # of the newest plan
    label: str | None
    console_url: str | None
    addresses: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by place, with contacts


class Paragraph(NamedTuple):
    heading: str
    lines: Sequence[str]
    link: tuple[str, str] | None = None  # its words, and a path in the console


def warehouse_email(decisions: Sequence[Decision], head: Letterhead) -> Email | None:
    """Say what to ship or expect. The warehouse hears of no order that never had a go-ahead."""
    paragraphs = []
    for before, order in _changed_orders(decisions):
        depots = list(filter(is_depot, (order.source, order.target)))
        if depots and (_agreed(before) or _agreed(order)):
            heading, lines = _order_news(before, order, depots, head.today)
            slip = ("Print the slip", f"/orders/{order.id}/slip") if _agreed(order) else None
            address = head.addresses.get(order.regions[0], ()) if slip else ()
            paragraphs.append(Paragraph(heading, [*lines, *address], slip))
    return _email("For the warehouse", paragraphs, head)


def region_email(
    decisions: Sequence[Decision], regions: Collection[str], head: Letterhead
) -> Email | None:
    """The notes on orders are left out, since they may be about other regions."""
    link, paragraphs = ("Open your page", "/region"), []
    for decision in decisions:
        request = decision.request
        if request and request.region in regions and decision.action not in ("request", "retract"):
            heading = f"Your {request_in_words(request)} is {request.status}"
            paragraphs.append(Paragraph(heading, [answer_in_words(request)], link))
    for before, order in _changed_orders(decisions):
        if any(name in regions for name in order.regions):
            paragraphs.append(Paragraph(*_order_news(before, order, regions, head.today), link))
    where = min(regions) if len(regions) == 1 else counted(len(regions), "region")
    return _email(f"For {where}", paragraphs, head)


def planners_email(decisions: Sequence[Decision], head: Letterhead) -> Email | None:
    """Tell planners what regions ask, cut, refuse or lack. That may not keep until tomorrow."""
    paragraphs = []
    for decision in decisions:
        if (request := decision.request) and decision.action == "request":
            heading = f"Request {request.id}: {request.units:,} for {request.region}"
            link = ("See what it would gain and cost", "/requests")
            paragraphs.append(Paragraph(heading, [asks_in_words(request)], link))
        elif decision.action in ("accept", "refuse") and decision.bears_on_plans:
            lines = [f"{decision.who}: “{decision.note}”", "The next plan takes this in."]
            paragraphs.append(Paragraph(decision.what, lines, ("Open the board", "/")))
        elif decision.action in ("receive", "undo") and _changes_short_receipt(decision):
            link = ("Open the order", f"/orders/{decision.after and decision.after.id}")
            paragraphs.append(Paragraph(decision.what, [f"Recorded by {decision.who}."], link))
    return _email("From the regions", paragraphs, head)


def reminder_email(regions: Sequence[str], day: date, plan_time: str, head: Letterhead) -> Email:
    lines = [
        f"The plan for {short_date(day)} is made at {plan_time}. Without your count, it works "
        "from your older figures."
    ]
    paragraph = Paragraph(
        f"Today's count is missing for {', '.join(regions)}", lines, ("Enter it", "/region")
    )
    email = _email("Reminder", [paragraph], head)
    assert email is not None
    return email


def _changes_short_receipt(decision: Decision) -> bool:
    orders = filter(None, (decision.before, decision.after))
    return len({order.lost if order.received_by else 0 for order in orders}) > 1


def _agreed(order: Order | None) -> bool:
    return order is not None and order.has_go_ahead


def _changed_orders(decisions: Sequence[Decision]) -> Iterator[tuple[Order | None, Order]]:
    """The orders whose units, arrival or go-ahead changed, each as it was and as it is."""

    def terms(order: Order | None) -> tuple[object, ...]:
        return (order.units, order.arrives, order.has_go_ahead) if order and order.units else ()

    for decision in decisions:
        before, order = decision.before, decision.after
        if order and decision.action in _ABOUT_SHIPPING and terms(before) != terms(order):
            only_confirmed = before and terms(before)[:2] == terms(order)[:2]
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
        lines.append(f"This replaces {was:,}, due on {short_date(before.arrives)}.")
    return f"Order {order.id} is {state}: {verb} {order.units:,} {route}", lines


def _email(title: str, paragraphs: Sequence[Paragraph], head: Letterhead) -> Email | None:
    if not paragraphs:
        return None
    more = f", and {len(paragraphs) - 1:,} more" if len(paragraphs) > 1 else ""
    values = {"title": title, "label": head.label, "url": head.console_url, "news": paragraphs}
    return Email(
        tagged([head.label], f"ventplan: {paragraphs[0].heading}{more}"),
        render("mail/news.txt.j2", **values),
        inline_styles(render("mail/news.html.j2", **values)),
    )
