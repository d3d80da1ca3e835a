"""The columns that fill no role, but whose name or values could change what a row means.

A reader takes out those that it understands. If it cannot settle one, it names the column, says
what it may mean, and gives the setting to paste.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd

from ingest.findings import quoted
from ingest.places import place_key
from ingest.table.dates import looks_like_date
from ingest.table.header import as_toml, label_matches
from ingest.table.numbers import parse_numbers
from ingest.table.table import Table
from model.arrays import Bools, Floats, Ints
from model.errors import InputError

# Patterns for cells, which are compared without case, accents and punctuation.
BLANK = r"|n a|nan|nat|null|none|0000 00 00(?: 00 00 00)?"
YES = r"y|yes|t|true|x|1|1 0|j|ja|wahr|oui|vrai|si|sim"
NO = rf"{BLANK}|n|no|f|false|0|0 0|nein|nee|falsch|non|faux|nao"


@dataclass(frozen=True)
class OtherColumn:
    table: Table
    index: int
    cells: "pd.Series[str]"  # one for each of the table's rows

    @property
    def label(self) -> str:
        return self.table.label(self.index)

    @property
    def is_picked(self) -> bool:
        """Whether `where` lists its values, which settles every question about them."""
        return self.index in self.table.filters

    def named(self, pattern: str) -> bool:
        return label_matches(pattern, self.label)

    def holds(self, pattern: str) -> Bools:
        return self._passes(lambda cell: re.fullmatch(pattern, place_key(cell)))

    def _passes(self, test: Callable[[str], object]) -> Bools:
        return self.cells.isin([cell for cell in self.cells.unique() if test(cell)]).to_numpy(bool)

    @cached_property
    def given(self) -> Bools:
        return ~self.holds(BLANK)

    @cached_property
    def numbers(self) -> Floats:
        return parse_numbers(self.cells, self.table.feed.decimal or ".")[0].to_numpy(float)

    @property
    def days(self) -> Ints:
        return self.table.with_role("other", self.cells).days("other")

    @property
    def holds_numbers(self) -> bool:
        return bool(self.given.any() and not np.isnan(self.numbers[self.given]).any())

    @property
    def holds_dates(self) -> bool:
        return bool(self.given.any() and self._passes(looks_like_date)[self.given].all())

    @property
    def is_flag(self) -> bool:
        return bool(self.holds(f"{YES}|{NO}").all())

    def values(self, rows: Bools) -> list[str]:
        return list(self.cells[rows].unique())

    def as_role(self, role: str) -> str:
        """The setting that reads the column in this role."""
        return f"columns.{role} = {as_toml([self.label])}"

    def picking(self, values: Sequence[str]) -> str:
        """The setting that reads only the rows with these values."""
        where = self.table.feed.where | {self.label: values}
        pairs = (f"{as_toml([name])} = {as_toml(values)}" for name, values in where.items())
        return f"where = {{{', '.join(pairs)}}}"

    def warn(self, rows: Bools, doubt: str, setting: str) -> None:
        """Warn in every report, until a setting says what the column means."""
        if rows.any() and not self.is_picked:
            section = self.table.feed.section
            self.table.warn_misread(
                f"{self._about(rows, doubt)} If so, set {section}.{setting}. If the column does "
                f"not matter, set {section}.{ignoring(self.table, self.label)}.",
                f"unread {self.label}",
            )

    def refuse(self, rows: Bools, doubt: str, setting: str) -> NoReturn:
        to_ignore = ignoring(self.table, self.label)
        raise InputError(
            f"{self._about(rows, doubt)} If the column does not matter, put {to_ignore} under "
            f"[{self.table.feed.section}] in the settings. Otherwise put this there:\n{setting}"
        )

    def _about(self, rows: Bools, doubt: str) -> str:
        shown = quoted((value[:40] for value in self.values(rows)), 3)
        shown = "a blank" if shown == '""' else shown
        return f'{self.table.cite(rows)}: {shown} under "{self.label}" {doubt}.'


def ignoring(table: Table, label: str) -> str:
    return f"ignore_columns = {as_toml([*table.feed.ignore_columns, label])}"


class OtherColumns:
    """The table's other columns, and those that `where` picks rows by."""

    def __init__(self, table: Table, only: Collection[int] | None = None) -> None:
        ignored = table.header.named(table.feed.ignore_columns)
        indices = sorted({*table.unread_columns, *table.filters} - ignored)
        indices = [i for i in indices if i < table.header.width and (only is None or i in only)]
        self._columns = []
        if indices and len(table):
            frame = table.read_again(indices).loc[table.frame.index]
            self._columns = [OtherColumn(table, index, frame[index]) for index in indices]

    def __iter__(self) -> Iterator[OtherColumn]:
        return iter(self._columns)

    def take(self, test: Callable[[OtherColumn], object]) -> list[OtherColumn]:
        """Remove and return the columns that pass the test."""
        taken = {column.index: column for column in self._columns if test(column)}
        self._columns = [column for column in self._columns if column.index not in taken]
        return list(taken.values())
