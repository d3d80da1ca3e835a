"""Today's orders as reports list them, each with its reason, and their totals."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from urllib.parse import urlencode

from model.display.briefing import Briefing
from model.ledger.orders import Order
from reports.rendering.templating import listed
from reports.wording.decision_wording import VERBS
from reports.wording.reasons import Reasons


def as_planned(reasons: Reasons) -> list[Order]:
    """The plan's orders for today: sends, then loans, then recalls, the largest first in each."""
    orders = (replace(o, reason=reasons.for_order(o)) for o in reasons.todays_orders.orders)
    return sorted(orders, key=lambda order: (list(VERBS).index(order.kind), -order.units))


def as_they_stand(briefing: Briefing, planned: Iterable[Order]) -> list[Order]:
    """The planned orders as the ledger has them now, with the reasons that this reader may see."""
    stored = {(order.source, order.target): order for order in briefing.answered}
    return [replace(stored.get((o.source, o.target), o), reason=o.reason) for o in planned]


def order_lines(briefing: Briefing) -> list[Order]:
    return as_they_stand(briefing, as_planned(Reasons(briefing)))


def order_link(console_url: str, order: Order) -> str:
    """Link to the order by day and regions, which also finds those that a revision added."""
    query = {"date": order.date, "region": order.regions[0]}
    lender = {"from": order.source} if order.kind == "loan" else {}
    return f"{console_url}/orders?{urlencode(query | lender)}"


def totals_in_words(orders: Iterable[Order]) -> str:
    """Total the orders into a phrase such as "send 40 and move 12 between regions"."""
    total = Counter[str]()
    for order in orders:
        total[order.kind] += order.covered
    phrases = [f"{kind} {total[kind]:,}" for kind in ("send", "recall") if total[kind]]
    return listed(
        [*phrases, f"move {total['loan']:,} between regions"] if total["loan"] else phrases
    )


def net_orders(orders: Iterable[Order]) -> Counter[str]:
    """Return the units that each place gains by the orders; negative if it loses them."""
    net = Counter[str]()
    for order in orders:
        net[order.target] += order.covered
        net[order.source] -= order.covered
    return net
