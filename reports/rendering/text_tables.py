"""Results and inputs as plain tables."""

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
    """The region-days with a move, by date and then region."""
    send, recall = schedule.send.T, schedule.recall.T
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
    """Names come from feeds, so none may be taken for a formula by a spreadsheet."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_defused(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def for_excel(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> str:
    """Without the byte-order mark, Excel reads UTF-8 in the local code page."""
    return "\ufeff" + to_csv(rows, columns).replace("\n", "\r\n")


def _defused(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # Where Excel splits at semicolons, what follows one starts a cell too.
    return _FORMULA.sub(r"\1'\2", value)
