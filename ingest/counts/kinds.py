"""Finds a column that splits a region's rows into kinds of unit, since one site plans one kind."""

from collections.abc import Collection

import pandas as pd

from ingest.findings import quoted
from ingest.table.header import as_toml, label_matches
from ingest.table.table import Table

_KIND_LABEL = (
    r"^(?:(?:vent\w*|device|equipment|unit|machine|patient) )?(?:type|kind|class|category|model)$"
    r"|^age(?: group)?$"
)
_KIND_OF_UNIT_LABEL = r"^(?:vent\w*|device|equipment|machine) (?:type|kind|class|category)$"
_KIND = (
    r"(?:adults?|child(?:ren)?|pa?ed(?:s|iatrics?)?|neonat\w+|infants?|[np]?icu|intensive care|"
    r"critical care|transport|portable|home(?: care)?|ana?esthe\w+|(?:non ?)?invasive|niv|bipap|"
    r"cpap|high flow|full featured)"
)
_KIND_VALUE = rf"^(?:{_KIND} ?)+(?:vent\w*|units?|machines?|beds?|patients?)?$"


def _are_kinds(values: Collection[str]) -> bool:
    """Whether most are words for a kind of unit, or for the patients whom it suits."""
    return 2 * sum(label_matches(_KIND_VALUE, value) for value in values) > len(values)


def holds_kinds(label: str, values: Collection[str]) -> bool:
    """Whether a column that tells a region's rows apart does so by kind, and not by site."""
    return label_matches(_KIND_LABEL, label) or _are_kinds(set(values))


def refuse_mixed_kinds(table: Table, regions: "pd.Series[str]") -> list[int]:
    """Record a fault for each such column that no setting names, and return their indices.

    If an operator accepts the file all the same, the kinds are summed.
    """
    unnamed = dict(table.unread_columns)
    if "site" not in table.feed.mapping:
        unnamed |= {index: table.label(index) for index in table.indices(("site",))}
    likely = [
        index
        for index, label in unnamed.items()
        if label_matches(_KIND_OF_UNIT_LABEL, label)
        or any(label_matches(_KIND_VALUE, cell) for cell in table.header.sample(index))
    ]
    if not likely or table.feed.mapping.get("site") == ():
        return []
    cells, found = table.read_again(likely).loc[table.frame.index].set_axis(regions.index), []
    for index in likely:
        label, given = unnamed[index], cells[index].str.strip().replace("", None)
        values = given.dropna().unique().tolist()
        is_kind = label_matches(_KIND_OF_UNIT_LABEL, label) or _are_kinds(values)
        if is_kind and (given.groupby(regions).nunique() > 1).any():
            _refuse(table, label, values)
            found.append(index)
    return found


def _refuse(table: Table, label: str, values: list[str]) -> None:
    section, site = table.feed.section, dict.fromkeys([*table.labels("site"), label])
    table.findings.fault(
        f'{table.name}: "{label}" splits the rows into kinds of unit: {quoted(values, 12)}. '
        "One site plans one kind, since a free unit of one does not serve a patient who needs "
        f"another. To choose this site's kind, set {section}.where = "
        f"{{{as_toml([label])} = {as_toml(values[:1])}}}. If any unit does serve any patient, sum "
        f"them with {section}.columns.site = {as_toml([*site])}."
    )
