"""Guesses the roles of an inventory's columns, so that `init` can write a mapping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ingest.counts.column_labels import names_epidemic
from ingest.counts.column_proposal import epidemic_part, propose_columns
from ingest.counts.columns import inventory_columns
from ingest.feed_settings import ONLY_REGION, InventoryFeed
from ingest.fetch.document import Document
from ingest.table.file_formats import damage_as_input_error
from ingest.table.header import Columns, Header
from ingest.table.locate import likeliest_header, locate
from model.errors import InputError

_NOT_SETTABLE = ("county", "age")


@dataclass(frozen=True)
class ColumnGuess:
    """The file's column names for each role, grouped by how sure the match is."""

    recognised: dict[str, list[str]] = field(default_factory=dict)  # read with no mapping
    guessed: dict[str, list[str]] = field(default_factory=dict)  # to map, and for a person to check
    offered: dict[str, list[str]] = field(default_factory=dict)  # only suggested, never mapped
    answered: dict[str, list[str]] = field(default_factory=dict)  # by a person, at the terminal
    region: str | None = None  # the name of the only region, if no column names one
    header: Header = field(default_factory=lambda: Header(()))


def guess_columns(document: Document) -> ColumnGuess:
    header = _header(document)
    proposal = propose_columns(header)
    guessed: dict[str, list[str]] = {}
    if _columns(header, {}) is None and "ventilators" in proposal:
        guessed["ventilators"] = proposal["ventilators"]
    columns = _columns(header, guessed) or {}
    if "in_use" in columns and _has_better_in_use(header, columns["in_use"][0], proposal):
        del columns["in_use"]
    known = {role: [header.cells[i].strip() for i in indices] for role, indices in columns.items()}
    for role, names in proposal.items():
        # A part of a sum, such as free plus in use, can have a role of its own too.
        taken = [each[0] for each in (known | guessed).values() if len(each) == 1]
        if role not in known and not set(names) & set(taken):
            guessed[role] = names
    recognised = {r: names for r, names in known.items() if r not in (*guessed, *_NOT_SETTABLE)}
    offered = {"in_use": guessed.pop("in_use")} if _counts_every_patient(known, guessed) else {}
    region = None if "region" in known | guessed else ONLY_REGION
    return ColumnGuess(recognised, guessed, offered, region=region, header=header)


def _has_better_in_use(header: Header, in_use: int, proposal: Mapping[str, list[str]]) -> bool:
    """Return whether the column with the usual name stands beside the epidemic's own."""
    label, better = header.cells[in_use].strip(), proposal.get("in_use", [])
    others = [
        i for i, cell in enumerate(header.cells) if [cell.strip()] == proposal.get("other_use")
    ]
    by_values = any(epidemic_part(header, in_use, other) is not None for other in others)
    return better != [label] and (by_values or names_epidemic(" ".join(better)))


def _counts_every_patient(known: Mapping[str, list[str]], guessed: Mapping[str, list[str]]) -> bool:
    """Return whether `in_use` is summed into the stock, so likely counts other patients too."""
    in_use, columns = guessed.get("in_use", ()), {**known, **guessed}
    return (
        bool(set(in_use) & set(columns.get("ventilators", ())))
        and not columns.keys() & {"waiting", "other_use"}
        and not names_epidemic(" ".join(in_use))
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
