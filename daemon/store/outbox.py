"""The letters that runs wrote, and whom each is still owed to."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from sqlalchemy import select as select_rows
from sqlmodel import Session, col, select, update

from daemon.store.sessions import Sessions
from daemon.store.tables import Delivery, Letter, Run

EmailKind = Literal[
    "plan", "regional", "failure", "no plan", "operator", "refusal", "withdrawal", "chat"
]
MailState = Literal["sent", "partly sent", "unconfirmed", "not sent", "no server"]
FOLDER = "mail.folder"  # the address of a plan or a failure notice when there is no mail server
_MAIN = ("plan", "failure")
_OWED = col(Delivery.state) == "owed"
_FOR_PLANNERS = col(Letter.kind).in_(("plan", "regional", "failure", "no plan"))


@dataclass(frozen=True)
class Draft:
    kind: EmailKind
    message: bytes
    to: Sequence[str]  # empty when there is no mail server


@dataclass(frozen=True)
class Outbox:
    _db: Sessions

    def letters(self, run: Run) -> list[Letter]:
        """The run's main letter comes first. Those for chat are left out."""
        mail = select(Letter).where(Letter.run_id == run.id, Letter.kind != "chat")
        return self._db.all(mail.order_by(col(Letter.id)))

    def letter(self, letter_id: int) -> Letter:
        return self._db.all(select(Letter).where(Letter.id == letter_id))[0]

    def deliveries(self, letter_id: int) -> list[Delivery]:
        rows = self._db.all(select(Delivery).where(Delivery.letter_id == letter_id))
        return sorted(rows, key=lambda row: row.address)

    def on(self, day: date, kind: EmailKind) -> list[Letter]:
        return self._db.all(select(Letter).join(Run).where(Run.date == day, Letter.kind == kind))

    def undelivered(self, since: date = date.max) -> list[Any]:
        """All that is owed, and what was refused since that date; oldest letter first."""
        refused = (col(Delivery.state) == "refused") & (col(Run.date) >= since)
        query = select_rows(Delivery, col(Letter.kind), col(Letter.run_id), col(Run.date))
        joined = query.select_from(Delivery).join(Letter).join(Run)
        return self._db.rows(joined.where(_OWED | refused).order_by(col(Letter.id)))

    def states(self, run: Run | None = None) -> dict[int, MailState]:
        """How far each run's plan or failure notice got. Runs with neither are left out."""
        query = (
            select_rows(col(Letter.run_id), col(Delivery.state), col(Delivery.unsure))
            .join(Delivery)
            .where(col(Letter.kind).in_(_MAIN))
        )
        found: dict[int, set[str]] = {}
        for run_id, state, unsure in self._db.rows(
            query.where(col(Letter.run_id) == run.id) if run else query
        ):
            found.setdefault(run_id, set()).add("unsure" if unsure else state)
        return {run_id: _state(states) for run_id, states in found.items()}

    def reached_planners(self, run: Run) -> bool:
        return self.states(run).get(run.id) in ("sent", "partly sent")

    def record(self, rows: Iterable[Delivery], run: Run, drafts: Sequence[Draft] = ()) -> None:
        """The fate of these deliveries, together with any letters that it gives rise to."""
        with self._db.write() as session:
            for row in rows:
                session.merge(row)
            add_letters(session, run, drafts)


def _state(states: Collection[str]) -> MailState:
    if "sent" in states:
        return "partly sent" if {"owed", "refused"} & set(states) else "sent"
    if "unsure" in states:
        return "unconfirmed"
    return "no server" if "filed" in states else "not sent"


def add_letters(session: Session, run: Run, drafts: Iterable[Draft]) -> None:
    for draft in drafts:
        letter = Letter(run_id=run.id, kind=draft.kind, message=draft.message)
        session.add(letter)
        session.flush()
        without_server = [FOLDER] if draft.kind in _MAIN else []
        to = draft.to or without_server
        session.add_all(Delivery(letter_id=letter.id, address=address) for address in to)


def drop_overtaken(session: Session, run: Run) -> None:
    """A new plan ends every older plan and failure notice that has not gone out."""
    older = select(Letter.id).join(Run).where(_FOR_PLANNERS, Run.date <= run.date)
    overtaken = update(Delivery).where(_OWED, col(Delivery.letter_id).in_(older))
    session.exec(overtaken.values(state="dropped"))
