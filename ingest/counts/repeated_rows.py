"""Several rows for one place and day: counts at different times, repeats, or a clash."""

import numpy as np
import pandas as pd

from ingest.counts.column_labels import says
from ingest.counts.columns import as_toml
from ingest.counts.figures import FIELDS
from ingest.findings import first_few, quoted
from ingest.table.dates import time_of_day
from ingest.table.table import Table
from model.arrays import Bools, Floats

_PLACE_AND_DAY = ["region", "site", "day"]
_AN_ID = r"(?:hospital|facility|provider|site|org\w*)(?: (?:id|no|num\w*|code)|$)|lat(?:itude)?"
_INCIDENTAL = r"notes?|comments?|remarks?|source|objectid|fid|index|row|unnamed.*|v1|\w+ by"


def one_row_a_day(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` has a row for each of the table's. Of timed counts, the day's last stands."""
    if frame.duplicated(_PLACE_AND_DAY).any():
        frame = frame.assign(time=_times(table))
        given = frame.groupby(_PLACE_AND_DAY)[list(FIELDS)].transform("count")
        if (twice := (given > 1).any(axis=1).to_numpy()).any():
            _judge(table.where(twice), frame[twice])
        frame = frame.sort_values("time", kind="stable").drop(columns="time")
    return frame.groupby(_PLACE_AND_DAY).last().reset_index()


def _times(table: Table) -> Floats:
    seconds = np.nan_to_num(table.seconds("date")) if "date" in table else np.zeros(len(table))
    if "time" not in table:
        return seconds
    cells = table.text("time")
    clocks = {c: time_of_day(_with_colon(c)) for c in cells.unique()}
    of_day = {c: 3600 * at.hour + 60 * at.minute + at.second for c, at in clocks.items() if at}
    stamped = table.seconds("time")
    return np.where(np.isnan(stamped), seconds + cells.map(of_day).fillna(0), stamped)


def _with_colon(clock: str) -> str:
    """8 and 0800 as 8:00."""
    if not clock.isdigit() or len(clock) > 4:
        return clock
    return f"{clock}:00" if len(clock) < 3 else f"{clock[:-2]}:{clock[-2:]}"


def _judge(table: Table, frame: pd.DataFrame) -> None:
    at_once = [*_PLACE_AND_DAY, "time"]
    differing = frame.groupby(at_once)[list(FIELDS)].transform("nunique") > 1
    clash, again = differing.any(axis=1).to_numpy(), frame.duplicated(at_once).to_numpy()
    only_timed = not again.any()
    telling = {} if only_timed and "site" in table else _telling(table, frame, not only_timed)
    section = table.feed.section
    if telling:
        label, (apart, example) = next(iter(telling.items()))
        site = [*map(table.label, table.columns.get("site", [])), label]
        table.findings.fault(
            f"{table.at(apart)}: {'different counts' if clash.any() else 'several rows'} for the "
            f"same day in {first_few(frame['region'][apart].unique())}, told apart by "
            f"{quoted(telling)}. To sum them, set {section}.columns.site = {as_toml(site)}. To "
            f"pick some, set {section}.where = {{{as_toml([label])} = {as_toml([example])}}}."
            + (
                ""
                if clash.any() or "site" in table
                else f" For neither, set {section}.columns.site = []."
            )
        )
    elif clash.any():
        table.findings.fault(
            f"{table.at(clash)}: different counts for the same day in "
            f"{first_few(frame['region'][clash].unique())}. "
            "Keep one row each; two places with one name need different names."
        )
    elif again.any():
        table.doubt(
            f"{table.at(again)}: skipped repeats in {first_few(frame['region'][again].unique())}. If "
            "they are different hospitals, add a column that names them. If not, delete them.",
            "repeats",
        )
    if (frame.groupby(_PLACE_AND_DAY)["time"].nunique() > 1).any():
        table.findings.note(f"{table.name}: of several counts in a day, read the latest.")


def _telling(table: Table, frame: pd.DataFrame, numbers_too: bool) -> dict[str, tuple[Bools, str]]:
    """The other columns in which rows of one place and day differ: those rows, and one value."""
    others = {i: label for i, label in table.unread.items() if not says(_INCIDENTAL, label)}
    others = {i: label for i, label in others.items() if label not in ("", "_id")}
    others |= {
        i: table.label(i) for role in ("county", "latitude") for i in table.columns.get(role, [])
    }
    if not others or table.feed.mapping.get("site") == ():
        return {}
    cells = table.read_again(list(others)).loc[table.frame.index].set_axis(frame.index)
    differs = cells.groupby([frame[key] for key in _PLACE_AND_DAY]).transform("nunique") > 1
    found = {}
    numeric = {i for i in others if not cells[i].str.contains(r"[^\d\s.,:%/+TZe-]").any()}
    for index in sorted(others, key=lambda index: index in numeric):
        apart = differs[index].to_numpy()
        is_id = says(_AN_ID, others[index])
        if apart.any() and (numbers_too or is_id or index not in numeric):
            found[others[index]] = apart, cells[index][apart].iloc[0]
    return found
