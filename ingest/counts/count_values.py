"""Reads the numbers in a table of counts, allowing for masked cells, means and dropped columns."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from ingest.table.header import label_matches
from ingest.table.numbers import MISSING, SUPPRESSED
from ingest.table.table import Table
from model.arrays import Bools, Floats, Ints

COUNT_FIELDS = ("ventilators", "owned", "other_use", "in_use", "waiting", "staffed")
_MASKED = (
    # The en dash is not left to the regex engine: pandas 3.0 uses Arrow's, which refuses \u.
    "(?i)[01] ?(?:[-\u2013]|to) ?[0-9]{1,2}|"
    r"(?:<=?|≤|less than|fewer than|under) ?\d{1,2}|\*+|"
    r"suppressed|masked|redacted|withheld|censored|[\[(][a-z][\])]"
)
_SEVENTHS = r"[.,](?:14|28|29|42|43|57|71|85|86)"  # the decimals of a seven-day mean
_DISCONTINUED_DAYS = 3  # a column that is blank on fewer days may only be late


def has_figures(table: Table, roles: tuple[str, ...] = COUNT_FIELDS, every: bool = False) -> Bools:
    """Which rows have a number in any of these roles' columns, or in every one."""
    given = [table.frame[i].str.contains(r"^\d").to_numpy(bool) for i in table.indices(roles)]
    return np.array((np.all if every else np.any)(given, axis=0), dtype=bool)


def zero_discontinued_columns(table: Table, day: Ints) -> Table:
    """Read a column of a sum as zero from the day on which the file stops filling it in."""
    frame = table.frame.copy()
    for role in (role for role in COUNT_FIELDS if len(table.columns.get(role, [])) > 1):
        reported = has_figures(table, (role,))
        for index in table.columns[role]:
            blank = frame[index].str.lower().isin(MISSING).to_numpy()
            last = day[~blank].max(initial=0)
            after = reported & (day > last)
            if not after.any():
                continue
            since = f" after {date.fromordinal(int(last))}" if last else ""
            if len(np.unique(day[after])) >= _DISCONTINUED_DAYS:
                frame[index] = frame[index].mask(after, "0")
                outcome, topic = f"From then on {role} is summed without it", "ended"
            else:
                outcome, topic = f"That leaves the sum for {role} missing", "blank"
            table.warn_misread(
                f'{table.name}: "{table.label(index)}" has no values{since}. {outcome}. If the '
                f"column has ended, take it out of {table.feed.section}.columns.{role}.",
                f"{table.label(index)} {topic}",
            )
    return replace(table, frame=frame)


def read_figures(table: Table) -> Floats:
    """Return values[field, row] for COUNT_FIELDS, as whole numbers, and NaN where missing."""
    table = _blank_masked_cells(table)
    labelled = any(
        label_matches("avg|average|mean", label) for label in table.labels(*COUNT_FIELDS)
    )
    stated = labelled or table.feed.decimal is not None
    means = stated or _shows_means(table)
    values = table.numbers(COUNT_FIELDS, whole=not labelled, means=means)
    rounded = np.where(values < 0, np.floor(values), np.floor(values + 0.5))
    if (fractions := (np.abs(values - rounded) > 1e-6).any(axis=0)).any():
        text = f"{table.cite(np.array(fractions))}: rounded counts with fractions, taken as means."
        if stated:
            table.findings.note(text)
        else:
            table.warn_misread(
                f"{text} A mean lags behind the day's figure. If they are means and not rates, "
                f"settle it by setting {table.feed.section}.decimal.",
                "means",
            )
    return rounded


def _shows_means(table: Table) -> bool:
    """Return whether the cells look like means: several fractions, or one in sevenths.

    A cell such as 1.250 is no evidence, since its point may mark thousands.
    """
    cells = pd.concat([table.all_rows[index] for index in table.indices(COUNT_FIELDS)])
    fractions = cells[cells.str.contains(r"[.,]0*[1-9]\d*(?:e0)?$")]
    fractions = fractions[~fractions.str.fullmatch(r"-?[1-9]\d{0,2}(?:[.,]\d{3})+")]
    return len(fractions) > 1 or bool(fractions.str.contains(_SEVENTHS).any())


def _blank_masked_cells(table: Table) -> Table:
    frame = table.frame.copy()
    for index in table.indices(COUNT_FIELDS):
        cells = frame[index]
        masked = cells.str.fullmatch(_MASKED) | cells.str.fullmatch(rf"{SUPPRESSED}(?:\.0+)?")
        if masked.any():
            frame[index] = cells.mask(masked, "")
            table.warn_misread(
                f'{table.cite(masked)}: "{cells[masked].iloc[0]}" under "{table.label(index)}" '
                "hides a figure, which is read as missing.",
                f"masked {table.label(index)}",
            )
    return replace(table, frame=frame)
