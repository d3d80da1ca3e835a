"""Read the need that really occurred, for a replay."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from ingest.counts.column_labels import counts_admissions
from ingest.feed_settings import ActualsFeed
from ingest.fetch.document import Document
from ingest.places import standard_names
from ingest.table.grid import Scope, ScopedRows, fill, in_scope, window
from ingest.table.header import DATE_NAMES, REGION_NAMES, Columns, Header
from ingest.table.table import NO_DATE, Table
from ingest.table.table_reader import read_table
from model.arrays import Floats
from model.errors import InputError
from model.ledger.position import HISTORY_DAYS

_NAMES = {"region": REGION_NAMES, "date": DATE_NAMES, "need": "need actual patients inuse value"}


def read_actuals(
    document: Document,
    feed: ActualsFeed,
    aliases: Mapping[str, str],
    regions: tuple[str, ...],
    start: date,
    days: int,
    beside_hub: bool = False,
) -> tuple[Floats, list[str]]:
    """need[region, day] from HISTORY_DAYS before the start, and warnings.

    Only those earlier days may be NaN. `beside_hub` says that the forecasts count admissions.
    """

    def recognise(header: Header) -> Columns | None:
        columns = header.roles(_NAMES, feed.mapping)
        return columns if columns and {"date", "need"} <= columns.keys() else None

    table = read_table(document, feed, recognise, "a region, a date and need")
    _judge_meaning(table, "need" in feed.columns, beside_hub)
    names = table.text("region")
    names = names.map(standard_names(list(names.unique()), aliases, regions))
    scope = Scope(regions, start, days)
    first, last = window(scope, HISTORY_DAYS)
    found = in_scope(table, names, scope, first, last)
    values = found.table.numbers(["need"])

    replayed = found.day >= start.toordinal()
    rows = ScopedRows(
        found.table.where(replayed), found.regions, found.region[replayed], found.day[replayed]
    )
    ordinals = np.arange(start.toordinal(), last + 1)
    need = fill(rows, np.zeros((1, 1), np.int64), values[:, replayed], ordinals, strict=True)[0]
    if table.findings.faults:
        raise InputError("\n".join(table.findings.faults))
    history = np.full((len(regions), HISTORY_DAYS), np.nan)
    earlier = ~replayed & (values[0] >= 0)
    history[found.region[earlier], found.day[earlier] - first] = values[0, earlier]
    return np.hstack([history, need]).round(), table.findings.warnings


def _judge_meaning(table: Table, mapped: bool, beside_hub: bool) -> None:
    """Hubs publish admissions in a file of the same shape, under `value`."""
    label = table.label(table.columns["need"][0])
    vague = not mapped and label.lower() == "value"
    steps = np.diff(np.setdiff1d(table.days("date"), NO_DATE))
    weekly = len(steps) > 0 and not (steps % 7).any()
    targets = [cell for index in table.header.find("target") for cell in table.header.sample(index)]
    chosen = [value for values in table.feed.where.values() for value in values]
    named = any(map(counts_admissions, [label, *(chosen or targets)]))
    if (vague and (weekly or table.header.find("weeklyrate"))) or (named and (weekly or vague)):
        raise InputError(
            f"{table.name}: looks like {'weekly ' * weekly}hospital admissions, as hubs publish "
            "them. A replay needs the patients who need a unit on each day. Give those, in a "
            "column named need."
        )
    if named or (vague and beside_hub):
        table.doubt(
            f'{table.name}: "{label}" is read as patients who need a unit that day. If it counts '
            "admissions, the replay is wrong. If not, name the column need.",
            "admissions",
        )
