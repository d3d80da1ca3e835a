"""`record_decisions`, through which the console and the commands record every decision.

Recording takes the store's lease. So it waits for a run or another planner to finish, and is then
checked against the books as they left them.
"""

import logging

from daemon.books.decision_checks import check_decisions
from daemon.books.decision_context import Act, DecisionContext, Signature
from daemon.books.ledger import ledger_date, read_ledger
from daemon.mail.dispatch import dispatch_news
from daemon.mail.drafts import decision_drafts
from daemon.settings.schema import Settings
from daemon.store.store import Store, exists, open_store
from model.ledger.decisions import Decision
from reports.wording.log_wording import for_the_log

log = logging.getLogger(__name__)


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
        undone = store.decisions.find(decisions[0].undoes) if decisions[0].undoes else None
        if decisions[0].count:  # it is checked as it is typed, and may come before any plan
            logged = store.decisions.add([for_the_log(decisions[0], undone)], [], signature.key)
            refresh_findings(settings, store)
            return logged
        day, before = max(decision.date for decision in decisions), context.ledger
        before = read_ledger(settings, store, day) if day > before.date else before
        before = before.back_to(decision.earliest for decision in decisions)
        after = before.with_decisions(decisions)
        checked = check_decisions(context, decisions, before, after)
        decisions = [for_the_log(decision, undone, caveats) for decision, caveats in checked]
        drafts = decision_drafts(settings, decisions, sorted(before.books.owned), context.today)
        changed = after.changed_since(before)
        logged = store.decisions.add(decisions, changed, signature.key, (context.plan, [*drafts]))
        for error in dispatch_news(store, settings).errors:
            log.warning("warning: The decision is recorded, but its mail has not gone. %s", error)
        return logged


def refresh_findings(settings: Settings, store: Store) -> None:
    """Store what the counts now show of each order. The next plan or decision would do so too."""
    if plan := store.runs.latest("planned"):
        ledger = read_ledger(settings, store, ledger_date(settings, store, plan.date))
        store.ledger.update(ledger.changed_since(ledger))
