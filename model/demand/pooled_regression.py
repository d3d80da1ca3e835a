"""ventplan's own forecast: a direct regression for each lead, pooled over regions.

log(need[lead] + OFFSET) = level + x @ growth[lead] + sqrt(z @ variance[lead]) * t

x and z are a region's features, and t is Student's t.
"""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Ints
from model.demand import fitted_coefficients
from model.demand.demand_constants import DISTRIBUTION
from model.demand.features import OFFSET, Features

LEADS = np.array([1, 2, 3, 4, 5, 7, 10, 14, 21, 28])  # those between are interpolated


@dataclass(frozen=True)
class Coefficients:
    growth: Floats  # [lead, feature], the last feature being the weekday
    variance: Floats  # [lead, feature]


FITTED = Coefficients(np.array(fitted_coefficients.GROWTH), np.array(fitted_coefficients.VARIANCE))


@dataclass(frozen=True)
class LogForecast:
    """log(need + OFFSET) is centre + scale * t, for each [region, day]."""

    centre: Floats
    scale: Floats

    @property
    def median(self) -> Floats:
        return np.asarray(np.exp(self.centre) - OFFSET).clip(0)


def design_matrix(features: Features, lead: int) -> Floats:
    """[region, feature] for one lead's regression of growth."""
    weekday = np.full(len(features.level), features.weekday[lead % 7])
    return np.column_stack([features.for_growth, weekday])


def regression_forecast(features: Features, days: int, coefficients: Coefficients) -> LogForecast:
    """The forecast from today. Past the last fitted lead, only the variance goes on growing."""
    by_lead = zip(LEADS, coefficients.growth, strict=True)
    growth = np.stack([design_matrix(features, lead) @ row for lead, row in by_lead], axis=1)
    scales = np.sqrt(coefficients.variance @ features.for_variance.T).T

    since_origin = np.arange(days) + features.lag
    centre = features.level[:, None] + _interpolated(growth, since_origin[None])
    since_report = np.arange(days) + features.age[:, None]
    scale = _interpolated(scales, since_report) * np.sqrt(np.maximum(since_report / LEADS[-1], 1))
    return LogForecast(np.maximum(centre, np.log(OFFSET)), scale.clip(0, DISTRIBUTION.widest_scale))


def _interpolated(at_fitted_leads: Floats, leads: Ints) -> Floats:
    """From [region, fitted lead] to leads[region, day], linearly. The value at lead 0 is 0."""
    values = np.pad(at_fitted_leads, ((0, 0), (1, 0)))
    place = np.interp(leads, np.append(0, LEADS), np.arange(len(LEADS) + 1))
    below = place.astype(int).clip(max=len(LEADS) - 1)
    rows = np.arange(len(values))[:, None]
    low, high = values[rows, below], values[rows, below + 1]
    return np.asarray(low + (place - below) * (high - low))
