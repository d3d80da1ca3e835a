"""Rows of (layer, region, day, value) to a full array, naming whatever is missing or doubled."""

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
    """The regions and days being planned; nothing else is judged. None means all that there are."""

    regions: tuple[str, ...] | None = None
    start: date | None = None
    days: int | None = None
    may_lack: frozenset[str] = frozenset()  # regions whose absence is no news
    reporting: frozenset[str] = frozenset()  # regions that can be forecast from their reports
    replayed: bool = False  # so a round that is dated ahead cannot be known to have been out


@dataclass(frozen=True)
class ScopedRows:
    """The rows of a table that are in scope, with their places in the array."""

    table: Table
    regions: tuple[str, ...]
    region: Ints  # [row] index into `regions`
    day: Ints  # [row] ordinal


def in_scope(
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
        raise InputError(table.not_dates("date", day == NO_DATE))
    if (day == NO_DATE).any():
        # If such a row was for a planned day, that day is reported as missing.
        table.findings.note(table.not_dates("date", day == NO_DATE) + " Skipped.")
    kept = (day != NO_DATE) & (day >= first) & (day <= last)
    if not kept.any():
        known = [date.fromordinal(int(edge(day[day != NO_DATE]))) for edge in (np.min, np.max)]
        raise InputError(
            f"{table.name}: covers {known[0]} to {known[1]}, which leaves nothing to plan from "
            f"{scope.start}. Use another release, or another date."
        )
    return ScopedRows(table.where(kept), regions, index[kept], day[kept])


def window(scope: Scope, before: int = 0, after: int = 0) -> tuple[int, int]:
    """The first and last ordinal of the scope, widened."""
    if scope.start is None:
        return 1, date.max.toordinal()
    first = scope.start.toordinal()
    return first - before, first + (scope.days or 100_000) - 1 + after


def fill(found: ScopedRows, layer: Ints, values: Floats, days: Ints, strict: bool) -> Floats:
    """array[layer, region, day] for these ordinals, from values[k, row] in layers layer[k, row].

    What is harmful is recorded as a fault and then mended as well as it can be, for the case that
    an operator accepts the file. Unless `strict`, a region may start late or end early.
    """
    table = found.table
    shape = (int(layer.max()) + 1, len(found.regions), len(days))
    if np.prod(shape, dtype=float) > _MAX_CELLS:
        raise InputError(
            f"{table.name}: {shape[0]:,} layers of {shape[1]:,} regions over {shape[2]:,} days is "
            "too large."
        )
    if (negative := (values < -_ROUNDING).sum(axis=0) > 0).any():
        table.findings.fault(f"{table.at(negative)}: a count of patients is negative. Correct it.")

    row = np.broadcast_to(table.frame.index.to_numpy(), values.shape)
    cell = np.ravel_multi_index(
        np.broadcast_arrays(layer, found.region, np.searchsorted(days, found.day), values)[:3],
        shape,
    )
    given = ~np.isnan(values)
    row, cell, values = row[given], cell[given], values[given].clip(0)
    array = np.full(shape, np.nan)
    array.flat[cell] = values
    _name_duplicates(found, array, row, cell, values)

    missing = np.isnan(array).any(axis=0)
    if not strict:
        seen = ~np.isnan(array).all(axis=0)
        missing &= (seen.cumsum(axis=1) > 0) & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    if missing.any():
        gaps = [
            f"{found.regions[n]} on {first_few([date.fromordinal(int(d)) for d in days[missing[n]]], 2)}"
            for n in np.flatnonzero(missing.any(axis=1))
        ]
        more = f" (and {len(gaps) - 3} more regions)" if len(gaps) > 3 else ""
        table.findings.fault(
            f"{table.name}: values are missing for {'; '.join(gaps[:3])}{more}. Supply them."
        )
        for series in (s for n in np.flatnonzero(missing.any(axis=1)) for s in array[:, n]):
            if (known := ~np.isnan(series)).any():
                series[:] = np.interp(days, days[known], series[known])
    return array


def _name_duplicates(
    found: ScopedRows, array: Floats, row: Ints, cell: Ints, values: Floats
) -> None:
    table = found.table
    differs = ~np.isclose(array.flat[cell], values, rtol=1e-9, atol=1e-9)
    if not differs.any():
        if (again := pd.Index(cell).duplicated()).any():
            table.findings.note(f"{table.name}, {row_numbers(row[again])}: skipped exact repeats.")
        return
    _, region, day = np.unravel_index(cell[differs], array.shape)
    clashing = row[np.isin(cell, cell[differs])]
    for n in np.unique(region):
        if len(np.unique(day[region == n])) > max(array.shape[2] // 2, 2):
            raise InputError(
                f'{table.name}, {row_numbers(np.sort(clashing))}: "{found.regions[n]}" has two different '
                "series. "
                "They may be two places, models or versions with one name. Keep one, or rename "
                "the other."
            )
    table.findings.fault(
        f"{table.name}, {row_numbers(np.sort(clashing))}: different values for the same day in "
        f"{first_few(found.regions[n] for n in np.unique(region))}. Keep one of each."
    )
