"""Withdraw a plan that was made for the wrong date, and tell those who got it."""

from datetime import date

from daemon.books.books_cache import BooksCache
from daemon.books.decision_context import Signature, find_order, newest_plan
from daemon.mail import drafts
from daemon.mail.dispatch import dispatch
from daemon.mail.dispatch_result import DispatchResult
from daemon.settings.schema import Settings
from daemon.store.store import Store, open_store
from daemon.store.tables import Run
from ingest.findings import first_few
from model.errors import InputError
from model.ledger.decisions import Decision, in_effect
from reports.wording.log_wording import for_the_log


def withdraw(
    settings: Settings, name: str, signature: Signature, patience: float | None = None
) -> tuple[Decision, DispatchResult]:
    """Withdraw all plans of the named run's date. The plan before them is the newest again."""
    with open_store(settings.store) as store:
        with store.writing(patience) as writer:
            run = store.runs.find(name)
            if earlier := store.decisions.with_key(signature.key):
                return earlier[0], DispatchResult()
            if reason := withdrawal_obstacle(store, run):
                raise InputError(reason)
            mail_states = store.outbox.states()
            run_ids = store.runs.plan_ids(run.date, run.date)
            went_out = any(mail_states.get(each, "not sent") != "not sent" for each in run_ids)
            decision = for_the_log(signature.sign(Decision("withdraw", run.date)))
            emails = [*drafts.withdrawal_drafts(settings, run, decision)] if went_out else []
            decision = writer.withdraw(run, decision, signature.key, emails)
            BooksCache(settings).store_findings(store)  # what the withdrawn counts showed is void
        if not emails:
            return decision, DispatchResult()
        return decision, dispatch(store, run, settings, retry_refused=False)


def withdrawal_obstacle(store: Store, run: Run) -> str | None:
    """Return why the run cannot be withdrawn, or None if it can."""
    if run.status in ("failed", "withdrawn"):
        return f"Run {run.id} is {run.status}, so it has no plan to withdraw."
    if run.date != (newest := newest_plan(store).date):
        return f"Only the newest plan can be withdrawn, and that is of {newest}."
    first = store.runs.find(str(min(store.runs.plan_ids(run.date, run.date))))
    acted_on = [
        decision.id
        for decision in in_effect(store.decisions.made_after(first))
        if _is_dated_by(store, decision, run.date)
    ]
    if acted_on:
        return (
            f"Decisions are dated by this plan: entries {first_few(acted_on)} of the log. "
            "Undo them, withdraw it, and enter again under the right date whatever really happened."
        )
    return None


def _is_dated_by(store: Store, decision: Decision, day: date) -> bool:
    """Whether the decision would leave something on the books dated `day` or later."""
    if decision.after is None:
        return any((decision.hold, decision.change, decision.service)) and decision.date >= day
    order = find_order(store, decision.after.id or 0)
    if decision.action in ("accept", "fit") or decision.is_paperwork:
        return False
    dated = order.arrives if decision.action == "receive" else order.date
    return order.units > 0 and dated >= day
