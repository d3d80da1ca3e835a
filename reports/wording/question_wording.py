"""Words for the orders that the counts or the books contradict, and for what to do about them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from model.ledger.open_questions import OpenQuestions
from model.ledger.orders import Order
from model.notice import Notice
from reports.rendering.templating import short_date
from reports.wording.decision_wording import order_in_words, place_in_words
from reports.wording.notice_wording import in_full


class QuestionGroup(NamedTuple):
    heading: str
    advice: str
    lines: list[tuple[Order, str]]  # each order, and what is known of it
    is_contradicted: bool = True  # by a count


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
            is_contradicted=False,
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


def doubts_in_words(doubts: Iterable[Notice]) -> str:
    return " ".join(in_full(doubts))


def _share(units: int, order: Order) -> str:
    if units < order.units:
        return f"{units:,} of them"
    return "them all" if units > 1 else "it"
