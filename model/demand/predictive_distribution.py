"""The predictive distribution of need: as quantiles, as scenarios, and as joint paths."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import scipy  # it loads scipy.special, which is slow, at the first use

from model.allocation.problem import Scenarios
from model.arrays import Bools, Floats, Ints, whole
from model.demand.demand_constants import CLEANING, DISTRIBUTION
from model.demand.features import OFFSET, regression_features
from model.demand.forecast_combination import (
    OutsideFault,
    OutsideRecord,
    combination_weights,
    combine,
    outside_fault,
)
from model.demand.outside_forecast import INTERVAL_LEVELS, Forecast
from model.demand.pooled_regression import FITTED, Coefficients, LogForecast, regression_forecast
from model.demand.report_cleaning import CleanedReports
from model.demand.scoring import KEPT_LEADS, QUANTILES, WEEK, ArchivedForecast, random_walk

_NORMAL_SCORES = np.linspace(-DISTRIBUTION.last_normal_score, DISTRIBUTION.last_normal_score, 249)


@dataclass(frozen=True)
class PredictiveDistribution:
    regions: tuple[str, ...]
    start: date
    tracked: Bools  # [region] is forecast from its reports; the others follow the outside forecast
    reports: CleanedReports
    own: LogForecast
    combined: LogForecast  # our own and the outside forecast, by their weights
    outside: Forecast | None
    outside_mean: Floats  # [region, day] NaN where it has none
    weight: Floats  # [band of leads] of the outside forecast
    outside_fault: OutsideFault | None = None
    extra_need: Floats | None = None  # [region] patients who are added on every day

    @property
    def days(self) -> int:
        return int(self.combined.centre.shape[1])

    @property
    def days_reported(self) -> Ints:
        """[region] the number of days with a report that is used."""
        return np.asarray((~np.isnan(self.reports.history)).sum(axis=1) * self.tracked)

    def at(self, z: Floats) -> Floats:
        """need[k, region, day] at the quantiles that have the normal scores z[k, region, day]."""
        levels, widest = scipy.special.ndtr(_NORMAL_SCORES), DISTRIBUTION.widest_log_error
        student = scipy.special.stdtrit(DISTRIBUTION.degrees_of_freedom, levels)
        need = self.combined.scale * np.interp(z, _NORMAL_SCORES, student)  # then changed in place
        need.clip(-widest, widest, out=need)
        need += self.combined.centre
        np.exp(need, out=need)
        need -= OFFSET
        need.clip(0, out=need)

        today = self.reports.today
        uncertain = self.reports.censored_today | np.isnan(today)
        need[:, :, 0] = np.where(uncertain, np.fmax(need[:, :, 0], today), today)

        # An untracked region takes the outside forecast. One that was always full has shown only
        # that its need is no lower, so it takes the higher of the two.
        unseen = ~self.tracked | (self.reports.always_censored & (self.outside_fault is None))
        if self.outside is not None and unseen.any():
            rows, days = _rows(self.regions, self.outside), min(self.days, self.outside.days)
            scores = np.broadcast_to(z, need.shape)[:, rows, min(WEEK, days - 1)]
            outside = self.outside.at(scores)[:, :, :days] * unseen[rows, None]
            own = need[:, rows, :days] * self.tracked[rows, None]
            need[:, rows, :days] = np.maximum(own, outside)
        return np.asarray(need if self.extra_need is None else need + self.extra_need[:, None])

    def quantiles(self, levels: Floats) -> Floats:
        """need[level, region, day]."""
        return self.at(scipy.special.ndtri(levels)[:, None, None])

    def band(self) -> Floats:
        """[3, region, day]: the 2.5% point, the mean and the 97.5% point."""
        return self._band.copy()

    @cached_property
    def _band(self) -> Floats:
        lower, upper = self.quantiles(INTERVAL_LEVELS[::2])
        middles, widths = _strata(40)
        mean = np.tensordot(widths, self.quantiles(middles), 1)
        return np.stack([lower, mean.clip(lower, upper), upper])

    def scenarios(self, count: int) -> Scenarios:
        """The middle quantile of each stratum of probability, weighted by the stratum's width."""
        middles, widths = _strata(count)
        return Scenarios(whole(self.quantiles(middles)), widths)

    def paths(self, seed: int) -> Floats:
        """need[path, region, day]: equally likely joint paths, in antithetic pairs.

        They come from a Gaussian copula with one common factor, autoregressive over the leads.
        """
        regions, common = len(self.regions), DISTRIBUTION.common_share
        fitting = DISTRIBUTION.path_cells // (regions * self.days)
        count = np.clip(fitting, DISTRIBUTION.fewest_paths, DISTRIBUTION.most_paths)
        rng = np.random.default_rng([seed, self.start.toordinal()])
        shocks = rng.normal(size=(self.days, count // 2, regions + 1))  # the first is the factor's
        for lead in range(2, self.days):
            kept = ((lead - 1) / lead) ** DISTRIBUTION.persistence
            shocks[lead] = kept * shocks[lead - 1] + np.sqrt(1 - kept**2) * shocks[lead]
        shocks[0] = shocks[min(1, self.days - 1)]
        z = np.sqrt(common) * shocks[:, :, :1] + np.sqrt(1 - common) * shocks[:, :, 1:]
        return self.at(np.concatenate([z, -z], axis=1).transpose(1, 2, 0)).round()

    def archived(self, reported: Floats) -> list[ArchivedForecast | None]:
        """What a run stores of each tracked region's forecast. reported[region, day] ends today."""
        own, scale = self.own.median.round(2), self.own.scale.round(4)
        weeks = self.quantiles(QUANTILES)[:, :, WEEK : WEEK + 1].round(2)
        outside, walk = self.outside_mean.round(2), random_walk(reported).round(2)

        def known(values: Floats) -> list[float]:
            return list(values[~np.isnan(values)][:KEPT_LEADS].tolist())

        columns = (own, scale, outside, weeks.swapaxes(0, 1), walk)
        return [
            ArchivedForecast(*(known(column[n]) for column in columns)) if tracked else None
            for n, tracked in enumerate(self.tracked)
        ]


def is_tracked(reports: CleanedReports, has_outside: Bools) -> Bools:
    """[region] is forecast from its reports: they are recent, or there is nothing else."""
    has_figure = ~np.isnan(reports.history).all(axis=1)
    return np.asarray(has_figure & ((reports.age <= CLEANING.max_report_age) | ~has_outside))


def outside_mean(regions: tuple[str, ...], outside: Forecast | None, days: int) -> Floats:
    """[region, day] the outside forecast's mean, and NaN where it has nothing."""
    mean = np.full((len(regions), days), np.nan)
    if outside is not None:
        mean[_rows(regions, outside), : outside.days] = outside.band()[1, :, :days]
    return mean


def predict_need(
    regions: tuple[str, ...],
    start: date,
    days: int,
    reports: CleanedReports,
    owned: Ints,
    outside: Forecast | None,
    record: OutsideRecord,
    coefficients: Coefficients = FITTED,
) -> PredictiveDistribution:
    """Forecast need from the reports, and combine that with the outside forecast.

    At least one region must be tracked, and the outside forecast must cover each of the others.
    """
    mean = outside_mean(regions, outside, days)
    tracked = is_tracked(reports, ~np.isnan(mean[:, 0]))
    features = regression_features(reports.history[tracked], owned[tracked])
    regression = regression_forecast(features, days, coefficients)
    own = LogForecast(np.log(np.nan_to_num(mean) + OFFSET), np.zeros(mean.shape))
    own.centre[tracked] = regression.centre
    own.scale[tracked] = np.sqrt(regression.scale**2 + reports.censored_variance[tracked, None])
    # A single report may as well be the one at fault, and a full region's says too little.
    is_standard = tracked & ~reports.single_report & ~reports.always_censored
    fault = outside_fault(mean, np.where(is_standard, own.median[:, 0], np.nan))
    weight, variance = combination_weights(record, features.days_seen, fault)
    combined = combine(own, mean, weight, variance)
    return PredictiveDistribution(
        regions, start, tracked, reports, own, combined, outside, mean, weight, fault
    )


def _rows(regions: tuple[str, ...], outside: Forecast) -> list[int]:
    """Where each of the outside forecast's regions is in `regions`."""
    index = {name: n for n, name in enumerate(regions)}
    return [index[name] for name in outside.regions]


def _strata(count: int) -> tuple[Floats, Floats]:
    """The middles and widths of strata of probability, narrower in the upper tail."""
    # Not numpy's power, whose last digit depends on the processor and would decide ties.
    shares = np.linspace(1, 0, count + 1).tolist()
    edges = 1 - np.array([share**DISTRIBUTION.strata_power for share in shares])
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)
