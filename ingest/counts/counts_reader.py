"""From a table's rows to one count for each region and day."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ingest.counts import sites
from ingest.counts.column_warnings import (
    doubt_admissions,
    doubt_unread_date,
    doubt_zone,
    note_columns,
)
from ingest.counts.coordinates import coordinates
from ingest.counts.figures import FIELDS, figures, has_figures, without_ended_parts
from ingest.counts.region_rows import by_county, region_names, without_national_total
from ingest.counts.repeated_rows import one_row_a_day
from ingest.feed_settings import CountsFeed
from ingest.fetch.document import Document
from ingest.table.future_rows import tell_of_later_rows
from ingest.table.table import NO_DATE, Table
from ingest.table.truncation import warn_if_truncated
from model.arrays import Bools, Floats
from model.errors import InputError
from model.ledger.books import Count
from model.ledger.position import HISTORY_DAYS

EarlierFiles = Iterable[
    tuple[Document, date]
]  # the files before, newest first, each with its plan date


@dataclass(frozen=True)
class RegionCounts:
    table: Table
    counts: tuple[Count, ...]  # by region, then date
    dated: bool
    issued: date | None
    coordinates: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class CountsReader:
    table_in: Callable[[Document], Table]
    feed: CountsFeed
    aliases: Mapping[str, str]
    known: Collection[str]  # regions that keep their spelling

    def read(self, document: Document, today: date | None, earlier: EarlierFiles) -> RegionCounts:
        """The counts that bear on today, or all of them."""
        table = by_county(self.table_in(document))
        note_columns(table)
        warn_if_truncated(table, document)
        doubt_unread_date(table)
        doubt_zone(table)
        doubt_admissions(table)
        frame, places = self._by_site(table, document, today)
        if frame["site"].any():
            whole_history = not sites.is_snapshot(frame) and (
                np.ptp(frame["day"].to_numpy()) >= self.feed.carry_days
            )
            before = () if whole_history else self._earlier_sites(earlier)
            frame = sites.summed(table, frame, before, self.feed.carry_days)
            frame = frame[_is_recent(frame, frame["ventilators"].notna().to_numpy(), today)]
        frame = without_national_total(table, frame)
        counts = _as_counts(frame)
        dated = _is_dated(table)
        issued = max((c.date for c in counts), default=None) if dated else _released(document)
        regions = set(frame["region"])
        return RegionCounts(
            table, counts, dated, issued, {r: places[r] for r in places if r in regions}
        )

    def _by_site(
        self, table: Table, document: Document, today: date | None
    ) -> tuple[pd.DataFrame, dict[str, tuple[float, float]]]:
        """A row for each site and day. Until then, `frame` keeps in step with the table's rows."""
        frame = region_names(table, self.feed, self.aliases, self.known).to_frame("region")
        frame = frame.join(sites.site_names(table, frame["region"], self.aliases))
        undated = (_released(document) or today or date.max).toordinal()
        frame["day"] = table.days("date") if _is_dated(table) else undated

        table, frame = _only(table, frame, frame["region"].notna().to_numpy())
        table, frame = _only(table, frame, _named(table, frame))
        table, frame = _only(table, frame, _until(table, frame, today))
        places = coordinates(table, frame)
        table = without_ended_parts(table, frame["day"].to_numpy())
        has_sites = frame["site"].any()
        if not (has_sites and sites.is_snapshot(frame)):
            lead = next(role for role in ("ventilators", "in_use", "waiting") if role in table)
            margin = self.feed.carry_days + sites.DAYS_MOURNED if has_sites else 0
            recent = _is_recent(frame, has_figures(table, (lead,), every=True), today, margin)
            table, frame = _only(table, frame, recent)

        values = figures(table)
        _judge_negatives(table, frame, values)
        frame[list(FIELDS)] = np.where(values < 0, np.nan, values).T
        frame = one_row_a_day(table, frame)
        return sites.without_subtotals(table, frame) if has_sites else frame, places

    def _earlier_sites(self, earlier: EarlierFiles) -> Iterator[pd.DataFrame]:
        for document, day in earlier:
            try:
                yield self._by_site(by_county(self.table_in(document)), document, day)[0]
            except InputError:
                continue  # the settings have changed since, and no longer read it


def _as_counts(frame: pd.DataFrame) -> tuple[Count, ...]:
    values = frame[list(FIELDS)].to_numpy(float).T
    whole = np.nan_to_num(values).astype(np.int64).astype(object)
    whole[np.isnan(values)] = None
    days = map(date.fromordinal, frame["day"].tolist())
    return tuple(map(Count, frame["region"].tolist(), days, *whole))


def _only(table: Table, frame: pd.DataFrame, mask: Bools) -> tuple[Table, pd.DataFrame]:
    return table.where(mask), frame[mask]


def _is_dated(table: Table) -> bool:
    return "date" in table and bool((table.text("date") != "").any())


def _released(document: Document) -> date | None:
    return document.issued if document.picked_by_date else None


def _named(table: Table, frame: pd.DataFrame) -> Bools:
    """A nameless row is skipped only if newer rows follow it."""
    nameless, day = (frame["region"] == "").to_numpy(), frame["day"].to_numpy()
    newest = day[~nameless].max(initial=NO_DATE)
    if (current := nameless & ((day >= newest) | (day == NO_DATE))).any():
        raise InputError(
            f"{table.at(current)}: the region is not named. Fill it in, or delete the row."
        )
    text = "skipped an earlier row that names no region."
    if (recent := nameless & (day > newest - HISTORY_DAYS)).any():
        table.doubt(f"{table.at(recent)}: {text} Fill it in, or delete the row.", "nameless rows")
    elif nameless.any():
        table.findings.note(f"{table.at(nameless)}: {text}")
    return np.array(~nameless)


def _until(table: Table, frame: pd.DataFrame, today: date | None) -> Bools:
    """The rows with a date that is not after today."""
    day = frame["day"].to_numpy()
    if (undated := day == NO_DATE).any():
        table.findings.fault(table.not_dates("date", undated))
    later = day > (today or date.max).toordinal()
    if (undated | later).all() and len(frame):
        if undated.all():
            raise InputError(table.findings.faults[-1])
        first = date.fromordinal(day[later].min())
        raise InputError(
            f"{table.name}: its first count is dated {first}, after the plan date {today}."
        )
    if today and later.any():
        filled = later & has_figures(table)
        tell_of_later_rows(table.where(filled), day[filled], today)
    return np.array(~undated & ~later)


def _is_recent(frame: pd.DataFrame, counted: Bools, today: date | None, margin: int = 0) -> Bools:
    """The last weeks, and each region's newest count however old; with a margin before both."""
    if today is None:
        return np.ones(len(frame), dtype=bool)
    day = frame["day"] + margin
    newest = frame["day"].where(counted).groupby(frame["region"]).transform("max")
    return ((day > today.toordinal() - HISTORY_DAYS) | ~(day < newest)).to_numpy(bool)


def _judge_negatives(table: Table, frame: pd.DataFrame, values: Floats) -> None:
    """A negative count is a fault, except in a side column of a day that a newer row follows."""
    followed = (frame["day"] < frame.groupby("region")["day"].transform("max")).to_numpy()
    negative = (values < 0).sum(axis=0) > 0
    harmless = negative & followed & ~(values[FIELDS.index("ventilators")] < 0)
    if harmless.any():
        table.doubt(
            f"{table.at(harmless)}: a negative count on an earlier day is read as missing.",
            "negative counts",
        )
    if (harmful := negative & ~harmless).any():
        table.findings.fault(
            f"{table.at(harmful)}: a count is negative. Correct it, or leave it blank."
        )
