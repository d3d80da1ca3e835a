"""Undo an entry of the log, by a new entry that reverses it."""

from dataclasses import fields, replace

from daemon.books.decision_context import DecisionContext, StaleView, find_order
from daemon.store.store import Store
from model.errors import InputError
from model.ledger.decisions import Decision, in_effect
from model.ledger.orders import Order
from model.ledger.requests import Request


def undo(context: DecisionContext, number: int) -> list[Decision]:
    """Return a new log entry that reverses an earlier one, unless that is undone already."""
    old = context.store.decisions.find(number)
    if old is None:
        raise InputError(f"There is no entry {number} in the log.")
    if number in context.store.decisions.undone():
        return []
    if obstacle := undo_obstacle(context.store, old):
        raise StaleView(obstacle)
    new = Decision("undo", old.date, hold=old.hold, change=old.change, count=old.count)
    new = replace(new, service=old.service, incident=old.incident)
    new = replace(new, undoes=number, request=_request_before(old))
    if old.after is None:
        return [new]
    order = context.order(old.after.id or 0)
    return [replace(new, before=order, after=_order_before(order, old.before, old.after))]


def undo_obstacle(store: Store, entry: Decision) -> str | None:
    """Why an entry that is in effect cannot be undone. None if it can."""
    if entry.action in ("undo", "withdraw"):
        return f"Entry {entry.id} cannot be undone. Decide, or plan, once more."
    if entry.request and (now := store.decisions.requests()[entry.request.id]) != entry.request:
        return f"Request {now.id} is {now.status} now. Undo that entry first."
    if newer := _builds_on(store, entry):
        return f"Entry {newer} came after entry {entry.id}, and builds on it. Undo that one first."
    if entry.after is None or entry.is_paperwork:
        return None

    def terms(order: Order) -> tuple[object, ...]:
        if entry.action == "receive":  # the shipments feed changes no receipt
            return order.came, order.arrives
        return order.version, order.from_feed

    order = find_order(store, entry.after.id or 0)
    answers = in_effect(store.decisions.about_order(order.id))
    changes = (each.id for each in answers if each.changes_order or each.action == "receive")
    if later := [number for number in changes if number > entry.id]:
        return f"Entry {later[-1]} has changed order {order.id} since. Undo the later entry first."
    if terms(order) != terms(entry.after):
        return f"A plan or the shipments feed has changed order {order.id} since. Answer it anew."
    return None


def _builds_on(store: Store, entry: Decision) -> int | None:
    """The newest later change of phase, or later return to service at the same place."""
    others = store.decisions.phases() if entry.incident else []
    if entry.service:
        at_place = (e for e in store.decisions.holds_and_stock() if entry.service.place in e.places)
        others = [each for each in at_place if each.service and each.service.step != "out"]
    if entry.action == "serials" and entry.after:
        answers = in_effect(store.decisions.about_order(entry.after.id))
        others = [each for each in answers if each.action == "serials"]
    return max((each.id for each in others if each.id > entry.id), default=None)


def _order_before(order: Order, before: Order | None, after: Order) -> Order:
    """The order without what an entry changed, as far as that is still as the entry left it."""
    if before is None:
        return replace(order, units=0, status="withdrawn")
    after = replace(after, received_by=order.received_by)  # older entries do not say whose it is
    names = (field.name for field in fields(Order) if field.name != "finding")
    as_left = (name for name in names if getattr(order, name) == getattr(after, name))
    return replace(order, **{name: getattr(before, name) for name in as_left})


def _request_before(entry: Decision) -> Request | None:
    """The entry's request once that is undone: open again or, if the entry made it, withdrawn."""
    if entry.request is None:
        return None
    if entry.action == "request":
        return replace(entry.request, status="withdrawn")
    return replace(entry.request, status="open", granted=0, order=None, answer="")
