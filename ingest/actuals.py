"""Read the need that really occurred, for a replay."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from ingest.document import Document
from ingest.grid import Rows, Scope, fill, in_scope, window
from ingest.options import ActualsFeed
from ingest.places import standard_names
from ingest.table.reader import DATE_NAMES, REGION_NAMES, Columns, Header, read_table
from model.arrays import Floats
from model.errors import InputError
from model.position import HISTORY_DAYS

_NAMES = {"region": REGION_NAMES, "date": DATE_NAMES, "need": "need actual patients inuse value"}


def read_actuals(
    document: Document,
    feed: ActualsFeed,
    aliases: Mapping[str, str],
    regions: tuple[str, ...],
    start: date,
    days: int,
) -> Floats:
    """need[region, day] from HISTORY_DAYS before the start. Only those earlier days may be NaN."""

    def recognise(header: Header) -> Columns | None:
        columns = header.roles(_NAMES, {str(role): cells for role, cells in feed.columns.items()})
        return columns if columns and {"date", "need"} <= columns.keys() else None

    table = read_table(document, feed, recognise, "a region, a date and need")
    names = table.text("region")
    names = names.map(standard_names(list(names.unique()), aliases, regions))
    scope = Scope(regions, start, days)
    first, last = window(scope, HISTORY_DAYS)
    found = in_scope(table, names, scope, first, last)
    values = found.table.numbers(["need"])

    replayed = found.day >= start.toordinal()
    rows = Rows(
        found.table.where(replayed), found.regions, found.region[replayed], found.day[replayed]
    )
    ordinals = np.arange(start.toordinal(), last + 1)
    need = fill(rows, np.zeros((1, 1), np.int64), values[:, replayed], ordinals, strict=True)[0]
    if table.findings.faults:
        raise InputError("\n".join(table.findings.faults))
    history = np.full((len(regions), HISTORY_DAYS), np.nan)
    earlier = ~replayed & (values[0] >= 0)
    history[found.region[earlier], found.day[earlier] - first] = values[0, earlier]
    return np.hstack([history, need]).round()
