"""Our own forecast: one regression for each lead, pooled over regions, with Student-t errors."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Ints
from model.demand import fitted_coefficients
from model.demand.features import OFFSET, Features

LEADS = np.array([1, 2, 3, 4, 5, 7, 10, 14, 21, 28])  # those between are interpolated
DEGREES_OF_FREEDOM = 5
_WIDEST = 1.0  # a scale beyond this would only put absurd figures in the mean


@dataclass(frozen=True)
class Coefficients:
    centre: Floats  # [lead, signal], the last being the weekday's
    spread: Floats  # [lead, signal]


FITTED = Coefficients(np.array(fitted_coefficients.CENTRE), np.array(fitted_coefficients.SPREAD))


@dataclass(frozen=True)
class LogForecast:
    """log(need + OFFSET) is centre + scale * t, for each [region, day]."""

    centre: Floats
    scale: Floats

    @property
    def median(self) -> Floats:
        return np.asarray(np.exp(self.centre) - OFFSET).clip(0)


def design_matrix(found: Features, lead: int) -> Floats:
    """[region, signal] for one lead's regression."""
    return np.column_stack([found.centre, np.full(len(found.level), found.weekday[lead % 7])])


def regression_forecast(found: Features, days: int, fit: Coefficients = FITTED) -> LogForecast:
    """From today. Beyond the last fitted lead, the centre holds still and the variance grows."""
    nothing = np.zeros(len(found.level))
    growth = [design_matrix(found, lead) @ row for lead, row in zip(LEADS, fit.centre, strict=True)]
    scales = np.sqrt(fit.spread @ found.spread.T)
    ahead = np.arange(days)
    change = _between(np.stack([nothing, *growth], axis=1), (ahead + found.lag)[None])
    unseen = ahead + found.age[:, None]
    scale = _between(np.stack([nothing, *scales], axis=1), unseen)
    scale = scale * np.sqrt(np.maximum(unseen / LEADS[-1], 1))
    return LogForecast(
        np.maximum(found.level[:, None] + change, np.log(OFFSET)), scale.clip(0, _WIDEST)
    )


def _between(values: Floats, leads: Ints) -> Floats:
    """values[region, lead], for lead 0 and LEADS, at leads[region, day]."""
    place = np.interp(leads, np.append(0, LEADS), np.arange(len(LEADS) + 1))
    below = place.astype(int).clip(max=len(LEADS) - 1)
    rows = np.arange(len(values))[:, None]
    low, high = values[rows, below], values[rows, below + 1]
    return np.asarray(low + (place - below) * (high - low))
