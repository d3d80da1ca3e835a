"""Parses numbers as people write them. One decimal mark is inferred for the whole file."""

import numpy as np
import pandas as pd

from model.errors import InputError

_DASHES = {"-", "--", "\u2013", "\u2014"}
MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", ".", "#n/a", *_DASHES}
SUPPRESSED = -999999  # what some publishers write for a withheld figure
LARGEST = 1e9

_GROUP_SPACERS = " '\u2019"


def _number_pattern(decimal: str) -> str:
    group = ("," if decimal == "." else ".") + _GROUP_SPACERS
    return (
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    )


def decimal_mark(
    cells: "pd.Series[str]", delimiter: str | None, whole: bool, file_name: str, setting: str
) -> str:
    """Infer the decimal mark from the cells of all number columns, indexed by row number.

    `whole` says that the cells are counts. If the mark is unclear, the error names `setting`.
    """
    marked = cells[cells.str.contains("[.,]") & ~cells.str.contains("[eE]")]
    point, comma = (marked.str.fullmatch(_number_pattern(mark)) for mark in ".,")
    only_point, only_comma = marked[point & ~comma], marked[comma & ~point]
    if len(only_point) != len(only_comma):
        # The few cells that disagree are then unreadable, and named if they matter.
        return "." if len(only_point) > len(only_comma) else ","
    ambiguous = marked[point & comma]
    if only_point.empty:
        mark = "." if ambiguous.empty else _likely_mark(ambiguous, cells, delimiter == ",", whole)
        if mark:
            return mark
    shown = only_comma if ambiguous.empty else ambiguous
    raise InputError(
        f'{file_name}, row {shown.index[0]}: nothing settles whether the mark in "{shown.iloc[0]}" '
        f'is for decimals or thousands. Set {setting} to "." or ",", whichever marks decimals.'
    )


def _likely_mark(
    ambiguous: "pd.Series[str]", cells: "pd.Series[str]", comma_separated: bool, whole: bool
) -> str | None:
    """Return the decimal mark where every marked cell, like 1,250, can be read both ways."""
    with_comma, ends_in_zeros = ambiguous.str.contains(","), ambiguous.str.endswith("000")
    # If every number ends in a mark and three zeros, they may well be printed decimals.
    padded = len(ambiguous) == cells.str.contains(r"\d").sum() and ends_in_zeros.all()
    grouped_counts = whole and not padded
    if with_comma.all():
        return "." if comma_separated or grouped_counts else None
    if with_comma.any():
        return None
    if comma_separated:
        return None if grouped_counts and ends_in_zeros.any() else "."
    return "," if grouped_counts else None


def parse_numbers(
    cells: "pd.Series[str]", decimal: str
) -> tuple["pd.Series[float]", "pd.Series[bool]"]:
    """The values, NaN where missing or unreadable; and which cells were unreadable."""
    group = "," if decimal == "." else "."
    plain = cells.str.replace(f"[{group}{_GROUP_SPACERS}]", "", regex=True).str.replace(
        decimal, "."
    )
    plain = plain.where(cells.str.fullmatch(_number_pattern(decimal)))
    exponent = cells.str.fullmatch(r"[-+]?\d+(?:[.,]\d*)?[eE][-+]?\d{1,3}")
    values = plain.mask(exponent, cells.str.replace(",", ".")).astype(float)
    unreadable = (values.isna() & ~cells.str.lower().isin(MISSING)) | (values.abs() > LARGEST)
    return values.mask(unreadable | (values == SUPPRESSED), np.nan), unreadable
