"""Turns a table's rows into a [layer, region, day] array, and reports gaps and duplicates.

A layer is one bound, quantile or scenario of a forecast.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ingest.findings import first_few, row_numbers
from ingest.places import did_you_mean
from ingest.table.table import NO_DATE, Table
from model.arrays import Floats, Ints
from model.errors import InputError

_MAX_CELLS = 100_000_000
_ROUNDING = 0.5  # a value this little below zero is a model's rounding, not a negative count


@dataclass(frozen=True)
class Scope:
    """The regions and days being planned, whose rows alone are checked. None means all."""

    regions: tuple[str, ...] | None = None
    start: date | None = None
    days: int | None = None
    may_lack: frozenset[str] = frozenset()  # regions that may be absent without a fault
    reporting: frozenset[str] = frozenset()  # regions that can be forecast from their reports
    replayed: bool = False  # a replay never takes a hub round dated after `start`


@dataclass(frozen=True)
class ScopedRows:
    """The rows of a table that are in scope, with their places in the array."""

    table: Table
    regions: tuple[str, ...]
    region: Ints  # [row] index into `regions`
    day: Ints  # [row] ordinal


def rows_in_scope(
    table: Table, names: "pd.Series[str]", scope: Scope, first: int, last: int
) -> ScopedRows:
    """Keep the planned regions between two ordinals, and name the regions that are absent."""
    present = set(names.unique()) - {""}
    if not present:
        raise InputError(f"{table.name}: no row names a region. Fill in the region column.")
    wanted = sorted(present) if scope.regions is None else scope.regions
    for region in wanted:
        if region not in present and region not in scope.may_lack:
            hint = did_you_mean(region, present - set(wanted))
            table.findings.fault(
                f'{table.name}: has no rows for "{region}".{hint} Match the names under [aliases], '
                "or leave the region out with inventory.ignore."
            )
    regions = tuple(region for region in wanted if region in present)
    if not regions:
        raise InputError(
            f"{table.name}: has none of the inventory's regions ({first_few(wanted, 3)}); it has "
            f"{first_few(sorted(present), 3)}. Match the names under [aliases]."
        )
    index = pd.Index(regions).get_indexer(pd.Index(names)).astype(np.int64)
    table, index = table.where(index >= 0), index[index >= 0]
    day = table.days("date")
    if (day == NO_DATE).all():
        raise InputError(table.bad_date_message("date", day == NO_DATE))
    if (day == NO_DATE).any():
        # If such a row was for a planned day, that day is reported as missing.
        table.findings.note(table.bad_date_message("date", day == NO_DATE) + " Skipped.")
    kept = (day != NO_DATE) & (day >= first) & (day <= last)
    if not kept.any():
        span = [date.fromordinal(int(extreme(day[day != NO_DATE]))) for extreme in (np.min, np.max)]
        raise InputError(
            f"{table.name}: covers {span[0]} to {span[1]}, which leaves nothing to plan from "
            f"{scope.start}. Use another release, or another date."
        )
    return ScopedRows(table.where(kept), regions, index[kept], day[kept])


def day_range(scope: Scope, before: int = 0, after: int = 0) -> tuple[int, int]:
    """Return the scope's first and last day as ordinals, widened by `before` and `after` days."""
    if scope.start is None:
        return 1, date.max.toordinal()
    first = scope.start.toordinal()
    return first - before, first + (scope.days or 100_000) - 1 + after


def fill_array(rows: ScopedRows, layer: Ints, values: Floats, days: Ints, strict: bool) -> Floats:
    """Return array[layer, region, day] for the ordinals in `days`.

    A row may hold several values: values[k, row] goes to layer[k, row]. Negative, clashing and
    missing values are faults, but are also repaired, in case an operator accepts the file.
    Unless `strict`, a region may start late or end early.
    """
    table = rows.table
    shape = (int(layer.max()) + 1, len(rows.regions), len(days))
    if np.prod(shape, dtype=float) > _MAX_CELLS:
        raise InputError(
            f"{table.name}: {shape[0]:,} layers of {shape[1]:,} regions over {shape[2]:,} days is "
            "too large."
        )
    if (negative := (values < -_ROUNDING).sum(axis=0) > 0).any():
        table.findings.fault(
            f"{table.cite(negative)}: a count of patients is negative. Correct it."
        )

    row = np.broadcast_to(table.frame.index.to_numpy(), values.shape)
    indices = np.broadcast_arrays(layer, rows.region, np.searchsorted(days, rows.day), values)[:3]
    cell = np.ravel_multi_index(indices, shape)
    given = ~np.isnan(values)
    row, cell, values = row[given], cell[given], values[given].clip(0)
    array = np.full(shape, np.nan)
    array.flat[cell] = values
    _report_duplicates(rows, array, row, cell, values)
    _interpolate_gaps(rows, array, days, strict)
    return array


def _interpolate_gaps(rows: ScopedRows, array: Floats, days: Ints, strict: bool) -> None:
    """Record missing values as a fault, and fill them in place."""
    missing = np.asarray(np.isnan(array).any(axis=0))  # [region, day]
    if not strict:
        seen = np.asarray(~np.isnan(array).all(axis=0))
        started = seen.cumsum(axis=1) > 0
        not_ended = seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
        missing &= started & not_ended
    gaps = []
    for region in np.flatnonzero(missing.any(axis=1)):
        dates = [date.fromordinal(int(day)) for day in days[missing[region]]]
        gaps.append(f"{rows.regions[region]} on {first_few(dates, 2)}")
        for series in array[:, region]:
            if (known := ~np.isnan(series)).any():
                series[:] = np.interp(days, days[known], series[known])
    if gaps:
        more = f" (and {len(gaps) - 3} more regions)" if len(gaps) > 3 else ""
        rows.table.findings.fault(
            f"{rows.table.name}: values are missing for {'; '.join(gaps[:3])}{more}. Supply them."
        )


def _report_duplicates(
    rows: ScopedRows, array: Floats, row: Ints, cell: Ints, values: Floats
) -> None:
    table = rows.table
    differs = ~np.isclose(array.flat[cell], values, rtol=1e-9, atol=1e-9)
    if not differs.any():
        if (again := pd.Index(cell).duplicated()).any():
            table.findings.note(f"{table.name}, {row_numbers(row[again])}: skipped exact repeats.")
        return
    _, region, day = np.unravel_index(cell[differs], array.shape)
    clashing = row_numbers(np.sort(row[np.isin(cell, cell[differs])]))
    for n in np.unique(region):
        if len(np.unique(day[region == n])) > max(array.shape[2] // 2, 2):
            raise InputError(
                f'{table.name}, {clashing}: "{rows.regions[n]}" has two different series. '
                "They may be two places, models or versions with one name. Keep one, or rename "
                "the other."
            )
    table.findings.fault(
        f"{table.name}, {clashing}: different values for the same day in "
        f"{first_few(rows.regions[n] for n in np.unique(region))}. Keep one of each."
    )
