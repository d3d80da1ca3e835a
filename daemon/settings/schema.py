"""Every setting, with its type, limits, default and one line of help."""

import re
from datetime import date, time, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from ingest.document import redacted
from ingest.options import (
    ActualsFeed,
    ForecastFeed,
    InventoryFeed,
    Section,
    ShipmentsFeed,
    Texts,
    about,
)
from model.arrays import Ints

MOST_UNITS = 10**9
Units = Annotated[int, Field(ge=0, le=MOST_UNITS)]
Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(ge=0, le=100)]
Days = Annotated[int, Field(ge=0, le=60)]


class Step(Section):
    since: Annotated[date, Field(alias="from")]
    per_day: Units


def _as_steps(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value <= MOST_UNITS:
        raise ValueError("give a whole number, 0 or more, or [{from = 2020-03-23, per_day = 100}]")
    return [{"from": date.min, "per_day": value}]


class Supply(Section):
    """The central stock."""

    stockpile: Annotated[
        Units, about("The opening balance. Only the first stored run reads it.")
    ] = 0
    production: Annotated[
        tuple[Step, ...],
        BeforeValidator(_as_steps),
        about("New units each morning: a number, or [{from = 2020-03-23, per_day = 100}, ...].", 0),
    ] = ()

    @field_validator("production")
    @classmethod
    def _in_order(cls, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        if len({step.since for step in steps}) < len(steps):
            raise ValueError("two steps start on the same date")
        return tuple(sorted(steps, key=lambda step: step.since))

    def produced_on(self, day: date) -> int:
        return next((step.per_day for step in reversed(self.production) if step.since <= day), 0)

    def produced(self, start: date, days: int) -> Ints:
        return np.array([self.produced_on(start + timedelta(day)) for day in range(days)])


class ScenarioSettings(Section):
    """The futures that the plan is made for."""

    count: Annotated[int, about("How many scenarios.", ge=1, le=5000)] = 24
    seed: Annotated[int, about("With the plan date, fixes the random draws.", ge=0, lt=2**63)] = 0
    horizon_days: Annotated[int, about("Days planned, the plan date included.", ge=1, le=366)] = 28
    track_need: Annotated[bool, about("Start from reported need where the inventory has it.")] = (
        True
    )


class PolicySettings(Section):
    """The rules that every plan obeys."""

    reserved_share: Annotated[
        Share, about("Share of a region's own units kept for other patients.")
    ] = 0.75
    shared_share: Annotated[
        Share, about("Share of its own usable units that a region will lend.")
    ] = 0.0
    safety_factor: Annotated[
        Factor, about("A recall must leave this multiple of need on top of unshared units.")
    ] = 1.5
    outbound_days: Annotated[Days, about("Days from the stockpile to a region.")] = 2
    return_days: Annotated[Days, about("Days from a region back to the stockpile.")] = 1
    move_cost: Annotated[
        float, about("Cost of moving one unit, in days of one patient's shortage.", ge=0, le=1000)
    ] = 0.05
    fairness: Annotated[
        Factor, about("Extra cost of the deepest shortage over the shallowest; 0 is none.")
    ] = 0.1
    daily_cap: Annotated[
        Units | None, about("Most units leaving the stockpile in a day.", 1000)
    ] = None
    region_daily_cap: Annotated[
        Units | None, about("Most units sent to one region in a day.", 300)
    ] = None
    reserve: Annotated[Units, about("Units of the stockpile that are never shipped.")] = 0
    min_order: Annotated[int, about("The smallest order placed today.", ge=1, le=100_000)] = 1
    settle_days: Annotated[
        Days, about("No recall from a region until this many days after a send to it.")
    ] = 0


class RegionSettings(Section):
    """What differs in one region. The first six override [policy]."""

    reserved_share: Annotated[Share | None, about("", 0.6)] = None
    shared_share: Annotated[Share | None, about("", 0.25)] = None
    safety_factor: Annotated[Factor | None, about("", 2.0)] = None
    outbound_days: Annotated[Days | None, about("", 4)] = None
    return_days: Annotated[Days | None, about("", 3)] = None
    region_daily_cap: Annotated[Units | None, about("", 50)] = None
    priority: Annotated[float, about("Weight of this region's shortage.", gt=0, le=1000)] = 1.0
    lends: Annotated[
        bool, about("If false, nothing is recalled from it, borrowed units included.")
    ] = True


class SolverSettings(Section):
    """How the model is solved."""

    name: Annotated[
        Literal["auto", "highs", "gurobi"],
        about("auto, highs or gurobi. auto takes Gurobi only under a full licence."),
    ] = "auto"
    method: Annotated[
        Literal["fast", "milp"], about("fast, or milp to hand the solver the whole program.")
    ] = "fast"
    gap: Annotated[
        float, about("Stop once the plan is proved within this share of the best.", ge=0, lt=1)
    ] = 0.0001
    time_limit: Annotated[
        float, about("Seconds after which the best plan so far is used.", gt=0)
    ] = 300


class MailSettings(Section):
    """Where the report goes. With no host, it is written to the folder."""

    host: Annotated[str | None, about("The SMTP server.", "smtp.example.org")] = None
    port: Annotated[
        int | None, about("By default 587, 465 or 25, to match security.", 587, ge=1, le=65535)
    ] = None
    security: Annotated[Literal["starttls", "tls", "none"], about("starttls, tls or none.")] = (
        "starttls"
    )
    username: Annotated[str | None, about("Leave out for a relay with no login.", "ventplan")] = (
        None
    )
    password: Annotated[
        SecretStr | None,
        about("Better given as VENTPLAN_MAIL__PASSWORD. Never stored.", "...", exclude=True),
    ] = None
    sender: Annotated[str, about("The From address.")] = "ventplan@localhost"
    to: Annotated[Texts, about("The planners' addresses.", ["planner@example.org"])] = ()
    timeout_seconds: Annotated[
        float, about("How long to wait for each answer of the server.", gt=0, le=3600)
    ] = 30
    folder: Annotated[Path, about("Where reports go when no host is set.")] = Path("outbox")

    @field_validator("sender")
    @classmethod
    def _address(cls, address: str) -> str:
        plain = r"[!-~]+@[\w.\[\]:-]+"
        if not re.fullmatch(rf"{plain}|[^<>\r\n]*<{plain}>", address) or address.count("@") > 1:
            raise ValueError(f'"{address}" is not one mail address, such as name@example.org')
        return address

    @field_validator("to")
    @classmethod
    def _addresses(cls, to: tuple[str, ...]) -> tuple[str, ...]:
        parts = (
            part for entry in to for part in (entry.split(",") if entry.count("@") > 1 else [entry])
        )
        return tuple(dict.fromkeys(cls._address(part.strip()) for part in parts))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.host and not self.to:
            raise ValueError("mail.host is set, so mail.to must name at least one address")
        if self.host and (self.username is None) != (self.password is None):
            raise ValueError("give both mail.username and mail.password, or neither")
        return self


class ScheduleSettings(Section):
    """When `serve` plans."""

    at: Annotated[time, about("The local time of the daily run.")] = time(6)
    timezone: Annotated[
        str | None,
        about(
            "The zone of that time and of today's date; by default the machine's.",
            "America/New_York",
        ),
    ] = None
    retry_minutes: Annotated[
        float, about("The wait before a failed run or mail is tried again.", gt=0, le=1440)
    ] = 15

    @field_validator("at", mode="before")
    @classmethod
    def _time_of_day(cls, value: Any) -> Any:
        if not isinstance(value, time) and not re.fullmatch(r"\d\d:\d\d(:\d\d)?", str(value)):
            raise ValueError('give a time of day such as "06:00"')
        return value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("unknown time zone; give a name such as America/New_York") from None


class StoreSettings(Section):
    """Where runs are kept."""

    path: Annotated[Path, about("The SQLite database.")] = Path("ventplan.db")


class ReportSettings(Section):
    """How the report looks."""

    label: Annotated[
        str | None,
        about(
            "Put in the subject and at the top of every report.", "EXERCISE", pattern=r"^[^\r\n]*$"
        ),
    ] = None


class Settings(Section):
    forecast: ForecastFeed = ForecastFeed()
    inventory: InventoryFeed = InventoryFeed()
    supply: Supply = Supply()
    mail: MailSettings = MailSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    policy: PolicySettings = PolicySettings()
    regions: dict[str, RegionSettings] = {}
    aliases: dict[str, str] = {}
    scenarios: ScenarioSettings = ScenarioSettings()
    solver: SolverSettings = SolverSettings()
    store: StoreSettings = StoreSettings()
    report: ReportSettings = ReportSettings()
    shipments: ShipmentsFeed = ShipmentsFeed()
    actuals: ActualsFeed = ActualsFeed()

    def to_store(self) -> dict[str, Any]:
        """As JSON with no secret in it, and valid as settings again."""
        stored = self.model_dump(mode="json", by_alias=True)
        stored["mail"]["username"] = None
        for feed in (stored[name] for name in FEEDS):
            feed["source"] = feed["source"] and redacted(feed["source"])
            feed["fallbacks"] = [redacted(source) for source in feed["fallbacks"]]
        return stored


FEEDS = ("forecast", "inventory", "shipments", "actuals")
