"""An order's losses and reason, and what the counts show of it. The next plan fills that in."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for units in ("lost", "seen", "unshipped", "overturned", "missing", "uncovered"):
        op.add_column("ledger", sa.Column(units, sa.BigInteger, nullable=False, server_default="0"))
    for flag in ("disobeyed", "seen_leaving", "withheld"):
        op.add_column(
            "ledger", sa.Column(flag, sa.Boolean, nullable=False, server_default=sa.false())
        )
    for day in ("answered_on", "seen_on"):
        op.add_column("ledger", sa.Column(day, sa.Date))
    op.add_column("ledger", sa.Column("reason", sa.String, nullable=False, server_default=""))
