"""The outbox: every email that a run wrote, and the state of its delivery to each address."""

import datetime
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from sqlalchemy import func, or_
from sqlalchemy import select as select_rows
from sqlmodel import Session, col, select, update

from daemon.store.sessions import Sessions
from daemon.store.tables import Delivery, Letter, Run, Sender

EmailKind = Literal[
    "plan",
    "regional",
    "failure",
    "no plan",
    "operator",
    "refusal",
    "quota",
    "withdrawal",
    "chat",
    "news",
    "reminder",
    "alarm",
]
MailState = Literal["sent", "partly sent", "unconfirmed", "not sent", "no server"]
FOLDER = (
    "mail.folder"  # the address of a plan, a failure notice or news when there is no mail server
)
_MAIN_KINDS = ("plan", "failure")
NEWS_KINDS = ("news", "reminder")  # sent between plans, and stored with the newest
_OWED = col(Delivery.state) == "owed"
_OUTDATED_BY_A_PLAN = col(Letter.kind).in_(("plan", "regional", "failure", "no plan", "reminder"))


@dataclass(frozen=True)
class Draft:
    """A composed email that is not yet stored."""

    kind: EmailKind
    message: bytes
    to: Sequence[str]  # empty when there is no mail server
    date: datetime.date | None = None  # the day that it is for, if that is not its run's


@dataclass(frozen=True)
class Outbox:
    _db: Sessions

    def emails(self, run: Run) -> list[Letter]:
        """Return the run's emails, its plan or failure notice first. Chat notices are left out."""
        mail = select(Letter).where(Letter.run_id == run.id, Letter.kind != "chat")
        return self._db.all(mail.order_by(col(Letter.id)))

    def first_email(self, run: Run) -> Letter | None:
        return self._db.first(
            select(Letter).where(Letter.run_id == run.id).order_by(col(Letter.id))
        )

    def email(self, email_id: int) -> Letter:
        return self._db.all(select(Letter).where(Letter.id == email_id))[0]

    def deliveries(self, email_id: int) -> list[Delivery]:
        rows = self._db.all(select(Delivery).where(Delivery.letter_id == email_id))
        return sorted(rows, key=lambda row: row.address)

    def deliveries_of(self, run: Run) -> dict[int, tuple[str, dict[str, Delivery]]]:
        """By the id of each of the run's emails: its kind, and its deliveries by address."""
        query = (
            select_rows(Delivery, col(Letter.kind)).join(Letter).where(col(Letter.run_id) == run.id)
        )
        emails: dict[int, tuple[str, dict[str, Delivery]]] = {}
        for row in self._db.rows(query):
            emails.setdefault(row.letter_id, (row.kind, {}))[1][row.address] = Delivery(
                **row._asdict()
            )
        return emails

    def on(self, day: date, kind: EmailKind) -> list[Letter]:
        of_that_day = func.coalesce(Letter.date, Run.date) == day
        return self._db.all(select(Letter).join(Run).where(of_that_day, Letter.kind == kind))

    def undelivered(self, since: date = date.max) -> list[Any]:
        """List the deliveries that are owed, or were refused since that date; oldest email first.

        Each row has the columns of `Delivery`, with the email's `kind`, `run_id` and `date`.
        """
        refused = (col(Delivery.state) == "refused") & (col(Run.date) >= since)
        query = select_rows(Delivery, col(Letter.kind), col(Letter.run_id), col(Run.date))
        joined = query.select_from(Delivery).join(Letter).join(Run)
        return self._db.rows(joined.where(_OWED | refused).order_by(col(Letter.id)))

    def next_owed(
        self, plan: Run | None, staff: Collection[str], leaving_out: Collection[int]
    ) -> Letter | None:
        """The email to send next: the plan, then any that staff are owed, then the oldest.

        No plan but this one is sent. Orders that reach no planner lapse, so no region may hear of
        them before a planner has.
        """
        kind = col(Letter.kind)
        of_plan = ("plan", "regional") if plan and self.reached_planners(plan) else ("plan",)
        may_go = or_(
            kind.not_in(("plan", "regional", "chat")),
            kind.in_(of_plan) & (col(Letter.run_id) == (plan.id if plan else 0)),
        )
        owed = select(Letter.id).join(Delivery).where(_OWED, may_go)
        owed = owed.where(col(Letter.id).not_in(leaving_out))
        ranked = owed.order_by(kind != "plan", col(Delivery.address).not_in(staff), col(Letter.id))
        number = self._db.first(ranked)
        return None if number is None else self.email(number)

    def last_sent(self) -> float:
        return self._db.all(select(Sender.last_sent))[0]

    def claim(self, email: Letter, addresses: Sequence[str], now: float) -> bool:
        """Note that the email is being handed to the server. False if it is no longer owed.

        After a crash in the next step, nobody can tell whether it went.
        """
        theirs = col(Delivery.letter_id) == email.id, col(Delivery.address).in_(addresses)
        with self._db.write() as session:
            session.exec(update(Sender).values(last_sent=now))
            return bool(
                session.exec(update(Delivery).where(_OWED, *theirs).values(unsure=True)).rowcount
            )

    def settle(self, rows: Iterable[Delivery], run: Run, drafts: Sequence[Draft] = ()) -> None:
        """Store what came of a try. What a newer plan has dropped meanwhile is not owed again."""
        with self._db.write() as session:
            for row in rows:
                same = update(Delivery).filter_by(letter_id=row.letter_id, address=row.address)
                same = same if row.state == "sent" else same.where(_OWED)
                session.exec(same.values(row.model_dump()))
            add_emails(session, run, drafts)

    def owed_news(self) -> list[Any]:
        return [row for row in self.undelivered() if row.kind in NEWS_KINDS]

    def states(self, run: Run | None = None) -> dict[int, MailState]:
        """Map each run's id to how far its plan or failure notice got, if it has either."""
        query = (
            select_rows(col(Letter.run_id), col(Delivery.state), col(Delivery.unsure))
            .join(Delivery)
            .where(col(Letter.kind).in_(_MAIN_KINDS))
        )
        by_run: dict[int, set[str]] = {}
        for run_id, state, unsure in self._db.rows(
            query.where(col(Letter.run_id) == run.id) if run else query
        ):
            by_run.setdefault(run_id, set()).add("unsure" if unsure else state)
        return {run_id: _mail_state(states) for run_id, states in by_run.items()}

    def reached_planners(self, run: Run) -> bool:
        return self.states(run).get(run.id) in ("sent", "partly sent")

    def record(self, rows: Iterable[Delivery], run: Run, drafts: Sequence[Draft] = ()) -> None:
        """Store these deliveries and any new emails of the run, in one transaction."""
        with self._db.write() as session:
            for row in rows:
                session.merge(row)
            add_emails(session, run, drafts)


def _mail_state(states: Collection[str]) -> MailState:
    if "sent" in states:
        return "partly sent" if {"owed", "refused"} & set(states) else "sent"
    if "unsure" in states:
        return "unconfirmed"
    return "no server" if "filed" in states else "not sent"


def add_emails(session: Session, run: Run, drafts: Iterable[Draft]) -> None:
    for draft in drafts:
        email = Letter(run_id=run.id, kind=draft.kind, message=draft.message, date=draft.date)
        session.add(email)
        session.flush()
        without_server = [FOLDER] if draft.kind in (*_MAIN_KINDS, *NEWS_KINDS) else []
        to = draft.to or without_server
        session.add_all(Delivery(letter_id=email.id, address=address) for address in to)


def drop_superseded(session: Session, run: Run) -> None:
    """Drop the unsent plans, failure notices and reminders that this new plan makes obsolete."""
    older = select(Letter.id).join(Run).where(_OUTDATED_BY_A_PLAN, Run.date <= run.date)
    superseded = update(Delivery).where(_OWED, col(Delivery.letter_id).in_(older))
    session.exec(superseded.values(state="dropped"))
