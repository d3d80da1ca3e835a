"""Notices are stored as data, and each run's figures say where its forecast of need came from.

Stored briefings stay as they are: `formats.py` upgrades them as they are read.
"""

import json
import zlib

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    run = sa.table("run", sa.column("id"), sa.column("figures", sa.JSON))
    detail = sa.table("detail", sa.column("run_id"), sa.column("briefing", sa.LargeBinary))
    connection = op.get_bind()
    for number, figures in connection.execute(sa.select(run.c.id, run.c.figures)).all():
        packed = connection.scalar(sa.select(detail.c.briefing).where(detail.c.run_id == number))
        if packed is None:
            continue
        briefing, need_from = json.loads(zlib.decompress(packed)), "outside forecast"
        if briefing["tracked"]:
            has_forecast = any(one["feed"] == "forecast" for one in briefing["sources"])
            need_from = "both" if has_forecast else "reports"
        changed = figures | {"need_from": need_from}
        connection.execute(run.update().where(run.c.id == number).values(figures=changed))
