"""The database's tables. Any change here needs a migration under `migrations/versions`."""

import datetime as dt
from typing import Any

from sqlalchemy import JSON, BigInteger
from sqlmodel import Field, SQLModel

# For each of the last few dates: the need reported, and what earlier forecasts had said of it.
Foreseen = dict[str, dict[str, float]]
MAX_ID = 2**31 - 1
# Of the JSON in a run or a decision: the schema that first stored it so. See `formats.py`.
FORMAT = 13
MOST_FAILURES = 100  # wrong passwords in a row, as in NIST SP 800-63B


def _big_integer() -> Any:
    return Field(sa_type=BigInteger)


class Run(SQLModel, table=True):
    """One attempt to plan a day. A failed one has an `error` and no figures."""

    id: int = Field(default=None, primary_key=True)
    date: dt.date = Field(index=True)
    status: str  # planned, superseded, withdrawn or failed
    created: dt.datetime
    version: str
    seed: int = _big_integer()
    figures: dict[str, Any] = Field(default={}, sa_type=JSON)
    foreseen: Foreseen = Field(default={}, sa_type=JSON)
    troubles: list[str] = Field(default=[], sa_type=JSON)  # feeds that could not be used
    timings: dict[str, float] = Field(default={}, sa_type=JSON)
    error: str | None = None
    format: int = FORMAT  # of its figures, settings and briefing
    last_entry: int = 0  # the newest of the log that it took in; counts may come while it runs


class Detail(SQLModel, table=True):
    """The large parts of a run, kept apart so that listing runs stays quick."""

    run_id: int = Field(foreign_key="run.id", primary_key=True)
    settings: dict[str, Any] = Field(sa_type=JSON)
    briefing: bytes | None  # JSON in zlib: the position, schedule, outlook and warnings


class RecentForecast(SQLModel, table=True):
    """A recent plan's `PlanForecasts`. It only saves reading them from the briefing."""

    __tablename__ = "recent_forecast"

    run_id: int = Field(foreign_key="run.id", primary_key=True)
    arrays: bytes  # in NumPy's .npz format


class Missed(SQLModel, table=True):
    """A date on which nothing ran."""

    date: dt.date = Field(primary_key=True)


class Blob(SQLModel, table=True):
    """A raw input, once for each content."""

    digest: str = Field(primary_key=True)  # SHA-256 of the bytes as they arrived
    packed: bytes | None  # zlib; None once pruned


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

    @property
    def as_of(self) -> dt.date | None:
        """The file's date. A forecast's is no later than the day on which it was first seen."""
        if self.issued and self.feed == "forecast":
            return min(self.issued, self.first_seen)
        return self.issued

    def age(self, today: dt.date) -> int:
        return max((today - (self.as_of or self.first_seen)).days, 0)


class Place(SQLModel, table=True):
    """A region with its count when first planned, or a depot with its opening balance."""

    name: str = Field(primary_key=True)
    since: dt.date
    units: int = _big_integer()
    kind: str


class CountRow(SQLModel, table=True):
    __tablename__ = "count"

    region: str = Field(primary_key=True)
    date: dt.date = Field(primary_key=True)
    ventilators: int | None = _big_integer()
    owned: int | None = _big_integer()
    other_use: int | None = _big_integer()
    in_use: int | None = _big_integer()
    waiting: int | None = _big_integer()
    staffed: int | None = _big_integer()


class Production(SQLModel, table=True):
    __tablename__ = "depot_production"
    depot: str = Field(primary_key=True)
    date: dt.date = Field(primary_key=True)
    units: int = _big_integer()


class OrderRow(SQLModel, table=True):
    """An `Order`, with its `Finding`."""

    __tablename__ = "ledger"

    id: int | None = Field(default=None, primary_key=True)
    run_id: int | None = Field(foreign_key="run.id")
    date: dt.date = Field(index=True)
    source: str = Field(nullable=True)  # SQLite cannot make an older column required
    target: str
    kind: str
    ordered: int = _big_integer()
    units: int = _big_integer()
    arrives: dt.date
    status: str
    lost: int = _big_integer()
    received: bool = False
    by_receiver: bool = False  # the receipt is the region's own
    from_feed: bool = False
    left_on: dt.date | None = None
    stands: bool = False
    disobeyed: bool = False
    answered_on: dt.date | None = None
    decided_by: str | None = None
    accepted_by: str | None = None
    note: str
    reference: str = ""
    serials: str = ""  # separated by spaces, as are the next
    not_come: str = ""
    first_depot: str | None = None
    reason: str = ""
    counts: list[Any] = Field(sa_type=JSON)
    # The accounts are slow to keep, so each run and decision stores what they show.
    seen_leaving: bool = False
    seen: int = _big_integer()
    seen_on: dt.date | None = None
    unshipped: int = _big_integer()
    overturned: int = _big_integer()
    missing: int = _big_integer()
    uncovered: int = _big_integer()
    withheld: bool = False


class Closing(SQLModel, table=True):
    """The accounts as brought forward to a date. It only saves work, and has one row at most."""

    date: dt.date = Field(primary_key=True)
    basis: str  # the version and settings that it was worked out with, and is of no use without
    accounts: str  # a `BroughtForward`, as JSON


class DecisionRow(SQLModel, table=True):
    """A planner's decision. Triggers refuse to update or delete a row."""

    __tablename__ = "decision"

    id: int = Field(default=None, primary_key=True)
    made: dt.datetime
    who: str
    action: str = Field(index=True)
    date: dt.date = Field(index=True)
    what: str
    note: str
    after_run: int = Field(index=True)
    order_id: int | None = Field(foreign_key="ledger.id", index=True)
    undoes: int | None = Field(foreign_key="decision.id")
    key: str | None = Field(index=True)  # idempotency key: a repeated request adds nothing
    fingerprint: str | None = None  # of that request, if its sender chose the key
    facts: dict[str, Any] = Field(sa_type=JSON)  # the order before and after, the hold, or the like
    format: int = FORMAT  # of the facts


class User(SQLModel, table=True):
    __tablename__ = "console_user"

    name: str = Field(primary_key=True)
    role: str  # viewer, planner, region or admin
    password_hash: str | None  # None until one is set; the proxy and tokens need none
    regions: list[str] | None = Field(default=None, sa_type=JSON)  # that the user answers for
    address: str | None = None  # for the links that set a password
    disabled: bool = False
    failures: int = 0  # wrong passwords in a row

    @property
    def is_locked(self) -> bool:
        return self.failures >= MOST_FAILURES


class Token(SQLModel, table=True):
    """A user's token for the API. A revoked one is kept, so that its id is not given out again."""

    __tablename__ = "api_token"

    id: int = Field(default=None, primary_key=True)
    digest: str = Field(index=True)  # SHA-256 of the token, which is not stored
    name: str
    label: str
    made: dt.datetime
    expires: dt.datetime | None = None
    last_used: dt.datetime | None = None
    revoked: bool = False


class PasswordLink(SQLModel, table=True):
    """A user's newest invitation or reset link, until it is used."""

    __tablename__ = "password_link"

    name: str = Field(primary_key=True)
    digest: str  # SHA-256 of the link's code, which is not stored
    expires: dt.datetime


class UserChange(SQLModel, table=True):
    """An entry of the log of changes to users. Only admins read it, unlike that of decisions."""

    __tablename__ = "user_change"

    id: int = Field(default=None, primary_key=True)
    made: dt.datetime
    who: str
    name: str  # of the user who was changed
    what: str


class SignIn(SQLModel, table=True):
    """A sign-in to the console. Its token is only in the cookie, so a backup signs nobody in."""

    __tablename__ = "sign_in"

    digest: str = Field(primary_key=True)  # SHA-256 of the token
    name: str  # empty with the shared password
    stamp: str  # a MAC of the password under the token, so that a new password ends the sign-in
    began: float  # in seconds since the epoch


class Letter(SQLModel, table=True):
    """An email as it was rendered, Message-ID included, so that every try sends the same."""

    id: int = Field(default=None, primary_key=True)
    run_id: int = Field(default=None, foreign_key="run.id", index=True)
    kind: str  # see `outbox.EmailKind`
    message: bytes
    date: dt.date | None = None  # the day that it is for, if that is not its run's


class Delivery(SQLModel, table=True):
    """The delivery of one email to one address."""

    letter_id: int = Field(default=None, foreign_key="letter.id", primary_key=True)
    address: str = Field(primary_key=True)
    state: str = Field(default="owed", index=True)  # owed, sent, filed, refused or dropped
    unsure: bool = False  # it was handed to the server, and no answer was recorded
    tries: int = 0
    error: str | None = None


class LeaseRow(SQLModel):
    """A lease of `lease.py`. Its table has one row, whose `token` is None when nobody holds it."""

    id: int = Field(primary_key=True)
    token: str | None
    host: str | None
    pid: int | None
    started: float | None  # when that process began, since a pid is used again
    beat: int = _big_integer()  # rises for as long as the holder lives


class Lease(LeaseRow, table=True):
    """The lease on the books."""


class Sender(LeaseRow, table=True):
    """The lease on sending the outbox."""

    last_sent: float  # when the last email was begun, in seconds since the epoch
