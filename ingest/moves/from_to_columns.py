"""Reads the columns that name the places between which units move."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ingest.places import did_you_mean, standard_names
from ingest.table.table import Table

FROM_TO_NAMES = {
    "from": "from fromregion origin source lender",
    "to": "to toregion destination target borrower",
}
_MOST_HINTS = 10  # each takes a search, and the later faults are only counted


def places_in(
    table: Table,
    roles: Sequence[str],
    aliases: Mapping[str, str],
    regions: Collection[str] | None,
    depots: Collection[str] = (),
    may_be_blank: bool = False,
) -> list[list[str | None]]:
    """Return standard names[role][row]. A blank or unknown name is None, and a fault.

    If `regions` is None, every name is accepted.
    """
    cells = [table.text(role).tolist() for role in roles]
    written = list(dict.fromkeys(cell for column in cells for cell in column if cell))
    names = standard_names(written, aliases, [*(regions or ()), *depots])
    known = set(names.values()) if regions is None else {*regions, *depots}
    unknown = [name for name in written if names[name] not in known]
    for role, column in zip(roles, cells, strict=True):
        if "" in column and not may_be_blank:
            table.findings.fault(
                f"{table.cite(np.array(column) == '')}: no place is named under "
                f'"{table.labels(role)[0]}". Fill it in.'
            )
    by_role = np.array(cells)
    for number, name in enumerate(unknown):
        hint = did_you_mean(names[name], known) if number < _MOST_HINTS else ""
        table.findings.fault(
            f'{table.cite((by_role == name).any(axis=0))}: "{name}" is not in the inventory.{hint} '
            "Match the names under [aliases]."
        )
    planned = {given: name for given, name in names.items() if name in known}
    return [[planned.get(cell) for cell in column] for column in cells]
