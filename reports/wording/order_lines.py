"""Today's orders as reports list them, each with its reason, and links to answer them by."""

from dataclasses import replace
from urllib.parse import urlencode

from model.display.briefing import Briefing, RegionalBriefing
from model.ledger.orders import Order
from reports.wording.decision_wording import VERBS
from reports.wording.planners_reasons import PlannersReasons
from reports.wording.reasons import Reasons


def reasons_of(briefing: RegionalBriefing) -> Reasons:
    """As much as the briefing can explain."""
    return PlannersReasons(briefing) if isinstance(briefing, Briefing) else Reasons(briefing)


def as_planned(reasons: Reasons) -> list[Order]:
    """The plan's orders for today: sends, then loans, then recalls, the largest first in each."""
    orders = (replace(o, reason=reasons.for_order(o)) for o in reasons.todays_orders.orders)
    return sorted(orders, key=lambda order: (list(VERBS).index(order.kind), -order.units))


def order_lines(reasons: Reasons) -> list[Order]:
    """The planned orders as the ledger has them now, with the reasons that this reader may see."""
    now = reasons.todays_orders.as_it_stands
    return [replace(now(order), reason=order.reason) for order in as_planned(reasons)]


def order_link(console_url: str, order: Order) -> str:
    """Link to the order by day and regions, which also finds those that a revision added."""
    query = {"date": order.date, "region": order.region}
    lender = {"from": order.source} if order.kind == "loan" else {}
    return f"{console_url}/orders?{urlencode(query | lender)}"


def own_page(region: str) -> str:
    return f"/region?{urlencode({'name': region})}"
