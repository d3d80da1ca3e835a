"""The need that a run expects: as quantiles, as scenarios to plan on, and as joint paths."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import scipy  # it loads scipy.special, which is slow, at the first use

from model.allocation.problem import Scenarios
from model.arrays import Bools, Floats, Ints, whole
from model.demand.features import OFFSET, regression_features
from model.demand.forecast import INTERVAL_LEVELS, Forecast
from model.demand.forecast_combination import OutsideRecord, combination_weights, combine
from model.demand.pooled_regression import (
    DEGREES_OF_FREEDOM,
    FITTED,
    Coefficients,
    LogForecast,
    regression_forecast,
)
from model.demand.report_cleaning import MAX_REPORT_AGE, CleanedReports
from model.demand.scoring import KEPT_LEADS, QUANTILES, WEEK, ArchivedForecast, random_walk

_COMMON = 0.4  # the share of the variance that all regions have in common
_PERSISTENCE = 0.6  # errors at leads a < b correlate as (a / b) to this power
# Beyond one chance in 1,000 the tails are cut: on a log scale, they would swamp every mean.
_NORMAL = np.linspace(-3.1, 3.1, 249)
_MOST_SPREAD = 2.3  # no figure lies more than ten times above or below the median
_MOST_PATHS, _FEWEST_PATHS, _MOST_CELLS = 200, 40, 3_000_000


@dataclass(frozen=True)
class PredictiveDistribution:
    regions: tuple[str, ...]
    start: date
    tracked: Bools  # [region] starts from its reports; the others follow the outside forecast
    followed: CleanedReports
    ours: LogForecast
    mixed: LogForecast  # ours and the outside forecast, by their weights
    outside: Forecast | None
    outside_mean: Floats  # [region, day] NaN where it has none
    weight: Floats  # [band of leads] of the outside forecast

    @property
    def days(self) -> int:
        return int(self.mixed.centre.shape[1])

    @property
    def days_reported(self) -> Ints:
        """[region] with a report that is used."""
        return np.asarray((~np.isnan(self.followed.history)).sum(axis=1) * self.tracked)

    def at(self, z: Floats) -> Floats:
        """need[k, region, day] at normal scores z[k, region, day]."""
        student = scipy.special.stdtrit(DEGREES_OF_FREEDOM, scipy.special.ndtr(_NORMAL))
        away = (self.mixed.scale * np.interp(z, _NORMAL, student)).clip(-_MOST_SPREAD, _MOST_SPREAD)
        need = (np.exp(self.mixed.centre + away) - OFFSET).clip(0)
        today, full = self.followed.today, self.followed.full_today
        need[:, :, 0] = np.where(full | np.isnan(today), np.fmax(need[:, :, 0], today), today)
        unseen = ~self.tracked | self.followed.only_floors
        if self.outside is not None and unseen.any():
            rows, days = _rows(self.regions, self.outside), min(self.days, self.outside.days)
            scores = np.broadcast_to(z, need.shape)[:, rows, min(WEEK, days - 1)]
            # A region that was always full has shown only that its need is no lower.
            theirs = self.outside.at(scores)[:, :, :days] * unseen[rows, None]
            need[:, rows, :days] = np.maximum(
                need[:, rows, :days] * self.tracked[rows, None], theirs
            )
        return np.asarray(need)

    def quantiles(self, levels: Floats) -> Floats:
        """need[level, region, day]."""
        return self.at(scipy.special.ndtri(levels)[:, None, None])

    def band(self) -> Floats:
        """[3, region, day]: the 2.5% point, the mean and the 97.5% point."""
        return self._band.copy()

    @cached_property
    def _band(self) -> Floats:
        lower, upper = self.quantiles(INTERVAL_LEVELS[::2])
        middles, widths = _slices(40)
        mean = np.tensordot(widths, self.quantiles(middles), 1)
        return np.stack([lower, mean.clip(lower, upper), upper])

    def scenarios(self, count: int) -> Scenarios:
        middles, widths = _slices(count)
        return Scenarios(whole(self.quantiles(middles)), widths)

    def paths(self, seed: int) -> Floats:
        """need[path, region, day]: equally likely futures, in which regions err together."""
        regions = len(self.regions)
        count = np.clip(_MOST_CELLS // (regions * self.days), _FEWEST_PATHS, _MOST_PATHS)
        rng = np.random.default_rng([seed, self.start.toordinal()])
        errors = rng.normal(size=(self.days, count // 2, regions + 1))
        for lead in range(2, self.days):
            kept = ((lead - 1) / lead) ** _PERSISTENCE
            errors[lead] = kept * errors[lead - 1] + np.sqrt(1 - kept**2) * errors[lead]
        errors[0] = errors[min(1, self.days - 1)]
        z = np.sqrt(_COMMON) * errors[:, :, :1] + np.sqrt(1 - _COMMON) * errors[:, :, 1:]
        return self.at(np.concatenate([z, -z], axis=1).transpose(1, 2, 0)).round()

    def said(self, reported: Floats) -> list[ArchivedForecast | None]:
        """For each region that is tracked. reported[region, day] ends today."""
        ours, scale = self.ours.median.round(2), self.ours.scale.round(4)
        weeks = self.quantiles(QUANTILES)[:, :, WEEK : WEEK + 1].round(2)
        outside, walk = self.outside_mean.round(2), random_walk(reported).round(2)

        def known(values: Floats) -> list[float]:
            return list(values[~np.isnan(values)][:KEPT_LEADS].tolist())

        columns = (ours, scale, outside, weeks.swapaxes(0, 1), walk)
        return [
            ArchivedForecast(*(known(column[n]) for column in columns)) if tracked else None
            for n, tracked in enumerate(self.tracked)
        ]


def is_tracked(followed: CleanedReports, has_outside: Bools) -> Bools:
    """Old reports give way to an outside forecast. Without one, they are all there is."""
    has_figure = ~np.isnan(followed.history).all(axis=1)
    return np.asarray(has_figure & ((followed.age <= MAX_REPORT_AGE) | ~has_outside))


def outside_mean(regions: tuple[str, ...], outside: Forecast | None, days: int) -> Floats:
    """[region, day], NaN where the forecast has nothing."""
    mean = np.full((len(regions), days), np.nan)
    if outside is not None:
        mean[_rows(regions, outside), : outside.days] = outside.band()[1, :, :days]
    return mean


def predict_need(
    regions: tuple[str, ...],
    start: date,
    days: int,
    followed: CleanedReports,
    owned: Ints,
    outside: Forecast | None,
    record: OutsideRecord,
    fit: Coefficients = FITTED,
) -> PredictiveDistribution:
    """At least one region is tracked, and the outside forecast covers each of the others."""
    mean = outside_mean(regions, outside, days)
    tracked = is_tracked(followed, ~np.isnan(mean[:, 0]))
    found = regression_features(followed.history[tracked], owned[tracked])
    part = regression_forecast(found, days, fit)
    ours = LogForecast(np.log(np.nan_to_num(mean) + OFFSET), np.zeros(mean.shape))
    ours.centre[tracked] = part.centre
    ours.scale[tracked] = np.sqrt(part.scale**2 + followed.hidden[tracked, None])
    weight, variance = combination_weights(record, found.days_seen)
    mixed = combine(ours, mean, weight, variance)
    return PredictiveDistribution(
        regions, start, tracked, followed, ours, mixed, outside, mean, weight
    )


def _rows(regions: tuple[str, ...], outside: Forecast) -> list[int]:
    index = {name: n for n, name in enumerate(regions)}
    return [index[name] for name in outside.regions]


def _slices(count: int) -> tuple[Floats, Floats]:
    """The middles and widths of slices of probability. They narrow towards the top, where a
    send's worth is decided."""
    edges = 1 - np.linspace(1, 0, count + 1) ** 1.5
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)
