"""Turns the rows of an inventory or a census into one count for each region and day."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ingest.counts import sites
from ingest.counts.closed_sites import with_closed_sites_emptied
from ingest.counts.column_warnings import (
    note_columns,
    warn_if_admissions,
    warn_if_date_unread,
    warn_if_in_use_includes_others,
    warn_if_wrong_zone,
)
from ingest.counts.coordinates import coordinates
from ingest.counts.count_values import (
    COUNT_FIELDS,
    has_figures,
    read_figures,
    zero_discontinued_columns,
)
from ingest.counts.double_counts import without_subtotals
from ingest.counts.kinds import refuse_mixed_kinds
from ingest.counts.listed_twice import warn_if_listed_twice
from ingest.counts.region_rows import (
    refuse_dates_as_places,
    region_names,
    with_counties_as_regions,
    without_national_total,
    without_placeholders,
)
from ingest.counts.repeated_rows import one_row_a_day
from ingest.feed_settings import CountsFeed
from ingest.fetch.document import Document
from ingest.table.table import NO_DATE, Table
from ingest.table.unread_rows import report_future_rows, warn_if_truncated
from model.arrays import Bools, Floats
from model.errors import InputError
from model.ledger.position import HISTORY_DAYS
from model.ledger.records import Count

EarlierFiles = Iterable[tuple[Document, date]]  # newest first, each with its plan date


@dataclass(frozen=True)
class RegionCounts:
    table: Table
    counts: tuple[Count, ...]  # by region, then date
    dated: bool
    issued: date | None
    coordinates: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class CountsReader:
    """The steps that reading an inventory and reading a census share."""

    open_table: Callable[[Document], Table]
    feed: CountsFeed
    aliases: Mapping[str, str]
    known: Collection[str]  # regions that keep their spelling
    depots: Collection[str] = ()

    def read(self, document: Document, today: date | None, earlier: EarlierFiles) -> RegionCounts:
        """Return the counts needed to plan `today`, or all counts if `today` is None."""
        table = with_counties_as_regions(self.open_table(document))
        refuse_dates_as_places(table)
        note_columns(table)
        warn_if_truncated(table, document)
        warn_if_date_unread(table)
        warn_if_wrong_zone(table)
        warn_if_admissions(table)
        frame, positions = self._by_site(table, document, today)
        if frame["site"].any():
            whole_history = not sites.is_snapshot(frame) and (
                np.ptp(frame["day"].to_numpy()) >= self.feed.carry_days
            )
            before = () if whole_history else self._earlier_sites(earlier)
            frame = sites.sum_to_regions(table, frame, before, self.feed.carry_days)
            frame = frame[_is_recent(frame, frame["ventilators"].notna().to_numpy(), today)]
        frame = without_national_total(table, without_placeholders(table, frame), self.depots)
        counts = _as_counts(frame)
        warn_if_in_use_includes_others(table, counts)
        dated = _is_dated(table)
        issued = max((c.date for c in counts), default=None) if dated else _release_date(document)
        regions = set(frame["region"])
        return RegionCounts(
            table, counts, dated, issued, {r: positions[r] for r in positions if r in regions}
        )

    def _by_site(
        self, table: Table, document: Document, today: date | None
    ) -> tuple[pd.DataFrame, dict[str, tuple[float, float]]]:
        """Return a frame with one row for each site and day, and each region's coordinates.

        Until `one_row_a_day`, the frame has a row for each of the table's, in the same order.
        """
        frame = region_names(table, self.feed, self.aliases, [*self.known, *self.depots]).to_frame(
            "region"
        )
        kinds = refuse_mixed_kinds(table, frame["region"])
        frame = frame.join(sites.site_names(table, frame["region"], self.aliases, kinds))
        undated = (_release_date(document) or today or date.max).toordinal()
        frame["day"] = table.days("date") if _is_dated(table) else undated

        table, frame = _keep(table, frame, frame["region"].notna().to_numpy())
        table, frame = _keep(table, frame, _named_rows(table, frame))
        table, frame = _keep(table, frame, _rows_up_to(table, frame, today))
        positions = coordinates(table, frame)
        table = zero_discontinued_columns(table, frame["day"].to_numpy())
        has_sites = frame["site"].any()
        if not (has_sites and sites.is_snapshot(frame)):
            main_role = next(role for role in ("ventilators", "in_use", "waiting") if role in table)
            margin = self.feed.carry_days + sites.DROPPED_SITE_WARNING_DAYS if has_sites else 0
            recent = _is_recent(frame, has_figures(table, (main_role,), every=True), today, margin)
            table, frame = _keep(table, frame, recent)

        values = read_figures(table)
        _check_negatives(table, frame, values)
        frame[list(COUNT_FIELDS)] = np.where(values < 0, np.nan, values).T
        frame = with_closed_sites_emptied(table, frame)
        if has_sites:
            warn_if_listed_twice(table, frame, self.feed.distinct_sites)
        frame = one_row_a_day(table, frame)
        return without_subtotals(table, frame) if has_sites else frame, positions

    def _earlier_sites(self, earlier: EarlierFiles) -> Iterator[pd.DataFrame]:
        for document, day in earlier:
            try:
                table = with_counties_as_regions(self.open_table(document))
                yield self._by_site(table, document, day)[0]
            except InputError:
                continue  # the settings have changed since, and no longer read it


def _as_counts(frame: pd.DataFrame) -> tuple[Count, ...]:
    values = frame[list(COUNT_FIELDS)].to_numpy(float).T
    whole = np.nan_to_num(values).astype(np.int64).astype(object)
    whole[np.isnan(values)] = None
    days = map(date.fromordinal, frame["day"].tolist())
    return tuple(map(Count, frame["region"].tolist(), days, *whole))


def _keep(table: Table, frame: pd.DataFrame, mask: Bools) -> tuple[Table, pd.DataFrame]:
    return table.where(mask), frame[mask]


def _is_dated(table: Table) -> bool:
    return "date" in table and bool((table.text("date") != "").any())


def _release_date(document: Document) -> date | None:
    return document.issued if document.picked_by_date else None


def _named_rows(table: Table, frame: pd.DataFrame) -> Bools:
    """Return which rows name a region. A nameless row is an error unless newer rows follow it."""
    nameless, day = (frame["region"] == "").to_numpy(), frame["day"].to_numpy()
    newest = day[~nameless].max(initial=NO_DATE)
    if (current := nameless & ((day >= newest) | (day == NO_DATE))).any():
        raise InputError(
            f"{table.cite(current)}: the region is not named. Fill it in, or delete the row."
        )
    text = "skipped an earlier row that names no region."
    if (recent := nameless & (day > newest - HISTORY_DAYS)).any():
        table.warn_misread(
            f"{table.cite(recent)}: {text} Fill it in, or delete the row.", "nameless rows"
        )
    elif nameless.any():
        table.findings.note(f"{table.cite(nameless)}: {text}")
    return np.array(~nameless)


def _rows_up_to(table: Table, frame: pd.DataFrame, today: date | None) -> Bools:
    """Return which rows are dated on or before today, and report the others."""
    day = frame["day"].to_numpy()
    if (undated := day == NO_DATE).any():
        table.findings.fault(table.bad_date_message("date", undated))
    future = day > (today or date.max).toordinal()
    if (undated | future).all() and len(frame):
        if undated.all():
            raise InputError(table.findings.faults[-1])
        first = date.fromordinal(day[future].min())
        raise InputError(
            f"{table.name}: its first count is dated {first}, after the plan date {today}."
        )
    if today and future.any():
        filled = future & has_figures(table)
        report_future_rows(table.where(filled), day[filled], today)
    return np.array(~undated & ~future)


def _is_recent(frame: pd.DataFrame, counted: Bools, today: date | None, margin: int = 0) -> Bools:
    """Return which rows are in the last HISTORY_DAYS, or no older than their region's last count.

    `counted` marks the rows that hold a count. `margin` moves both limits that many days back.
    """
    if today is None:
        return np.ones(len(frame), dtype=bool)
    day = frame["day"] + margin
    newest = frame["day"].where(counted).groupby(frame["region"]).transform("max")
    return ((day > today.toordinal() - HISTORY_DAYS) | ~(day < newest)).to_numpy(bool)


def _check_negatives(table: Table, frame: pd.DataFrame, values: Floats) -> None:
    """Record a negative count as a fault; only warn if it is not the stock and has a newer row."""
    followed = (frame["day"] < frame.groupby("region")["day"].transform("max")).to_numpy()
    negative = (values < 0).sum(axis=0) > 0
    harmless = negative & followed & ~(values[COUNT_FIELDS.index("ventilators")] < 0)
    if harmless.any():
        table.warn_misread(
            f"{table.cite(harmless)}: a negative count on an earlier day is read as missing.",
            "negative counts",
        )
    if (harmful := negative & ~harmless).any():
        table.findings.fault(
            f"{table.cite(harmful)}: a count is negative. Correct it, or leave it blank."
        )
