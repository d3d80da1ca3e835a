"""What the demo prints. Every figure comes from the day's plan."""

import textwrap
from collections.abc import Mapping

from model.display.briefing import Briefing
from model.display.region_status import region_statuses
from model.display.todays_orders import TodaysOrders
from reports.rendering.templating import counted
from reports.wording.question_wording import question_sentences
from reports.wording.request_wording import asks_in_words

_WIDTH = 100
_REGIONS_NAMED = 3


def introduction(
    regions: int, stockpile: int, production: int, send_days: int, file: str, history_days: int
) -> str:
    return textwrap.fill(
        f"A made-up outbreak has passed the coast, and is moving inland through {regions} regions. "
        f"The stockpile holds {stockpile} ventilators, and gains {production} a day. A send takes "
        f"{send_days} days, and its units are ready for patients the morning after. All that "
        f"ventplan knows is {file}: {history_days} days of counts, and a new row from each region "
        "every morning, before the trucks come. Shortage is in ventilator-days: one is a patient "
        "without a unit for a day.",
        _WIDTH,
    )


def day_summary(briefing: Briefing) -> str:
    outlook, week = briefing.outlook, briefing.outlook.week
    orders = TodaysOrders(briefing).orders
    sends = {order.target: order.units for order in orders if order.kind == "send"}
    recalls = {order.source: order.units for order in orders if order.kind == "recall"}
    waiting = {region.name: region.waiting for region in region_statuses(briefing)}
    lines = {
        "Waiting": _breakdown(waiting) or "nobody",
        "Send": _breakdown(sends) or "nothing",
        "Recall": _breakdown(recalls),
        "Outlook": f"a shortage of {week.shortage:,.0f} in the next {week.days} days "
        f"(80% range {week.low:,.0f} to {week.high:,.0f})",
    }
    heading = f"{outlook.start:%A} {outlook.start.day} {outlook.start:%B}"
    return "\n".join([heading, *(f"  {label:8} {text}" for label, text in lines.items() if text)])


def closing_summary(briefing: Briefing) -> str:
    regions = region_statuses(briefing)
    labels = {"short": "Short", "tight": "Tight", "spare": "To spare"}
    lines = ["Where that leaves the regions today"]
    for status, label in labels.items():
        if names := [region.name for region in regions if region.days[0] == status]:
            lines.append(f"  {label:8} {', '.join(names)}")
    news = [
        *question_sentences(briefing.questions),
        *(asks_in_words(each.request) for each in briefing.requests),
    ]
    lines += (textwrap.fill(sentence, _WIDTH) for sentence in news)
    orders = counted(len(TodaysOrders(briefing).orders), "order")
    return "\n".join([*lines, f"A planner has yet to confirm today's {orders}."])


def _breakdown(by_region: Mapping[str, int]) -> str:
    """The total and its largest parts, such as `50: Dunmere 30, Fernhill 20`."""
    names = sorted(filter(by_region.get, by_region), key=lambda name: -by_region[name])
    if not names:
        return ""
    parts = [f"{name} {by_region[name]}" for name in names[:_REGIONS_NAMED]]
    if rest := names[_REGIONS_NAMED:]:
        parts.append(f"and {counted(len(rest), 'more region')}")
    return f"{sum(by_region.values())}: {', '.join(parts)}"
