"""An outside forecast of patients by region and day, with its quantiles and its scenarios."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from statistics import NormalDist
from typing import Literal, Self

import numpy as np

from model.allocation.problem import Scenarios
from model.arrays import Floats, weighted_quantiles, whole

ForecastKind = Literal["interval", "quantiles", "scenarios"]
INTERVAL_LEVELS = np.array([0.025, 0.5, 0.975])


def z_score(probability: Floats) -> Floats:
    return np.asarray(np.vectorize(NormalDist().inv_cdf)(probability), dtype=float)


@dataclass(frozen=True)
class Forecast:
    """By `kind`, its layers are lower, mean and upper; ascending quantiles; or scenarios."""

    regions: tuple[str, ...]
    start: date
    kind: ForecastKind
    values: Floats  # [layer, region, day]
    levels: Floats  # [layer] the probability level of a quantile, or the weight of a scenario

    @property
    def days(self) -> int:
        return int(self.values.shape[2])

    @property
    def dates(self) -> list[date]:
        return [self.start + timedelta(day) for day in range(self.days)]

    def without(self, names: Collection[str]) -> Self:
        rows = [n for n, name in enumerate(self.regions) if name not in names]
        regions = tuple(self.regions[n] for n in rows)
        return replace(self, regions=regions, values=self.values[:, rows])

    def band(self) -> Floats:
        """[3, region, day]: the 2.5% point, the mean and the 97.5% point."""
        if self.kind == "interval":
            return self.values
        if self.kind == "scenarios":
            mean = np.tensordot(self.levels, self.values, 1)
        else:
            mean = self.quantiles((np.arange(200) + 0.5) / 200).mean(axis=0)
        lower, upper = self.quantiles(INTERVAL_LEVELS[::2])
        return np.stack([lower, mean, upper])

    def quantiles(self, levels: Floats) -> Floats:
        """need[level, region, day]."""
        if self.kind == "scenarios":
            return weighted_quantiles(self.values, self.levels, levels)
        return self.at(z_score(levels[:, None]))

    def at(self, z: Floats) -> Floats:
        """need[k, region, day] at normal scores z[k, region]; linear in z between the quantiles."""
        knots, values = z_score(self.levels), self.values
        if self.kind == "interval":
            values = np.stack([values[0], _median(*values), values[2]])
        z = np.broadcast_to(z, (len(z), len(self.regions)))
        piece = (np.searchsorted(knots, z) - 1).clip(0, len(knots) - 2)
        along = ((z - knots[piece]) / (knots[piece + 1] - knots[piece]))[:, :, None]
        region = np.arange(len(self.regions))
        low, high = values[piece, region], values[piece + 1, region]
        return np.asarray(low + along * (high - low), dtype=float).clip(0)


def forecast_scenarios(forecast: Forecast, count: int, seed: int) -> Scenarios:
    """A stratified sample of equally likely scenarios. Ready-made ones are taken as they are."""
    if forecast.kind == "scenarios":
        return Scenarios(whole(forecast.values), forecast.levels)
    z = _stratified_scores(count, len(forecast.regions), [seed, forecast.start.toordinal()])
    return Scenarios(whole(forecast.at(z)), np.full(count, 1 / count))


def _stratified_scores(count: int, regions: int, seed: list[int]) -> Floats:
    """z[scenario, region], drawn from the middle half of each stratum of probability.

    A draw from the outer edge of the top stratum could be any size, and would swing one day's
    orders. The objective is a sum over regions, so how their draws pair up does not matter.
    """
    place = np.random.default_rng(seed).uniform(0.25, 0.75, (count, regions))
    return z_score((np.arange(count)[:, None] + place) / count)


def _median(lower: Floats, mean: Floats, upper: Floats) -> Floats:
    """The median of the two-piece normal with this mean and this 95% interval."""
    pull = 1 / (1.96 * np.sqrt(2 * np.pi))
    return np.asarray(np.clip((mean - pull * (lower + upper)) / (1 - 2 * pull), lower, upper))


def patients_from_admissions(
    admissions: Floats, share: float, stay_days: float, first: int
) -> Floats:
    """patients[..., day] from day `first` on, given admissions[..., day] from day 0.

    A share of those admitted need a unit from that day, for `stay_days`. Patients admitted before
    day 0 still count: those days are taken at day 0's rate.
    """
    days = np.arange(first, admissions.shape[-1])
    patients = np.zeros((*admissions.shape[:-1], len(days)))
    for ago in range(math.ceil(stay_days)):
        patients += min(stay_days - ago, 1) * admissions[..., (days - ago).clip(0)]
    return share * patients
