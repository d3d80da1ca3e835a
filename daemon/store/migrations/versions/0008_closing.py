"""The accounts as brought forward, when the books are closed up to a date."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "closing",
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("basis", sa.String, nullable=False),
        sa.Column("accounts", sa.String, nullable=False),
    )
