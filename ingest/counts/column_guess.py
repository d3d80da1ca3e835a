"""Guesses the roles of an inventory's columns, so that `init` can write a mapping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ingest.counts.column_labels import label_matches
from ingest.counts.columns import inventory_columns, propose_columns
from ingest.feed_settings import InventoryFeed
from ingest.fetch.document import Document
from ingest.table.dates import parse_date
from ingest.table.file_formats import damage_as_input_error
from ingest.table.header import Columns, Header, column_key
from ingest.table.locate import likeliest_header, locate
from model.errors import InputError

_NOT_SETTABLE = ("county", "age")


@dataclass(frozen=True)
class ColumnGuess:
    """The file's column names for each role, grouped by how sure the match is."""

    recognised: dict[str, list[str]] = field(default_factory=dict)  # read with no mapping
    guessed: dict[str, list[str]] = field(default_factory=dict)  # to map, and for a person to check
    offered: dict[str, list[str]] = field(default_factory=dict)  # only suggested, never mapped


def guess_columns(document: Document) -> ColumnGuess:
    header = _header(document)
    proposal = {
        role: names
        for role, names in propose_columns(header.cells).items()
        if all(_could_be(role, header, name) for name in names)
    }
    guessed: dict[str, list[str]] = {}
    if _columns(header, {}) is None and "ventilators" in proposal:
        guessed["ventilators"] = proposal["ventilators"]
    known = {
        role: [header.cells[index].strip() for index in indices]
        for role, indices in (_columns(header, guessed) or {}).items()
    }
    for role, names in proposal.items():
        # A part of a sum, such as free plus in use, can have a role of its own too.
        taken = [each[0] for each in (known | guessed).values() if len(each) == 1]
        if role not in known and not set(names) & set(taken):
            guessed[role] = names
    recognised = {
        role: names
        for role, names in known.items()
        if role not in (*guessed, *_NOT_SETTABLE) and names != [role]
    }
    offered = {"in_use": guessed.pop("in_use")} if _counts_every_patient(known | guessed) else {}
    return ColumnGuess(recognised, guessed, offered)


def _counts_every_patient(columns: Mapping[str, Sequence[str]]) -> bool:
    """Return whether `in_use` is summed into the stock, so likely counts other patients too."""
    in_use = columns.get("in_use", ())
    return (
        bool(set(in_use) & set(columns.get("ventilators", ())))
        and not columns.keys() & {"waiting", "other_use"}
        and not label_matches("covid|flu", " ".join(in_use))
    )


def _header(document: Document) -> Header:
    feed = InventoryFeed()
    with damage_as_input_error(document.name):
        try:
            return locate(document, feed, lambda header: _columns(header, {}), "", None).header
        except InputError:
            return likeliest_header(document, feed)


def _columns(header: Header, mapping: Mapping[str, Sequence[str]]) -> Columns | None:
    feed = InventoryFeed.model_validate({"columns": mapping})
    return inventory_columns(header, feed, "ventilators")


def _could_be(role: str, header: Header, name: str) -> bool:
    """Return whether the column's first values suit the role: `Reported by` holds no dates."""
    values = [cell for index in header.find(column_key(name)) for cell in header.sample(index)]
    if role == "date":
        return any(parse_date(cell, day_first) for cell in values for day_first in (True, False))
    return role in ("region", "site") or not values or any(cell[0].isdigit() for cell in values)
