"""Hubverse and older hub files: quantiles or samples of admissions, turned into patients by day."""

import math
import re
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ingest.feed_settings import ForecastFeed
from ingest.findings import first_few, quoted
from ingest.table.grid import Scope, ScopedRows, fill, in_scope, window
from ingest.table.table import NO_DATE, Table
from model.arrays import Bools, Floats, Ints
from model.demand.admissions import patients_from_admissions
from model.demand.forecast import Forecast, ForecastKind
from model.errors import InputError

_ADMISSIONS = re.compile(
    r"(?!.*(?:%|\b(?:peak|rates?|prop\w*|cum\w*|per|pct|percent\w*|share|100k)\b))"
    r"(?=.*\b(?:inc\b.*hosp|admissions?\b))"
)
_SHARE = re.compile(r"%|\b(?:prop\w*|pct|percent\w*|share|fraction)\b")
_NO_COUNT = re.compile(r"\b(?:peak|rates?|cum\w*|per|100k|deaths?|cases?|visits?)\b")
_SUNDAY = 6
_SERIES = {"age_group": "age group", "model": "model", "hub_scenario": "scenario"}
_ALL_AGES = ("0-130", "all", "overall", "total")
_DAYS_BEFORE_FIRST = 7  # hubs publish a few days ahead of their first target


def hub_rows(table: Table, feed: ForecastFeed, scope: Scope) -> tuple[Table, date | None]:
    """The rows of one target, one output type and one round; and that round's date."""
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
    issued = None
    if "issued" in table and len(known := np.setdiff1d(rounds := table.days("issued"), NO_DATE)):
        newest = scope.start or date.max
        if scope.start and not scope.replayed:
            newest = feed.newest_release(scope.start)
        past = known[known <= newest.toordinal()]
        chosen = past[-1] if len(past) else known[0]
        table, issued = table.where(rounds == chosen), date.fromordinal(int(chosen))
    if left_out := len(table.everything) - len(table):
        table.findings.note(
            f"{table.name}: skipped {left_out:,} rows of other targets, types, ages or rounds."
        )
    return table if "date" in table else _dated_by_horizon(table, feed), issued


def _choose_target(table: Table, choices: list[str], feed: ForecastFeed) -> str:
    named = feed.target and feed.target.lower()
    admissions = [target for target in choices if _ADMISSIONS.match(target.replace("_", " "))]
    counts = [target for target in choices if not _SHARE.search(target.replace("_", " "))]
    if named and named in counts:
        if _NO_COUNT.search(named.replace("_", " ")):
            table.doubt(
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
    """The last day of each row's period, where only the origin and the steps from it are given."""
    period = {"days": 1, "weeks": 7, None: _named_period(table)}[feed.horizon_unit]
    if period is None:
        raise InputError(
            f"{table.name}: has no target date, and does not say what its horizon counts. Set "
            'forecast.horizon_unit to "days" or "weeks".'
        )
    origin = table.days("issued")
    if (origin == NO_DATE).any():
        raise InputError(table.not_dates("issued", origin == NO_DATE))
    steps = table.text("horizon")
    if (bad := ~steps.str.fullmatch(r"[-+]?\d{1,3}(?:\.0+)?")).any():
        raise InputError(f"{table.at(bad)}: the horizon is not a whole number. Correct it.")
    first = date.fromordinal(int(origin[0]))
    # Scenario hubs start their weeks on the origin, a Sunday. Others count from a week's end.
    early = period == 7 and first.weekday() == _SUNDAY
    ends = {
        step: str(first + timedelta(period * int(float(step)) - early)) for step in steps.unique()
    }
    table.findings.assume(
        f"The forecast has no target dates. Horizon 1 is taken as the "
        f"{'week that ends on' if period == 7 else 'day'} {first + timedelta(period - early)}."
    )
    return table.with_role("date", steps.map(ends))


def _one_series(table: Table) -> Table:
    """Samples of several ages, models or scenarios would otherwise pool without a clash."""
    if (
        "age_group" in table
        and (every := table.text("age_group").str.lower().isin(_ALL_AGES)).any()
    ):
        table = table.where(every)
    for role, noun in _SERIES.items():
        if role in table and len(found := table.text(role).unique()) > 1:
            raise InputError(
                f"{table.name}: holds more than one {noun} ({first_few(found)}). Pick one with "
                f'forecast.where = {{"{table.label(table.columns[role][0])}" = "{found[0]}"}}.'
            )
    return table


def _targets(table: Table) -> "pd.Series[str]":
    """'3 wk ahead inc hosp' and 'wk inc hosp' are the same target."""
    return (
        table.text("target").str.lower().str.replace(r"^-?\d+ (day|wk) ahead ", r"\1 ", regex=True)
    )


def from_admissions(
    table: Table, names: "pd.Series[str]", feed: ForecastFeed, scope: Scope
) -> Forecast:
    share, stay = feed.admission_share, feed.stay_days
    if share is None or stay is None:
        raise InputError(
            f"{table.name}: forecasts hospital admissions. To turn those into patients, state the "
            "share "
            "who need a unit in forecast.admission_share, and for how long in forecast.stay_days."
        )
    period = _period(table)
    since, until = window(scope, math.ceil(stay), period - 1)
    found = in_scope(table, names, scope, since, until)
    # A week that the file skips is a gap even at the edge of the days that are read.
    dated = np.setdiff1d(table.where(names.isin(found.regions)).days("date"), NO_DATE)
    begins, last = found.day.min(), found.day.max()
    begins -= (begins - max(since, dated[0])) // period * period
    ends = np.arange(begins, last + 1, period, dtype=np.int64)
    if (off := ~np.isin(found.day, ends)).any():
        raise InputError(f"{found.table.at(off)}: the weeks do not all end on the same weekday.")
    quantiles = table.text("output").iloc[0].lower() == "quantile"
    layer, levels = _quantile_layers(found) if quantiles else _sample_layers(found)
    admissions = fill(found, layer[None], found.table.numbers(["value"]), ends, strict=True)
    if quantiles:
        admissions = _uncrossed(admissions, found)

    first = int(ends[0]) - period + 1
    start = first if scope.start is None else scope.start.toordinal()
    if not first - _DAYS_BEFORE_FIRST <= start <= ends[-1]:
        raise InputError(
            f"{table.name}: covers {date.fromordinal(first)} to {date.fromordinal(int(ends[-1]))}, "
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
    kind: ForecastKind = "quantiles" if quantiles else "scenarios"
    return Forecast(found.regions, date.fromordinal(start), kind, patients, levels)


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


def _quantile_layers(found: ScopedRows) -> tuple[Ints, Floats]:
    table = found.table
    level = pd.to_numeric(table.text("output_id").str.replace(",", "."), errors="coerce").to_numpy(
        float
    )
    if (bad := ~((level > 0) & (level < 1))).any():
        raise InputError(
            f"{table.at(bad)}: a quantile level must lie between 0 and 1, such as 0.25."
        )
    levels, layer = np.unique(level.round(6), return_inverse=True)
    if len(levels) < 2:
        raise InputError(
            f"{table.name}: has only the {levels[0]:g} quantile. A plan needs at least two."
        )
    return layer.astype(np.int64), levels


def _sample_layers(found: ScopedRows) -> tuple[Ints, Floats]:
    """Hubs may number samples across locations, so they are lined up within each location."""
    ids = pd.Series(pd.factorize(found.table.text("output_id"), sort=True)[0])
    per_day = ids.groupby([found.region, found.day]).nunique().max()
    spans_days = ids.groupby(found.region).nunique().max() < 2 * per_day
    rank = ids.groupby([found.region] if spans_days else [found.region, found.day]).rank(
        method="dense"
    )
    count = int(rank.max())
    return rank.to_numpy(np.int64) - 1, np.full(count, 1 / count)


def _uncrossed(values: Floats, found: ScopedRows) -> Floats:
    highest = np.maximum.accumulate(values, axis=0)
    drop = highest - values
    name, findings = found.table.name, found.table.findings

    def regions(mask: Bools) -> str:
        return first_few(np.array(found.regions)[mask.any(axis=(0, 2))])

    if (far := drop > np.maximum(1, 0.1 * highest)).any():
        findings.fault(
            f"{name}: higher quantiles are well below lower ones in {regions(far)}. Are the "
            "levels mixed up?"
        )
    elif (drop > 0).any():
        findings.note(f"{name}: put slightly crossed quantiles in order in {regions(drop > 0)}.")
    return np.sort(values, axis=0)
