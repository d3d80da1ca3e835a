"""The sections [supply] and [depots.NAME]: where the stockpile is kept."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from daemon.settings.addresses import Addresses
from ingest.feed_settings import MOST_DAYS, Section, Texts, setting

MOST_UNITS = 10**9
MOST_DEPOTS = 12
Units = Annotated[int, Field(ge=0, le=MOST_UNITS)]
Days = Annotated[int, Field(ge=0, le=MOST_DAYS)]


class ProductionStep(Section):
    since: Annotated[date, Field(alias="from")]
    per_day: Units


def _as_steps(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value <= MOST_UNITS:
        raise ValueError("give a whole number, 0 or more, or [{from = 2020-03-23, per_day = 100}]")
    return [{"from": date.min, "per_day": value}]


class _Warehouse(Section):
    production: Annotated[tuple[ProductionStep, ...], BeforeValidator(_as_steps)] = setting(
        (), "New units each morning: a number, or [{from = 2020-03-23, per_day = 100}, ...].", 0
    )
    address: str | None = setting(None, "The warehouse's, for slips.", "1 Dock Road")
    contact: str | None = setting(None, "Whom to call there.", "Stores, 555 0100")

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


class SupplySettings(_Warehouse):
    """The stockpile, if it is kept in one place."""

    stockpile: Units = setting(0, "The opening balance. Only the first stored run reads it.")


class DepotSettings(_Warehouse):
    """One of several warehouses. These take the place of [supply]."""

    units: Units = setting(0, "The opening balance. Only its first stored run reads it.")
    reserve: Units | None = setting(None, "In place of policy.reserve.", 50)
    daily_cap: Units | None = setting(None, "In place of policy.daily_cap.", 200)
    warehouse: Addresses = setting((), "In place of mail.warehouse.", ["east@example.org"])
    regions: Texts = setting((), "It serves only these. By default, all.", ["Maine", "Vermont"])
    days: dict[str, Days] = setting({}, "To and from a region, or another depot.", {"Maine": 1})
    latitude: float | None = setting(None, "For days by distance.", 42.65, ge=-90, le=90)
    longitude: float | None = setting(None, example=-73.75, ge=-180, le=180)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        if "regions" in self.model_fields_set and not self.regions:
            raise ValueError("regions is empty. Name some, or leave the key out to serve all")
        return self
