"""The settings' schema: the sections that shape a plan, and `Settings`, which holds them all.

A section's docstring and its `setting_help` texts are what `ventplan init --full` prints.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from daemon.settings.closed_days import CalendarSettings
from daemon.settings.mail import MailSettings
from daemon.settings.service import (
    MonitorSettings,
    ScheduleSettings,
    StoreSettings,
)
from daemon.settings.web import WebSettings
from ingest.feed_settings import (
    MOST_COST,
    MOST_DAYS,
    ActualsFeed,
    CensusFeed,
    ForecastFeed,
    InventoryFeed,
    LanesFeed,
    Section,
    ShipmentsFeed,
    is_zone,
    setting_help,
)
from ingest.fetch.document import redacted
from model.arrays import Ints

MOST_UNITS = 10**9
Units = Annotated[int, Field(ge=0, le=MOST_UNITS)]
Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(ge=0, le=100)]
SUGGESTED_RECALL_ABOVE = 1.25  # it is off by default, since it changes what a region keeps
RecallMultiple = Annotated[float, Field(ge=1, le=100)]  # below 1 it would take units in use
Days = Annotated[int, Field(ge=0, le=MOST_DAYS)]
Key = tuple[str, ...]  # a setting's path, such as ("policy", "reserve")


class ProductionStep(Section):
    since: Annotated[date, Field(alias="from")]
    per_day: Units


def _as_steps(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value <= MOST_UNITS:
        raise ValueError("give a whole number, 0 or more, or [{from = 2020-03-23, per_day = 100}]")
    return [{"from": date.min, "per_day": value}]


class SupplySettings(Section):
    """The stockpile."""

    stockpile: Annotated[
        Units, setting_help("The opening balance. Only the first stored run reads it.")
    ] = 0
    production: Annotated[
        tuple[ProductionStep, ...],
        BeforeValidator(_as_steps),
        setting_help(
            "New units each morning: a number, or [{from = 2020-03-23, per_day = 100}, ...].", 0
        ),
    ] = ()
    address: Annotated[str | None, setting_help("The warehouse's, for slips.", "1 Dock Road")] = (
        None
    )
    contact: Annotated[str | None, setting_help("Whom to call there.", "Stores, 555 0100")] = None

    @field_validator("production")
    @classmethod
    def _sort_steps(cls, steps: tuple[ProductionStep, ...]) -> tuple[ProductionStep, ...]:
        if len({step.since for step in steps}) < len(steps):
            raise ValueError("two steps start on the same date")
        return tuple(sorted(steps, key=lambda step: step.since))

    @property
    def as_written(self) -> int | list[dict[str, Any]]:
        """`production` as a settings file gives it: one number, or a list of steps."""
        if all(step.since == date.min for step in self.production):
            return self.produced_on(date.min)
        return [step.model_dump(mode="json", by_alias=True) for step in self.production]

    def produced_on(self, day: date) -> int:
        return next((step.per_day for step in reversed(self.production) if step.since <= day), 0)

    def produced(self, start: date, days: int) -> Ints:
        return np.array([self.produced_on(start + timedelta(day)) for day in range(days)])


class ScenarioSettings(Section):
    """The futures that the plan is made for."""

    count: Annotated[int, setting_help("How many scenarios.", ge=1, le=5000)] = 24
    seed: Annotated[
        int, setting_help("With the plan date, fixes the random draws.", ge=0, lt=2**63)
    ] = 0
    horizon_days: Annotated[
        int, setting_help("Days planned, the plan date included.", ge=1, le=366)
    ] = 28
    track_need: Annotated[
        bool, setting_help("Start from reported need where the inventory has it.")
    ] = True


class PolicySettings(Section):
    """The rules that every plan obeys."""

    reserved_share: Annotated[
        Share, setting_help("Share of a region's own units kept for other patients.")
    ] = 0.75
    shared_share: Annotated[
        Share, setting_help("Share of its own usable units that a region will lend.")
    ] = 0.0
    safety_factor: Annotated[
        Factor, setting_help("A recall must leave this multiple of need on top of unshared units.")
    ] = 1.5
    recall_above: Annotated[
        RecallMultiple | None,
        setting_help("Borrowed units above this multiple of need may always be recalled.", 1.25),
    ] = None
    lender_risk: Annotated[
        Share | None,
        setting_help(
            "The most chance that a region runs short, before help, for what it gave up.", 0.05
        ),
    ] = None
    return_loans: Annotated[
        bool | None,
        setting_help("Bring lenders' own units home. By default, only where lanes are set.", True),
    ] = None
    outbound_days: Annotated[Days, setting_help("Days from the stockpile to a region.")] = 2
    return_days: Annotated[Days, setting_help("Days from a region back to the stockpile.")] = 1
    move_cost: Annotated[
        float,
        setting_help(
            "Cost of moving one unit, in days of one patient's shortage.", ge=0, le=MOST_COST
        ),
    ] = 0.05
    fairness: Annotated[
        Factor, setting_help("Extra cost of the deepest shortage over the shallowest; 0 is none.")
    ] = 0.02
    daily_cap: Annotated[
        Units | None, setting_help("Most units leaving the stockpile in a day.", 1000)
    ] = None
    region_daily_cap: Annotated[
        Units | None, setting_help("Most units sent to one region in a day.", 300)
    ] = None
    reserve: Annotated[Units, setting_help("Units of the stockpile that are never shipped.")] = 0
    min_order: Annotated[
        int, setting_help("The smallest order placed today.", ge=1, le=100_000)
    ] = 1
    truckload: Annotated[
        int,
        setting_help(
            "Fewer units travel only for a patient who needs them. 1 is off.", ge=1, le=1000
        ),
    ] = 5
    settle_days: Annotated[
        Days, setting_help("No recall from a region until this many days after a send to it.")
    ] = 0

    def returns_loans(self, has_lanes: bool, ready_made: bool) -> bool:
        """Tell whether lenders' units are brought home.

        Unless `return_loans` is set, they are only with lanes and without ready-made scenarios.
        """
        return has_lanes and not ready_made if self.return_loans is None else self.return_loans


class RegionSettings(Section):
    """What differs in one region. The first eight override [policy]."""

    reserved_share: Annotated[Share | None, setting_help("", 0.6)] = None
    shared_share: Annotated[Share | None, setting_help("", 0.25)] = None
    safety_factor: Annotated[Factor | None, setting_help("", 2.0)] = None
    recall_above: Annotated[RecallMultiple | None, setting_help("", 1.5)] = None
    lender_risk: Annotated[Share | None, setting_help("", 0.01)] = None
    outbound_days: Annotated[Days | None, setting_help("", 4)] = None
    return_days: Annotated[Days | None, setting_help("", 3)] = None
    region_daily_cap: Annotated[Units | None, setting_help("", 50)] = None
    priority: Annotated[float, setting_help("Weight of this region's shortage.", gt=0, le=1000)] = (
        1.0
    )
    lends: Annotated[
        bool, setting_help("If false, nothing is recalled from it, borrowed units included.")
    ] = True
    staffed: Annotated[
        Units | None,
        setting_help("The most epidemic patients that it can ventilate, unless a count says.", 80),
    ] = None
    own_units_only: Annotated[
        bool | None, setting_help("Overrides inventory.own_units_only.", True)
    ] = None
    address: Annotated[str | None, setting_help("Where its trucks go.", "2 Hill Street")] = None
    contact: Annotated[str | None, setting_help("Whom to call there.", "Stores, 555 0101")] = None


class SolverSettings(Section):
    """How the model is solved."""

    name: Annotated[
        Literal["auto", "highs", "gurobi"],
        setting_help("auto, highs or gurobi. auto takes Gurobi only under a full licence."),
    ] = "auto"
    method: Annotated[
        Literal["fast", "milp"], setting_help("fast, or milp to hand the solver the whole program.")
    ] = "fast"
    gap: Annotated[
        float,
        setting_help("Stop once the plan is proved within this share of the best.", ge=0, lt=1),
    ] = 0.0001
    time_limit: Annotated[
        float, setting_help("Seconds after which the best plan so far is used.", gt=0)
    ] = 300
    deadline_seconds: Annotated[
        float | None,
        setting_help(
            "When a solve counts as hung; by default 120 s past twice time_limit.", 720, gt=0
        ),
    ] = None
    licence_seconds: Annotated[
        float,
        setting_help(
            "How long auto waits for a Gurobi licence before taking HiGHS.", gt=0, le=3600
        ),
    ] = 10


class ReportSettings(Section):
    """How the report looks."""

    label: Annotated[
        str | None,
        setting_help(
            "Put in the subject and at the top of every report.", "EXERCISE", pattern=r"^[^\r\n]*$"
        ),
    ] = None


class Settings(Section):
    forecast: ForecastFeed = ForecastFeed()
    inventory: InventoryFeed = InventoryFeed()
    supply: SupplySettings = SupplySettings()
    mail: MailSettings = MailSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    policy: PolicySettings = PolicySettings()
    calendar: CalendarSettings = CalendarSettings()
    regions: dict[str, RegionSettings] = {}
    aliases: dict[str, str] = {}
    scenarios: ScenarioSettings = ScenarioSettings()
    solver: SolverSettings = SolverSettings()
    store: StoreSettings = StoreSettings()
    report: ReportSettings = ReportSettings()
    monitor: MonitorSettings = MonitorSettings()
    web: WebSettings = WebSettings()
    census: CensusFeed = CensusFeed()
    shipments: ShipmentsFeed = ShipmentsFeed()
    lanes: LanesFeed = LanesFeed()
    actuals: ActualsFeed = ActualsFeed()

    @model_validator(mode="before")
    @classmethod
    def _default_feed_timezones(cls, given: Any) -> Any:
        schedule = given.get("schedule") if isinstance(given, dict) else None
        zone = schedule.get("timezone") if isinstance(schedule, dict) else None
        if not is_zone(zone):  # a bad one is reported once, under its own key
            return given
        feeds = {name: feed for name in FEEDS if isinstance(feed := given.get(name, {}), dict)}
        return given | {
            name: feed | {"timezone": feed.get("timezone") or zone} for name, feed in feeds.items()
        }

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        """Map the dotted key of each planning setting that differs to (this value, the other)."""
        mine, theirs = self._planning_values(), other._planning_values()
        return {
            ".".join(key): (mine.get(key), theirs.get(key))
            for key in sorted(mine.keys() | theirs.keys())
            if mine.get(key) != theirs.get(key)
            and {} not in (mine.get(key), theirs.get(key))
            and key[-1] not in ("source", "fallbacks", "address", "contact")
        }

    def _planning_values(self) -> dict[Key, Any]:
        values = leaves(self.to_store())
        return {key: value for key, value in values if key[0] not in _NOT_PLANNING_SECTIONS}

    def to_store(self) -> dict[str, Any]:
        """Return the settings as JSON without secrets, in a form that validates again."""
        stored = self.model_dump(mode="json", by_alias=True)
        stored["supply"]["production"] = self.supply.as_written
        stored["mail"] |= {"username": None, "password_file": None}
        for feed in (stored[name] for name in FEEDS):
            feed["source"] = feed["source"] and redacted(feed["source"])
            feed["fallbacks"] = [redacted(source) for source in feed["fallbacks"]]
        return stored


FEEDS = ("forecast", "inventory", "census", "shipments", "lanes", "actuals")
_NOT_PLANNING_SECTIONS = ("mail", "schedule", "store", "report", "monitor", "web", "actuals")


def leaves(value: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Yield each value in nested tables, with the keys that lead to it."""
    if isinstance(value, dict) and (value or not key):
        for name, inner in value.items():
            yield from leaves(inner, (*key, name))
    else:
        yield key, value
