"""Scenarios from an outside forecast alone, for a plan that has no reported need."""

import numpy as np

from model.allocation.problem import Scenarios
from model.arrays import Floats, whole
from model.demand.outside_forecast import Forecast, z_score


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
