"""On a day with no plan: which regions are likely to run short, if nothing is sent to them."""

from datetime import timedelta

import numpy as np

from daemon.planning.demand_step import NothingToForecast, forecast_demand
from daemon.settings.policy import policy_of
from daemon.settings.schema import Settings
from model.arrays import running_total
from model.demand.forecast_combination import OutsideRecord
from model.demand.outside_forecast import Forecast
from model.demand.scoring import WEEK
from model.display.early_warning import DAYS_AHEAD, EarlyWarning, RegionAtRisk
from model.ledger.position import Position

_LIKELY = 0.5
_HALF_A_PATIENT = 0.5


def looking_far_enough(settings: Settings) -> Settings:
    """The settings, with a horizon that covers the days of the warning."""
    days = max(settings.scenarios.horizon_days, DAYS_AHEAD)
    scenarios = settings.scenarios.model_copy(update={"horizon_days": days})
    return settings.model_copy(update={"scenarios": scenarios})


def early_warning(
    settings: Settings,
    position: Position,
    outside: Forecast | None,
    record: OutsideRecord = OutsideRecord(),
) -> EarlyWarning:
    present = tuple(region.name for region in position.regions if not region.replaced_by)
    try:
        demand = forecast_demand(looking_far_enough(settings), position, outside, record)
    except NothingToForecast:
        return EarlyWarning((), present)
    known, today, (paths, weight) = demand.position, position.date, demand.paths
    policy = policy_of(settings, known, position.names)
    days = min(paths.shape[2], DAYS_AHEAD)
    start = known.start(policy, known.no_production(days))
    need = start.within_staffing(np.asarray(paths[:, :, :days], float))
    is_short = need - running_total(start.stock[:, None], start.inbound) >= _HALF_A_PATIENT
    chance = np.tensordot(weight, np.maximum.accumulate(is_short, axis=2), 1).round(6)

    at_risk = []
    for n, region in enumerate(known.regions):
        # The forecast waits for a second count to believe a leap. That may be a week away.
        fresh = (r for r in region.reports[-1:] if (today - r.date).days < WEEK)
        waiting = max([region.waiting_in_doubt(today), *(r.waiting or 0 for r in fresh)])
        if waiting or chance[n, -1] >= _LIKELY:
            first = 0 if waiting else int((chance[n] >= _LIKELY).argmax())
            figures = 1.0 if waiting else float(chance[n, -1]), int(start.stock[n]), waiting
            at_risk.append(RegionAtRisk(region.name, today + timedelta(first), *figures))
    at_risk.sort(key=lambda region: (region.by, -region.chance))
    return EarlyWarning(tuple(at_risk), tuple(n for n in present if n not in known.names))
