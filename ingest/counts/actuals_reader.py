"""Read the need that really occurred, for a replay."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from ingest.counts.columns import counts_admissions
from ingest.feed_settings import ActualsFeed
from ingest.fetch.document import Document
from ingest.places import standard_names
from ingest.table.header import DATE_NAMES, REGION_NAMES, Columns, Header
from ingest.table.region_day_array import Scope, ScopedRows, day_range, fill_array, rows_in_scope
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
    """Return need[region, day], from HISTORY_DAYS before the start, and the warnings.

    Only days before the start may be NaN. `beside_hub` says that the forecasts count admissions.
    """

    def recognise(header: Header) -> Columns | None:
        columns = header.roles(_NAMES, feed.mapping)
        return columns if columns and {"date", "need"} <= columns.keys() else None

    table = read_table(document, feed, recognise, "a region, a date and need")
    _check_not_admissions(table, "need" in feed.columns, beside_hub)
    names = table.text("region")
    names = names.map(standard_names(list(names.unique()), aliases, regions))
    scope = Scope(regions, start, days)
    first, last = day_range(scope, HISTORY_DAYS)
    rows = rows_in_scope(table, names, scope, first, last)
    values = rows.table.numbers(["need"])

    replayed = rows.day >= start.toordinal()
    replay = ScopedRows(
        rows.table.where(replayed), rows.regions, rows.region[replayed], rows.day[replayed]
    )
    ordinals, layer = np.arange(start.toordinal(), last + 1), np.zeros((1, 1), np.int64)
    need = fill_array(replay, layer, values[:, replayed], ordinals, strict=True)[0]
    if table.findings.faults:
        raise InputError("\n".join(table.findings.faults))
    history = np.full((len(regions), HISTORY_DAYS), np.nan)
    earlier = ~replayed & (values[0] >= 0)
    history[rows.region[earlier], rows.day[earlier] - first] = values[0, earlier]
    return np.hstack([history, need]).round(), table.findings.warnings


def _check_not_admissions(table: Table, mapped: bool, beside_hub: bool) -> None:
    """Refuse or warn of hospital admissions, which hubs publish in a file of the same shape."""
    label = table.labels("need")[0]
    vague = not mapped and label.lower() == "value"
    steps = np.diff(np.setdiff1d(table.days("date"), NO_DATE))
    weekly = len(steps) > 0 and not (steps % 7).any()
    targets = [cell for index in table.header.find("target") for cell in table.header.sample(index)]
    filter_values = [value for values in table.feed.where.values() for value in values]
    labelled = any(map(counts_admissions, [label, *(filter_values or targets)]))
    if (vague and (weekly or table.header.find("weeklyrate"))) or (labelled and (weekly or vague)):
        raise InputError(
            f"{table.name}: looks like {'weekly ' * weekly}hospital admissions, as hubs publish "
            "them. A replay needs the patients who need a unit on each day. Give those, in a "
            "column named need."
        )
    if labelled or (vague and beside_hub):
        table.warn_misread(
            f'{table.name}: "{label}" is read as patients who need a unit that day. If it counts '
            "admissions, the replay is wrong. If not, name the column need.",
            "admissions",
        )
