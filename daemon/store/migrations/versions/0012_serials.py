"""An order may list its units' serial numbers."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    for name in ("serials", "not_come"):
        op.add_column("ledger", sa.Column(name, sa.String, nullable=False, server_default=""))
