"""The append-only log of planners' decisions, each stored with its change to the ledger."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from sqlalchemy import Row, Text, cast, func, insert
from sqlalchemy import select as select_rows
from sqlmodel import Session, col, select

from daemon.store.formats import dump_facts, load_decision, load_typed_count
from daemon.store.ledger_tables import add_orders, reopen
from daemon.store.outbox import Draft, add_emails
from daemon.store.sessions import Sessions
from daemon.store.tables import FORMAT, MAX_ID, DecisionRow, Run
from model.errors import InputError
from model.ledger.decisions import Decision, in_effect
from model.ledger.incident import ACTIVE, Incident
from model.ledger.orders import Order
from model.ledger.records import TypedCount
from model.ledger.requests import Request

_ENTRIES = select_rows(DecisionRow).order_by(col(DecisionRow.id))
_NEWEST_RUN = select(func.max(Run.id))


class RequestKey(NamedTuple):
    """An idempotency key: a request that repeats it is answered from the log, and adds nothing."""

    text: str
    fingerprint: str | None = None  # of the request, if its sender chose the key


@dataclass(frozen=True)
class DecisionLog:
    """Reads and adds decisions. Every list is oldest first."""

    _db: Sessions

    def listed(self) -> list[Decision]:
        return self._where()

    def about_plans(self) -> list[Decision]:
        """All but the typed counts, which are most of the log."""
        return self._where(DecisionRow.action != "count")

    def newest(self, count: int, skip: int = 0) -> list[Decision]:
        ids = select(DecisionRow.id).order_by(col(DecisionRow.id).desc()).offset(skip).limit(count)
        return self._where(col(DecisionRow.id).in_(ids))

    def find(self, number: int) -> Decision | None:
        return next(iter(self._where(DecisionRow.id == max(min(number, MAX_ID), 0))), None)

    def undone(self) -> set[int | None]:
        """Return the ids of the decisions that were undone."""
        return set(
            self._db.all(select(col(DecisionRow.undoes)).where(DecisionRow.action == "undo"))
        )

    def about_order(self, order_id: int | None) -> list[Decision]:
        return self._where(DecisionRow.order_id == order_id)

    def with_key(self, key: RequestKey | None) -> list[Decision]:
        """Return the decisions that an earlier request with this key made."""
        return _made_with(key, self._db.rows)

    def made_after(self, run: Run, but_known_to: Run | None = None) -> list[Decision]:
        """The decisions that `run` did not take in, and that `but_known_to` did, if it is given."""
        return self.between(run.last_entry + 1, but_known_to.last_entry if but_known_to else MAX_ID)

    def between(self, first: int, last: int) -> list[Decision]:
        return self._where(col(DecisionRow.id).between(first, last))

    def numbered(self, numbers: Sequence[int]) -> list[Decision]:
        return self._where(col(DecisionRow.id).in_(numbers)) if numbers else []

    def counts_changed_after(self, run: Run) -> bool:
        """Whether a count may have been typed or taken back since the run."""
        actions = col(DecisionRow.action).in_(("count", "undo", "withdraw"))
        since = select(DecisionRow.id).where(DecisionRow.id > run.last_entry, actions)
        return self._db.first(since) is not None

    def unplanned(self, plan: Run) -> list[Decision]:
        """The decisions since this plan that could change it."""
        return [e for e in self.made_after(plan) if e.bears_on_plans and e.date <= plan.date]

    def newest_date(self, until: date) -> date | None:
        """The latest day, up to that one, that any entry bears on."""
        return self._db.first(select(func.max(DecisionRow.date)).where(DecisionRow.date <= until))

    def holds_and_stock(self) -> list[Decision]:
        """The holds, deliveries, write-offs and changes of service that were not undone."""
        actions = ("hold", "expect", "write-off", "out-of-service", "back-in-service", "undo")
        return in_effect(self._where(col(DecisionRow.action).in_(actions)))

    def phases(self) -> list[Decision]:
        """The changes of phase that were not undone."""
        return in_effect(self._where(col(DecisionRow.action).in_(("incident", "undo"))))

    def incident(self, until: date = date.max) -> Incident:
        found = (entry.incident for entry in self.phases()[::-1] if entry.date <= until)
        return next(found, None) or ACTIVE

    def counts(self, since: date = date.min) -> list[Decision]:
        """The typed counts that were not undone."""
        actions = col(DecisionRow.action).in_(("count", "undo"))
        return in_effect(self._where(actions, DecisionRow.date >= since))

    def typed_counts(self, first: date, last: date, last_entry: int) -> list[TypedCount]:
        """The typed counts of these days, as the log had them at that entry.

        This loads only what the books need, and so is many times as fast as `counts`.
        """
        facts = cast(col(DecisionRow.facts), Text)
        query = select_rows(col(DecisionRow.id), col(DecisionRow.undoes), facts).where(
            col(DecisionRow.action).in_(("count", "undo")),
            col(DecisionRow.date).between(first, last),
            col(DecisionRow.id) <= last_entry,
        )
        rows = self._db.rows(query.order_by(col(DecisionRow.id)))
        undone = {undoes for _, undoes, _ in rows}
        return [
            load_typed_count(number, facts)
            for number, undoes, facts in rows
            if undoes is None and number not in undone
        ]

    def requests(self) -> dict[int, Request]:
        """Every request by its number, as the newest decision on it left it."""
        actions = ("request", "grant", "decline", "retract", "undo")
        entries = self._where(col(DecisionRow.action).in_(actions))
        return {entry.request.id: entry.request for entry in entries if entry.request}

    def days_of_requests(self) -> dict[int, date]:
        """By each request's number, the day on which it was made."""
        entries = self._where(DecisionRow.action == "request")
        return {entry.request.id: entry.date for entry in entries if entry.request}

    def add(
        self,
        decisions: Iterable[Decision],
        changed_orders: Iterable[Order],
        key: RequestKey | None,
        emails: tuple[Run, Iterable[Draft]] | None = None,
    ) -> list[Decision]:
        """Store decisions in one transaction with their orders and the emails about them."""
        with self._db.write() as session:
            add_orders(session, changed_orders)
            if emails:
                add_emails(session, *emails)
            return [add_decision(session, decision, key) for decision in decisions]

    def add_counts(self, decisions: Iterable[Decision], key: RequestKey | None) -> list[Decision]:
        """Store typed counts, unless a request with their key was first. It needs no lease."""
        with self._db.write_without_lease() as session:
            earlier = _made_with(key, lambda query: session.connection().execute(query).all())
            return earlier or [add_decision(session, decision, key) for decision in decisions]

    def _where(self, *conditions: Any) -> list[Decision]:
        return list(map(_from_row, self._db.rows(_ENTRIES.where(*conditions))))


def add_decision(session: Session, decision: Decision, key: RequestKey | None) -> Decision:
    connection = session.connection()
    values: dict[str, Any] = {
        "made": datetime.now(UTC),
        "who": decision.who,
        "action": decision.action,
        "date": decision.date,
        "what": decision.what,
        "note": decision.note,
        "after_run": connection.scalar(_NEWEST_RUN) or 0,
        "order_id": decision.after.id if decision.after else None,
        "undoes": decision.undoes,
        "key": key and key.text,
        "fingerprint": key and key.fingerprint,
        "facts": dump_facts(decision),
        "format": FORMAT,
    }
    reopen(session, [decision.earliest])
    added = connection.execute(insert(DecisionRow), values).inserted_primary_key
    assert added is not None
    return replace(decision, id=added.id, when=values["made"], after_run=values["after_run"])


def _made_with(key: RequestKey | None, rows: Callable[[Any], Sequence[Any]]) -> list[Decision]:
    found = rows(_ENTRIES.where(col(DecisionRow.key) == key.text)) if key else []
    if key and found and found[0].fingerprint != key.fingerprint:
        raise InputError("This Idempotency-Key was used for another request. Give each its own.")
    return list(map(_from_row, found))


def _from_row(row: Row[Any]) -> Decision:
    columns = row._asdict()
    del columns["order_id"], columns["key"], columns["fingerprint"]
    when, facts, stored_format = map(columns.pop, ("made", "facts", "format"))
    return load_decision(columns | facts | {"when": when}, stored_format)
