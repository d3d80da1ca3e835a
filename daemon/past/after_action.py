"""Gather an after-action report from the store, for an incident or for any dates."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from daemon.books.decision_context import newest_plan
from daemon.books.ledger import ledger_date, read_ledger
from daemon.past.history import trends
from daemon.settings.schema import Settings
from daemon.store.store import Store
from model.demand.scoring import WEEK
from model.display.after_action import (
    AfterAction,
    WeekRecord,
    depot_records,
    order_times,
    overrulings,
    region_records,
)
from model.errors import InputError
from model.ledger.accounts import keep_accounts
from model.ledger.decisions import Decision, in_effect


def after_action(
    settings: Settings, store: Store, since: date | None = None, until: date | None = None
) -> AfterAction:
    """Without dates it covers the newest incident. It ends no later than the books do."""
    last = ledger_date(settings, store, newest_plan(store).date)
    ledger = read_ledger(settings, store, last, whole=True)
    first, name = min(ledger.accounts.mornings), None
    if since is None and until is None:
        name, since, until = _newest_incident(store.decisions.phases())
        since = since if since and since <= last else None  # or it was opened before any run
    opened = ledger.books.opened_on
    since, until = max(since or first, first), min(until or last, last)
    if until < max(since, opened):
        raise InputError(
            f"The books run from {opened} to {last}. Give dates within those, in order."
        )
    accounts = ledger.accounts if until == last else keep_accounts(ledger.as_last_planned, until)
    log = in_effect(store.decisions.about_plans())
    return AfterAction(
        name,
        since,
        until,
        region_records(accounts, since),
        [*depot_records(accounts, since)],
        accounts.balance(since),
        [*order_times(accounts, since, log)],
        [*overrulings(entry for entry in log if since <= entry.date <= until)],
        [*_weeks(store, since, until)],
    )


def _newest_incident(phases: Sequence[Decision]) -> tuple[str | None, date | None, date | None]:
    """Its name, its first day and its last, where the log has those."""
    ended = None
    for incident in filter(None, (entry.incident for entry in reversed(phases))):
        if not incident.on_standby:
            return incident.name, incident.opened, ended
        ended = incident.since
    return None, None, None


def _weeks(store: Store, since: date, until: date) -> Iterator[WeekRecord]:
    """The plans' outlooks, a week or more apart so that none overlaps another."""
    for row in trends(store):
        if (
            row["outlook"] is not None
            and since <= (day := date.fromisoformat(row["date"])) <= until
        ):
            keys = "outlook", "outlook_low", "outlook_high", "followed"
            yield WeekRecord(day, *(row[key] for key in keys))
            since = day + timedelta(WEEK)
