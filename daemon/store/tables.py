"""The database's tables. Any change here needs a migration under `migrations/versions`."""

import datetime as dt
from typing import Any

from sqlalchemy import JSON
from sqlmodel import Field, SQLModel


class Run(SQLModel, table=True):
    """One attempt to plan a day. A failed one has an `error` and no position or figures."""

    id: int | None = Field(default=None, primary_key=True)
    date: dt.date = Field(index=True)
    status: str  # planned, superseded or failed
    created: dt.datetime
    version: str
    seed: int
    settings: dict[str, Any] = Field(sa_type=JSON)
    position: dict[str, Any] = Field(default={}, sa_type=JSON)
    figures: dict[str, Any] = Field(default={}, sa_type=JSON)
    outlook: dict[str, Any] = Field(default={}, sa_type=JSON)  # the forecast's band, for scoring
    warnings: list[str] = Field(default=[], sa_type=JSON)
    timings: dict[str, float] = Field(default={}, sa_type=JSON)
    error: str | None = None


class Move(SQLModel, table=True):
    """One region-day of a run's schedule. Days without a move have no row."""

    run_id: int = Field(default=None, foreign_key="run.id", primary_key=True)
    date: dt.date = Field(primary_key=True)
    region: str = Field(primary_key=True)
    send: int
    recall: int


class Blob(SQLModel, table=True):
    """A raw input, once for each content."""

    digest: str = Field(primary_key=True)  # SHA-256 of the bytes as they arrived
    packed: bytes  # zlib


class Input(SQLModel, table=True):
    """A file that a run used, or quarantined."""

    id: int | None = Field(default=None, primary_key=True)
    run_id: int = Field(default=None, foreign_key="run.id", index=True)
    feed: str
    digest: str = Field(foreign_key="blob.digest", index=True)
    name: str
    used: bool
    issued: dt.date | None
    first_seen: dt.date  # the plan date that first used this content
    faults: list[str] = Field(default=[], sa_type=JSON)
    accepted: bool = False
    url_key: str | None = None
    etag: str | None = None
    last_modified: str | None = None


class Place(SQLModel, table=True):
    """A region with its count when first planned, or the stockpile with its opening balance."""

    name: str = Field(primary_key=True)
    since: dt.date
    units: int


class CountRow(SQLModel, table=True):
    __tablename__ = "count"

    region: str = Field(primary_key=True)
    date: dt.date = Field(primary_key=True)
    ventilators: int | None
    owned: int | None
    other_use: int | None
    in_use: int | None
    waiting: int | None


class Production(SQLModel, table=True):
    date: dt.date = Field(primary_key=True)
    units: int


class OrderRow(SQLModel, table=True):
    __tablename__ = "ledger"

    id: int | None = Field(default=None, primary_key=True)
    run_id: int | None = Field(foreign_key="run.id")
    date: dt.date = Field(index=True)
    region: str
    kind: str
    ordered: int
    units: int
    arrives: dt.date
    status: str
    note: str


class Mail(SQLModel, table=True):
    """A run's report as it was rendered, and whom it has reached."""

    run_id: int = Field(default=None, foreign_key="run.id", primary_key=True)
    message: bytes
    by_server: bool  # a mail server was set when the run was made
    reached: list[str] = Field(default=[], sa_type=JSON)
    error: str | None = None
