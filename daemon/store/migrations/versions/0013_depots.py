"""Production is by depot, and a planner may change an order's depot."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("ledger", sa.Column("first_depot", sa.String))
    op.create_table(
        "depot_production",
        sa.Column("depot", sa.String, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("units", sa.BigInteger, nullable=False),
    )
    op.execute("INSERT INTO depot_production SELECT 'stockpile', date, units FROM production")
    op.drop_table("production")
