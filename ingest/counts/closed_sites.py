"""Finds the hospitals that a list of counts marks as closed, whose units cannot be used."""

import re

import numpy as np
import pandas as pd

from ingest.findings import first_few
from ingest.places import place_key
from ingest.table.header import label_matches
from ingest.table.other_columns import BLANK, YES, OtherColumn, OtherColumns
from ingest.table.table import NO_DATE, Table
from model.arrays import Bools

_CLOSED = (
    r"(?:(?:is|temp\w*|perm\w*) ?)?(?:closed|shut(?: ?down)?|inactive|decommissioned|defunct|"
    r"deleted|ceased|evacuated|not (?:open|active|operat\w+)|non ?(?:operat\w+|functional)|"
    r"out of (?:business|service)|geschlossen|fermee?|cerrad[oa]|chius[oa]|gesloten)"
    r"(?: temp\w*| perm\w*)?"
)
_OPEN = (
    r"(?:(?:is|fully) ?)?(?:open|active|operat(?:ional|ing)|in (?:operation|service)|functional|"
    r"geoffnet|offen|ouverte?|abiert[oa]|apert[oa])"
)
# A status may also be that of the report, or of how busy the hospital is.
_OTHER_STATUS = (
    r"ok|normal|reported|submitted|received|final|provisional|verified|confirmed|estimated|late|"
    r"complete|current|green|yellow|amber|orange|red|black|low|medium|high|full|busy|surge|"
    r"critical|divert|diversion|available|limited|public|private"
)
_CLOSING_LABEL = r"clos(?:e|ed|ure|ing)|termination|terminated|decommissioned|deleted|deactivated"
_STATUS_LABEL = r"\w*status|statut|estado|stato"


def with_closed_sites_emptied(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Leave a closed hospital only the units that patients are on. `frame` matches the table.

    Its row stays, with zeros, so that its figures from before it closed are not carried forward.
    """
    likely = [
        index
        for index, label in table.unread_columns.items()
        if label_matches(f"{_STATUS_LABEL}|{_CLOSING_LABEL}|{_CLOSED}|{_OPEN}", label)
        or any(re.fullmatch(f"{_CLOSED}|{_OPEN}", place_key(c)) for c in table.header.sample(index))
    ]
    frame = frame.copy()
    for column in OtherColumns(table, likely):
        closed = _closed_rows(column, frame)
        if closed.all():
            doubt = "would close every place"
            column.warn(closed, doubt, column.picking(column.values(closed)))
        elif closed.any():
            _empty(table, frame, closed)
            newest = frame["day"] == frame.groupby(["region", "site"])["day"].transform("max")
            names = (frame["label"] + " in " + frame["region"])[closed & newest].unique()
            if len(names):
                table.findings.assume(
                    f'Closed, by "{column.label}", so only units that patients are on are counted: '
                    f"{first_few(name.removeprefix(' in ') for name in names)}."
                )
    return frame


def _closed_rows(column: OtherColumn, frame: pd.DataFrame) -> Bools:
    if column.holds_dates and column.named(_CLOSING_LABEL):
        days = column.days
        return np.array((days != NO_DATE) & (days <= frame["day"].to_numpy()))
    # Not "closed beds" or "active cases", which are counts.
    subject = r"(?:(?:hospital|facility|site|currently) )?"
    if column.is_flag and column.named(f"^{subject}(?:{_CLOSED})(?: flag)?$"):
        return column.holds(YES)
    if column.is_flag and column.named(f"^{subject}(?:{_OPEN})(?: flag)?$"):
        return column.given & ~column.holds(YES)
    closed = column.holds(_CLOSED)
    known = closed | column.holds(f"{BLANK}|{_OPEN}|{_OTHER_STATUS}")
    is_status = column.named(_STATUS_LABEL) or any(column.holds(_OPEN))
    if is_status and frame["site"].any() and column.cells.nunique() > 1:
        usual = column.values(known & ~closed) or [column.cells.mode()[0]]
        doubt = "is counted, but may mean that a hospital is closed"
        column.warn(~known & ~column.cells.isin(usual).to_numpy(), doubt, column.picking(usual))
    return closed


def _empty(table: Table, frame: pd.DataFrame, closed: Bools) -> None:
    for field in ("in_use", "waiting", "other_use"):
        if field in table:
            frame.loc[closed, field] = frame.loc[closed, field].fillna(0)
    in_use, other_use = (frame.loc[closed, field].fillna(0) for field in ("in_use", "other_use"))
    busy = {"ventilators": in_use + other_use, "owned": in_use + other_use, "staffed": in_use}
    for field in filter(table.__contains__, busy):
        frame.loc[closed, field] = np.fmin(frame.loc[closed, field], busy[field])
