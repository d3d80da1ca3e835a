"""Users who answer for regions, sign-ins that outlast a restart, and an order's paperwork."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("ledger", sa.Column("accepted_by", sa.String))
    op.add_column("ledger", sa.Column("reference", sa.String, nullable=False, server_default=""))
    op.add_column("letter", sa.Column("date", sa.Date))
    op.add_column("console_user", sa.Column("regions", sa.JSON))
    op.create_table(
        "sign_in",
        sa.Column("digest", sa.String, primary_key=True),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("stamp", sa.String, nullable=False),
        sa.Column("began", sa.Float, nullable=False),
    )
