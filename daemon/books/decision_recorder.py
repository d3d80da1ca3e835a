"""`record_decisions`, through which the console and the commands record all but counts.

Recording takes the lease on the books. So it waits for a run or another planner to finish, and is
then checked against the books as they left them.
"""

import logging

from daemon.books.books_cache import BooksCache
from daemon.books.decision_checks import check_decisions
from daemon.books.decision_context import Act, DecisionContext, Signature
from daemon.books.ledger import read_ledger
from daemon.mail.dispatch import send_news
from daemon.mail.drafts import decision_drafts
from daemon.settings.schema import Settings
from daemon.store.store import Store, exists, open_store
from model.ledger.decisions import Decision
from reports.wording.log_wording import for_the_log

log = logging.getLogger(__name__)


def record_decisions(
    settings: Settings, signature: Signature, act: Act, patience: float | None = None
) -> list[Decision]:
    """Record all the decisions that `act` returns, or none if one is refused. Then mail them.

    The result is empty if the books already agreed. `patience` is the seconds to wait for the
    lease. Whoever gives it is not kept waiting for the mail either.
    """
    if not exists(settings.store):  # only a decision that is not refused may create the database
        with open_store(settings.store) as empty:
            act(DecisionContext(settings, empty))
    with open_store(settings.store, write=True, patience=patience) as store:
        if earlier := store.decisions.with_key(signature.key):
            return earlier
        logged = _record(settings, store, signature, act)
    if logged and logged[0].count is None:
        send_news(settings, _warn_of_mail, in_a_hurry=patience is not None)
    return logged


def _warn_of_mail(cause: str) -> None:
    log.warning("warning: The decision is recorded, but its mail has not gone. %s", cause)


def _record(settings: Settings, store: Store, signature: Signature, act: Act) -> list[Decision]:
    context = DecisionContext(settings, store, signature.is_sure)
    decisions = [signature.sign(decision) for decision in act(context)]
    if not decisions:
        return []
    undone = store.decisions.find(decisions[0].undoes) if decisions[0].undoes else None
    if decisions[0].count or decisions[0].incident:  # these move no unit, and need no plan
        entry = for_the_log(decisions[0], undone, context.caveats)
        logged = store.decisions.add([entry], [], signature.key)
        BooksCache(settings).store_findings(store)
        return logged
    day, before = max(decision.date for decision in decisions), context.ledger
    before = read_ledger(settings, store, day) if day > before.date else before
    before = before.back_to(decision.earliest for decision in decisions)
    after = before.with_decisions(decisions)
    checked = check_decisions(context, decisions, before, after)
    decisions = [for_the_log(decision, undone, caveats) for decision, caveats in checked]
    drafts = decision_drafts(settings, decisions, sorted(before.books.owned), context.today)
    changed = after.changed_since(before)
    return store.decisions.add(decisions, changed, signature.key, (context.plan, [*drafts]))
