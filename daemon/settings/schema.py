"""The settings' schema: the sections that shape a plan, and `Settings`, which holds them all.

A section's docstring and the help of each `setting` are what `ventplan init --full` prints.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from daemon.settings.closed_days import CalendarSettings
from daemon.settings.depots import MOST_DEPOTS, Days, DepotSettings, SupplySettings, Units
from daemon.settings.mail import MailSettings
from daemon.settings.service import MonitorSettings, ScheduleSettings, StoreSettings
from daemon.settings.web import WebSettings
from ingest.feed_settings import (
    MOST_COST,
    ActualsFeed,
    CensusFeed,
    ForecastFeed,
    InventoryFeed,
    LanesFeed,
    Section,
    ShipmentsFeed,
    is_zone,
    setting,
)
from ingest.fetch.document import redacted
from ingest.places import place_key, standard_names
from model.arrays import Ints
from model.errors import InputError
from model.ledger.places import STOCKPILE

UNIT_NAMES = {"ventilators": "ventilator", "icu_beds": "ICU bed", "beds": "bed"}
Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(ge=0, le=100)]
SUGGESTED_RECALL_ABOVE = 1.1  # it is off by default, since it changes what a region keeps
RecallMultiple = Annotated[float, Field(ge=1, le=100)]  # below 1 it would take units in use
ReadyDays = Annotated[int, Field(ge=0, le=14)]  # a position holds three weeks of arrivals
SUGGESTED_READY_DAYS = 1
Key = tuple[str, ...]  # a setting's path, such as ("policy", "reserve")


class ScenarioSettings(Section):
    """The futures that the plan is made for."""

    count: int = setting(24, "How many scenarios.", ge=1, le=5000)
    seed: int = setting(0, "With the plan date, fixes the random draws.", ge=0, lt=2**63)
    horizon_days: int = setting(28, "Days planned, the plan date included.", ge=1, le=366)
    track_need: bool = setting(True, "Start from reported need where the inventory has it.")


class PolicySettings(Section):
    """The rules that every plan obeys."""

    reserved_share: Share = setting(0.75, "Share of a region's own units kept for other patients.")
    shared_share: Share = setting(0.0, "Share of its own usable units that a region will lend.")
    safety_factor: Factor = setting(
        1.5, "A recall must leave this multiple of need on top of unshared units."
    )
    recall_above: RecallMultiple | None = setting(
        None, "Borrowed units above this multiple of need may always be recalled.", 1.1
    )
    lender_risk: Share | None = setting(
        None, "The most chance that a region runs short, before help, for what it gave up.", 0.05
    )
    return_loans: bool | None = setting(
        None, "Bring lenders' own units home. By default, only where lanes are set.", True
    )
    outbound_days: Days = setting(2, "Days from the stockpile to a region.")
    ready_days: ReadyDays = setting(0, "Days from a truck's arrival until its units can be used.")
    return_days: Days = setting(1, "Days from a region back to the stockpile.")
    turnaround_days: ReadyDays = setting(0, "Days to clean and test a unit that comes back.")
    move_cost: float = setting(
        0.05, "Cost of moving one unit, in days of one patient's shortage.", ge=0, le=MOST_COST
    )
    fairness: Factor = setting(
        0.02, "Extra cost of the deepest shortage over the shallowest; 0 is none."
    )
    daily_cap: Units | None = setting(None, "Most units leaving the stockpile in a day.", 1000)
    region_daily_cap: Units | None = setting(None, "Most units sent to one region in a day.", 300)
    reserve: Units = setting(0, "Units of the stockpile that are never shipped.")
    min_order: int = setting(1, "The smallest order placed today.", ge=1, le=100_000)
    truckload: int = setting(
        5, "Fewer units travel only for a patient who needs them. 1 is off.", ge=1, le=1000
    )
    settle_days: Days = setting(
        0, "No recall from a region until this many days after a send to it."
    )

    def returns_loans(self, has_lanes: bool, ready_made: bool) -> bool:
        """Tell whether lenders' units are brought home.

        Unless `return_loans` is set, they are only with lanes and without ready-made scenarios.
        """
        return has_lanes and not ready_made if self.return_loans is None else self.return_loans


class RegionSettings(Section):
    """What differs in one region. The first nine override [policy]."""

    reserved_share: Share | None = setting(None, example=0.6)
    shared_share: Share | None = setting(None, example=0.25)
    safety_factor: Factor | None = setting(None, example=2.0)
    recall_above: RecallMultiple | None = setting(None, example=1.5)
    lender_risk: Share | None = setting(None, example=0.01)
    outbound_days: Days | None = setting(None, example=4)
    ready_days: ReadyDays | None = setting(None, example=2)
    return_days: Days | None = setting(None, example=3)
    region_daily_cap: Units | None = setting(None, example=50)
    priority: float = setting(1.0, "Weight of this region's shortage.", gt=0, le=1000)
    lends: bool = setting(True, "If false, nothing is recalled from it, borrowed units included.")
    staffed: Units | None = setting(
        None, "The most epidemic patients that it can ventilate, unless a count says.", 80
    )
    own_units_only: bool | None = setting(None, "Overrides inventory.own_units_only.", True)
    address: str | None = setting(None, "Where its trucks go.", "2 Hill Street")
    contact: str | None = setting(None, "Whom to call there.", "Stores, 555 0101")


class SolverSettings(Section):
    """How the model is solved."""

    name: Literal["auto", "highs", "gurobi"] = setting(
        "auto", "auto, highs or gurobi. auto takes Gurobi only under a full licence."
    )
    method: Literal["fast", "milp"] = setting(
        "fast", "fast, or milp to hand the solver the whole program."
    )
    gap: float = setting(
        0.0001, "Stop once the plan is proved within this share of the best.", ge=0, lt=1
    )
    time_limit: float = setting(300, "Seconds after which the best plan so far is used.", gt=0)
    deadline_seconds: float | None = setting(
        None, "When a solve counts as hung; by default 120 s past twice time_limit.", 720, gt=0
    )
    licence_seconds: float = setting(
        10, "How long auto waits for a Gurobi licence before taking HiGHS.", gt=0, le=3600
    )


class ReportSettings(Section):
    """How the report looks."""

    label: str | None = setting(
        None,
        "Put in the subject and at the top of every report.",
        "EXERCISE",
        pattern=r"^[^\r\n]*$",
    )
    unit: str | None = setting(
        None,
        "What one unit is called, if not what forecast.resource says.",
        "dialysis machine",
        pattern=r"^\S([^\r\n]{0,58}\S)?$",
    )

    @property
    def heading(self) -> str | None:
        """The label and the unit, by which an agency that runs several sites tells them apart."""
        return ", ".join(filter(None, [self.label, self.unit])) or None


class Settings(Section):
    forecast: ForecastFeed = ForecastFeed()
    inventory: InventoryFeed = InventoryFeed()
    supply: SupplySettings = SupplySettings()
    depots: dict[str, DepotSettings] = {}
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

    @field_validator("depots")
    @classmethod
    def _check_depots(
        cls, depots: dict[str, DepotSettings], info: ValidationInfo
    ) -> dict[str, DepotSettings]:
        if depots and "supply" in info.data and info.data["supply"].model_fields_set:
            raise ValueError(
                "[supply] and [depots] are both set. [supply] is one depot, so move its keys to "
                "[depots.stockpile], where `stockpile` is called `units`"
            )
        if len(depots) > MOST_DEPOTS:
            raise ValueError(
                f"there are {len(depots)} depots, and a plan can take {MOST_DEPOTS}. Enter "
                "warehouses that lie close together as one"
            )
        if len({place_key(name) for name in depots}) < len(depots):
            raise ValueError("two depots have the same name, but for capitals or punctuation")
        for name in depots:
            is_plain = place_key(name) and name.isprintable() and name == name.strip()
            if not is_plain or (standard_names([name], {})[name] == STOCKPILE != name):
                raise ValueError(f'"{name}" cannot name a depot. Use "stockpile", or its town')
        return depots

    @property
    def depot_names(self) -> tuple[str, ...]:
        return tuple(sorted(self.depots)) or (STOCKPILE,)

    def depot(self, name: str) -> DepotSettings:
        """A depot's settings, with the general ones wherever it has none of its own."""
        supply = {key: getattr(self.supply, key) for key in ("production", "address", "contact")}
        own = self.depots.get(name) or DepotSettings(units=self.supply.stockpile)
        general = supply | {"reserve": self.policy.reserve, "daily_cap": self.policy.daily_cap}
        general["warehouse"] = self.mail.warehouse
        unset = {key: value for key, value in general.items() if getattr(own, key) in (None, ())}
        return own.model_copy(update=unset)

    def production(self, depots: Sequence[str], start: date, days: int) -> Ints:
        """[depot, day]"""
        dates = [start + timedelta(day) for day in range(days)]
        return np.array([[*map(self.depot(name).produced_on, dates)] for name in depots])

    @property
    def staff(self) -> tuple[str, ...]:
        """The addresses of the planners, the operators and the warehouses."""
        warehouses = (to for name in self.depot_names for to in self.depot(name).warehouse)
        return (*self.mail.to, *self.mail.operators, *warehouses)

    @property
    def everyone(self) -> tuple[str, ...]:
        return (*self.staff, *self.mail.follow)

    @property
    def unit(self) -> str:
        """What one unit is called."""
        return self.report.unit or UNIT_NAMES[self.forecast.resource]

    def require_sources(self, *feeds: str) -> None:
        missing = [
            f"No {feed} is set. Give --{feed} SRC, or set {feed}.source in the settings."
            for feed in feeds
            if not getattr(self, feed).source
        ]
        if missing:
            raise InputError("\n".join(missing))

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        """Map the dotted key of each planning setting that differs to (this value, the other)."""
        mine, theirs = self._planning_values(), other._planning_values()
        return {
            ".".join(key): (mine.get(key), theirs.get(key))
            for key in sorted(mine.keys() | theirs.keys())
            if mine.get(key) != theirs.get(key)
            and {} not in (mine.get(key), theirs.get(key))
            and key[-1] not in ("source", "fallbacks", "address", "contact", "warehouse")
        }

    def _planning_values(self) -> dict[Key, Any]:
        values = leaves(self.to_store())
        return {key: value for key, value in values if key[0] not in _NOT_PLANNING_SECTIONS}

    def to_store(self) -> dict[str, Any]:
        """Return the settings as JSON without secrets, in a form that validates again."""
        stored = self.model_dump(mode="json", by_alias=True)
        stored["supply"]["production"] = self.supply.as_written
        for name, depot in self.depots.items():
            stored["supply"] = {}
            stored["depots"][name] |= {"production": depot.as_written}
            if not depot.regions:
                del stored["depots"][name]["regions"]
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
