"""A run's settings and position, as a what-if supposes them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
from pydantic import ValidationError

from daemon.past.what_if_changes import WhatIfChanges, can_change_in_what_if
from daemon.settings.depots import MOST_UNITS
from daemon.settings.policy import policy_for
from daemon.settings.schema import Key, Settings
from ingest.places import standard_names
from model.allocation.lanes import Geography
from model.arrays import largest_remainder
from model.errors import InputError
from model.ledger.out_of_service import Batch
from model.ledger.position import PlaceStock, Position


def supposed_inputs(
    settings: Settings, position: Position, changes: WhatIfChanges, assigned: Mapping[Key, Any]
) -> tuple[Settings, Position]:
    """Apply the changes of rules, supply and staff. `assigned` holds further settings, by key."""
    changed = _settings_with(settings, changes, assigned, position)
    position = _with_stockpile(position, changes)
    if changes.days_sooner:
        sooner = replace(position.geography, days_sooner=changes.days_sooner)
        position = replace(position, geography=sooner)
    if changes.repair_days is not None:
        position = _with_repairs_within(changes.repair_days, position)
    return changed, _with_staff(position, settings, changed)


def _settings_with(
    settings: Settings, changes: WhatIfChanges, assigned: Mapping[Key, Any], position: Position
) -> Settings:
    if unchangeable := [".".join(key) for key in assigned if not can_change_in_what_if(key)]:
        raise InputError(
            f"A what-if starts from the run's stored inputs and books, so it cannot change "
            f"{', '.join(unchangeable)}. For the stockpile, use --stockpile; for the rest, "
            "`ventplan run --dry-run`."
        )
    values = settings.to_store()

    def rules_of(region: str) -> Any:
        """Return a region's table of rules, under the name that the run's settings use for it."""
        names = standard_names([*values["regions"], region], settings.aliases, position.names)
        given = next(given for given, name in names.items() if name == names[region])
        return values["regions"].setdefault(given, {})

    for (section, *inner, key), value in assigned.items():
        table = rules_of(inner.pop()) if section == "regions" else values[section]
        if section == "depots" and inner[0] not in table:
            raise InputError(f'The run has no depot "{inner[0]}", and a what-if cannot open one.')
        for part in inner:
            table = table[part]
        table[key] = value
    rules = rules_of(changes.region) if changes.region else values["policy"]
    rules.update(changes.rules)
    if changes.production is not None:
        made = {
            d.name: settings.depot(d.name).produced_on(position.date)
            for d in depots_meant(position, changes.depot)
        }
        for name, units in _shared(changes.production, made).items():
            values["depots"].get(name, values["supply"])["production"] = units
    if changes.closed is not None:
        values["calendar"]["closed"] = changes.closed
    if changes.case == "forecast":
        values["scenarios"]["track_need"] = False
    try:
        return Settings.model_validate(values)
    except ValidationError as error:  # each value is valid, but not beside the run's others
        first = error.errors()[0]
        raise InputError(
            f"{first['loc'][0]}: {first['msg'].removeprefix('Value error, ')}."
        ) from None


def _with_stockpile(position: Position, changes: WhatIfChanges) -> Position:
    if (given := changes.stockpile) is None:
        return position
    depots = depots_meant(position, changes.depot)
    held = {depot.name: depot.on_site for depot in depots}
    on_site, figure = sum(held.values()), int(given.removesuffix("%"))
    units = round(on_site * figure / 100) if given.endswith("%") else figure
    units += on_site if given[0] in "+-" else 0
    if not 0 <= units <= MOST_UNITS:
        raise InputError(f"Stockpile: it held {on_site:,}, so {given} would leave {units:,}.")
    shares = _shared(units, held)
    return position.with_places(replace(depot, on_site=shares[depot.name]) for depot in depots)


def depots_meant(position: Position, name: str | None) -> list[PlaceStock]:
    return [depot for depot in position.depots if name in (None, depot.name)]


def _shared(units: int, now: dict[str, int]) -> dict[str, int]:
    """In proportion to the depots' present figures, or evenly if those are all 0."""
    return largest_remainder(units, now if any(now.values()) else dict.fromkeys(now, 1))


def _with_repairs_within(days: int, position: Position) -> Position:
    today = position.date

    def sooner(batch: Batch) -> Batch:
        is_sooner = days < (batch.days_until_back(today) or math.inf) and not batch.in_turnaround
        return replace(batch, until=today + timedelta(days)) if is_sooner else batch

    return position.with_places(
        replace(place, out_of_service=tuple(map(sooner, place.out_of_service)))
        for place in position.places
    )


def _with_staff(position: Position, before: Settings, after: Settings) -> Position:
    """Let a supposed `staffed` outrank the counted one. Past reports were made under the old."""
    old, new = (policy_for(each, position.names) for each in (before, after))
    regions, was = list(position.regions), position.staffed(old).clip(max=MOST_UNITS)
    for n in np.flatnonzero(old.staffed != new.staffed).tolist():
        reports = (replace(r, staffed=r.staffed or int(was[n])) for r in regions[n].reports)
        regions[n] = replace(regions[n], staffed=None, reports=tuple(reports))
    return replace(position, regions=tuple(regions))


def has_own_days(settings: Settings, position: Position) -> bool:
    """Whether some depot's days of travel are not the policy's."""
    listed = any(depot.days for depot in settings.depots.values())
    return listed or position.geography != Geography()
