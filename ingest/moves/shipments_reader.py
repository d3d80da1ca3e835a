"""Read the record of what really shipped."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ingest.feed_settings import Resource, ShipmentsFeed
from ingest.fetch.document import Document
from ingest.findings import Findings
from ingest.moves.from_to_columns import places_in
from ingest.moves.shipment_columns import LEFT_DATE, LEFT_QUANTITY, plain, shipment_columns
from ingest.moves.shipment_repeats import later_steps
from ingest.moves.shipment_status import Stage, Statuses, read_statuses, refuse_unclear, returns
from ingest.moves.shipment_units import question_the_rest, refuse_other_items, units_per_quantity
from ingest.table.header import DATE_NAMES, as_toml
from ingest.table.other_columns import OtherColumns
from ingest.table.table import NO_DATE, Table
from ingest.table.table_reader import read_table
from ingest.table.unread_rows import report_future_rows, warn_if_truncated
from model.arrays import Bools, Floats, Ints
from model.ledger.places import ONE_DEPOT, STOCKPILE
from model.ledger.records import MOST_DAYS_UNDER_WAY

_Places = Sequence[str | None]  # [row]


@dataclass(frozen=True)
class ShipmentRow:
    """All that left one place for another on one day. Zero units says that an order did not go."""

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

    wanted = "a date, a region, and send or recall; or a date, from, to and units"
    table = read_table(
        document, feed, lambda header: shipment_columns(header, feed), wanted, may_be_empty=True
    )
    warn_if_truncated(table, document)
    days = table.days("date")
    future = days > today.toordinal()
    report_future_rows(table.where(future), days[future], today)
    table = table.where(~future)

    sources: _Places
    targets: _Places
    if "units" in table:
        sources, targets = places_in(table, ("from", "to"), aliases, regions, depots)
    else:
        sources, targets = _region_ends(table, aliases, regions, depots)
    rows = _added_up(_rows(table, sources, targets, depots, resource)) if len(table) else ()
    return Shipments(rows, "units" in table or "lender" in table, table.findings, depots)


def _rows(
    table: Table, sources: _Places, targets: _Places, depots: Collection[str], resource: Resource
) -> Iterator[ShipmentRow]:
    """Yield what each row of the table says. Its other columns may change that."""
    others = OtherColumns(table)
    refuse_other_items(others, resource)
    statuses = read_statuses(others, len(table))
    back = _reversed_rows(table, others, sources, targets, depots)
    leaves, ordered_on, undated = _leaving_days(table, statuses)
    left = (statuses.stage >= Stage.LEFT) & ~undated

    roles = ["units"] if "units" in table else ["send", "recall"]
    role = next(role for role in roles if role in table)
    figures = table.numbers(roles, whole=True)
    _warn_if_recall_is_flag(table, figures)
    figures = np.where(back, np.abs(figures), figures)
    quantity = np.where(np.isnan(figures).all(axis=0), np.nan, np.nansum(figures, axis=0))
    size = units_per_quantity(table, others, role, quantity)

    ends = [f"{source}\n{target}" for source, target in zip(sources, targets, strict=True)]
    moves = pd.DataFrame({"route": ends, "day": np.where(undated, ordered_on, leaves)})
    moves["route"] += np.where(back | (len(roles) > 1 and figures[-1] > 0), "\nback", "")
    moves["units"] = np.nan_to_num(quantity)
    skipped, cancelled = later_steps(table, moves, statuses, others)
    left &= ~cancelled
    if statuses.column:
        refuse_unclear(statuses.column, statuses.is_unclear & ~skipped & ~undated)
    if (unsent := ~left & ~skipped).any():
        table.findings.note(f"{table.cite(unsent)}: cancelled, deleted or not yet shipped.")
    left &= ~skipped
    question_the_rest(others, role, quantity, leaves, left)
    figures = _checked(table, roles, figures, left) * size
    arrives = _arrival_days(table, leaves, left)

    in_place = np.array([a == b and a is not None for a, b in zip(sources, targets, strict=True)])
    if in_place.any():
        table.findings.fault(f"{table.cite(in_place)}: both ends are one place. Correct one.")
    for column, row in np.argwhere((figures >= 0) & ~skipped & ~in_place):
        source, target = sources[row], targets[row]
        if back[row] or roles[column] == "recall":
            source, target = target, source
        due = date.fromordinal(arrives[row]) if arrives[row] != NO_DATE else None
        # Nothing of this row left on the day of its order, unless that is the day of leaving too.
        for day, units in {ordered_on[row]: 0, leaves[row]: round(figures[column, row])}.items():
            if source and target and day != NO_DATE:
                yield ShipmentRow(
                    source, target, units, date.fromordinal(day), due if units else None
                )


def _added_up(rows: Iterable[ShipmentRow]) -> tuple[ShipmentRow, ...]:
    """One row for each pair of places and day. It arrives when the last of its shipments does."""
    groups: dict[tuple[str, str, date], list[ShipmentRow]] = {}
    for row in rows:
        groups.setdefault(row.key, []).append(row)
    return tuple(
        ShipmentRow(
            source,
            target,
            sum(row.units for row in group),
            leaves,
            max((row.arrives for row in group if row.arrives), default=None),
        )
        for (source, target, leaves), group in groups.items()
    )


def _reversed_rows(
    table: Table, others: OtherColumns, sources: _Places, targets: _Places, depots: Collection[str]
) -> Bools:
    """Return the returns that are written as sends. From and to may already say which way."""
    back = np.zeros(len(table), dtype=bool)
    from_depot = np.isin(np.array(sources), [*depots]) & ~np.isin(np.array(targets), [*depots])
    for column, rows in returns(others):
        if "units" in table:
            rows = rows & from_depot
            doubt = "is read as a return to the depot, though from and to name the way out"
            column.warn(rows, doubt, column.picking(list(column.cells.unique())))
        elif rows.any():
            table.findings.note(f'{table.cite(rows)}: a return, by "{column.label}".')
        back |= rows
    return back


def _warn_if_recall_is_flag(table: Table, figures: Floats) -> None:
    if "recall" not in table or "recall" in table.feed.mapping or (figures[-1] > 1).any():
        return
    if (both := np.array((figures > 0).all(axis=0))).any():
        label = table.labels("recall")
        table.warn_misread(
            f'{table.cite(both)}: 1 under "{label[0]}" is read as one unit recalled. If so, set '
            f"shipments.columns.recall = {as_toml(label)}. If it marks a return, set that to [].",
            "recall or flag",
        )


def _leaving_days(table: Table, statuses: Statuses) -> tuple[Ints, Ints, Bools]:
    """Return the days of leaving and of ordering, and the rows that have no day of leaving yet."""
    leaves = table.days("date")
    ordered_on = table.days("ordered_on") if "ordered_on" in table else np.full(len(table), NO_DATE)
    said_to_have_left = statuses.is_stated & (statuses.stage >= Stage.LEFT)
    may_be_blank = _says_what_left(table, "date", LEFT_DATE, "ordered_on") & ~said_to_have_left
    undated = table.is_blank(["date"]) & (may_be_blank | (statuses.stage < Stage.LEFT))
    if (bad := (leaves == NO_DATE) & ~undated).any():
        table.findings.fault(table.bad_date_message("date", bad))
    if undated.all() and "ordered_on" in table:
        table.findings.assume(
            f'{table.name}: no row has a date under "{table.labels("date")[0]}", so none has left.'
        )
    # Beside a day of leaving, a plain `date` is the order's. A `created_at` need not be.
    is_plain = any(plain(label) in DATE_NAMES.split() for label in table.labels("ordered_on"))
    left_late = (ordered_on < leaves) & (is_plain and "date" not in table.feed.mapping)
    return leaves, np.where(undated | left_late, ordered_on, NO_DATE), undated


def _says_what_left(table: Table, role: str, pattern: str, ordered: str) -> bool:
    """Whether the role's column is filled in only once the units leave."""
    is_named = any(re.fullmatch(pattern, plain(label)) for label in table.labels(role))
    if ordered in table:
        return is_named or role in table.feed.mapping
    return is_named and role == "date"


def _checked(table: Table, roles: Sequence[str], figures: Floats, left: Bools) -> Floats:
    """Return figures[role, row], 0 where nothing left. Report blank and negative ones."""
    blank = table.is_blank(roles)
    left = left & ~(blank & _says_what_left(table, roles[0], LEFT_QUANTITY, "ordered"))
    text = f"{table.cite(blank & left)}: the row has no quantity. Fill it in, with 0 if none left."
    if (blank & left).any() and "units" in table:
        table.findings.fault(text)
    elif (blank & left).any() and not table.header.date_columns:
        table.warn_misread(text, "no quantity")
    if (negative := (figures < 0).any(axis=0) & left).any():
        advice = "has from and to reversed" if "units" in table else "goes under recall"
        table.findings.fault(
            f"{table.cite(negative)}: the quantity is negative. A return {advice}."
        )
    figures = np.where(left, figures, 0 * figures)
    figures[0, blank & ~left] = 0
    return figures


def _arrival_days(table: Table, leaves: Ints, left: Bools) -> Ints:
    """Return each row's arrival as an ordinal, or NO_DATE if it is absent or implausible."""
    if "arrives" not in table:
        return np.full(len(table), NO_DATE)
    arrives = np.where(left, table.days("arrives"), NO_DATE)
    if (bad := left & (arrives == NO_DATE) & ~table.is_blank(["arrives"])).any():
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


def _region_ends(
    table: Table, aliases: Mapping[str, str], regions: Collection[str] | None, depots: Sequence[str]
) -> tuple[_Places, _Places]:
    """Return where each row's send comes from, a depot unless it names a lender, and its region."""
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
    return others, names
