"""Read the record of what really shipped."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ingest.feed_settings import Resource, ShipmentsFeed
from ingest.fetch.document import Document
from ingest.findings import Findings
from ingest.moves.from_to_columns import FROM_TO_NAMES, places_in
from ingest.moves.shipment_status import called_off
from ingest.table.header import DATE_NAMES, REGION_NAMES, Columns, Header
from ingest.table.table import NO_DATE, Table
from ingest.table.table_reader import read_table
from ingest.table.unread_rows import report_future_rows, warn_if_truncated
from model.arrays import Bools, Floats, Ints
from model.ledger.places import ONE_DEPOT, STOCKPILE, kind_between
from model.ledger.records import MOST_DAYS_UNDER_WAY

_DATES = {"date": DATE_NAMES + " shipdate leaves", "arrives": "arrives arrived arrival arrivaldate"}
_BY_REGION = _DATES | {
    "region": REGION_NAMES,
    "send": "send sent",
    "recall": "recall recalled returned",
    "lender": "lender",
    "depot": "depot warehouse",
}
_FROM_TO = _DATES | FROM_TO_NAMES | {"units": "units quantity qty ventilators send sent"}
_Moves = list[tuple[int, str, str, int]]  # the row, the source, the target and the units


@dataclass(frozen=True)
class ShipmentRow:
    """One row of the feed. Zero units says that an order did not go."""

    source: str
    target: str
    units: int
    leaves: date
    arrives: date | None

    @property
    def key(self) -> tuple[str, str, date]:
        return self.source, self.target, self.leaves


@dataclass(frozen=True)
class Shipments:
    rows: tuple[ShipmentRow, ...]
    lists_loans: bool  # whether its columns could tell a loan from a send
    findings: Findings
    depots: tuple[str, ...]
    issued: date | None = None


def read_shipments(
    document: Document,
    feed: ShipmentsFeed,
    aliases: Mapping[str, str],
    regions: Collection[str] | None,
    today: date,
    resource: Resource = "ventilators",
    depots: tuple[str, ...] = ONE_DEPOT,
) -> Shipments:
    """Return the shipments up to today, from region/send/recall or from/to/units columns.

    If `regions` is None, every name is accepted.
    """

    def recognise(header: Header) -> Columns | None:
        columns = header.roles(_BY_REGION, feed.mapping) or {}
        fits = "date" in columns and ("send" in columns or "recall" in columns)
        if fits and "units" not in columns and ("region" in columns or feed.region is not None):
            return columns
        columns = header.roles(_FROM_TO, feed.mapping) or {}
        fits = columns.keys() >= {"date", "from", "to", "units"}
        return columns | {"region": columns["from"]} if fits else None

    wanted = "a date, a region, and send or recall; or a date, from, to and units"
    table = read_table(document, feed, recognise, wanted, may_be_empty=True)
    warn_if_truncated(table, document)
    days = table.days("date")
    future = days > today.toordinal()
    report_future_rows(table.where(future), days[future], today)
    table = table.where(~future)
    leaves = table.days("date")
    if (leaves == NO_DATE).any():
        table.findings.fault(table.bad_date_message("date", leaves == NO_DATE))
    arrives, off = _arrival_days(table, leaves), called_off(table, resource)
    read_moves = _from_to_moves if "units" in table else _region_moves
    found: dict[tuple[str, str, date], ShipmentRow] = {}
    for row, source, target, units in read_moves(table, aliases, regions, depots, off):
        if source == target:
            table.findings.fault(f"{_cite_row(table, row)}: both ends are {source}. Correct one.")
        if source == target or leaves[row] == NO_DATE:
            continue
        due = date.fromordinal(arrives[row]) if arrives[row] != NO_DATE else None
        shipped = ShipmentRow(source, target, units, date.fromordinal(leaves[row]), due)
        earlier = found.get(shipped.key)
        if earlier and earlier.units and shipped.units:
            kind = kind_between(source, target, depots)
            routes = {"send": f"for {target}", "recall": f"for {source}"}
            route = routes.get(kind, f"from {source} to {target}")
            table.findings.fault(
                f"{_cite_row(table, row)}: a second {kind} {route} "
                f"on {shipped.leaves}. Give each day's total in one row."
            )
        if shipped.units or not earlier:
            found[shipped.key] = shipped
    lists_loans = "units" in table or "lender" in table
    return Shipments(tuple(found.values()), lists_loans, table.findings, depots)


def _arrival_days(table: Table, leaves: Ints) -> Ints:
    """Return each row's arrival as an ordinal, or NO_DATE if it is absent or implausible."""
    if "arrives" not in table:
        return np.full(len(table), NO_DATE)
    arrives = table.days("arrives")
    if (bad := (arrives == NO_DATE) & (table.text("arrives") != "").to_numpy()).any():
        table.findings.fault(table.bad_date_message("arrives", bad))
    transit_days = arrives - leaves
    implausible = (arrives != NO_DATE) & ((transit_days < 0) | (transit_days > MOST_DAYS_UNDER_WAY))
    if implausible.any():
        table.findings.fault(
            f"{table.cite(implausible)}: a shipment arrives before it leaves, or more than "
            f"{MOST_DAYS_UNDER_WAY} days after. Correct the dates."
        )
        arrives[implausible] = NO_DATE
    return arrives


def _cite_row(table: Table, row: int) -> str:
    return table.cite(np.arange(len(table)) == row)


def _region_moves(
    table: Table,
    aliases: Mapping[str, str],
    regions: Collection[str] | None,
    depots: Sequence[str],
    off: Bools,
) -> _Moves:
    """A send comes from a depot and a recall goes to one, unless the row names a lender."""
    (names,) = places_in(table, ["region"], aliases, regions)
    others: list[str | None] = [depots[0] if len(depots) == 1 else None] * len(table)
    if "depot" in table and STOCKPILE in depots:  # so rows from before a split may stay blank
        others = [STOCKPILE] * len(table)
    is_blank = np.array([other is None for other in others], dtype=bool)
    for role, known in {"depot": (), "lender": regions}.items():
        if role in table and (role == "lender" or len(depots) > 1):
            (named,) = places_in(table, [role], aliases, known, depots, may_be_blank=True)
            is_given = (table.text(role) != "").to_numpy()
            others = [*np.where(is_given, np.array(named), np.array(others))]
            is_blank &= ~is_given
    if is_blank.any():
        table.findings.fault(
            f"{table.cite(is_blank)}: no depot is named, and there are several. Fill in a column "
            f"`depot`, or name it in shipments.columns.depot."
        )
    sends, recalls = units = table.numbers(("send", "recall"), whole=True) * ~off
    if (negative := (units < 0).sum(axis=0) > 0).any():
        table.findings.fault(
            f"{table.cite(negative)}: a count is negative. A return goes under recall."
        )
    return [*_moves(others, names, sends), *_moves(names, others, recalls)]


def _from_to_moves(
    table: Table,
    aliases: Mapping[str, str],
    regions: Collection[str] | None,
    depots: Sequence[str],
    off: Bools,
) -> _Moves:
    sources, targets = places_in(table, ("from", "to"), aliases, regions, depots)
    units = np.where(off, 0, table.numbers(["units"], whole=True)[0])
    if (bad := ~(units >= 0)).any():
        table.findings.fault(
            f"{table.cite(bad)}: the units must be 0 or more. A return has from and to reversed."
        )
    return _moves(sources, targets, units)


def _moves(sources: Sequence[str | None], targets: Sequence[str | None], units: Floats) -> _Moves:
    return [
        (row, source, target, round(units[row]))
        for row, (source, target) in enumerate(zip(sources, targets, strict=True))
        if source and target and units[row] >= 0
    ]
