"""Numbers as people write them. A file is read under one convention, which it must show."""

import numpy as np
import pandas as pd

from model.errors import InputError

MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "-",
    "--",
    "\u2013",
    "\u2014",
    ".",
    "#n/a",
}
SUPPRESSED = -999999
LARGEST = 1e9

_GAPS = " '\u2019"


def _written_with(decimal: str) -> str:
    group = ("," if decimal == "." else ".") + _GAPS
    return (
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    )


def decimal_mark(
    cells: "pd.Series[str]", delimiter: str | None, whole: bool, where: str, key: str
) -> str:
    """The mark that the cells of all number columns, indexed by row, show to be the decimal one."""
    marked = cells[cells.str.contains("[.,]") & ~cells.str.contains("[eE]")]
    point, comma = (marked.str.fullmatch(_written_with(mark)) for mark in ".,")
    only_point, only_comma = marked[point & ~comma], marked[comma & ~point]
    if len(only_point) != len(only_comma):
        # The few cells that disagree are then unreadable, and named if they matter.
        return "." if len(only_point) > len(only_comma) else ","
    either = marked[point & comma]
    if not len(either) and not len(only_point):
        return "."
    if not len(only_point):
        with_comma = either.str.contains(",")
        digits = cells.str.contains(r"\d")
        # If every number ends in a mark and three zeros, they may well be printed decimals.
        padded = len(either) == digits.sum() and either.str.endswith("000").all()
        if delimiter == "," and not with_comma.any():
            if not whole or padded or not either.str.endswith("000").any():
                return "."
        elif with_comma.all() and (whole or delimiter == ",") and (delimiter == "," or not padded):
            return "."
        elif not with_comma.any() and whole and not padded:
            return ","
    shown = either if len(either) else only_comma
    raise InputError(
        f'{where}, row {shown.index[0]}: nothing settles whether the mark in "{shown.iloc[0]}" '
        f'is for decimals or thousands. Set {key} to "." or ",", whichever marks decimals.'
    )


def parse_numbers(
    cells: "pd.Series[str]", decimal: str
) -> tuple["pd.Series[float]", "pd.Series[bool]"]:
    """The values, NaN where missing or unreadable; and which cells were unreadable."""
    group = "," if decimal == "." else "."
    plain = cells.str.replace(f"[{group}{_GAPS}]", "", regex=True).str.replace(decimal, ".")
    plain = plain.where(cells.str.fullmatch(_written_with(decimal)))
    exponent = cells.str.fullmatch(r"[-+]?\d+(?:[.,]\d*)?[eE][-+]?\d{1,3}")
    values = plain.mask(exponent, cells.str.replace(",", ".")).astype(float)
    unreadable = (values.isna() & ~cells.str.lower().isin(MISSING)) | (values.abs() > LARGEST)
    return values.mask(unreadable | (values == SUPPRESSED), np.nan), unreadable
