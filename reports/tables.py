"""Results and inputs as plain tables."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from model.forecast import Forecast
from model.problem import Schedule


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
    """CSV for a spreadsheet. Names come from feeds, so none may be taken for a formula."""

    def defused(value: Any) -> Any:
        return (
            f"'{value}"
            if isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
            else value
        )

    cells = [[defused(row[column]) for column in columns] for row in rows]
    return pd.DataFrame(cells, columns=list(columns), dtype=object).to_csv(
        index=False, lineterminator="\n"
    )


def forecast_frame(forecast: Forecast) -> pd.DataFrame:
    """One row per region and day, or per scenario, region and day. It reads back as a forecast."""
    if forecast.kind == "scenarios":
        names = ["scenario", "region", "date"]
        scenarios = range(1, len(forecast.levels) + 1)
        index = pd.MultiIndex.from_product(
            [scenarios, forecast.regions, forecast.dates], names=names
        )
        frame = pd.DataFrame({"need": forecast.values.ravel()}, index)
        if forecast.levels.min() != forecast.levels.max():
            frame["weight"] = forecast.levels.repeat(forecast.values[0].size)
    else:
        index = pd.MultiIndex.from_product(
            [forecast.regions, forecast.dates], names=["region", "date"]
        )
        frame = pd.DataFrame(forecast.band().reshape(3, -1).T, index, ["lower", "mean", "upper"])
    return frame.dropna().reset_index()
