"""What the log says of each decision."""

from collections.abc import Iterable
from dataclasses import replace

from model.ledger.decisions import Decision, LogAction
from model.ledger.incident import Incident
from model.ledger.orders import Order
from model.ledger.requests import Request
from model.notice import Notice
from reports.rendering.templating import counted
from reports.wording.decision_wording import (
    change_in_words,
    count_in_words,
    hold_in_words,
    place_in_words,
    service_in_words,
)
from reports.wording.notice_wording import in_full
from reports.wording.request_wording import request_in_words


def for_the_log(
    decision: Decision, undone: Decision | None = None, caveats: Iterable[Notice] = ()
) -> Decision:
    """The decision with its words, which the log keeps as the person read them."""
    what = decision_in_words(decision)
    if undone and not undone.hold:
        what += f": {undone.what}"
    return replace(decision, what=what, caveats=tuple(in_full(caveats)))


def decision_in_words(decision: Decision) -> str:
    hold, change, order = decision.hold, decision.change, decision.after
    if hold:
        verb = f"Lifted hold {decision.undoes}" if decision.undoes else "Put a hold"
        return f"{verb}: {hold_in_words(hold)}"
    if decision.undoes:
        return f"Undid entry {decision.undoes}"
    if decision.incident:
        return _new_phase(decision.incident)
    if decision.count:
        return f"Counted {count_in_words(decision.count)}"
    if change:
        return (
            f"{'Entered a delivery:' if change.target else 'Wrote off'} {change_in_words(change)}"
        )
    if decision.service:
        return service_in_words(decision.service)
    if decision.request:
        return _request_step(decision.request)
    if order and decision.before:
        return _answer(decision.action, decision.before, order)
    if order:
        return f"Added an order of {order.date} ({order}), arriving {order.arrives}"
    return f"Withdrew the plan for {decision.date} and its orders"


def _new_phase(incident: Incident) -> str:
    return {
        "active": f"Opened the incident “{incident.name}”",
        "standing down": f"Stood down: borrowed units are due home by {incident.due}",
        "standby": "Went on standby",
    }[incident.phase]


def _request_step(request: Request) -> str:
    words = request_in_words(request)
    return {
        "open": f"Made {words}",
        "granted": f"Granted {request.granted:,} on {words}, as order {request.order}",
        "declined": f"Declined {words}",
        "withdrawn": f"Withdrew {words}",
    }[request.status]


def _answer(action: LogAction, before: Order, after: Order) -> str:
    order, units = f"order {before.id} of {before.date} ({before})", counted(after.units, "unit")
    if action == "never-left" or (action == "cancel" and not before.whereabouts.delivered):
        return f"Recorded that {counted(before.units - after.units, 'unit')} of {order} never left"
    if action == "receive":
        lost = f", and {after.lost:,} {'was' if after.lost == 1 else 'were'} lost"
        return f"Received {order}: {after.came:,} on {after.arrives}{lost if after.lost else ''}"
    depot = place_in_words(str(after.depot))
    cut = f"Cut {order} to {after.units:,}"
    return {
        "confirm": f"Confirmed {order}" + f" at {units}" * (after.units != after.ordered),
        "amend": f"Amended {order} to {units}, arriving {after.arrives}",
        "cancel": f"Declined {order}",
        "lose": f"Lost {counted(after.lost, 'unit')} of {order}",
        "accept": f"Accepted {order}" if after.units == before.units else cut,
        "refuse": f"Refused {order}",
        "change-depot": f"Gave {order} to {depot}, arriving {after.arrives}"
        + ", and cleared its serial numbers" * (before.serials != after.serials),
        "fit": f"{cut}, to fit the books",
        "reference": f"Set the reference of {order} to “{after.reference}”",
        "serials": f"Listed {counted(len(after.serials), 'serial number')} on {order}"
        + f", in place of {len(before.serials):,}" * bool(before.serials),
    }[action]
