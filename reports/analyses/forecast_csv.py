"""Forecasts as tables, in layouts that ventplan can read back as a forecast feed."""

from datetime import timedelta

import numpy as np
import pandas as pd

from model.demand.outside_forecast import Forecast
from model.demand.predictive_distribution import PredictiveDistribution
from model.demand.scoring import QUANTILES
from reports.rendering.text_tables import to_csv


def forecast_frame(forecast: Forecast) -> pd.DataFrame:
    """One row per region and day, or per scenario, region and day."""
    if forecast.kind == "scenarios":
        names = ["scenario", "region", "date"]
        scenarios = range(1, len(forecast.levels) + 1)
        index = pd.MultiIndex.from_product(
            [scenarios, forecast.regions, forecast.dates], names=names
        )
        frame = pd.DataFrame({"need": forecast.values.ravel()}, index)
        if forecast.levels.min() != forecast.levels.max():
            frame["weight"] = forecast.levels.repeat(forecast.values[0].size)
    else:
        index = pd.MultiIndex.from_product(
            [forecast.regions, forecast.dates], names=["region", "date"]
        )
        frame = pd.DataFrame(forecast.band().reshape(3, -1).T, index, ["lower", "mean", "upper"])
    return frame.dropna().reset_index()


def expected_csv(need: PredictiveDistribution | Forecast) -> str:
    """Return need by region and day as CSV, with its 95% interval, mean and five quantiles."""
    figures = np.concatenate([need.band(), need.quantiles(QUANTILES)]).round(2)
    names = ["lower", "mean", "upper", *(f"p{100 * level:.0f}" for level in QUANTILES)]
    rows = (
        {"region": region, "date": need.start + timedelta(day)} | dict(zip(names, row, strict=True))
        for region, days in zip(need.regions, figures.transpose(1, 2, 0).tolist(), strict=True)
        for day, row in enumerate(days)
    )
    return to_csv(rows, ["region", "date", *names])
