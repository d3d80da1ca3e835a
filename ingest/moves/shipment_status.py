"""Finds the rows of a shipments feed that shipped nothing, and refuses those that may not have."""

import re

import numpy as np
import pandas as pd

from ingest.findings import quoted
from ingest.places import place_key
from ingest.table.header import as_toml
from ingest.table.table import Table
from model.arrays import Bools
from model.errors import InputError

# Cells are compared without case, accents and punctuation.
_CALLED_OFF = (
    r"cancel+ed|cancel|void(?:ed)?|draft|rejected|declined|denied|withdrawn|deleted|aborted|"
    r"not (?:shipped|sent)|storniert|entwurf|annulee?|brouillon|cancelad[oa]|anulad[oa]|borrador|"
    r"annullat[oa]|bozza|geannuleerd"
)
_LEFT = (
    r"|shipped|sent|d[ie]spatched|in transit|en route|under way|left|departed|picked up|delivered|"
    r"arrived|received|completed?|done|fulfilled|confirmed|geliefert|versandt|livree?|expediee?|"
    r"entregad[oa]|enviad[oa]|consegnat[oa]|spedit[oa]"
)
_YES, _NO = r"y|yes|true|x|1", r"|n|no|false|0"
_STATUS_KEY = r"\w*(?:status|statut)|(?:order|shipment|delivery)(?:state|stage)|estado|stato"
_FLAG_KEY = r"(?:is)?(?:cancel+ed|void(?:ed)?|draft|deleted)"
_ITEM_KEY = (
    r"(?:item|product|equipment|commodity|material|article|artikel|resource|asset|device|sku)"
    r"(?:name|type|description|category)?"
)
_ITEM = {
    "ventilators": r"(?:\w+ )*(?:vent(?:ilator)?s?|beatmungsgerate?|ventilador(?:es)?)",
    "icu_beds": r"icu beds?",
    "beds": r"(?:hospital )?beds?",
}


def called_off(table: Table, resource: str) -> Bools:
    """Return which rows are cancelled, drafts or void. Raise if a status or an item is unclear.

    Columns are known by their names or their values. A value that `where` picks is taken as read.
    """
    others = [*table.unread_columns, *table.filters]
    off = np.zeros(len(table), dtype=bool)
    if not others or not len(table):
        return off
    frame = table.read_again(others).loc[table.frame.index]
    for index in others:
        cells, key = frame[index], table.header.keys[index]
        is_flag = re.fullmatch(_FLAG_KEY, key)
        not_gone = _matches(cells, _YES if is_flag else _CALLED_OFF)
        off |= not_gone
        if index in table.filters:
            continue
        if is_flag or re.fullmatch(_STATUS_KEY, key):
            known = not_gone | _matches(cells, _NO if is_flag else _LEFT)
            _refuse_unknown(table, index, cells, known, "whether the units left")
        elif re.fullmatch(_ITEM_KEY, key) or _matches(cells, r"vent(?:ilator)?s?").any():
            known = _matches(cells, f"|{_ITEM[resource]}")
            _refuse_unknown(table, index, cells, known, f"whether these are {resource}")
    if off.any():
        table.findings.note(f"{table.cite(off)}: cancelled, void or a draft, so nothing shipped.")
    return off


def _matches(cells: "pd.Series[str]", pattern: str) -> Bools:
    return cells.isin([c for c in cells.unique() if re.fullmatch(pattern, place_key(c))]).to_numpy()


def _refuse_unknown(
    table: Table, index: int, cells: "pd.Series[str]", known: Bools, question: str
) -> None:
    if known.all():
        return
    wanted = list(cells[known].unique()) or [cells.mode()[0]]
    where = table.feed.where | {table.label(index): wanted}
    pairs = ", ".join(f"{as_toml([name])} = {as_toml(values)}" for name, values in where.items())
    raise InputError(
        f'{table.cite(~known)}: {quoted(cells[~known].unique())} under "{table.label(index)}" does '
        f"not say {question.replace('_', ' ')}. List the values of the rows to read, under "
        f"[shipments] in the settings:\nwhere = {{{pairs}}}"
    )
