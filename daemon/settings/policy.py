"""Turn the [policy], [regions] and [depots] settings into the model's `Policy`."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from daemon.settings.schema import RegionSettings, Settings
from daemon.settings.travel import travel_between
from ingest.findings import first_few
from ingest.places import did_you_mean, standard_names
from model.allocation.lanes import Geography
from model.allocation.problem import Policy
from model.errors import InputError, on_one_screen
from model.ledger.position import Position


def policy_of(settings: Settings, position: Position, known: Collection[str] = ()) -> Policy:
    return policy_for(settings, position.names, known, position.geography, position.depot_names)


def policy_for(
    settings: Settings,
    regions: Sequence[str],
    known: Collection[str] = (),
    geography: Geography | None = None,
    depots: Sequence[str] = (),
) -> Policy:
    """Build the policy for `regions`. An override must name a `known` region: by default, those.

    The depots are by default those of the settings.
    """
    depots = depots or settings.depot_names
    known = known or regions
    names = standard_names(list(settings.regions), settings.aliases, known)
    problems = [*_name_problems(names, known), *_conflicts(settings)]
    if problems:
        raise InputError("\n".join(on_one_screen(problems)))
    overrides = {names[given]: values for given, values in settings.regions.items()}
    general, no_override = settings.policy, RegionSettings()

    def per_region(key: str) -> Any:
        own = [getattr(overrides.get(region, no_override), key) for region in regions]
        values = [getattr(general, key, None) if value is None else value for value in own]
        return np.array([np.inf if value is None else value for value in values])

    usual, by_depot = (
        (per_region("outbound_days"), per_region("return_days")),
        [*map(settings.depot, depots)],
    )
    travel = travel_between(settings, depots, regions, usual, known, geography or Geography())
    return Policy(
        reserved_share=per_region("reserved_share"),
        shared_share=per_region("shared_share"),
        safety_factor=per_region("safety_factor"),
        serves=travel.serves,
        detour_cost=travel.detour_cost,
        outbound_days=travel.out + per_region("ready_days"),
        ready_days=per_region("ready_days"),
        return_days=travel.back + general.turnaround_days,
        turnaround_days=general.turnaround_days,
        priority=per_region("priority"),
        lends=per_region("lends"),
        region_daily_cap=per_region("region_daily_cap").astype(float),
        move_cost=general.move_cost,
        fairness=general.fairness,
        daily_cap=np.array(
            [np.inf if d.daily_cap is None else d.daily_cap for d in by_depot], float
        ),
        reserve=np.array([depot.reserve for depot in by_depot]),
        min_order=general.min_order,
        settle_days=general.settle_days,
        lender_risk=per_region("lender_risk").clip(max=1),
        recall_above=per_region("recall_above").astype(float),
        staffed=per_region("staffed").astype(float),
    )


def _name_problems(names: Mapping[str, str], known: Collection[str]) -> list[str]:
    problems = [
        f'regions."{given}": the inventory has no such region.{did_you_mean(given, known)} '
        "Correct the name, or remove the section."
        for given, name in names.items()
        if name not in known
    ]
    if len(set(names.values())) < len(names):
        problems.append(f"regions: two of {first_few(names, 20)} are the same region. Merge them.")
    return problems


def _conflicts(settings: Settings) -> list[str]:
    caps = {
        "policy.daily_cap": settings.policy.daily_cap,
        "policy.region_daily_cap": settings.policy.region_daily_cap,
        "lanes.daily_cap": settings.lanes.daily_cap,
    }
    for name, region in settings.regions.items():
        caps[f'regions."{name}".region_daily_cap'] = region.region_daily_cap
    for name, depot in settings.depots.items():
        caps[f'depots."{name}".daily_cap'] = depot.daily_cap
    problems = [
        f"{key}: {cap} is below policy.min_order ({settings.policy.min_order}), so no order could "
        "ever be placed. Raise the one, or lower the other."
        for key, cap in caps.items()
        if cap and cap < settings.policy.min_order
    ]
    supply = {
        "stockpile": settings.supply.stockpile,
        "production": any(step.per_day for step in settings.supply.production),
    }
    problems += [
        f"lanes.only says that there is no stockpile, but supply.{key} is above 0. Set it to 0, "
        "or remove lanes.only."
        for key, units in supply.items()
        if units and settings.lanes.only
    ]
    if settings.depots and settings.lanes.only:
        problems.append("lanes.only says that there is no stockpile, but [depots] has some.")
    return problems
