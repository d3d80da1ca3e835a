"""Deliver the outbox. One process does so at a time, and no plan or decision waits for it."""

import logging
from collections.abc import Callable, Collection
from concurrent.futures import wait
from contextlib import suppress
from datetime import date

from daemon.mail import chat
from daemon.mail.chat_alerts import send_alerts, send_unstored_alert
from daemon.mail.dispatch_result import DispatchResult
from daemon.mail.filing import file_news, file_run, file_unstored
from daemon.mail.sending import Sending, send_unstored
from daemon.process import shutdown
from daemon.settings.schema import Settings
from daemon.store.lease import StoreBusy
from daemon.store.outbox import FOLDER, Draft
from daemon.store.store import Store, open_store
from daemon.store.tables import Delivery, Run
from ingest.fetch.background import in_background
from model.errors import Failure, InputError

log = logging.getLogger(__name__)
_SHORT_WAIT_SECONDS = 3


def dispatch(store: Store, run: Run, settings: Settings, retry_refused: bool) -> DispatchResult:
    """Send what is owed on the run's date. A superseded plan, or another date's, is never sent.

    The caller must hold no lease.
    """
    with store.sending() as sender:
        known_news = _owed_news(store)
        if settings.mail.host:
            plan = _readdressed_plan(store, run, settings, retry_refused)
            result = Sending(sender, run, plan, settings).send_all()
        else:
            with store.writing() as writer:  # a new plan's orders depend on whether this is filed
                is_superseded = store.runs.find(str(run.id)).status == "superseded"
                result = DispatchResult() if is_superseded else file_run(writer, run, settings)
        # A permanent refusal is no outage, and has a notice of its own.
        faults = result.errors if result.worth_retrying else []
        result.worth_retrying |= send_alerts(sender, run, settings, faults)
    for error in _dispatch_news(store, settings, known_news, patience=0):
        result.add_error(error)
    return result


def send_news(
    settings: Settings, report: Callable[[str], None], in_a_hurry: bool, patience: float = 0
) -> None:
    """Send the emails that go out between plans, and `report` each error. No plan goes with them.

    If another is still sending after `patience` seconds, they are left to it. For a caller who is
    in a hurry, the sending goes on in the background after a short wait.
    """

    def send() -> None:
        try:
            with open_store(settings.store) as store:
                errors = _dispatch_news(store, settings, set(), patience)
        except (InputError, Failure) as error:
            errors = [str(error)]
        except shutdown.Stopped:
            return
        for cause in errors:
            report(cause)

    for sending in wait([in_background(send)], _SHORT_WAIT_SECONDS if in_a_hurry else None).done:
        sending.result()  # raises what was not foreseen


def _dispatch_news(store: Store, settings: Settings, known: set[int], patience: float) -> list[str]:
    """Send if any news is owed but the `known`. Whoever queues more meanwhile leaves it to us."""
    errors: list[str] = []
    with suppress(StoreBusy):
        while (new := _owed_news(store) - known) and (run := store.runs.latest("planned")):
            known = known | new
            with store.sending(patience) as sender:
                if settings.mail.host:
                    errors += Sending(sender, run, None, settings).send_all().errors
                else:
                    errors += file_news(sender, run, settings).errors
    return errors


def _owed_news(store: Store) -> set[int]:
    return {row.letter_id for row in store.outbox.owed_news()}


def _readdressed_plan(
    store: Store, run: Run, settings: Settings, retry_refused: bool
) -> Run | None:
    """Return the plan of the run's date, if it is the newest.

    It is now owed to the addresses in the settings, so that a corrected address gets it.
    """
    retried_states = ("dropped", "refused") if retry_refused else ("dropped",)
    with store.writing() as writer:
        plan = store.runs.latest("planned")
        if plan is None or plan.date != run.date:
            return None
        changed = []
        for email_id, (kind, stored) in store.outbox.deliveries_of(plan).items():
            wanted = {
                "plan": settings.mail.to,
                "regional": stored.keys() & settings.mail.follow.keys(),
            }
            for address in wanted.get(kind, ()):
                row = stored.get(address) or Delivery(letter_id=email_id, address=address)
                if address not in stored or row.state in retried_states:
                    row.state = "owed"
                    changed.append(row)
        if changed:
            writer.outbox.record(changed, plan)
        return plan


def dispatch_unstored(
    draft: Draft, day: date, notified: Collection[str], settings: Settings
) -> list[str]:
    """Send a failure notice without the outbox, for when the database itself has failed.

    Skips those already `notified`. Returns the addresses and channels that need no retry.
    """
    to = [address for address in draft.to if address not in notified]
    channels = [name for name in chat.channels(settings.monitor) if name not in notified]
    mailed = send_unstored(draft, to, settings) if to else []
    if not settings.mail.host and FOLDER not in notified:
        filed = file_unstored(draft, day, settings)
        mailed += [FOLDER] if filed.page else []
        for error in filed.errors:
            log.error("The failure notice was not written. %s", error)
    return [*mailed, *send_unstored_alert(draft.message, channels, settings)]
