"""What a what-if may change, read from a form or from flags."""

import os
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from daemon.settings.closed_days import in_one_spelling
from daemon.settings.depots import Days, Units
from daemon.settings.load import load_settings
from daemon.settings.schema import (
    FEEDS,
    Factor,
    Key,
    ReadyDays,
    RecallMultiple,
    Settings,
    Share,
    leaves,
)
from ingest.feed_settings import Section
from model.errors import InputError

CASES = {
    "forecast": "The forecast alone",
    "I": "Case I: average",
    "II": "Case II: average, narrow top",
    "III": "Case III: worse than average",
    "IV": "Case IV: severe",
}
POLICY = (
    "reserved_share",
    "shared_share",
    "safety_factor",
    "recall_above",
    "lender_risk",
    "outbound_days",
    "ready_days",
    "return_days",
    "turnaround_days",
)
REGION_ONLY = ("priority", "lends", "staffed")
LANES_SOURCE = ("lanes", "source")
_CHANGEABLE_SECTIONS = ("policy", "calendar", "regions", "scenarios", "solver", "lanes")
_PLAN_SECTIONS = {*_CHANGEABLE_SECTIONS, "supply", "depots", "aliases", *FEEDS} - {"actuals"}


def _field(title: str, description: str = "") -> Any:
    return Field(title=title, description=description)


def without_thousands(text: Any) -> Any:
    """Drop the thousands separators from text such as "1,200". Leave anything else as it is."""
    grouped = isinstance(text, str) and re.fullmatch(r"[+-]?[0-9]{1,3}(,[0-9]{3})+", text)
    return text.replace(",", "") if grouped else text


class WhatIfChanges(Section):
    """The changes that a what-if supposes. None leaves a figure as it was."""

    send_to: Annotated[str | None, _field("Region that asks")] = None
    send: Annotated[
        Units | None, _field("Units to send it today", "In all. The rest is planned around them.")
    ] = None
    stockpile: Annotated[
        str | None, _field("Stockpile", "A new count, or a change such as +2000 or -10%.")
    ] = None
    production: Annotated[
        Units | None, _field("Production", "New units a day, from the next day.")
    ] = None
    depot: Annotated[
        str | None, _field("Only at this depot", "For the send, the stockpile and production.")
    ] = None
    days_sooner: Annotated[
        Days | None, _field("Days sooner", "Every depot's sends take so many days less.")
    ] = None
    repair_days: Annotated[
        Days | None, _field("Days for repairs", "Every unit under repair is back by then.")
    ] = None
    case: Annotated[
        Literal["forecast", "I", "II", "III", "IV"] | None,
        _field("Demand", "Any other choice leaves reported need out."),
    ] = None
    closed: Annotated[
        tuple[str, ...] | None, _field("Closed days", "Such as Saturday, Sunday; or none.")
    ] = None
    lanes: Annotated[bool | None, _field("Lanes")] = None
    region: Annotated[
        str | None, _field("Only for this region", "If blank, the rules change for all.")
    ] = None
    reserved_share: Annotated[
        Share | None, _field("Share kept for other patients", "Such as 0.6 or 60%.")
    ] = None
    shared_share: Annotated[
        Share | None, _field("Share that regions lend", "Such as 0.25 or 25%.")
    ] = None
    safety_factor: Annotated[
        Factor | None, _field("Safety factor", "A recall leaves this multiple of need.")
    ] = None
    recall_above: Annotated[
        RecallMultiple | None,
        _field("Recall above", "Borrowed units above this multiple of need go back, such as 1.1."),
    ] = None
    lender_risk: Annotated[
        Share | None,
        _field("Lender's risk", "The most chance that a lender runs short, such as 5%."),
    ] = None
    outbound_days: Annotated[Days | None, _field("Days for a send")] = None
    ready_days: Annotated[ReadyDays | None, _field("Days to get units ready")] = None
    return_days: Annotated[Days | None, _field("Days for a recall")] = None
    turnaround_days: Annotated[ReadyDays | None, _field("Days to clean a recalled unit")] = None
    priority: Annotated[
        float | None,
        _field("Priority", "For one region: the weight of its shortage. 1 is usual."),
        Field(gt=0, le=1000),
    ] = None
    lends: Annotated[bool | None, _field("May be recalled from", "For one region.")] = None
    staffed: Annotated[
        Units | None, _field("Staffed", "For one region: the most patients that it has staff for.")
    ] = None

    _digits = field_validator("stockpile", "production", "send", "staffed", mode="before")(
        without_thousands
    )

    @field_validator(
        "reserved_share", "shared_share", "safety_factor", "lender_risk", "priority", mode="before"
    )
    @classmethod
    def _from_percent(cls, text: Any) -> Any:
        percent = isinstance(text, str) and re.fullmatch(r"([0-9]*\.?[0-9]+) ?%", text)
        return float(Decimal(percent[1]) / 100) if percent else text

    @field_validator("closed", mode="before")
    @classmethod
    def _days(cls, text: str) -> tuple[str, ...]:
        return () if text == "none" else in_one_spelling(text)

    @field_validator("stockpile")
    @classmethod
    def _count_or_change(cls, text: str | None) -> str | None:
        if text is not None and not re.fullmatch(r"[+-]?[0-9]{1,9}( ?%)?", text):
            raise ValueError("give a whole number such as 5000, +2000, -500 or -10%")
        return text

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if (self.send is None) != (self.send_to is None):
            raise InputError("A request needs both the region that asks and the units to send it.")
        if self.depot and (self.send, self.stockpile, self.production) == (None, None, None):
            raise InputError(
                f"Nothing at {self.depot} is changed. Give a send, stock or production."
            )
        if self.region and not self.rules:
            raise InputError(f"No rule of {self.region} is changed. Give a new figure for one.")
        if self.region and self.turnaround_days is not None:
            raise InputError("Cleaning is done at the stockpile, so it is no rule of one region.")
        if not self.region and self.rules.keys() & REGION_ONLY:
            raise InputError(
                "Priority, recalls and staff are rules of one region. Name the region."
            )
        return self

    @property
    def rules(self) -> dict[str, Any]:
        return self.model_dump(include={*POLICY, *REGION_ONLY}, exclude_none=True)


def read_changes(given: Mapping[str, str | None]) -> WhatIfChanges:
    values = {
        name: text
        for name in WhatIfChanges.model_fields
        if (text := (given.get(name) or "").strip())
    }
    try:
        return WhatIfChanges.model_validate(values)
    except ValidationError as error:
        raise InputError(
            "\n".join(
                f"{WhatIfChanges.model_fields[str(detail['loc'][0])].title}: "
                f"{detail['msg'].removeprefix('Value error, ').removeprefix('Input ')} "
                f'(got "{detail["input"]}").'
                for detail in error.errors()
            )
        ) from None


def plan_assignments(assignments: Sequence[str]) -> list[str]:
    """Return those --set assignments whose section of the settings can affect a plan."""
    return [each for each in assignments if re.split("[.=]", each)[0].strip() in _PLAN_SECTIONS]


def plan_settings(assignments: Sequence[str]) -> dict[Key, Any]:
    """Return the --set values that can affect a plan, by key, as a run would store them.

    Only `lanes.source` is left as given, since it has still to be fetched.
    """
    alone = load_settings(Path(os.devnull), plan_assignments(assignments), environment={})
    given = alone.model_dump(include=_PLAN_SECTIONS, exclude_unset=True)
    stored = dict(leaves(alone.to_store())) | {LANES_SOURCE: alone.lanes.source}
    return {key: stored[key] for key, _ in leaves(given) if key in stored}


def can_change_in_what_if(key: Key) -> bool:
    """Whether a setting acts after the run's inputs and books, which a what-if reuses."""
    is_rule_of_depot = key[0] == "depots" and key[2:3] != ("units",)
    return key[0] in _CHANGEABLE_SECTIONS or is_rule_of_depot or key == ("supply", "production")


def changed_settings(given: Mapping[Key, Any], settings: Settings) -> dict[Key, Any]:
    """Return the values that differ, and `lanes.source` always, as its file may have changed."""
    stored = dict(leaves(settings.to_store()))
    return {k: value for k, value in given.items() if stored.get(k) != value or k == LANES_SOURCE}
