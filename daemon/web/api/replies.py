"""The replies' shapes, for the OpenAPI document. `daemon/past` makes the JSON itself."""

import datetime as dt

from pydantic import BaseModel, ConfigDict, Field, RootModel


class _Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class RowError(_Reply):
    index: int
    """Of the row in the list that was sent, from 0."""
    detail: str
    question: str | None = None


class Problem(_Reply):
    title: str
    status: int
    detail: str
    question: str | None = None
    """What looks wrong. If it is right, send the request again with `sure`."""
    errors: list[RowError] = []


class Order(_Reply):
    id: int
    run: int | None
    date: dt.date
    region: str | None
    kind: str
    """send, recall, loan or transfer."""
    source: str = Field(alias="from")
    to: str
    state: str
    """A proposed order has no go-ahead yet. A confirmed one is to be shipped."""
    status: str
    ordered: int
    units: int
    """That leave, or left."""
    missing: int
    lost: int
    arrives: dt.date
    received: bool
    by: str | None
    note: str
    reference: str
    serials: list[str]


class OrderToAnswer(Order):
    version: str
    allowed: list[str]
    """The answers that this token may give now. Each is the end of a route."""


class Request(_Reply):
    id: int
    region: str
    units: int
    by: dt.date | None
    reason: str
    status: str
    granted: int
    order: int | None
    answer: str


class Count(_Reply):
    id: int
    """Of its entry in the log."""
    place: str
    date: dt.date
    ventilators: int | None
    in_use: int | None
    waiting: int | None
    other_use: int | None
    staffed: int | None
    who: str
    note: str


class ListedRun(_Reply):
    """With the further keys of `history --json`, unless the token is a region's."""

    run: int | None
    """Null for a missed day."""
    date: dt.date
    status: str


class WeekShortage(_Reply):
    """The patient-days without a unit to expect in the next days, with their 80% range."""

    days: int
    shortage: float
    low: float
    high: float


class ScheduledOrders(_Reply):
    date: dt.date
    region: str
    send: int
    recall: int


class ScheduledLoan(_Reply):
    date: dt.date
    source: str = Field(alias="from")
    to: str
    units: int


class Run(ListedRun):
    """With the further keys of `show --json`. A region's token gets only its own part."""

    error: str | None = None
    outlook: WeekShortage | None = None
    warnings: list[str]
    schedule: list[ScheduledOrders]
    """As planned. Ship from /orders, which follows the planners' answers."""
    transfers: list[ScheduledLoan]
    answered: list[Order] = []


class OutlookDay(_Reply):
    run: int
    run_status: str
    date: dt.date
    region: str
    forecast: float
    need_low: float
    need: float
    need_high: float
    usable: int
    shortage: float
    """If nobody plans again."""
    shortage_without_plan: float
    outlook_shortage: float | None
    """To expect, given a new plan each day. Null after the outlook's days."""
    outlook_stock: float | None


class Debt(_Reply):
    holder: str
    owner: str
    units: int


class Ledger(_Reply):
    """With the further keys of `ledger --json`, unless the token is a region's."""

    date: dt.date
    missing: list[Order]
    to_confirm: list[Order]
    open: list[Order]
    overdue: list[Order]
    never_confirmed: list[Order]
    debts: list[Debt]
    on_site: dict[str, int]


class Entry(_Reply):
    id: int
    what: str
    warnings: list[str]


class Recorded(_Reply):
    entries: list[Entry]
    """The log's new entries. There are none if the books said so already."""
    order: Order | None = None
    """As the decision left it."""
    request: Request | None = None


class Orders(RootModel[list[Order]]): ...


class Requests(RootModel[list[Request]]): ...


class Counts(RootModel[list[Count]]): ...


class Runs(RootModel[list[ListedRun]]): ...


class Outlook(RootModel[list[OutlookDay]]): ...
