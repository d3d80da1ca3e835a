"""What a request may hold: its path, its query, its headers and its body.

An unknown key is refused, since a misspelt filter or figure would otherwise be dropped in silence.
"""

import datetime as dt
import re
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    RootModel,
    StrictBool,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from daemon.process.typed_date import typed_date
from daemon.settings.depots import MOST_UNITS
from daemon.store.tables import MAX_ID
from daemon.web.api.problems import invalid_in_words
from model.errors import InputError
from model.ledger.orders import State
from model.ledger.requests import RequestStatus

MOST_COUNTS = 10_000


def _written_date(value: Any) -> dt.date:
    if not (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        raise ValueError("give a date, written like 2020-04-30")
    return typed_date(value)


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError("give a whole number")
    return value


Day = Annotated[dt.date, BeforeValidator(_written_date)]
Units = Annotated[int, Field(ge=0, le=MOST_UNITS), BeforeValidator(_number)]
Text = Annotated[str, Field(max_length=1000)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class _Input(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Numbered(_Input):
    id: int = Field(ge=1, le=MAX_ID)


class RunName(_Input):
    run: str = Field(max_length=20, examples=["latest"])
    """An id, a date, or latest."""


class Retry(BaseModel):
    key: str = Field(
        "",
        alias="Idempotency-Key",
        max_length=255,
        description="A request that is sent again with the same key acts only once.",
    )


class Page(_Input):
    since: Day | None = None
    """Leave out earlier dates."""
    until: Day | None = None
    """Leave out later dates."""
    limit: int | None = Field(None, ge=1, le=MAX_ID)
    """The most rows to give; by default all. If there are more, the Link header leads to them."""
    offset: int = Field(0, ge=0, le=MAX_ID)
    """The rows to skip."""

    @property
    def days(self) -> tuple[dt.date, dt.date]:
        return self.since or dt.date.min, self.until or dt.date.max

    def covers(self, day: dt.date | str) -> bool:
        first, last = self.days
        return str(first) <= str(day) <= str(last)


class PlacePage(Page):
    place: Name | None = None
    """Only what is about this region or depot."""


class OrderPage(PlacePage):
    state: State | None = None


class RequestPage(PlacePage):
    status: RequestStatus | None = None


class OutlookPage(PlacePage):
    run: str = Field("latest", max_length=20)
    """An id, a date, or latest."""


class LedgerQuery(_Input):
    place: Name | None = None
    """Add this place's statement. A region's token may not."""


class Signed(_Input):
    note: Text = ""
    """Why. It goes in the log."""
    sure: StrictBool = False
    """Record it though it looks wrong."""

    @model_validator(mode="before")
    @classmethod
    def _no_body_is_empty(cls, body: Any) -> Any:
        return {} if body is None else body


class SentCount(Signed):
    """A morning's count. A figure that is left out stays as it is."""

    place: Name
    date: Day | None = None
    """The morning that it is of; by default today."""
    ventilators: Units | None = None
    """Units on site, borrowed ones included."""
    in_use: Units | None = None
    """Epidemic patients on a unit."""
    waiting: Units | None = None
    """Epidemic patients without one."""
    other_use: Units | None = None
    """Units that other patients have."""
    staffed: Units | None = None
    """The most patients that there is staff for."""


def _or_its_error(row: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(row)
    except ValidationError as error:
        return InputError(invalid_in_words(error))


class SentCounts(RootModel[list[Annotated[SentCount, WrapValidator(_or_its_error)]]]):
    """They are stored whole or not at all."""

    @property
    def rows(self) -> list[SentCount | InputError]:
        return list(self.root)


class Answer(Signed):
    version: Text | None = None
    """The order's version when you read it. If it has changed since, the answer is refused."""


class Amendment(Answer):
    units: Units | None = None
    """The units that really go."""
    arrives: Day | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> "Amendment":
        if self.units is None and self.arrives is None:
            raise ValueError("give units, arrives or both")
        return self


class DepotChange(Answer):
    depot: Name


class Receipt(Answer):
    units: Units | None = None
    """Only these came, and the rest were lost."""
    date: Day | None = None
    """When they came; by default today."""
    not_come: list[Name] = []
    """The serial numbers that did not come."""


class Refusal(Answer):
    note: Text = Field(pattern=r"\S")
    """Why. The planners read it."""


class Cut(Refusal):
    units: Units
    """The units that the region can ship."""


class Serials(Signed):
    serials: list[Name]
    """They replace any earlier list."""


class NewRequest(Signed):
    """Its note is the reason."""

    region: Name
    units: Units
    by: Day | None = None
    """When the region needs them."""


class Grant(Signed):
    """The region reads its note."""

    units: Units | None = None
    """Grant only this many."""
    source: Name | None = Field(None, alias="from")
    """By default the nearest depot that has them."""
