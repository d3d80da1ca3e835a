"""The first step of a plan: the demand that it is made for.

Demand is forecast from reported need, or comes from an outside forecast alone, from ready-made
scenarios, or from one of the paper's cases. Each becomes a `Demand`, which is all that the later
steps see.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from daemon.settings.policy import policy_for
from daemon.settings.schema import ScenarioSettings, Settings
from model.allocation.problem import Scenarios
from model.arrays import Floats, Ints
from model.demand.forecast_combination import OutsideRecord
from model.demand.outside_forecast import INTERVAL_LEVELS, Forecast, forecast_scenarios
from model.demand.paper_cases import Case, sample_case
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


class NothingToForecast(InputError):
    """No region has a report of need, or an outside forecast."""


@dataclass(frozen=True)
class Demand:
    position: Position  # of the regions that can be planned for
    published: Forecast  # the outside forecast, and ours wherever that has nothing
    distribution: PredictiveDistribution | None  # None if no region's reports are used
    settings: ScenarioSettings
    case: Case | None = None  # the paper's case that the scenarios are drawn from, if any

    @property
    def source(self) -> PredictiveDistribution | Forecast:
        return self.distribution or self.published

    @property
    def ready_made(self) -> bool:
        return self.published.kind == "scenarios"

    def with_extra_need(self, extra: Floats) -> Self:
        """The demand with extra[region] more patients on every day."""
        if self.distribution is None or not extra.any():
            return self
        return replace(self, distribution=replace(self.distribution, extra_need=extra))

    @cached_property
    def scenarios(self) -> Scenarios:
        count, seed = self.settings.count, self.settings.seed
        if self.distribution:
            return self.distribution.scenarios(count)
        if self.case:
            band = self.published.band()
            return sample_case(band, self.case, max(count, 2), seed, "stratified").scenarios
        return forecast_scenarios(self.published, count, seed)

    @cached_property
    def paths(self) -> tuple[Floats | Ints, Floats]:
        """Joint need[path, region, day] and weight[path]. Without reports, the scenarios."""
        if self.distribution is None:
            return self.scenarios.need, self.scenarios.weight
        need = self.distribution.paths(self.settings.seed)
        return need, np.full(len(need), 1 / len(need))


def forecast_demand(
    settings: Settings,
    position: Position,
    outside: Forecast | None,
    record: OutsideRecord = OutsideRecord(),
    coefficients: Coefficients = FITTED,
    case: Case | None = None,
) -> Demand:
    """Demand from the position's reports wherever they can be used, or else from `outside`."""
    if gone := {region.name for region in position.regions if region.replaced_by}:
        position = replace(
            position, regions=tuple(r for r in position.regions if not r.replaced_by)
        )
        outside = outside.without(gone) if outside and set(outside.regions) - gone else None
    demand = _from_reports(settings, position, outside, record, coefficients)
    demand = demand or _from_outside_alone(settings, position, outside)
    return replace(demand, distribution=None, case=case) if case else demand


def _from_reports(
    settings: Settings,
    position: Position,
    outside: Forecast | None,
    record: OutsideRecord,
    coefficients: Coefficients,
) -> Demand | None:
    ready_made = outside is not None and outside.kind == "scenarios"
    reported = any(region.reports for region in position.regions)
    if ready_made or not (reported and settings.scenarios.track_need):
        return None
    names, days = position.names, settings.scenarios.horizon_days
    outside_today = outside_mean(names, outside, 1)[:, 0]
    has_outside = ~np.isnan(outside_today)
    reports = clean_reports(position.reports(policy_for(settings, names)), outside_today)
    tracked = is_tracked(reports, has_outside)
    if not tracked.any():
        return None

    covered = tracked | has_outside
    if outside is not None and (covered & ~tracked).any():
        days = outside.days
    position = replace(position, regions=tuple(compress(position.regions, covered)))
    owned = np.array([region.owned for region in position.regions])
    distribution = predict_need(
        position.names,
        position.date,
        days,
        reports.only(covered),
        owned,
        outside,
        record,
        coefficients,
    )
    band = distribution.band()
    if outside is not None:
        band[:, np.flatnonzero(has_outside[covered]), : outside.days] = outside.band()
    published = Forecast(position.names, position.date, "interval", band, INTERVAL_LEVELS)
    return Demand(position, published, distribution, settings.scenarios)


def _from_outside_alone(settings: Settings, position: Position, outside: Forecast | None) -> Demand:
    if outside is None:
        reports = (
            f"give the inventory an `in_use` column, with a count from the last {HISTORY_DAYS} days"
            if settings.scenarios.track_need
            else "turn scenarios.track_need on, to plan from the inventory's `in_use`"
        )
        raise NothingToForecast(
            f"There is no forecast, and no reported need to make one from. Either {reports}; or "
            "give --forecast SRC, or set forecast.source. If the emergency is over, "
            "`ventplan incident standby` stops the daily plans."
        )
    named = set(outside.regions)
    covered = tuple(region for region in position.regions if region.name in named)
    return Demand(replace(position, regions=covered), outside, None, settings.scenarios)
