"""Rows that are dated after the plan date, and so not read."""

from datetime import date

import numpy as np

from ingest.table.table import Table
from model.arrays import Ints

_A_HISTORY = 3  # later days, all past by now, that show an old date being planned from a long file


def tell_of_later_rows(later: Table, day: Ints, today: date) -> None:
    days = [date.fromordinal(int(ordinal)) for ordinal in np.unique(day)]
    if not days:
        return
    span = f"{days[0]} to {days[-1]}" if len(days) > 1 else days[0]
    text = f"{later.at(day > 0)}: skipped what is dated {span}, after the plan date {today}."
    if len(days) >= _A_HISTORY and days[-1] <= date.today():
        later.findings.note(text)
    else:
        later.doubt(f"{text} Check those dates, and schedule.timezone.", "later rows")
