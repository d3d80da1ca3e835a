"""Take the newest date's plans off the books, so that the days before it can be planned."""

from collections.abc import Sequence
from datetime import date

from sqlmodel import Session, col, delete, select, update

from daemon.store.tables import CountRow, Delivery, Letter, Missed, OrderRow, Place, Production, Run


def withdraw_plans(session: Session, run: Run, previous: Run | None) -> None:
    """The runs keep their reports and inputs. `previous` is the plan that stands again."""
    of_the_date = (col(Run.date) == run.date, col(Run.status) != "failed")
    runs: Sequence[int] = session.exec(select(Run.id).where(*of_the_date)).all()
    session.exec(update(Run).where(*of_the_date).values(status="withdrawn"))

    theirs = (col(OrderRow.run_id).in_(runs), ~col(OrderRow.from_feed))
    session.exec(update(OrderRow).where(*theirs).values(status="withdrawn", units=0, stands=False))
    letters = select(Letter.id).where(col(Letter.run_id).in_(runs), Letter.kind != "withdrawal")
    owed = (col(Delivery.letter_id).in_(letters), col(Delivery.state).in_(("owed", "refused")))
    session.exec(update(Delivery).where(*owed).values(state="dropped"))

    # Only these runs can have written what is dated after the plan before them.
    last = previous.date if previous else date.min
    session.exec(delete(CountRow).where(col(CountRow.date) > last))
    session.exec(delete(Production).where(col(Production.date) > last))
    session.exec(delete(Missed).where(col(Missed.date) > last))
    session.exec(delete(Place).where(col(Place.since) > last))
    if previous:
        # Its mail may go out after all. If it does not, the next plan lapses these again.
        lapsed = (col(OrderRow.run_id) == previous.id, col(OrderRow.status) == "lapsed")
        session.exec(
            update(OrderRow).where(*lapsed).values(status="assumed", units=OrderRow.ordered)
        )
