"""Finds the rows that may be a table's header, and matches their columns to roles.

A role is what a column means to a reader, such as "region" or "date". The usual names for a role
are written as one string of `column_key`s, separated by spaces, the preferred one first.
"""

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ingest.table.dates import is_written_date, looks_like_date
from ingest.table.file_formats import NumberedRow
from ingest.table.numbers import MISSING

Columns = dict[str, list[int]]  # role -> the columns that fill it; several are summed
REGION_NAMES = (
    "region regionname locationname state statename location province jurisdiction area county "
    "country name place statecode stateabbr stateabbrv postalcode fips statefips fipscode code "
    "countyname district districtname healthregion areaname"
)
DATE_NAMES = "date datereported reportdate reportingdate asof asofdate snapshotdate day timestamp"
HEADER_SEARCH_ROWS = 60
SAMPLE_ROWS = 20
_NUMERIC = re.compile(r"\s*[-+.,<]?\d")
_FIGURE = re.compile(r"[-+<]?[\d.,'\s]+(?:e[-+]?\d+)?")


def column_key(name: str) -> str:
    """A column name without its case, spaces and punctuation. `Beds %` is not `Beds`."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"(?<!\d)%", "pct", plain))


def label_words(label: str) -> str:
    """Return the label as lower-case words: 'TotalVents_2020' becomes 'total vents 2020'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", label)
    return " ".join(re.findall(r"[^\W_]+|%", spaced.casefold()))


def label_matches(pattern: str, label: str) -> bool:
    """Return whether the regular expression matches whole words of the label."""
    return bool(re.search(rf"(?<!\S)(?:{pattern})(?!\S)", label_words(label)))


def used_columns(columns: Columns) -> set[int]:
    return {index for indices in columns.values() for index in indices}


def as_toml(names: Sequence[str]) -> str:
    """One column's name or value, or a list of them, as it is written in the settings."""
    return json.dumps(names[0] if len(names) == 1 else names, ensure_ascii=False)


@dataclass(frozen=True)
class Header:
    cells: Sequence[str]
    row_number: int = 0  # the last one, if the header takes several rows
    above: Sequence[NumberedRow] = ()
    below: Sequence[NumberedRow] = ()  # only the first SAMPLE_ROWS
    # Columns headed by a date. They are unpivoted into `date` and `value`, the last two `cells`.
    date_columns: tuple[int, ...] = ()

    @cached_property
    def keys(self) -> list[str]:
        return [column_key(cell) for cell in self.cells]

    @property
    def width(self) -> int:
        """The number of columns in the file, without the two that unpivoting adds."""
        return len(self.cells) - 2 * bool(self.date_columns)

    @property
    def labels(self) -> list[str]:
        """The cells that could head a column."""
        cells = filter(None, map(str.strip, self.cells))
        return [cell for cell in cells if not _NUMERIC.match(cell) or is_written_date(cell)]

    @property
    def titles(self) -> list[str]:
        return [cell.strip() for _, cells in self.above for cell in cells if cell.strip()]

    def label(self, index: int) -> str:
        return self.cells[index].strip()

    def sample(self, index: int) -> list[str]:
        """The column's first few values."""
        cells = (cells[index].strip() for _, cells in self.below if index < len(cells))
        return [cell for cell in cells if cell.lower() not in MISSING]

    def holds_dates(self, index: int) -> bool:
        sample = self.sample(index)
        return sum(map(looks_like_date, sample)) > len(sample) / 2

    def holds_numbers(self, index: int) -> bool:
        sample = self.sample(index)
        numbers = sum(map(bool, map(_FIGURE.fullmatch, sample)))
        return numbers > len(sample) / 2 and not self.holds_dates(index)

    def find(self, names: str) -> list[int]:
        """Return [index] of the column with the first of these space-separated keys, or []."""
        return next(([self.keys.index(key)] for key in names.split() if key in self.keys), [])

    def named(self, labels: Sequence[str]) -> set[int]:
        """The columns that have any of these labels."""
        wanted = set(map(column_key, labels))
        return {index for index, key in enumerate(self.keys) if key in wanted}

    def roles(
        self, names: Mapping[str, str], mapping: Mapping[str, Sequence[str]]
    ) -> Columns | None:
        """Return each role's columns, from the user's `mapping` or else by the usual `names`.

        The result is None if the mapping names a column that the header lacks.
        """
        mapped = {
            role: [index for name in wanted for index in self.find(column_key(name))]
            for role, wanted in mapping.items()
        }
        if any(len(mapped[role]) < len(wanted) for role, wanted in mapping.items()):
            return None
        taken = used_columns(mapped)
        usual = {
            role: [i for i in self.find(keys) if i not in taken] for role, keys in names.items()
        }
        return {role: indices for role, indices in (usual | mapped).items() if indices}


def candidate_headers(rows: Sequence[NumberedRow]) -> Iterator[Header]:
    """Yield each way to read a header in a sheet's first rows, from the top."""
    for top, (_, cells) in enumerate(rows[:HEADER_SEARCH_ROWS]):
        last = top
        while last + 1 < len(rows) and _subdivides(rows[last + 1][1], cells):
            last += 1
            cells = _stacked(cells, rows[last][1])
        header = Header(cells, rows[last][0], rows[:top], rows[last + 1 : last + 1 + SAMPLE_ROWS])
        yield header
        # Where the region's label is in the lower row, the upper one may be only a title.
        over = rows[top - 1][1] if top else ()
        if over and not over[0].strip() and _are_labels(cells) and _merged_labels(over, cells):
            yield replace(header, cells=_stacked(over, cells))


def with_dates_across(header: Header, min_dates: int) -> Header | None:
    """Return the header for unpivoting a table that has a column for each day, or else None."""
    days = tuple(i for i, cell in enumerate(header.cells) if is_written_date(cell.strip()))
    figures = [i for i, cell in enumerate(header.cells) if _NUMERIC.match(cell) and i not in days]
    if len(days) < min_dates or figures or {"date", "value"} & set(header.keys):
        return None
    return replace(header, cells=[*header.cells, "date", "value"], date_columns=days)


def _are_labels(cells: Sequence[str]) -> bool:
    return not any(_NUMERIC.match(cell) for cell in cells)


def _subdivides(lower: Sequence[str], upper: Sequence[str]) -> bool:
    """Return whether `lower` is a second header row, which splits merged cells of `upper`."""
    first = next((i for i, cell in enumerate(upper) if cell.strip()), len(lower))
    return (
        first < len(lower)
        and lower[first].strip() in ("", upper[first].strip())
        and _are_labels(lower)
        and bool(_merged_labels(upper, lower))
    )


def _merged_labels(upper: Sequence[str], lower: Sequence[str]) -> dict[int, str]:
    """The columns that share an upper label, as merged cells do, each with that label."""
    spans: dict[int, str] = {}
    label = ""
    for i, cell in enumerate(lower):
        own = upper[i].strip() if i < len(upper) else ""
        if label and own in ("", label) and cell.strip().lower() not in MISSING:
            spans[i - 1] = spans[i] = label
        else:
            label = own
    return spans


def _stacked(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Join two header rows into one: "Ventilators" over "Free" becomes "Ventilators Free"."""
    spans, width = _merged_labels(upper, lower), max(len(upper), len(lower))
    upper, lower = ([*cells, *[""] * (width - len(cells))] for cells in (upper, lower))
    return [
        f"{spans[i]} {lower[i].strip()}".strip() if i in spans else upper[i].strip() or lower[i]
        for i in range(width)
    ]
