"""Counts may be typed while a plan is made, and mail is sent under a lease of its own."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("run", sa.Column("last_entry", sa.Integer, nullable=False, server_default="0"))
    op.execute(
        "UPDATE run SET last_entry = "
        "(SELECT coalesce(max(id), 0) FROM decision WHERE after_run < run.id)"
    )
    op.create_index("ix_decision_date", "decision", ["date"])
    op.create_table(
        "recent_forecast",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("run.id"), primary_key=True),
        sa.Column("arrays", sa.LargeBinary, nullable=False),
    )
    sender = op.create_table(
        "sender",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("token", sa.String),
        sa.Column("host", sa.String),
        sa.Column("pid", sa.Integer),
        sa.Column("started", sa.Float),
        sa.Column("beat", sa.BigInteger, nullable=False),
        sa.Column("last_sent", sa.Float, nullable=False),
    )
    op.bulk_insert(sender, [{"id": 1, "beat": 0, "last_sent": 0}])
