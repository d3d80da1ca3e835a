"""Read the lanes along which regions lend to each other."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ingest.feed_settings import MOST_COST, MOST_DAYS, LanesFeed
from ingest.fetch.document import Document
from ingest.findings import Findings, quoted, row_numbers
from ingest.moves.from_to_columns import FROM_TO_NAMES, places_in
from ingest.table.header import Columns, Header
from ingest.table.table import Table
from ingest.table.table_reader import read_table
from ingest.table.unread_rows import warn_if_truncated
from model.allocation.lanes import Lane
from model.arrays import Bools, Floats
from model.ledger.places import ONE_DEPOT, STOCKPILE

_NAMES = FROM_TO_NAMES | {
    "days": "days traveldays transitdays leaddays",
    "cost": "cost movecost",
    "daily_cap": "dailycap cap",
}
_LOOKS_LIKE = {"cost": re.compile("cost"), "daily_cap": re.compile("cap|max|limit")}
_SUSPICIOUS_COST = 10


@dataclass(frozen=True)
class LaneFile:
    lanes: tuple[Lane, ...]  # without the rows that have a fault
    findings: Findings
    issued: date | None = None


def read_lanes(
    document: Document,
    feed: LanesFeed,
    aliases: Mapping[str, str],
    regions: Collection[str] | None,
    min_order: int,
    depots: Collection[str] = (),
) -> LaneFile:
    """Return the file's lanes, and the days of the `depots` that the settings name.

    If `regions` is None, any place name is accepted.
    """

    def recognise(header: Header) -> Columns | None:
        columns = header.roles(_NAMES, feed.mapping) or {}
        complete = columns.keys() >= {"from", "to", "days"}
        return columns | {"region": columns["from"]} if complete else None

    table = read_table(document, feed, recognise, "from, to and days")
    warn_if_truncated(table, document)
    ends = places_in(table, ("from", "to"), aliases, regions, depots or ONE_DEPOT)
    pairs = list(zip(*ends, strict=True))
    days, cap = table.numbers(("days", "daily_cap"), whole=True)
    cost = table.numbers(("cost",))[0] if "cost" in table else np.full(len(table), np.nan)
    good = _check_rows(table, pairs, days, cost, cap, min_order, depots)
    _warn_of_unread(table)
    lanes = {
        int(table.frame.index[row]): Lane(
            source,
            target,
            round(days[row]),
            feed.cost if np.isnan(cost[row]) else float(cost[row]),
            feed.daily_cap if np.isnan(cap[row]) else round(cap[row]),
        )
        for row, (source, target) in enumerate(pairs)
        if source and target and good[row]
    }
    return LaneFile(_without_repeats(table, lanes), table.findings)


def _check_rows(
    table: Table,
    pairs: Sequence[tuple[str | None, ...]],
    days: Floats,
    cost: Floats,
    cap: Floats,
    min_order: int,
    depots: Collection[str],
) -> Bools:
    """Record each row's faults, and return which rows have none."""
    at_depot = np.array([any(end in depots for end in pair) for pair in pairs], dtype=bool)
    problems = {
        "the stockpile is no end of a lane. Its days are policy.outbound_days and "
        "policy.return_days, or a region's own. Remove the row.": np.array(
            [STOCKPILE in pair and not depots for pair in pairs]
        ),
        "a depot's row takes only days, or a daily cap of 0 to close it. Leave its cost and cap "
        "blank.": at_depot & (~np.isnan(cost) | (cap > 0)),
        "from and to are the same region. Correct one, or remove the row.": np.array(
            [
                source == target and source is not None and bool(source != STOCKPILE or depots)
                for source, target in pairs
            ]
        ),
        "the lane needs its days, as a whole number. 0 is the same day.": np.isnan(days),
        f"the days must be from 0 to {MOST_DAYS}.": (days < 0) | (days > MOST_DAYS),
        f"the cost must be from 0 to {MOST_COST:,}.": (cost < 0) | (cost > MOST_COST),
        "the daily cap is negative. 0 closes the lane, and a blank sets no cap of its own.": (
            cap < 0
        ),
        f"the daily cap is below policy.min_order ({min_order}), so no loan could ever be placed. "
        "Raise the one, or lower the other.": (cap > 0) & (cap < min_order),
    }
    good = np.ones(len(table), dtype=bool)
    for text, bad in problems.items():
        if bad.any():
            table.findings.fault(f"{table.cite(bad)}: {text}")
        good &= ~bad
    if (costly := good & (cost >= _SUSPICIOUS_COST)).any():
        table.warn_misread(
            f"{table.cite(costly)}: a cost of {cost[costly][0]:g} all but closes the lane. It "
            "counts days of one patient's shortage, not money.",
            "cost like money",
        )
    return good


def _without_repeats(table: Table, by_row: Mapping[int, Lane]) -> tuple[Lane, ...]:
    """Record repeated lanes as faults. If the file is accepted, the slowest of each is kept."""
    numbers: dict[tuple[str, str], list[int]] = {}
    for number, lane in by_row.items():
        numbers.setdefault((lane.source, lane.target), []).append(number)
    repeats = [listed for listed in numbers.values() if len(listed) > 1]
    for listed in repeats:
        lanes = [by_row[n] for n in listed]
        how = "with different figures" if len(set(lanes)) > 1 else "more than once"
        table.findings.fault(
            f"{table.name}, {row_numbers(listed)}: the lane from {lanes[0].source} to "
            f"{lanes[0].target} is given {how}. Keep one row for each direction."
        )
    return tuple(
        max((by_row[n] for n in listed), key=lambda lane: lane.days) for listed in numbers.values()
    )


def _warn_of_unread(table: Table) -> None:
    for role, pattern in _LOOKS_LIKE.items():
        like = [label for label in table.unread_columns.values() if pattern.search(label.lower())]
        if like and role not in table:
            table.warn_misread(
                f"{table.name}: {quoted(like)} is not read. If it is the lanes' "
                f"{role.replace('_', ' ')}, name it in lanes.columns.{role}.",
                f"unread {role}",
            )
