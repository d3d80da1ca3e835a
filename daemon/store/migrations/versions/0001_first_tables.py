"""The first tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(**columns: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in columns.items()]


def _optional(**columns: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in columns.items()]


def upgrade() -> None:
    text, number, day, json = sa.String, sa.Integer, sa.Date, sa.JSON
    op.create_table(
        "run",
        *_required(
            id=number, date=day, status=text, created=sa.DateTime, version=text, seed=number
        ),
        *_required(
            settings=json, position=json, figures=json, outlook=json, warnings=json, timings=json
        ),
        *_optional(error=text),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "move",
        *_required(run_id=number, date=day, region=text, send=number, recall=number),
        sa.PrimaryKeyConstraint("run_id", "date", "region"),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"]),
    )
    op.create_table(
        "blob", *_required(digest=text, packed=sa.LargeBinary), sa.PrimaryKeyConstraint("digest")
    )
    op.create_table(
        "input",
        *_required(id=number, run_id=number, feed=text, digest=text, name=text, used=sa.Boolean),
        *_required(first_seen=day, faults=json, accepted=sa.Boolean),
        *_optional(issued=day, url_key=text, etag=text, last_modified=text),
        sa.PrimaryKeyConstraint("id"),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"]),
        sa.ForeignKeyConstraint(["digest"], ["blob.digest"]),
    )
    op.create_table(
        "place", *_required(name=text, since=day, units=number), sa.PrimaryKeyConstraint("name")
    )
    op.create_table(
        "count",
        *_required(region=text, date=day),
        *_optional(
            ventilators=number, owned=number, other_use=number, in_use=number, waiting=number
        ),
        sa.PrimaryKeyConstraint("region", "date"),
    )
    op.create_table(
        "production", *_required(date=day, units=number), sa.PrimaryKeyConstraint("date")
    )
    op.create_table(
        "ledger",
        *_required(id=number, date=day, region=text, kind=text, ordered=number, units=number),
        *_required(arrives=day, status=text, note=text),
        *_optional(run_id=number),
        sa.PrimaryKeyConstraint("id"),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"]),
    )
    op.create_table(
        "mail",
        *_required(run_id=number, message=sa.LargeBinary, by_server=sa.Boolean, reached=json),
        *_optional(error=text),
        sa.PrimaryKeyConstraint("run_id"),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"]),
    )
    for table, column in (
        ("run", "date"),
        ("input", "run_id"),
        ("input", "digest"),
        ("ledger", "date"),
    ):
        op.create_index(f"ix_{table}_{column}", table, [column])
