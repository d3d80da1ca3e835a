"""Open the store, and save or withdraw a run in one transaction."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from sqlmodel import Session, col, delete, select, update

from daemon.settings.schema import Settings
from daemon.settings.service import StoreSettings
from daemon.store.database import connect, translate_errors
from daemon.store.decision_log import DecisionLog, RequestKey, add_decision
from daemon.store.inputs import InputFile, Inputs, add_inputs
from daemon.store.lease import hold_lease
from daemon.store.ledger_tables import LedgerTables, add_books, add_closing, add_orders, reopen
from daemon.store.migrate import migrate
from daemon.store.outbox import Draft, Outbox, add_emails, drop_superseded
from daemon.store.runs import Runs, add_run
from daemon.store.sessions import Sessions
from daemon.store.tables import (
    CountRow,
    DecisionRow,
    Delivery,
    Lease,
    LeaseRow,
    Letter,
    Missed,
    OrderRow,
    Place,
    Production,
    Run,
    Sender,
)
from daemon.store.users import Users
from model.display.briefing import Briefing
from model.ledger.books import Books, BroughtForward
from model.ledger.decisions import Decision
from model.ledger.orders import Order


@dataclass(frozen=True)
class RunRecord:
    """All that one run leaves behind. It is stored whole or not at all."""

    run: Run
    settings: Settings
    drafts: Sequence[Draft]
    inputs: Sequence[InputFile]
    missed: Sequence[date] = ()
    briefing: Briefing | None = None
    books: tuple[Books, Books] | None = None  # (new, as stored); None changes nothing
    changed_orders: Sequence[Order] = ()
    new_orders: Sequence[Order] = ()
    closing: tuple[str, BroughtForward] | None = None  # with its basis


class Version(NamedTuple):
    """The newest run and the newest entry of the log. The books change only when these do.

    Ids alone would not do, since a restored database gives them out again.
    """

    run: int
    run_made: datetime | None
    entry: int
    entry_made: datetime | None


_NEWEST_RUN = select(Run.id, Run.created).order_by(col(Run.id).desc()).limit(1)
_NEWEST_ENTRY = (
    select(DecisionRow.id, DecisionRow.made).order_by(col(DecisionRow.id).desc()).limit(1)
)


def _version(runs: Iterable[Any], entries: Iterable[Any]) -> Version:
    return Version(*next(iter(runs), (0, None)), *next(iter(entries), (0, None)))


def exists(settings: StoreSettings) -> bool:
    return settings.url is not None or settings.path.exists()


@contextmanager
def open_store(
    settings: StoreSettings,
    write: bool = False,
    patience: float | None = None,
    create: bool = False,
) -> Iterator["Store"]:
    """Open and migrate the database. A writer waits `patience` seconds for the lease.

    A SQLite file that does not exist is an empty store, unless this is to write or `create` it.
    """
    with connect(settings, create=write or create) as engine:
        migrate(engine, settings)
        store = Store(Sessions(engine, settings.name), settings.lease_seconds)
        with store.writing(patience) if write else nullcontext(store) as opened:
            yield opened


class Store:
    """An open database, with one attribute for each group of tables."""

    def __init__(self, db: Sessions, lease_seconds: float) -> None:
        self._db, self._lease_seconds, self.name = db, lease_seconds, db.name
        self.runs, self.inputs = Runs(db), Inputs(db)
        self.ledger, self.outbox = LedgerTables(db), Outbox(db)
        self.decisions, self.users = DecisionLog(db), Users(db)

    def writing(self, patience: float | None = None) -> AbstractContextManager["Store"]:
        """The store with the lease on the books. Its holder never waits for the sender's."""
        return self._leased(Lease, patience)

    def sending(self, patience: float | None = None) -> AbstractContextManager["Store"]:
        """The store with the lease on the outbox, for which no plan or decision waits."""
        return self._leased(Sender, patience)

    @contextmanager
    def _leased(self, table: type[LeaseRow], patience: float | None) -> Iterator["Store"]:
        with (
            translate_errors(self.name),
            hold_lease(self._db.engine, table, self._lease_seconds, patience) as lease,
        ):
            yield Store(replace(self._db, lease=lease), self._lease_seconds)

    def try_writing(self) -> None:
        """Raise if this user may only read. Nothing changes."""
        with self._db.write_without_lease():
            pass

    def version(self) -> Version:
        return _version(self._db.rows(_NEWEST_RUN), self._db.rows(_NEWEST_ENTRY))

    def store_findings(self, orders: Sequence[Order], as_of: Version) -> None:
        """Store what the counts show of these orders, unless the books have changed since."""
        with self._db.write_without_lease() as session:
            run, entry = (session.connection().execute(q) for q in (_NEWEST_RUN, _NEWEST_ENTRY))
            if _version(run, entry) == as_of:
                add_orders(session, orders)

    def save(self, record: RunRecord) -> Run:
        run, blobs = record.run, self.inputs.new_blobs(record.inputs)
        with self._db.write() as session:
            add_run(session, run, record.settings, record.briefing)
            add_inputs(session, run, [row for row, _ in record.inputs], blobs)
            if run.status == "planned":
                drop_superseded(session, run)
            add_emails(session, run, record.drafts)
            session.add_all(Missed(date=day) for day in record.missed)
            add_orders(session, record.changed_orders)
            add_orders(session, (replace(order, run_id=run.id) for order in record.new_orders))
            if record.books:
                add_books(session, *record.books, run.date)
            if record.closing:
                add_closing(session, *record.closing)
                typed_since = select(col(DecisionRow.date)).where(DecisionRow.id > run.last_entry)
                reopen(session, session.exec(typed_since))
        return run

    def withdraw(
        self, run: Run, decision: Decision, key: RequestKey | None, drafts: Sequence[Draft]
    ) -> Decision:
        previous = self.runs.latest("planned", until=run.date - timedelta(1))
        with self._db.write() as session:
            _withdraw_plans(session, run, previous)
            add_emails(session, run, drafts)
            return add_decision(session, decision, key)


def _withdraw_plans(session: Session, run: Run, previous: Run | None) -> None:
    """Withdraw every plan of the run's date, with its orders, unsent mail and counts.

    The runs keep their reports and inputs. `previous` is the plan that stands again.
    """
    same_date = (col(Run.date) == run.date, col(Run.status) != "failed")
    run_ids: Sequence[int] = session.exec(select(Run.id).where(*same_date)).all()
    session.exec(update(Run).where(*same_date).values(status="withdrawn"))

    their_orders = (col(OrderRow.run_id).in_(run_ids), ~col(OrderRow.from_feed))
    session.exec(
        update(OrderRow)
        .where(*their_orders)
        .values(status="withdrawn", units=0, stands=False, lost=0, answered_on=None)
        .values(uncovered=0, withheld=False)
    )
    emails = select(Letter.id).where(col(Letter.run_id).in_(run_ids), Letter.kind != "withdrawal")
    owed = (col(Delivery.letter_id).in_(emails), col(Delivery.state).in_(("owed", "refused")))
    session.exec(update(Delivery).where(*owed).values(state="dropped"))

    # Only these runs can have written what is dated after the plan before them.
    previous_date = previous.date if previous else date.min
    reopen(session, [previous_date])
    session.exec(delete(CountRow).where(col(CountRow.date) > previous_date))
    session.exec(delete(Production).where(col(Production.date) > previous_date))
    session.exec(delete(Missed).where(col(Missed.date) > previous_date))
    session.exec(delete(Place).where(col(Place.since) > previous_date))
    if previous:
        # That plan's email may yet be sent. If it is not, the next plan lapses its orders again.
        lapsed = (col(OrderRow.run_id) == previous.id, col(OrderRow.status) == "lapsed")
        session.exec(
            update(OrderRow).where(*lapsed).values(status="assumed", units=OrderRow.ordered)
        )
