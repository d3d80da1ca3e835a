"""The settings of the feeds. Each is a section, such as [forecast] or [inventory]."""

import codecs
import re
from datetime import date, timedelta
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, cast
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_cells(value: Any) -> Any:
    """Return TOML values as a list, with dates and booleans as the text that a table holds."""
    values = value if isinstance(value, list | tuple) else [value]
    return [str(one) if isinstance(one, bool | date) else one for one in values]


def is_zone(name: Any) -> bool:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        return False
    return True


def _known_zone(name: str) -> str:
    if not is_zone(name):
        raise ValueError("unknown time zone; try a name such as America/New_York")
    return name


T = TypeVar("T")
Cells = Annotated[tuple[str, ...], BeforeValidator(_as_cells), Field(min_length=1)]
Zone = Annotated[str, AfterValidator(_known_zone)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Resource = Literal["ventilators", "icu_beds", "beds"]
MOST_DAYS = 60  # the longest that a move may take
MOST_COST = 1000  # the highest cost of moving one unit
MOST_LANES = 100_000  # all pairs of 316 regions
SATURDAY = 5
ONLY_REGION = "Region"  # of a file that has no region column, unless the settings name it
_HUB_DAYS_EARLY = 3
_HALF_THE_EARTH_KM = 20_016
DATE_PATTERN = re.compile(r"\{date(?::([^}]+))?\}")


def setting(default: T, description: str = "", example: Any = None, **limits: Any) -> T:
    """Return a field with the help that `init` writes, and an example where it has no default."""
    examples = None if example is None else [example]
    return cast(T, Field(default, description=description, examples=examples, **limits))


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: Any) -> Any:
        annotation = str(cls.model_fields[info.field_name].annotation)
        if isinstance(value, bool) and "bool" not in annotation:
            raise ValueError("true and false are not allowed here")
        return value


class Feed(Section):
    section: ClassVar[str]
    has_settings: ClassVar[bool] = True  # if not, no message may advise changing one
    if_too_long: ClassVar[str] = ""  # advice for a table with more than `max_rows`

    source: str | None = setting(
        None, "A URL, a file or a folder of dated releases. May hold {date}.", "feeds/{date}.csv"
    )
    fallbacks: Texts = setting((), "Sources to try, in order, when the first fails.")
    lookback_days: int = setting(
        14, "How far back {date} goes to find the newest release.", ge=0, le=366
    )
    token_env: str | None = setting(
        None, "The environment variable that holds the source's token.", "FEED_TOKEN"
    )
    token_header: str = setting(
        "Authorization", 'The header that carries the token; "Authorization" sends it as Bearer.'
    )
    deadline_seconds: float = setting(
        120, "The time allowed for one source, retries included.", gt=0, le=86400
    )
    retries: int = setting(3, "Further tries after a failure that may pass.", ge=0, le=10)
    max_download_mb: float = setting(1000, "Refuse a larger file.", gt=0)
    max_unpacked_mb: float = setting(2000, "Refuse an archive that unpacks to more.", gt=0)
    max_rows: int = setting(10_000_000, "Refuse a longer table.", gt=0)
    max_regions: int = setting(10_000, "Refuse a table that names more places.", gt=0)
    sheet: str | None = setting(
        None, "The sheet, or the file in an archive, where several would fit.", "Today"
    )
    encoding: str | None = setting(
        None, "The text encoding, where it is guessed wrongly.", "cp1250"
    )
    decimal: Literal[".", ","] | None = setting(
        None, "The decimal mark, where the file does not show it.", ","
    )
    date_order: Literal["day-first", "month-first"] | None = setting(
        None, "How to read 03/04/2020, where the file does not show it.", "day-first"
    )
    timezone: Zone | None = setting(
        None, "Whose days a UTC stamp falls on, if not schedule.timezone's.", "Europe/Berlin"
    )
    where: dict[str, Cells] = setting(
        {}, "Read only the rows with this value, or one of a list.", {"metric": "total"}
    )
    ignore_columns: Texts = setting((), "Columns that do not change what a row means.")
    region: str | None = setting(
        None, "The region that a file with no region column is about.", "Chicago"
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                codecs.getincrementaldecoder(name)
                "".encode(name)
        except LookupError:
            raise ValueError("unknown encoding; try a name such as cp1252 or utf-16") from None
        return name

    @property
    def mapping(self) -> dict[str, tuple[str, ...]]:
        """The `columns` setting: each role's column names. Each kind of feed has its own roles."""
        return dict(getattr(self, "columns", {}))

    def newest_release(self, today: date) -> date:
        """Return the latest date that a release published by today can be named for."""
        return today


class ForecastFeed(Feed):
    """Where the forecast comes from, and how to read it."""

    section = "forecast"

    columns: dict[
        Literal["region", "date", "lower", "mean", "upper", "scenario", "need", "weight", "sample"],
        Texts,
    ] = setting(
        {}, "Column names, where they are not recognised. A list is summed.", {"mean": "best"}
    )
    resource: Resource = setting("ventilators", "What is planned: ventilators, icu_beds or beds.")
    icu_ratio: float | None = setting(
        None, "Ventilators per ICU bed, for IHME files with no ventilator columns.", 0.6, gt=0
    )
    target: str | None = setting(
        None, "The target to use in a hub file with several.", "wk inc flu hosp"
    )
    admission_share: float | None = setting(
        None, "For hub files: the share of admitted patients who need a unit.", 0.06, gt=0, le=1
    )
    stay_days: float | None = setting(
        None, "For hub files: the days that each of them needs it.", 7, gt=0, le=90
    )
    horizon_unit: Literal["days", "weeks"] | None = setting(
        None, "For hub files with no target date: what `horizon` counts.", "weeks"
    )
    stale_days: int = setting(10, "Flag the report when the release is older.", ge=0)

    def newest_release(self, today: date) -> date:
        """From Wednesday on, hubs publish a release that is named for the coming Saturday."""
        ahead = (SATURDAY - today.weekday()) % 7
        is_hub = self.admission_share is not None
        return today + timedelta(ahead) if is_hub and ahead <= _HUB_DAYS_EARLY else today


class CountsFeed(Feed):
    """The settings that the inventory and the census share."""

    ignore: Texts = setting((), "Rows that are not regions to plan for.")
    distinct_sites: Texts = setting((), "Hospitals that only look like another one.")
    stale_days: int = setting(2, "Flag the report when the snapshot is older.", ge=0)
    carry_days: int = setting(
        14, "How long a site that stops reporting keeps its last figures.", ge=0, le=60
    )

    @model_validator(mode="before")
    @classmethod
    def _name_the_only_region(cls, values: Any) -> Any:
        columns = values.get("columns") if isinstance(values, dict) else None
        if isinstance(columns, dict) and columns.get("region") in ([], ()):
            return values | {"region": values.get("region") or ONLY_REGION}
        return values


class InventoryFeed(CountsFeed):
    """Where the inventory comes from, and how to read it. It decides which regions exist."""

    section = "inventory"

    columns: dict[
        Literal[
            "region",
            "site",
            "date",
            "time",
            "ventilators",
            "owned",
            "in_use",
            "waiting",
            "other_use",
            "staffed",
            "latitude",
            "longitude",
        ],
        Texts,
    ] = setting(
        {},
        "Column names, where they are not recognised. A list is summed.",
        {"ventilators": ["Free", "In use"]},
    )
    own_units_only: bool = setting(
        False, "The regions' counts leave out the units that they have borrowed."
    )


class CensusFeed(CountsFeed):
    """Optional. Patients on a unit or waiting for one, where they are not in the inventory."""

    section = "census"

    columns: dict[
        Literal["region", "site", "date", "time", "in_use", "waiting", "other_use", "staffed"],
        Texts,
    ] = setting({}, "Column names, where they are not recognised.", {"in_use": "On ventilator"})


class ShipmentsFeed(Feed):
    """An optional record of what really shipped. It overrides the ledger's assumptions."""

    section = "shipments"

    columns: dict[
        Literal[
            "region",
            "date",
            "send",
            "recall",
            "lender",
            "depot",
            "from",
            "to",
            "units",
            "arrives",
            "pack_size",
            "id",
        ],
        Texts,
    ] = setting({}, "Column names, where they are not recognised.", {"send": "Units out"})


class LanesFeed(Feed):
    """Optional routes along which regions lend straight to each other."""

    section = "lanes"
    if_too_long = " Keep each region's shortest lanes, or have lanes.nearest make them."

    max_rows: int = setting(MOST_LANES, "Refuse a longer table.", gt=0)
    columns: dict[Literal["from", "to", "days", "cost", "daily_cap"], Texts] = setting(
        {}, "Column names, where they are not recognised.", {"days": "Days by road"}
    )
    nearest: int = setting(
        0, "Join each region to this many neighbours, by its coordinates.", ge=0, le=100
    )
    max_km: float = setting(500, "No farther region counts as a neighbour.", gt=0)
    km_per_day: float = setting(
        600, "A neighbour's days are its distance over this, rounded up.", gt=0
    )
    cost: float | None = setting(
        None, "Of moving one unit, if not policy.move_cost.", 0.1, ge=0, le=MOST_COST
    )
    daily_cap: int | None = setting(None, "Most units along one lane in a day.", 20, ge=0, le=10**9)
    only: bool = setting(False, "There is no stockpile: every move is along a lane.")

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if self.nearest and min(self.max_km, _HALF_THE_EARTH_KM) > MOST_DAYS * self.km_per_day:
            raise ValueError(f"max_km would take over {MOST_DAYS} days at that km_per_day")
        return self


class ActualsFeed(Feed):
    """How `backtest` reads its file of actual need."""

    section = "actuals"

    columns: dict[Literal["region", "date", "need"], Texts] = setting(
        {}, "Column names, where they are not recognised.", {"need": "Patients"}
    )


def source_on_day(source: str, day: date) -> str:
    """The source with {date} or {date:%Y%m%d} filled in."""
    return DATE_PATTERN.sub(lambda match: day.strftime(match[1] or "%Y-%m-%d"), source)
