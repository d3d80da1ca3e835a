"""Guard PostgreSQL's log by rules, since a dump of the tables leaves out a trigger's function."""

from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    if op.get_bind().dialect.name == "sqlite":
        return
    op.execute("DROP TRIGGER IF EXISTS decision_no_edit ON decision")
    op.execute("DROP FUNCTION IF EXISTS refuse_edit()")
    for edit in ("update", "delete"):
        # Plain SQL cannot raise an error, but a cast that fails does, and quotes its text.
        op.execute(
            f"CREATE RULE decision_no_{edit} AS ON {edit} TO decision DO INSTEAD "
            "SELECT CAST('a decision is never edited: ' || OLD.id AS integer)"
        )
