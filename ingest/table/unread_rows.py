"""Reports the rows that go unread: cut off by a data portal, or dated after the plan date."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from ingest.fetch.document import Document
from ingest.fetch.paging import SOCRATA_ROWS
from ingest.table.table import Table
from model.arrays import Ints

_MIN_HISTORY_DAYS = 3


def warn_if_truncated(table: Table, document: Document) -> None:
    if table.rows_in_file == SOCRATA_ROWS and not document.paged:
        table.warn_misread(
            f"{table.name}: has exactly {SOCRATA_ROWS:,} rows, which is where data portals cut a "
            "reply without saying so. Check that no region or day is missing.",
            "may be cut",
        )


def report_future_rows(rows: Table, day: Ints, today: date) -> None:
    """Warn of the rows, whose dates are the ordinals in `day`.

    Several days that have all passed by now only show that an old date is being planned from a long
    file, so they get a note instead.
    """
    days = [date.fromordinal(int(ordinal)) for ordinal in np.unique(day)]
    if not days:
        return
    span = f"{days[0]} to {days[-1]}" if len(days) > 1 else days[0]
    text = f"{rows.cite(day > 0)}: skipped what is dated {span}, after the plan date {today}."
    now = datetime.now(ZoneInfo(rows.feed.timezone) if rows.feed.timezone else None)
    if len(days) >= _MIN_HISTORY_DAYS and days[-1] <= now.date():
        rows.findings.note(text)
    else:
        rows.warn_misread(f"{text} Check those dates, and schedule.timezone.", "later rows")
