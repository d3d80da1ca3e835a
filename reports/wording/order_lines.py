"""Today's orders as lines of a report, each with its reason, and their totals."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self
from urllib.parse import urlencode

from model.display.briefing import Briefing
from model.ledger.orders import Order, OrderKind
from reports.rendering.templating import listed
from reports.wording.decision_wording import VERBS, outcome_in_words
from reports.wording.reasons import Reasons


@dataclass(frozen=True)
class OrderLine:
    """One of today's orders as reports show it. orders.csv takes columns by these field names."""

    action: OrderKind
    source: str
    target: str
    units: int
    returned: int  # the part of `units` that the source had borrowed from the target
    arrives: date
    reason: str
    stored: Order | None = None  # the ledger's order; a plan that is not stored has none

    @classmethod
    def of_earlier(cls, order: Order) -> Self:
        """The line of an order that was placed before this plan, with its units as they stand."""
        ends = order.source, order.target
        return cls(order.kind, *ends, order.covered, 0, order.arrives, order.reason, order)

    @property
    def region(self) -> str:
        """The region that the ledger files the order under: for a loan, the receiver."""
        return self.source if self.action == "recall" else self.target

    @property
    def lender(self) -> str | None:
        return self.source if self.action == "loan" else None

    @property
    def units_now(self) -> int:
        return self.stored.covered if self.stored else self.units

    @property
    def arrives_now(self) -> date:
        return self.stored.arrives if self.stored else self.arrives

    @property
    def route(self) -> list[tuple[str, str]]:
        """The order's regions as ("from", name) and ("to", name) pairs, without the stockpile."""
        ends = [("from", self.source), ("to", self.target)]
        return {"send": ends[1:], "recall": ends[:1], "loan": ends}[self.action]

    @property
    def instruction(self) -> str:
        """The words before the route, such as "Send 40" or "No recall"."""
        if not self.units_now:
            return f"No {VERBS[self.action]}"
        return f"{VERBS[self.action].capitalize()} {self.units_now:,}"

    @property
    def why(self) -> str:
        """The order's outcome, if answered, and the plan's reason, if the quantity still holds."""
        order = self.stored
        if order is None or (order.is_unanswered and not order.is_in_doubt):
            return self.reason
        note = f" ({order.note})" if order.note else ""
        reason = f" {self.reason}" if self.units_now == order.ordered else ""
        return f"{outcome_in_words(order)}{note}.{reason}".rstrip()


def order_link(console_url: str, day: date, order: OrderLine) -> str:
    """Link to the order by day and regions, which also finds those that a revision added."""
    lender = {"from": order.lender} if order.lender else {}
    return f"{console_url}/orders?{urlencode({'date': day, 'region': order.region} | lender)}"


def order_lines(briefing: Briefing) -> list[OrderLine]:
    """Return today's orders: sends, then loans, then recalls, the largest first within each."""
    orders, reasons = [], Reasons(briefing)
    answers = {(o.source, o.target): o for o in briefing.answered}
    for move in reasons.todays_moves.moves:
        ends, arrives = (move.source, move.target), briefing.outlook.start + timedelta(move.days)
        why, answer = reasons.for_move(move), answers.get(ends)
        orders.append(OrderLine(move.kind, *ends, move.units, move.returned, arrives, why, answer))
    return sorted(orders, key=lambda order: (list(VERBS).index(order.action), -order.units))


def totals_in_words(orders: Iterable[tuple[OrderKind, int]]) -> str:
    """Total (kind, units) pairs into a phrase such as "send 40 and move 12 between regions"."""
    total = Counter[OrderKind]()
    for kind, units in orders:
        total[kind] += units
    phrases = [f"{kind} {total[kind]:,}" for kind in ("send", "recall") if total[kind]]
    return listed(
        [*phrases, f"move {total['loan']:,} between regions"] if total["loan"] else phrases
    )


def net_orders(briefing: Briefing) -> Counter[str]:
    """Return the units that each place gains by today's orders as they stand; negative if lost."""
    net = Counter[str]()
    for order in order_lines(briefing):
        net[order.target] += order.units_now
        net[order.source] -= order.units_now
    return net
