"""A table's cells by role, read as text, numbers or dates."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import numpy as np
import pandas as pd

from ingest.feed_settings import Feed
from ingest.findings import Findings, row_numbers
from ingest.table.dates import AmbiguousDate, day_comes_first, local_moments
from ingest.table.header import Columns, Header
from ingest.table.numbers import MISSING, decimal_mark, parse_numbers
from model.arrays import Bools, Floats, Ints
from model.errors import InputError

NO_DATE = 0


@dataclass(frozen=True)
class Table:
    """Only the rows in `frame` are judged, but all rows show how the file writes its values."""

    name: str
    feed: Feed
    frame: pd.DataFrame  # text cells, indexed by the row's number in the file
    everything: pd.DataFrame
    columns: Columns
    header: Header
    delimiter: str | None
    findings: Findings
    length: int  # of the file's table, before any row was left out
    read_again: Callable[[list[int]], pd.DataFrame]  # any columns, by row number

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __len__(self) -> int:
        return len(self.frame)

    def label(self, index: int) -> str:
        return self.header.cells[index].strip()

    @property
    def unread(self) -> dict[int, str]:
        """The columns that fill no role and pick no rows, with their labels."""
        others = set(range(self.header.width)) - {*self.everything.columns, *self.header.across}
        return {index: self.label(index) for index in sorted(others)}

    def doubt(self, text: str, *topics: str) -> None:
        self.findings.doubt(text, *(f"{self.feed.section}: {topic}" for topic in topics))

    def with_role(self, role: str, cells: "pd.Series[str]") -> Self:
        """With a column that was worked out from the others."""
        frame, index = self.frame.copy(), len(self.header.cells)
        frame[index] = cells
        header = replace(self.header, cells=[*self.header.cells, role])
        columns = self.columns | {role: [index]}
        return replace(self, frame=frame, everything=frame, columns=columns, header=header)

    def fresh(self) -> Self:
        """A copy with findings of its own, to judge for another day."""
        return replace(self, findings=deepcopy(self.findings))

    def where(self, mask: "Bools | pd.Series[bool]") -> Self:
        return replace(self, frame=self.frame[mask])

    def at(self, mask: "Bools | pd.Series[bool]") -> str:
        """'file.csv, rows 4, 9', to start a message with."""
        return f"{self.name}, {row_numbers(self.frame.index[mask])}"

    def text(self, role: str) -> "pd.Series[str]":
        if role == "region" and self.feed.region is not None:
            return pd.Series(self.feed.region, self.frame.index, dtype="str")
        return self.frame[self.columns[role][0]]

    def numbers(self, roles: Sequence[str], whole: bool = False, means: bool = False) -> Floats:
        """[role, row], NaN where missing. A sum with a part missing is missing.

        `whole` says that these are counts, which may have fractions only if they are `means`.
        """
        indices = [index for role in roles for index in self.columns.get(role, [])]
        decimal = self.feed.decimal or decimal_mark(
            pd.concat([self.everything[index] for index in indices]),
            self.delimiter,
            whole,
            self.name,
            f"{self.feed.section}.decimal",
        )
        found = np.full((len(roles), len(self)), np.nan)
        for row, role in enumerate(roles):
            if role in self:
                parts = np.array(
                    [
                        self._column(index, decimal, whole and not means)
                        for index in self.columns[role]
                    ]
                )
                # A negative part must not hide in a positive sum.
                found[row] = np.where((parts < 0).any(axis=0), parts.min(axis=0), parts.sum(axis=0))
        return found

    def _column(self, index: int, decimal: str, whole: bool) -> Floats:
        cells = self.frame[index]
        values, unreadable = parse_numbers(cells, decimal)
        if whole:
            unreadable |= (values - values.round()).abs() > 1e-6
        if unreadable.any():
            self.findings.fault(
                f'{self.at(unreadable)}: "{cells[unreadable].iloc[0].removesuffix("e0")[:40]}" '
                "under "
                f'"{self.label(index)}" is not a {"whole " * whole}number. Correct it, or leave '
                "it blank."
            )
        return values.mask(unreadable).to_numpy(dtype=float)

    def days(self, role: str) -> Ints:
        """Each row's date as an ordinal, or NO_DATE."""
        codes, moments = self._moments(role)
        return np.array([at.toordinal() if at else NO_DATE for at in moments], np.int64)[codes]

    def seconds(self, role: str) -> Floats:
        """Each row's date and time as one rising number, or NaN."""
        codes, moments = self._moments(role)
        return np.array([(at - datetime.min).total_seconds() if at else np.nan for at in moments])[
            codes
        ]

    def _moments(self, role: str) -> tuple[Ints, list[datetime | None]]:
        """Each distinct cell is parsed once."""
        index = self.columns[role][0]
        everything = self.everything[index]
        cells = pd.Index(everything.unique())
        try:
            order = self.feed.date_order
            day_first = order == "day-first" if order else day_comes_first(cells)
        except AmbiguousDate as error:
            cell = str(error)
            raise InputError(
                f"{self.name}, row {everything.index[everything == cell][0]}: nothing settles "
                f'whether "{cell}" '
                f"has its day or its month first. Set {self.feed.section}.date_order to "
                '"day-first" or "month-first".'
            ) from None
        in_utc = self.header.keys[index].endswith("utc") or self.header.keys[index].startswith(
            "utc"
        )
        moments = local_moments(cells, day_first, self.feed.timezone, in_utc)
        codes, used = pd.factorize(self.text(role))
        return cells.get_indexer(used).astype(np.int64)[codes], moments

    def not_dates(self, role: str, mask: Bools) -> str:
        cell = self.text(role)[mask].iloc[0]
        what = "the date is missing" if cell.lower() in MISSING else f'"{cell[:40]}" is not a date'
        return f"{self.at(mask)}: {what}. Write it like 2020-04-30."
