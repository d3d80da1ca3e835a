"""Reports the rows that are skipped because they are dated after the plan date."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from ingest.table.table import Table
from model.arrays import Ints

_MIN_HISTORY_DAYS = 3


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
