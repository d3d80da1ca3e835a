"""Reads forecasts that already count patients by day: intervals, and ready-made scenarios."""

from datetime import date

import numpy as np
import pandas as pd

from ingest.feed_settings import ForecastFeed
from ingest.table.region_day_array import Scope, ScopedRows, fill_array
from model.arrays import Ints
from model.demand.outside_forecast import INTERVAL_LEVELS, Forecast
from model.errors import InputError

BOUNDS = ("lower", "mean", "upper")
# A skewed forecast's mean can lie above its 97.5% point; IHME's does, by up to 14 patients.
_SKEW_PATIENTS = 25


def intervals(rows: ScopedRows, feed: ForecastFeed, scope: Scope) -> Forecast:
    table, findings = rows.table, rows.table.findings
    lower, mean, upper = values = table.numbers(BOUNDS)
    if (swapped := lower - upper > np.maximum(0.5, 0.02 * lower)).any():
        findings.fault(f"{table.cite(swapped)}: lower is above upper. Are the columns swapped?")
    outside = ((mean > upper) | (mean < lower)) & ~swapped
    far = outside & ((mean > 2 * upper + _SKEW_PATIENTS) | (lower > 2 * mean + _SKEW_PATIENTS))
    clearly = outside & (np.maximum(mean - upper, lower - mean) > _SKEW_PATIENTS)
    if far.any() or clearly.sum() > max((mean > _SKEW_PATIENTS).sum() / 2, 2):
        findings.fault(
            f"{table.cite(far | clearly)}: the mean is far outside its interval. Are the columns "
            "swapped?"
        )
    elif outside.any():
        findings.note(f"{table.cite(outside)}: widened the interval to hold the mean.")

    days = _days(rows, scope)
    array = fill_array(rows, np.arange(3)[:, None], values, days, scope.start is not None)
    array = np.stack([array.min(axis=0), array[1], array.max(axis=0)])
    if "icu_beds" in table:
        if feed.icu_ratio is None:
            raise InputError(
                f"{table.name}: forecasts ICU beds but not ventilators. State the ventilators per "
                'ICU bed in forecast.icu_ratio, or set forecast.resource = "icu_beds".'
            )
        array *= feed.icu_ratio
        findings.assume(f"Need is taken as {feed.icu_ratio:g} ventilators per forecast ICU bed.")
    return Forecast(
        rows.regions, date.fromordinal(int(days[0])), "interval", array, INTERVAL_LEVELS
    )


def scenarios(rows: ScopedRows, scope: Scope) -> Forecast:
    table = rows.table
    labels = table.text("scenario").str.casefold().str.replace(r"\.0+$", "", regex=True)
    if (labels == "").any():
        raise InputError(f"{table.cite(labels == '')}: the scenario is not named. Fill it in.")
    order = sorted(labels.unique(), key=lambda label: (len(label), label))
    layer = pd.Index(order).get_indexer(pd.Index(labels)).astype(np.int64)
    need, given = table.numbers(["need", "weight"])
    weight = np.ones(len(order))
    if "weight" in table:
        weight[layer] = given
        if (bad := ~(given >= 0) | (given != weight[layer])).any() or not weight.any():
            raise InputError(
                f"{table.cite(bad | (not weight.any()))}: each scenario needs one weight, the same "
                "in all its rows and not negative, and some weight must be above zero."
            )
    days = _days(rows, scope)
    array = fill_array(rows, layer[None], need[None], days, scope.start is not None)
    start = date.fromordinal(int(days[0]))
    return Forecast(rows.regions, start, "scenarios", array, weight / weight.sum())


def _days(rows: ScopedRows, scope: Scope) -> Ints:
    first = rows.day.min() if scope.start is None else scope.start.toordinal()
    return np.arange(first, rows.day.max() + 1, dtype=np.int64)
