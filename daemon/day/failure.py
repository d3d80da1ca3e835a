"""What happens when a day cannot be planned: the cause is stored, and people are told once."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date

from daemon.day import run_record
from daemon.day.clock_check import ClockLeapt
from daemon.day.day_to_run import Day, RunMode
from daemon.feeds.gather import FetchedFeeds
from daemon.mail import drafts
from daemon.mail.dispatch import dispatch, dispatch_unstored
from daemon.process import logs
from daemon.settings.schema import Settings
from daemon.store.database import StoreDown
from daemon.store.lease import StoreBusy
from daemon.store.store import Store, open_store
from daemon.store.tables import Run
from model.errors import Failure, InputError

log = logging.getLogger(__name__)


@dataclass
class Outage:
    """Who has been told, and on which date, that the database is down. Kept in memory."""

    notified: set[tuple[date, str]] = field(default_factory=set)


@contextmanager
def store_or_notice(
    settings: Settings, today: date, mode: RunMode, outage: Outage
) -> Iterator[Store]:
    """Open the store. If it will not open, or fails later, email a notice without it and raise."""
    with ExitStack() as stack:
        store = None
        try:
            store = stack.enter_context(open_store(settings.store, create=mode is not RunMode.DRY))
            yield store
        except (StoreDown, InputError) as error:
            store_is_at_fault = store is None or isinstance(error, StoreDown)
            if store_is_at_fault and mode in (RunMode.ONCE, RunMode.FORCE):
                _notify_without_store(settings, today, str(error), outage)
            raise


def store_failure(
    settings: Settings, store: Store, day: Day, fetched: FetchedFeeds, error: Exception
) -> Run | None:
    """Store a failed run, once for each cause, with one notice a day. None if nobody is to hear."""
    is_trial = day.mode is RunMode.DRY or (day.looking_back and day.by_hand)
    if is_trial or isinstance(error, StoreBusy):
        return None
    foreseen = isinstance(error, InputError | Failure)
    reason = str(error) if foreseen else f"{type(error).__name__}: {error}"
    reason = reason.replace("\0", "")
    run = store.runs.latest("planned", "failed", on=day.date)
    if run is None or run.error != reason:
        try:
            record = run_record.failure_record(settings, store, day.date, fetched, reason)
            run = store.save(
                replace(record, missed=()) if isinstance(error, ClockLeapt) else record
            )
        except StoreDown as down:
            if isinstance(error, StoreDown):
                raise
            raise StoreDown(f"{reason}\n{down}") from error
    return run


def send_failure(settings: Settings, store: Store, day: Day, run: Run) -> None:
    logs.bind_context(run=run.id)
    for problem in dispatch(store, run, settings, retry_refused=day.by_hand).errors:
        log.error("Mail was not delivered. %s", problem)


def _notify_without_store(settings: Settings, today: date, reason: str, outage: Outage) -> None:
    for draft in drafts.failure_drafts(settings, today, reason, "unknown"):
        already = [address for day, address in outage.notified if day == today]
        reached = dispatch_unstored(draft, today, already, settings)
        outage.notified.update((today, address) for address in reached)
