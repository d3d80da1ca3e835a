"""Reads Hubverse and older hub files, and turns their admissions into patients by day."""

import math
import re
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ingest.feed_settings import ForecastFeed
from ingest.findings import first_few, quoted
from ingest.table.region_day_array import Scope, ScopedRows, day_range, fill_array, rows_in_scope
from ingest.table.table import NO_DATE, Table
from model.arrays import Bools, Floats, Ints
from model.demand.outside_forecast import Forecast, ForecastKind, patients_from_admissions
from model.errors import InputError

_ADMISSIONS = re.compile(
    r"(?!.*(?:%|\b(?:peak|rates?|prop\w*|cum\w*|per|pct|percent\w*|share|100k)\b))"
    r"(?=.*\b(?:inc\b.*hosp|admissions?\b))"
)
_SHARE = re.compile(r"%|\b(?:prop\w*|pct|percent\w*|share|fraction)\b")
_NOT_ADMISSIONS = re.compile(r"\b(?:peak|rates?|cum\w*|per|100k|deaths?|cases?|visits?)\b")
_SUNDAY = 6
_SERIES = {"age_group": "age group", "model": "model", "hub_scenario": "scenario"}
_ALL_AGES = ("0-130", "all", "overall", "total")
_DAYS_BEFORE_FIRST = 7  # hubs publish a few days ahead of their first target


def hub_rows(table: Table, feed: ForecastFeed, scope: Scope) -> tuple[Table, date | None]:
    """Return the rows of one target, output type and forecast round, and that round's date."""
    output = table.text("output").str.lower()
    kind = next((kind for kind in ("quantile", "sample") if (output == kind).any()), None)
    if kind is None:
        raise InputError(
            f"{table.name}: has no quantile or sample rows, only {first_few(output.unique())}."
        )
    if "target" in table:
        usable = output.isin(["quantile", "sample"])
        targets = _targets(table)
        target = _choose_target(table, sorted(targets[usable].unique()), feed)
        table, output = table.where(targets == target), output[targets == target]
        kind = "quantile" if (output == "quantile").any() else "sample"
    table = _one_series(table.where(output == kind))
    if kind == "quantile":  # the least and the greatest that a model drew say nothing of its range
        table = table.where(~np.isin(_levels(table), (0, 1)))
        if not len(table):
            raise InputError(f"{table.name}: has only quantiles 0 and 1. Give some between them.")
    table, issued = _one_round(table, feed, scope)
    if left_out := len(table.all_rows) - len(table):
        table.findings.note(
            f"{table.name}: skipped {left_out:,} rows of other targets, types, ages or rounds, "
            "or of quantiles 0 and 1."
        )
    return table if "date" in table else _dated_by_horizon(table, feed), issued


def _one_round(table: Table, feed: ForecastFeed, scope: Scope) -> tuple[Table, date | None]:
    """Keep the newest round that was out when the scope starts, or else the oldest round."""
    if "issued" not in table:
        return table, None
    issued = table.days("issued")
    rounds = np.setdiff1d(issued, NO_DATE)
    if not len(rounds):
        return table, None
    newest = scope.start or date.max
    if scope.start and not scope.replayed:
        newest = feed.newest_release(scope.start)
    past = rounds[rounds <= newest.toordinal()]
    chosen = past[-1] if len(past) else rounds[0]
    return table.where(issued == chosen), date.fromordinal(int(chosen))


def _choose_target(table: Table, choices: list[str], feed: ForecastFeed) -> str:
    named = feed.target and feed.target.lower()
    admissions = [target for target in choices if _ADMISSIONS.match(target.replace("_", " "))]
    counts = [target for target in choices if not _SHARE.search(target.replace("_", " "))]
    if named and named in counts:
        if _NOT_ADMISSIONS.search(named.replace("_", " ")):
            table.warn_misread(
                f'{table.name}: forecast.target "{named}" is read as a count of admissions, '
                "though its name says otherwise. Check it.",
                f"target {named}",
            )
        return named
    if len(admissions) == 1 and not named:
        return admissions[0]
    if admissions:
        raise InputError(
            f"{table.name}: cannot tell which target counts hospital admissions. Set "
            f"forecast.target to one of: {first_few(admissions, 12)}."
        )
    raise InputError(
        f"{table.name}: has no admissions target, only {quoted(choices, 12)}. A share or a rate "
        "cannot be turned into patients, so use a file that forecasts hospital admissions."
        + (" If one counts them under another name, give it in forecast.target." if counts else "")
    )


def _dated_by_horizon(table: Table, feed: ForecastFeed) -> Table:
    """Add a `date` column, the last day of each row's period, from the origin and the horizon."""
    period = {"days": 1, "weeks": 7, None: _named_period(table)}[feed.horizon_unit]
    if period is None:
        raise InputError(
            f"{table.name}: has no target date, and does not say what its horizon counts. Set "
            'forecast.horizon_unit to "days" or "weeks".'
        )
    origin = table.days("issued")
    if (origin == NO_DATE).any():
        raise InputError(table.bad_date_message("issued", origin == NO_DATE))
    steps = table.text("horizon")
    if (bad := ~steps.str.fullmatch(r"[-+]?\d{1,3}(?:\.0+)?")).any():
        raise InputError(f"{table.cite(bad)}: the horizon is not a whole number. Correct it.")
    first = date.fromordinal(int(origin[0]))
    # Scenario hubs start their weeks on the origin, a Sunday. Others count from a week's end.
    shift = 1 if period == 7 and first.weekday() == _SUNDAY else 0
    last_days = {
        step: str(first + timedelta(period * int(float(step)) - shift)) for step in steps.unique()
    }
    table.findings.assume(
        f"The forecast has no target dates. Horizon 1 is taken as the "
        f"{'week that ends on' if period == 7 else 'day'} {first + timedelta(period - shift)}."
    )
    return table.with_role("date", steps.map(last_days))


def _one_series(table: Table) -> Table:
    """Keep the all-ages rows, and refuse several age groups, models or scenarios.

    Their samples would otherwise be pooled without any sign of a conflict.
    """
    if "age_group" in table:
        all_ages = table.text("age_group").str.lower().isin(_ALL_AGES)
        table = table.where(all_ages) if all_ages.any() else table
    for role, noun in _SERIES.items():
        if role in table and len(values := table.text(role).unique()) > 1:
            raise InputError(
                f"{table.name}: holds more than one {noun} ({first_few(values)}). Pick one with "
                f'forecast.where = {{"{table.labels(role)[0]}" = "{values[0]}"}}.'
            )
    return table


def _targets(table: Table) -> "pd.Series[str]":
    """Return each row's target without its horizon: '3 wk ahead inc hosp' is 'wk inc hosp'."""
    return (
        table.text("target").str.lower().str.replace(r"^-?\d+ (day|wk) ahead ", r"\1 ", regex=True)
    )


def from_admissions(
    table: Table, names: "pd.Series[str]", feed: ForecastFeed, scope: Scope
) -> Forecast:
    """Return the patients who need a unit each day, from the rows that `hub_rows` kept."""
    share, stay = feed.admission_share, feed.stay_days
    if share is None or stay is None:
        raise InputError(
            f"{table.name}: forecasts hospital admissions. To turn those into patients, state the "
            "share who need a unit in forecast.admission_share, and for how long in "
            "forecast.stay_days."
        )
    period = _period(table)
    since, until = day_range(scope, math.ceil(stay), period - 1)
    rows = rows_in_scope(table, names, scope, since, until)
    # A week that the file skips is a gap even at the edge of the days that are read.
    dated = np.setdiff1d(table.where(names.isin(rows.regions)).days("date"), NO_DATE)
    first_end, last_end = rows.day.min(), rows.day.max()
    first_end -= (first_end - max(since, dated[0])) // period * period
    period_ends = np.arange(first_end, last_end + 1, period, dtype=np.int64)
    if (misaligned := ~np.isin(rows.day, period_ends)).any():
        raise InputError(
            f"{rows.table.cite(misaligned)}: the weeks do not all end on the same weekday."
        )
    is_quantiles = table.text("output").iloc[0].lower() == "quantile"
    layer, levels = _quantile_layers(rows) if is_quantiles else _sample_layers(rows)
    values = rows.table.numbers(["value"])
    admissions = fill_array(rows, layer[None], values, period_ends, strict=True)
    if is_quantiles:
        admissions = _sorted_quantiles(admissions, rows)

    first = int(period_ends[0]) - period + 1
    start = first if scope.start is None else scope.start.toordinal()
    last = int(period_ends[-1])
    if not first - _DAYS_BEFORE_FIRST <= start <= last:
        raise InputError(
            f"{table.name}: covers {date.fromordinal(first)} to {date.fromordinal(last)}, "
            f"which leaves nothing to plan from {scope.start}. Use another release, or another "
            "date."
        )
    daily = np.repeat(admissions / period, period, axis=2)
    patients = patients_from_admissions(daily, share, stay, start - first)[:, :, : scope.days]
    table.findings.assume(
        f"Need is worked out from {'weekly' if period == 7 else 'daily'} hospital admissions: "
        f"{100 * share:g}% of admitted patients need a unit, each for {stay:g} days."
        + (
            f" Admissions before {date.fromordinal(first)} are taken at that day's rate."
            if start - stay + 1 < first
            else ""
        )
    )
    kind: ForecastKind = "quantiles" if is_quantiles else "scenarios"
    return Forecast(rows.regions, date.fromordinal(start), kind, patients, levels)


def _named_period(table: Table) -> int | None:
    target = _targets(table).iloc[0].replace("_", " ") if "target" in table else ""
    if re.search(r"\b(wk|week|weekly)\b", target):
        return 7
    if re.search(r"\b(day|daily)\b", target):
        return 1
    return None


def _period(table: Table) -> int:
    """The days that one value covers: by the target's name, else by the spacing of the dates."""
    if period := _named_period(table):
        return period
    steps = np.diff(np.setdiff1d(table.days("date"), NO_DATE))
    if not len(steps) or steps.min() not in (1, 7):
        raise InputError(
            f"{table.name}: neither the target nor the dates show a daily or weekly forecast."
        )
    return int(steps.min())


def _levels(table: Table) -> Floats:
    cells = table.text("output_id").str.replace(",", ".")
    return pd.to_numeric(cells, errors="coerce").to_numpy(float)


def _quantile_layers(rows: ScopedRows) -> tuple[Ints, Floats]:
    table, level = rows.table, _levels(rows.table)
    if (bad := ~((level > 0) & (level < 1))).any():
        raise InputError(
            f"{table.cite(bad)}: a quantile level must lie between 0 and 1, such as 0.25."
        )
    levels, layer = np.unique(level.round(6), return_inverse=True)
    if len(levels) < 2:
        raise InputError(
            f"{table.name}: has only the {levels[0]:g} quantile. A plan needs at least two."
        )
    return layer.astype(np.int64), levels


def _sample_layers(rows: ScopedRows) -> tuple[Ints, Floats]:
    """Return each row's layer, and equal weights for the layers.

    Hubs may number samples across locations, so the ids are ranked within each location.
    """
    table, roles = rows.table, ("output_id", "sample")
    if table.is_blank(roles).all():
        raise InputError(
            f'{table.name}: "{table.labels("output_id")[0]}" does not number the samples. Name the '
            "columns that do in forecast.columns.sample."
        )
    cells = table.frame[table.indices(roles)].reset_index(drop=True)
    ids = cells.groupby(list(cells.columns)).ngroup()
    per_day = ids.groupby([rows.region, rows.day]).nunique().max()
    spans_days = ids.groupby(rows.region).nunique().max() < 2 * per_day
    groups = [rows.region] if spans_days else [rows.region, rows.day]
    rank = ids.groupby(groups).rank(method="dense")
    count = int(rank.max())
    return np.array(rank - 1, np.int64), np.full(count, 1 / count)


def _sorted_quantiles(values: Floats, rows: ScopedRows) -> Floats:
    highest = np.maximum.accumulate(values, axis=0)
    drop = highest - values
    name, findings = rows.table.name, rows.table.findings

    def regions(mask: Bools) -> str:
        return first_few(np.array(rows.regions)[mask.any(axis=(0, 2))])

    if (far := drop > np.maximum(1, 0.1 * highest)).any():
        findings.fault(
            f"{name}: higher quantiles are well below lower ones in {regions(far)}. Are the "
            "levels mixed up?"
        )
    elif (drop > 0).any():
        findings.note(f"{name}: put slightly crossed quantiles in order in {regions(drop > 0)}.")
    return np.sort(values, axis=0)
