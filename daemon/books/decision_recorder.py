"""`record_decisions`, through which the console and the commands record every decision.

Recording takes the store's lease. So it waits for a run or another planner to finish, and is then
checked against the books as they left them.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from daemon.books.decision_checks import check_decisions
from daemon.books.decision_context import DecisionContext, one_line
from daemon.books.ledger import read_ledger
from daemon.mail.dispatch import dispatch_news
from daemon.mail.drafts import decision_drafts
from daemon.settings.schema import Settings
from daemon.store.store import Store, exists, open_store
from model.ledger.decisions import Decision

log = logging.getLogger(__name__)
Act = Callable[[DecisionContext], Sequence[Decision]]


@dataclass(frozen=True)
class Signature:
    """Who makes a decision, and why."""

    who: str
    note: str = ""
    key: str | None = None  # idempotency key: a repeated request is answered from the log
    is_sure: bool = False  # that a figure is right, though it looks wrong

    def sign(self, decision: Decision) -> Decision:
        note = one_line(self.note, "note")
        order, request, action = decision.after, decision.request, decision.action
        if order and action == "accept":
            order = replace(order, accepted_by=self.who, note=note or order.note)
        elif order and action not in ("undo", "reference", "fit"):
            order = replace(order, decided_by=self.who, note=note or order.note)
        if request and action == "request":
            request = replace(request, reason=note)
        elif request and action in ("grant", "decline"):
            request = replace(request, answer=note)
        return replace(decision, who=self.who, note=note, after=order, request=request)


def record_decisions(
    settings: Settings,
    signature: Signature,
    act: Act,
    patience: float | None = None,
    needs_plan: bool = True,
) -> list[Decision]:
    """Record all the decisions that `act` returns, or none if one is refused. Then mail them.

    The result is empty if the books already agreed. `patience` is the seconds to wait for the
    lease. Only a decision that needs no plan may create the database.
    """
    write = exists(settings.store) or not needs_plan
    with open_store(settings.store, write=write, patience=patience) as store:
        if signature.key and (earlier := store.decisions.with_key(signature.key)):
            return earlier
        context = DecisionContext(settings, store, signature.is_sure)
        decisions = [signature.sign(decision) for decision in act(context)]
        if not decisions:
            return []
        if decisions[0].count:  # it is checked as it is typed, and may come before any plan
            logged = store.decisions.add(decisions, [], signature.key)
            refresh_findings(settings, store)
            return logged
        before = context.ledger.back_to(decision.earliest for decision in decisions)
        after = before.with_decisions(decisions)
        decisions = check_decisions(context, decisions, before, after)
        drafts = decision_drafts(settings, decisions, sorted(before.books.owned), context.today)
        changed = after.changed_since(before)
        logged = store.decisions.add(decisions, changed, signature.key, (context.plan, [*drafts]))
        for error in dispatch_news(store, settings).errors:
            log.warning("warning: The decision is recorded, but its mail has not gone. %s", error)
        return logged


def refresh_findings(settings: Settings, store: Store) -> None:
    """Store what the counts now show of each order. The next plan or decision would do so too."""
    if plan := store.runs.latest("planned"):
        ledger = read_ledger(settings, store, plan.date)
        store.ledger.update(ledger.changed_since(ledger))
