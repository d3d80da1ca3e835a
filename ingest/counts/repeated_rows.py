"""Resolves several rows for one place and day: counts at different times, repeats or conflicts."""

import numpy as np
import pandas as pd

from ingest.counts.count_values import COUNT_FIELDS
from ingest.findings import first_few, quoted
from ingest.table.dates import time_of_day
from ingest.table.header import as_toml, label_matches
from ingest.table.table import Table
from model.arrays import Bools, Floats

_PLACE_AND_DAY = ["region", "site", "day"]
_ID_LABEL = r"(?:hospital|facility|provider|site|org\w*)(?: (?:id|no|num\w*|code)|$)|lat(?:itude)?"
_INCIDENTAL_LABEL = r"notes?|comments?|remarks?|source|objectid|fid|index|row|unnamed.*|v1|\w+ by"


def one_row_a_day(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Keep the latest figures of each site and day. `frame` has a row for each of the table's."""
    if frame.duplicated(_PLACE_AND_DAY).any():
        frame = frame.assign(time=_times(table))
        given = frame.groupby(_PLACE_AND_DAY)[list(COUNT_FIELDS)].transform("count")
        # One hospital under two names, which an alias has joined, is no news if the rows agree.
        by_figures = frame.groupby([*_PLACE_AND_DAY, *COUNT_FIELDS], dropna=False)["label"]
        rows = frame.groupby(_PLACE_AND_DAY)["label"].transform("size")
        aliased = by_figures.transform("nunique") == rows
        if (twice := ((given > 1).any(axis=1) & ~aliased).to_numpy()).any():
            _report_repeats(table.where(twice), frame[twice])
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
    """Write a time given in bare digits with a colon: 8 as 8:00, and 0800 as 08:00."""
    if not clock.isdigit() or len(clock) > 4:
        return clock
    return f"{clock}:00" if len(clock) < 3 else f"{clock[:-2]}:{clock[-2:]}"


def _report_repeats(table: Table, frame: pd.DataFrame) -> None:
    place_and_time = [*_PLACE_AND_DAY, "time"]
    differing = frame.groupby(place_and_time)[list(COUNT_FIELDS)].transform("nunique") > 1
    clash = differing.any(axis=1).to_numpy()
    repeated = frame.duplicated(place_and_time).to_numpy()
    distinguishing = {}
    if repeated.any() or "site" not in table:
        distinguishing = _distinguishing_columns(table, frame, numbers_too=bool(repeated.any()))

    def regions(mask: Bools) -> str:
        return first_few(frame["region"][mask].unique())

    section, header = table.feed.section, table.header
    dates = [label for i, label in table.unread_columns.items() if header.holds_dates(i)]
    by_date = [label for label in dates if label in distinguishing]
    distinguishing = {label: found for label, found in distinguishing.items() if label not in dates}
    if by_date and "date" not in table:
        table.findings.fault(
            f"{table.name}: has several rows for {regions(repeated)}, told apart by the "
            f'dates under "{by_date[0]}". Set {section}.columns.date = {as_toml(by_date[:1])}.'
        )
    elif distinguishing:
        label, (rows, example) = next(iter(distinguishing.items()))
        site = [*table.labels("site"), label]
        text = (
            f"{table.cite(rows)}: {'different counts' if clash.any() else 'several rows'} for the "
            f"same day in {regions(rows)}, told apart by {quoted(distinguishing)}. To sum them, "
            f"set {section}.columns.site = {as_toml(site)}. To pick some, set {section}.where = "
            f"{{{as_toml([label])} = {as_toml([example])}}}."
        )
        if not clash.any() and "site" not in table:
            text += f" For neither, set {section}.columns.site = []."
        table.findings.fault(text)
    elif clash.any():
        table.findings.fault(
            f"{table.cite(clash)}: different counts for the same day in {regions(clash)}. "
            "Keep one row each; two places with one name need different names."
        )
    elif repeated.any():
        table.warn_misread(
            f"{table.cite(repeated)}: skipped repeats in {regions(repeated)}. If they are "
            "different hospitals, add a column that names them. If not, delete them.",
            "repeats",
        )
    if (frame.groupby(_PLACE_AND_DAY)["time"].nunique() > 1).any():
        table.findings.note(f"{table.name}: of several counts in a day, read the latest.")


def _distinguishing_columns(
    table: Table, frame: pd.DataFrame, numbers_too: bool
) -> dict[str, tuple[Bools, str]]:
    """Return {label: (rows, a value)} for other columns that differ within one place and day.

    Columns of text come first. Those of numbers count only if `numbers_too`, or if they are ids.
    """
    others = {
        i: label
        for i, label in table.unread_columns.items()
        if label not in ("", "_id") and not label_matches(_INCIDENTAL_LABEL, label)
    }
    others |= {i: table.label(i) for i in table.indices(("county", "latitude"))}
    if not others or table.feed.mapping.get("site") == ():
        return {}
    cells = table.read_again(list(others)).loc[table.frame.index].set_axis(frame.index)
    differs = cells.groupby([frame[key] for key in _PLACE_AND_DAY]).transform("nunique") > 1
    found = {}
    numeric = {i for i in others if not cells[i].str.contains(r"[^\d\s.,:%/+TZe-]").any()}
    for index in sorted(others, key=lambda index: index in numeric):
        differing_rows = differs[index].to_numpy()
        is_id = label_matches(_ID_LABEL, others[index])
        if differing_rows.any() and (numbers_too or is_id or index not in numeric):
            found[others[index]] = differing_rows, cells[index][differing_rows].iloc[0]
    return found
