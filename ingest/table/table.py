"""`Table`, which gives a table's cells by role, as text, numbers or dates."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import numpy as np
import pandas as pd

from ingest.feed_settings import Feed
from ingest.findings import Findings, row_numbers
from ingest.table.dates import AmbiguousDate, day_comes_first, local_datetimes
from ingest.table.header import Columns, Header
from ingest.table.numbers import MISSING, decimal_mark, parse_numbers
from model.arrays import Bools, Floats, Ints
from model.errors import InputError

NO_DATE = 0  # in place of an ordinal


@dataclass(frozen=True)
class Table:
    """A table's text cells, and the findings about them. `role in table` tests for a column.

    Only the rows in `frame` are read and checked. The decimal mark and the order of day and month
    are inferred from `all_rows`, which `where` does not narrow.
    """

    name: str
    feed: Feed
    frame: pd.DataFrame  # text cells, indexed by the row's number in the file
    all_rows: pd.DataFrame
    columns: Columns
    filters: dict[int, tuple[str, ...]]  # the values that the feed's `where` asks for, by column
    header: Header
    delimiter: str | None
    findings: Findings
    rows_in_file: int  # before any row was left out
    read_again: Callable[[list[int]], pd.DataFrame]  # reads any columns from the file, by index

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __len__(self) -> int:
        return len(self.frame)

    def label(self, index: int) -> str:
        return self.header.label(index)

    def indices(self, roles: Sequence[str]) -> list[int]:
        """The columns that fill these roles. A role that the table lacks has none."""
        return [index for role in roles for index in self.columns.get(role, [])]

    def labels(self, *roles: str) -> list[str]:
        return [self.label(index) for index in self.indices(roles)]

    @property
    def unread_columns(self) -> dict[int, str]:
        """The labels, by index, of the columns that no role and no setting accounts for."""
        others = set(range(self.header.width)) - {*self.all_rows.columns, *self.header.date_columns}
        others -= self.header.named(self.feed.ignore_columns)
        return {index: self.label(index) for index in sorted(others)}

    def warn_misread(self, text: str, *topics: str) -> None:
        """Call `Findings.warn_misread`, with the feed's name before each topic."""
        self.findings.warn_misread(text, *(f"{self.feed.section}: {topic}" for topic in topics))

    def with_role(self, role: str, cells: "pd.Series[str]") -> Self:
        """Return a copy with one more column, which was computed from the others."""
        frame, index = self.frame.copy(), len(self.header.cells)
        frame[index] = cells
        header = replace(self.header, cells=[*self.header.cells, role])
        columns = self.columns | {role: [index]}
        return replace(self, frame=frame, all_rows=frame, columns=columns, header=header)

    def fresh(self) -> Self:
        """Return a copy with its own findings, so that the table can be checked for another day."""
        return replace(self, findings=deepcopy(self.findings))

    def where(self, mask: "Bools | pd.Series[bool]") -> Self:
        return replace(self, frame=self.frame[mask])

    def cite(self, mask: "Bools | pd.Series[bool]") -> str:
        """Return the start of a message about these rows, such as 'file.csv, rows 4, 9'."""
        return f"{self.name}, {row_numbers(self.frame.index[mask])}"

    def text(self, role: str) -> "pd.Series[str]":
        if role == "region" and self.feed.region is not None:
            return pd.Series(self.feed.region, self.frame.index, dtype="str")
        return self.frame[self.columns[role][0]]

    def is_blank(self, roles: Sequence[str]) -> Bools:
        """The rows that have no value in any column of these roles."""
        cells = [self.frame[index].str.lower().isin(MISSING) for index in self.indices(roles)]
        return np.array(np.all(cells, axis=0), dtype=bool)

    def numbers(self, roles: Sequence[str], whole: bool = False, means: bool = False) -> Floats:
        """Return values[role, row], NaN where missing. A sum with a part missing is missing.

        `whole` says that these are counts, in which a fraction is a fault unless they are `means`.
        """
        decimal = self.feed.decimal or decimal_mark(
            pd.concat([self.all_rows[index] for index in self.indices(roles)]),
            self.delimiter,
            whole,
            self.name,
            f"{self.feed.section}.decimal",
        )
        integral = whole and not means
        values = np.full((len(roles), len(self)), np.nan)
        for position, role in enumerate(roles):
            if role in self:
                parts = np.array([self._column(i, decimal, integral) for i in self.columns[role]])
                # A negative part must not hide in a positive sum.
                negative = (parts < 0).any(axis=0)
                values[position] = np.where(negative, parts.min(axis=0), parts.sum(axis=0))
        return values

    def _column(self, index: int, decimal: str, whole: bool) -> Floats:
        cells = self.frame[index]
        values, unreadable = parse_numbers(cells, decimal)
        if whole:
            unreadable |= (values - values.round()).abs() > 1e-6
        if unreadable.any():
            example = cells[unreadable].iloc[0].removesuffix("e0")[:40]
            self.findings.fault(
                f'{self.cite(unreadable)}: "{example}" under "{self.label(index)}" is not a '
                f"{'whole ' * whole}number. Correct it, or leave it blank."
            )
        return values.mask(unreadable).to_numpy(dtype=float)

    def days(self, role: str) -> Ints:
        """Each row's date as an ordinal, or NO_DATE."""
        codes, moments = self._moments(role)
        return np.array([at.toordinal() if at else NO_DATE for at in moments], np.int64)[codes]

    def seconds(self, role: str) -> Floats:
        """Each row's date and time in seconds since the year 1, or NaN."""
        codes, moments = self._moments(role)
        seconds = [(at - datetime.min).total_seconds() if at else np.nan for at in moments]
        return np.array(seconds)[codes]

    def _moments(self, role: str) -> tuple[Ints, list[datetime | None]]:
        """Parse each distinct cell once. Return each row's index into the results, and those."""
        index = self.columns[role][0]
        column = self.all_rows[index]
        cells = pd.Index(column.unique())
        try:
            order = self.feed.date_order
            day_first = order == "day-first" if order else day_comes_first(cells)
        except AmbiguousDate as error:
            cell = str(error)
            raise InputError(
                f"{self.name}, row {column.index[column == cell][0]}: nothing settles whether "
                f'"{cell}" has its day or its month first. Set {self.feed.section}.date_order to '
                '"day-first" or "month-first".'
            ) from None
        key = self.header.keys[index]
        in_utc = key.endswith("utc") or key.startswith("utc")
        moments = local_datetimes(cells, day_first, self.feed.timezone, in_utc)
        codes, used = pd.factorize(self.text(role))
        return cells.get_indexer(used).astype(np.int64)[codes], moments

    def bad_date_message(self, role: str, mask: Bools) -> str:
        cell = self.text(role)[mask].iloc[0]
        what = "the date is missing" if cell.lower() in MISSING else f'"{cell[:40]}" is not a date'
        return f"{self.cite(mask)}: {what}. Write it like 2020-04-30."
