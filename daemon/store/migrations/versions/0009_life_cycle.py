"""Orders get a source and a target, places a kind, and stored JSON a format."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    _drop_outdated_closing()
    _give_orders_two_ends()
    op.add_column(
        "ledger", sa.Column("by_receiver", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.execute(
        "UPDATE ledger SET by_receiver = received "
        "WHERE decided_by IN (SELECT name FROM console_user WHERE role = 'region')"
    )
    op.add_column("ledger", sa.Column("counts", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("place", sa.Column("kind", sa.String, nullable=False, server_default="region"))
    op.execute("UPDATE place SET kind = 'depot' WHERE name = 'stockpile'")
    op.add_column("decision", sa.Column("format", sa.Integer, nullable=False, server_default="8"))
    _give_runs_formats()


def _drop_outdated_closing() -> None:
    """These closings would now come out otherwise. The next plan closes the books again."""
    op.execute(
        "DELETE FROM closing WHERE accounts LIKE '%Shipment(%' "
        "OR EXISTS (SELECT 1 FROM count WHERE owned IS NOT NULL) "
        "OR EXISTS (SELECT 1 FROM ledger WHERE received AND ordered > units - lost "
        "AND ledger.date < closing.date)"
    )


def _give_orders_two_ends() -> None:
    op.alter_column("ledger", "region", new_column_name="target")
    op.alter_column("ledger", "lender", new_column_name="source")
    op.execute("UPDATE ledger SET source = 'stockpile' WHERE kind = 'send'")
    op.execute("UPDATE ledger SET source = target, target = 'stockpile' WHERE kind = 'recall'")


def _give_runs_formats() -> None:
    """Until now, only the keys that a run had told which release stored it."""
    op.add_column("run", sa.Column("format", sa.Integer, nullable=False, server_default="8"))
    op.execute("""UPDATE run SET format = 3 WHERE CAST(figures AS TEXT) NOT LIKE '%"missing"%'""")
    op.execute(
        "UPDATE run SET format = 1 WHERE id IN "
        """(SELECT run_id FROM detail WHERE CAST(settings AS TEXT) NOT LIKE '%"truckload"%')"""
    )
