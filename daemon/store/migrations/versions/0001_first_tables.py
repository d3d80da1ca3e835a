"""The first tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TARGETS = {"run_id": "run.id", "letter_id": "letter.id", "digest": "blob.digest"}


def _table(name: str, key: str, optional: dict[str, Any], /, **required: Any) -> sa.Table:
    columns = [sa.Column(column, kind, nullable=False) for column, kind in required.items()]
    columns += [sa.Column(column, kind) for column, kind in optional.items()]
    links = [
        sa.ForeignKeyConstraint([column], [target])
        for column, target in _TARGETS.items()
        if column in required | optional and name != "blob"
    ]
    return op.create_table(name, *columns, *links, sa.PrimaryKeyConstraint(*key.split()))


def upgrade() -> None:
    text, number, big, day = sa.String, sa.Integer, sa.BigInteger, sa.Date
    json, binary, flag = sa.JSON, sa.LargeBinary, sa.Boolean
    _table(
        "run",
        "id",
        {"error": text},
        id=number,
        date=day,
        status=text,
        created=sa.DateTime(timezone=True),
        version=text,
        seed=big,
        **dict.fromkeys(("figures", "foreseen", "troubles", "timings"), json),
    )
    _table("detail", "run_id", {"briefing": binary}, run_id=number, settings=json)
    _table("missed", "date", {}, date=day)
    _table("blob", "digest", {"packed": binary}, digest=text)
    _table(
        "input",
        "id",
        {"issued": day, "url_key": text, "etag": text, "last_modified": text},
        id=number,
        run_id=number,
        feed=text,
        digest=text,
        name=text,
        used=flag,
        first_seen=day,
        faults=json,
        accepted=flag,
    )
    _table("place", "name", {}, name=text, since=day, units=big)
    counts = dict.fromkeys(("ventilators", "owned", "other_use", "in_use", "waiting"), big)
    _table("count", "region date", counts, region=text, date=day)
    _table("production", "date", {}, date=day, units=big)
    _table(
        "ledger",
        "id",
        {"run_id": number},
        id=number,
        date=day,
        region=text,
        kind=text,
        ordered=big,
        units=big,
        arrives=day,
        status=text,
        note=text,
    )
    _table("letter", "id", {}, id=number, run_id=number, kind=text, message=binary)
    _table(
        "delivery",
        "letter_id address",
        {"error": text},
        letter_id=number,
        address=text,
        state=text,
        unsure=flag,
        tries=number,
    )
    holder = {"token": text, "host": text, "pid": number, "started": sa.Float}
    op.bulk_insert(_table("lease", "id", holder, id=number, beat=big), [{"id": 1, "beat": 0}])
    for table, column in (
        ("run", "date"),
        ("input", "run_id"),
        ("input", "digest"),
        ("ledger", "date"),
        ("letter", "run_id"),
        ("delivery", "state"),
    ):
        op.create_index(f"ix_{table}_{column}", table, [column])
