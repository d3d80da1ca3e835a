"""Finds the rows of a shipments feed that repeat a shipment, such as at each change of status."""

import re

import numpy as np
import pandas as pd

from ingest.moves.shipment_columns import SHIPMENT_ID, plain
from ingest.moves.shipment_status import Stage, Statuses
from ingest.table.header import as_toml
from ingest.table.other_columns import OtherColumns
from ingest.table.table import Table
from model.arrays import Bools
from model.errors import InputError

_LINE_LABEL = r"line|serial|lot|batch|asset|tag|sku|item|product|model"
_HISTORY_DAYS = 7  # between two rows that may be steps of one shipment


def later_steps(
    table: Table, moves: pd.DataFrame, statuses: Statuses, others: OtherColumns
) -> tuple[Bools, Bools]:
    """Return the rows to skip, so that a shipment is one row, and those that are later cancelled.

    `moves` has each row's `route`, `day` and `units`. Rows with different ids add up.
    """
    rows = moves.assign(
        stage=statuses.stage, id=table.text("id").to_numpy() if "id" in table else ""
    )
    rows["status"] = statuses.column.cells.to_numpy() if statuses.column else ""
    rows["line"] = ""
    for column in (column for column in others if column.named(_LINE_LABEL)):
        rows["line"] += "\n" + column.cells.to_numpy()

    key = ["id", "route", "line", "units"]
    shared = rows[(rows["id"] != "") & rows.duplicated(key, keep=False)]
    skipped, cancelled, doubtful = np.zeros((3, len(rows)), dtype=bool)
    for _, steps in shared.sort_values(["day", "stage"]).groupby(key):
        left, off = steps[steps["stage"] >= Stage.LEFT], steps[steps["stage"] == Stage.CALLED_OFF]
        standing = next(part.index[0] for part in (left, off, steps) if len(part))
        is_history = left["stage"].is_monotonic_increasing and left["status"].is_unique
        # A deleted row with its replacement's status is a correction, and no later step.
        ends_it = (off["day"] >= left["day"].max()) & ~off["status"].isin(left["status"])
        cancelled[standing], doubtful[steps.index] = ends_it.any(), not is_history
        if is_history or _names_shipments(table):
            skipped[steps.index.drop([standing])] = True
    if skipped.any():
        table.findings.note(f"{table.cite(skipped)}: skipped other rows of the same shipments.")

    if "id" not in table.feed.mapping:
        _warn_of_shared_ids(table, doubtful)
        _warn_of_revisions(table, rows[~skipped & (rows["stage"] >= Stage.LEFT)], others)
        _warn_of_copies(table, rows, others)
        _refuse_possible_steps(table, rows[~skipped & (rows["stage"] >= Stage.LEFT)])
    return skipped, cancelled


def _names_shipments(table: Table) -> bool:
    """An order, unlike a shipment, may leave in several parts of the same size."""
    label = plain(table.labels("id")[0])
    return "id" in table.feed.mapping or bool(re.fullmatch(f"{SHIPMENT_ID}|id", label))


def _warn_of_shared_ids(table: Table, rows: Bools) -> None:
    if rows.any():
        label = table.labels("id")
        table.warn_misread(
            f'{table.cite(rows)}: rows with the same "{label[0]}" and quantity '
            f"{'count once' if _names_shipments(table) else 'are added up'}. If they are one "
            f"shipment, set shipments.columns.id = {as_toml(label)}. If they add up, set it to [].",
            "shared ids",
        )


def _warn_of_revisions(table: Table, left: pd.DataFrame, others: OtherColumns) -> None:
    again = left[(left["id"] != "") & left.duplicated(["id", "route", "line"], keep=False)]
    for column in others:
        if column.named("version|revision|rev|updated|modified|current|latest"):
            doubt = "may mark versions of one shipment, which are added up"
            rows = np.isin(np.arange(len(table)), again.index)
            column.warn(rows, doubt, "source to an export with only the newest of each")


def _warn_of_copies(table: Table, rows: pd.DataFrame, others: OtherColumns) -> None:
    cells = rows.assign(**{str(column.index): column.cells.to_numpy() for column in others})
    left = (rows["stage"] >= Stage.LEFT) & (rows["units"] > 0)
    if (copies := (cells.duplicated() & left & (rows["id"] == "")).to_numpy()).any():
        table.warn_misread(
            f"{table.cite(copies)}: is the same as an earlier row, and is added to it. Delete any "
            "copy. If every row is a shipment of its own, set shipments.columns.id = [].",
            "copies",
        )


def _refuse_possible_steps(table: Table, left: pd.DataFrame) -> None:
    """Raise if a row looks like a later step of an earlier one, but no id and size confirm it."""
    has_id = any(left["id"].duplicated()) or ("id" in table and _is_own_id(table))
    alike = left["id"].where((left["id"] != "") & has_id, left["units"].astype(str))
    left, key = left.assign(alike=alike).sort_values("day"), ["route", "line", "alike"]
    for stage in (Stage.UNDER_WAY, Stage.ARRIVED):
        earlier = left[left["stage"] < stage].assign(found=True)
        later = left[left["stage"] == stage].reset_index(names="row")
        pairs = pd.merge_asof(later, earlier, on="day", by=key, tolerance=_HISTORY_DAYS)
        if len(rows := pairs["row"][pairs["found"].notna()]):
            raise InputError(
                f"{table.cite(np.isin(np.arange(len(table)), rows))}: may be a later status of a "
                "shipment that another row lists, which would count twice. Read only the rows of "
                "one status with shipments.where, or name the column that identifies a shipment in "
                "shipments.columns.id. If every row is a shipment of its own, set that to []."
            )


def _is_own_id(table: Table) -> bool:
    """A bare `id` may number the rows, and not the shipments."""
    return plain(table.labels("id")[0]) not in ("id", "no", "nr", "num", "number", "key")
