"""The log of decisions, the console's users, and what planners can say of an order."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_REFUSAL = "a decision is never edited"


def upgrade() -> None:
    _widen_ledger()
    op.create_table(
        "decision",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("made", sa.DateTime(timezone=True), nullable=False),
        sa.Column("who", sa.String, nullable=False),
        sa.Column("action", sa.String, nullable=False, index=True),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("what", sa.String, nullable=False),
        sa.Column("note", sa.String, nullable=False),
        sa.Column("after_run", sa.Integer, nullable=False, index=True),
        sa.Column("order_id", sa.Integer, sa.ForeignKey("ledger.id"), index=True),
        sa.Column("undoes", sa.Integer, sa.ForeignKey("decision.id")),
        sa.Column("key", sa.String, index=True),
        sa.Column("facts", sa.JSON, nullable=False),
    )
    _refuse_edits()
    op.create_table(
        "console_user",
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("role", sa.String, nullable=False),
        sa.Column("password_hash", sa.String),
    )


def _widen_ledger() -> None:
    op.add_column("ledger", sa.Column("lender", sa.String))
    for flag in ("from_feed", "stands", "received"):
        op.add_column(
            "ledger", sa.Column(flag, sa.Boolean, nullable=False, server_default=sa.false())
        )
    op.add_column("ledger", sa.Column("decided_by", sa.String))
    op.execute("UPDATE ledger SET from_feed = TRUE WHERE status = 'confirmed'")
    op.execute(
        "UPDATE ledger SET stands = TRUE "
        "WHERE status IN ('amended', 'cancelled') AND left_on IS NULL"
    )


def _refuse_edits() -> None:
    if op.get_bind().dialect.name == "sqlite":
        for edit in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER decision_no_{edit} BEFORE {edit} ON decision "
                f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
            )
        return
    op.execute(
        "CREATE OR REPLACE FUNCTION refuse_edit() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$"
    )
    op.execute(
        "CREATE TRIGGER decision_no_edit BEFORE UPDATE OR DELETE ON decision "
        "FOR EACH ROW EXECUTE FUNCTION refuse_edit()"
    )
