"""Plain tables: the TextTable type, a schedule as rows, and CSV writers."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from model.allocation.problem import Schedule

_FORMULA = re.compile(r"(^|;)(\s*[=+@-])")


class TextTable(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]


def schedule_rows(
    schedule: Schedule, regions: Sequence[str], dates: Sequence[date]
) -> list[dict[str, Any]]:
    """Return a row for each region and day with a send or recall, by date and then region."""
    send, recall = schedule.sent.T, schedule.recalled.T
    return [
        {
            "date": dates[t].isoformat(),
            "region": regions[n],
            "send": int(send[t, n]),
            "recall": int(recall[t, n]),
        }
        for t, n in np.argwhere(send + recall)
    ]


def to_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> str:
    """Return the rows as CSV. Names come from feeds, so text that reads as a formula is escaped."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_escape_formula(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def for_excel(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> str:
    """Return CSV with CRLF and a byte-order mark, without which Excel misreads UTF-8."""
    return "\ufeff" + to_csv(rows, columns).replace("\n", "\r\n")


def _escape_formula(value: Any) -> Any:
    value = " ".join(value) if isinstance(value, list) else value
    if not isinstance(value, str):
        return value
    # Where Excel splits at semicolons, what follows one starts a cell too.
    return _FORMULA.sub(r"\1'\2", value)
