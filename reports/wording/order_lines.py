"""Today's orders with the reason for each."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from urllib.parse import urlencode

from model.display.briefing import Briefing
from model.ledger.orders import Order as Entry
from model.ledger.orders import OrderKind
from reports.rendering.templating import listed
from reports.wording.decision_wording import VERBS, outcome_in_words
from reports.wording.reasons import Reasons


@dataclass(frozen=True)
class OrderLine:
    action: OrderKind
    source: str
    target: str
    units: int
    returned: int  # of those, the target's own that the source had
    arrives: date
    reason: str
    answered: Entry | None = None  # as the ledger has it, once it is more than assumed

    @property
    def region(self) -> str:
        """As in the ledger: of a loan, the region that receives it."""
        return self.source if self.action == "recall" else self.target

    @property
    def lender(self) -> str | None:
        return self.source if self.action == "loan" else None

    @property
    def units_now(self) -> int:
        return self.answered.units if self.answered else self.units

    @property
    def arrives_now(self) -> date:
        return self.answered.arrives if self.answered else self.arrives

    @property
    def route(self) -> list[tuple[str, str]]:
        """Each region, after its "from" or "to"."""
        ends = [("from", self.source), ("to", self.target)]
        return {"send": ends[1:], "recall": ends[:1], "loan": ends}[self.action]

    @property
    def instruction(self) -> str:
        """The words before the route."""
        if self.answered and not self.units_now:
            return f"No {VERBS[self.action]}"
        return f"{VERBS[self.action].capitalize()} {self.units_now:,}"

    @property
    def why(self) -> str:
        if self.answered is None:
            return self.reason
        note = f" ({self.answered.note})" if self.answered.note else ""
        reason = f" {self.reason}" if self.units_now == self.units else ""
        return f"{outcome_in_words(self.answered)}{note}.{reason}"


def order_link(console: str, day: date, order: OrderLine) -> str:
    """A letter is written before its orders have numbers, so the link names day and regions."""
    lender = {"from": order.lender} if order.lender else {}
    return f"{console}/orders?{urlencode({'date': day, 'region': order.region} | lender)}"


def order_lines(briefing: Briefing) -> list[OrderLine]:
    """Sends, then loans, then recalls, the largest first."""
    orders, reasons = [], Reasons(briefing)
    answers = {(o.source, o.target): o for o in briefing.answered if o.status != "assumed"}
    for move in reasons.today.moves:
        ends, arrives = (move.source, move.target), briefing.outlook.start + timedelta(move.days)
        why, answer = reasons.for_move(move), answers.get(ends)
        orders.append(OrderLine(move.kind, *ends, move.units, move.returned, arrives, why, answer))
    return sorted(orders, key=lambda order: (list(VERBS).index(order.action), -order.units))


def totals_in_words(orders: Iterable[tuple[OrderKind, int]]) -> str:
    """Such as "send 40 and move 12 between regions", from each order's kind and units."""
    total = Counter[OrderKind]()
    for kind, units in orders:
        total[kind] += units
    said = [f"{kind} {total[kind]:,}" for kind in ("send", "recall") if total[kind]]
    return listed([*said, f"move {total['loan']:,} between regions"] if total["loan"] else said)


def net_orders(briefing: Briefing) -> Counter[str]:
    """What each place gains by the plan's orders as they now stand. A loss is below zero."""
    net = Counter[str]()
    for order in order_lines(briefing):
        net[order.target] += order.units_now
        net[order.source] -= order.units_now
    return net
