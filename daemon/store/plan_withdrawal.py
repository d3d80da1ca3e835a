"""Take the newest date's plans off the books, so that the days before it can be planned."""

from collections.abc import Sequence
from datetime import date

from sqlmodel import Session, col, delete, select, update

from daemon.store.ledger_tables import reopen
from daemon.store.tables import CountRow, Delivery, Letter, Missed, OrderRow, Place, Production, Run


def withdraw_plans(session: Session, run: Run, previous: Run | None) -> None:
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
