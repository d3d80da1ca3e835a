"""Which need a day is planned for: ours from the reports, an outside forecast, or both."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from model.demand.forecast import INTERVAL_LEVELS, Forecast
from model.demand.forecast_combination import OutsideRecord
from model.demand.pooled_regression import FITTED, Coefficients
from model.demand.predictive_distribution import (
    PredictiveDistribution,
    is_tracked,
    outside_mean,
    predict_need,
)
from model.demand.report_cleaning import clean_reports
from model.errors import InputError
from model.ledger.position import HISTORY_DAYS, Position


@dataclass(frozen=True)
class Demand:
    position: Position  # of the regions that can be planned for
    published: Forecast  # the outside forecast, and ours wherever that has nothing
    distribution: PredictiveDistribution | None  # None if no region's reports are used

    @property
    def source(self) -> PredictiveDistribution | Forecast:
        return self.distribution or self.published


def forecast_demand(
    settings: Settings,
    position: Position,
    outside: Forecast | None,
    record: OutsideRecord = OutsideRecord(),
    fit: Coefficients = FITTED,
) -> Demand:
    ready_made = outside is not None and outside.kind == "scenarios"
    reported = any(region.reports for region in position.regions)
    if ready_made or not (reported and settings.scenarios.track_need):
        return _outside_alone(settings, position, outside)
    names, days = position.names, settings.scenarios.horizon_days
    today = outside_mean(names, outside, 1)[:, 0]
    followed = clean_reports(position.reports(policy_for(settings, names)), today)
    tracked = is_tracked(followed, ~np.isnan(today))
    if not tracked.any():
        return _outside_alone(settings, position, outside)

    known = tracked | ~np.isnan(today)
    if outside is not None and (known & ~tracked).any():
        days = outside.days
    position = replace(position, regions=tuple(compress(position.regions, known)))
    owned = np.array([region.owned for region in position.regions])
    expected = predict_need(
        position.names, position.date, days, followed.only(known), owned, outside, record, fit
    )
    band = expected.band()
    if outside is not None:
        rows = np.flatnonzero(~np.isnan(today[known]))
        band[:, rows, : outside.days] = outside.band()
    published = Forecast(position.names, position.date, "interval", band, INTERVAL_LEVELS)
    return Demand(position, published, expected)


def _outside_alone(settings: Settings, position: Position, outside: Forecast | None) -> Demand:
    if outside is None:
        reports = (
            f"give the inventory an `in_use` column, with a count from the last {HISTORY_DAYS} days"
            if settings.scenarios.track_need
            else "turn scenarios.track_need on, to plan from the inventory's `in_use`"
        )
        raise InputError(
            f"There is no forecast, and no reported need to make one from. Either {reports}; or "
            "give --forecast SRC, or set forecast.source."
        )
    named = set(outside.regions)
    covered = tuple(region for region in position.regions if region.name in named)
    return Demand(replace(position, regions=covered), outside, None)
