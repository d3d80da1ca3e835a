"""The most patients that a region can ventilate, as one of its counts."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("count", sa.Column("staffed", sa.BigInteger))
