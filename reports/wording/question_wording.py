"""Words for the orders that the counts or the books contradict, and for what to do about them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from model.display.briefing import BELOW_ZERO
from model.ledger.open_questions import OpenQuestions
from model.ledger.orders import Order
from model.notice import Notice
from reports.rendering.templating import listed, short_date
from reports.wording.decision_wording import VERBS, order_in_words, place_in_words, route_in_words

_MOST_PLACES = 5


class QuestionGroup(NamedTuple):
    heading: str
    advice: str
    lines: list[tuple[Order, str]]  # each order, and what is known of it


def question_groups(questions: OpenQuestions) -> list[QuestionGroup]:
    groups = [
        QuestionGroup(
            "Missing",
            "Plans take the receiver as lacking these units. Say of each whether it is late, "
            "never left, or was lost.",
            [(order, missing_in_words(order)) for order in questions.missing],
        ),
        QuestionGroup(
            "Not carried out",
            "Do not ship these now: plans take the units as still at the sender, and order anew "
            "any that are wanted. Cancel each, or change it to what left. To stop asking a "
            "region, put a hold on it.",
            [(order, unshipped_in_words(order)) for order in questions.not_shipped],
        ),
        QuestionGroup(
            "Not counted on yet",
            "Each is due at the stockpile after its count of this morning, or is from a region "
            "that did not carry out its last order. Plans use the units once a count shows them, "
            "or you mark them received.",
            [(order, _withheld_in_words(order)) for order in questions.withheld],
        ),
    ]
    return [group for group in groups if group.lines]


def question_sentences(questions: OpenQuestions) -> Iterator[str]:
    """A sentence for each order that a count contradicts."""
    for order in questions.missing:
        yield f"Order {order.id} is missing. {missing_in_words(order)}"
    for order in questions.not_shipped:
        yield f"Order {order.id} was not carried out. {unshipped_in_words(order)}"


def missing_in_words(order: Order) -> str:
    return (
        f"{order_in_words(order)}, due {short_date(order.arrives)}: the count in "
        f"{place_in_words(order.target)} lacks {_share(order.finding.missing, order)}."
    )


def unshipped_in_words(order: Order) -> str:
    return (
        f"{order_in_words(order)}, of {short_date(order.date)}: the count in "
        f"{place_in_words(order.source)} shows that it kept "
        f"{_share(order.finding.unshipped, order)}."
    )


def _withheld_in_words(order: Order) -> str:
    return f"{order_in_words(order)}, due {short_date(order.arrives)}."


def uncovered_in_words(order: Order) -> str:
    lacks = f"{place_in_words(order.source)} lacks {_share(order.finding.uncovered, order)}"
    return (
        f"order {order.id} ({VERBS[order.kind]} {order.units:,} {route_in_words(order)}; {lacks})"
    )


def overdraft_alerts(overdrawn: Mapping[str, int], orders: Iterable[Order]) -> list[Notice]:
    """The alert for books that are below zero, if they are. It names the orders to cut."""
    if not overdrawn:
        return []
    places = [f"{place_in_words(name)} {units:,} below zero" for name, units in overdrawn.items()]
    text = f"The books put {listed(places, _MOST_PLACES)}."
    uncovered = [order for order in orders if order.finding.uncovered]
    if uncovered:
        text += (
            " These orders take units that are not there: {}. Ship none as it stands. Cut them to "
            "fit, on the board or with `ventplan orders fit`."
        )
    text += " If the units are there after all, enter them as a delivery, or count again."
    named = tuple((name, uncovered_in_words(o)) for o in uncovered for name in o.regions)
    return [Notice(text, named, severity="alert", headline=BELOW_ZERO)]


def outdated_warning(orders: Iterable[Order]) -> Notice:
    return Notice(
        'A count has been corrected since these orders were made from it: {}. "Confirm all" '
        "leaves them out. Replace them, on the board or with `ventplan revise --replace`, or "
        "answer each by itself.",
        tuple((name, f"order {o.id} ({o})") for o in orders for name in o.regions),
    )


def _share(units: int, order: Order) -> str:
    if units < order.units:
        return f"{units:,} of them"
    return "them all" if units > 1 else "it"
