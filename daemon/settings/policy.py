"""The [policy] and [regions] settings as the model's arrays."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from daemon.settings.schema import RegionSettings, Settings
from ingest.findings import first_few
from ingest.places import did_you_mean, standard_names
from model.allocation.problem import Policy
from model.errors import InputError


def policy_for(settings: Settings, regions: Sequence[str], known: Collection[str] = ()) -> Policy:
    """The rules for these regions. An override must name one of them, or another known region."""
    known = known or regions
    names = standard_names(list(settings.regions), settings.aliases, known)
    problems = [
        f'regions."{given}": the inventory has no such region.{did_you_mean(given, known)} '
        "Correct the name, or remove the section."
        for given, name in names.items()
        if name not in known
    ]
    if len(set(names.values())) < len(names):
        problems.append(f"regions: two of {first_few(names, 20)} are the same region. Merge them.")
    caps = {
        "policy.daily_cap": settings.policy.daily_cap,
        "policy.region_daily_cap": settings.policy.region_daily_cap,
        "lanes.daily_cap": settings.lanes.daily_cap,
    } | {f'regions."{n}".region_daily_cap': r.region_daily_cap for n, r in settings.regions.items()}
    problems += [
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
    if problems:
        raise InputError("\n".join(problems))
    overrides = {names[given]: values for given, values in settings.regions.items()}
    general, no_override = settings.policy, RegionSettings()

    def each(key: str) -> Any:
        own = [getattr(overrides.get(region, no_override), key) for region in regions]
        values = [getattr(general, key) if value is None else value for value in own]
        return np.array([np.inf if value is None else value for value in values])

    return Policy(
        reserved_share=each("reserved_share"),
        shared_share=each("shared_share"),
        safety_factor=each("safety_factor"),
        outbound_days=each("outbound_days"),
        return_days=each("return_days"),
        priority=each("priority"),
        lends=each("lends"),
        region_daily_cap=each("region_daily_cap").astype(float),
        move_cost=general.move_cost,
        fairness=general.fairness,
        daily_cap=np.inf if general.daily_cap is None else general.daily_cap,
        reserve=general.reserve,
        min_order=general.min_order,
        settle_days=general.settle_days,
        lender_risk=each("lender_risk").clip(max=1),
        has_stockpile=not settings.lanes.only,
    )
