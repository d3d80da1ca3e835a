"""Guesses the roles of an inventory's columns from their names and first values.

`propose_columns` makes every guess, and a person checks it: in the settings that `init` writes, in
the error that refuses an inventory, or in a warning about an unread column.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ingest.counts.columns import (
    USUAL_NAMES,
    inventory_columns,
    is_date_label,
    likely_meaning,
    names_epidemic,
    names_resource,
)
from ingest.counts.kinds import holds_kinds
from ingest.feed_settings import ONLY_REGION, InventoryFeed, Resource
from ingest.fetch.document import Document
from ingest.table.dates import is_written_date, parse_date
from ingest.table.file_formats import damage_as_input_error
from ingest.table.header import Columns, Header, as_toml, column_key, label_matches
from ingest.table.locate import likeliest_header, locate
from model.errors import InputError

_PLACE_WORDS = "region|location|area|county|district|state|name"
_SUBSET_WORDS = r"adults?|pa?edi\w*|child\w*|neonat\w*|surge|broken|ordered|needed"
_NO_PLACE_WORDS = r"notes?|comments?|remarks?|source|status|\w+ by"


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
    """Return what `init` writes about the file's columns."""
    header = _header(document)
    proposal = propose_columns(header)
    guessed: dict[str, list[str]] = {}
    if _columns(header, {}) is None and "ventilators" in proposal:
        guessed["ventilators"] = proposal["ventilators"]
    columns = _columns(header, guessed) or {}
    if "in_use" in columns and _has_better_in_use(header, columns["in_use"][0], proposal):
        del columns["in_use"]
    known = {role: [header.label(i) for i in indices] for role, indices in columns.items()}
    for role, names in proposal.items():
        # A part of a sum, such as free plus in use, can have a role of its own too.
        taken = [each[0] for each in (known | guessed).values() if len(each) == 1]
        if role not in known and not set(names) & set(taken):
            guessed[role] = names
    recognised = {r: names for r, names in known.items() if r not in (*guessed, "county")}
    offered = {"in_use": guessed.pop("in_use")} if _counts_every_patient(known, guessed) else {}
    region = None if "region" in known | guessed else ONLY_REGION
    return ColumnGuess(recognised, guessed, offered, region=region, header=header)


def _has_better_in_use(header: Header, in_use: int, proposal: Mapping[str, list[str]]) -> bool:
    """Return whether the column with the usual name stands beside the epidemic's own."""
    label, better = header.label(in_use), proposal.get("in_use", [])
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


def mapping_advice(header: Header, resource: Resource) -> str:
    """Return a mapping to paste into the settings, for the error that refuses an inventory."""
    proposal = propose_columns(header, resource)
    lines = [f"{role} = {as_toml(names)}" for role, names in proposal.items()]
    if "region" not in proposal:
        lines.insert(0, "region = []    # all rows are of one region, which inventory.region names")
    if "ventilators" in proposal:
        lead = "If this is right, remove any other mapping, and paste it into the settings:"
    else:
        lead = (
            "No column looks like all units on site, free and in use together. A file that only "
            "counts patients goes under [census]. Otherwise complete this in the settings:"
        )
        lines.append('ventilators = "…"')
    return "\n".join(["", lead, "[inventory.columns]", *lines])


def propose_columns(header: Header, resource: Resource = "ventilators") -> dict[str, list[str]]:
    """Guess `[inventory.columns]`. A role that no column resembles is left out."""
    index = {cell.strip(): i for i, cell in enumerate(header.cells) if cell.strip()}
    figures = [
        label for label, i in index.items() if header.holds_numbers(i) or not header.sample(i)
    ]
    meanings = {label: likely_meaning(label, resource) for label in figures}
    likeliest = {
        meaning: _likeliest([label for label in figures if meanings[label] == meaning], resource)
        for meaning in ("stock", "free", "in_use", "waiting", "other_use")
    }
    epidemic = [label for label in figures if meanings[label] == "in_use" and names_epidemic(label)]
    in_use, other_use = epidemic[:1] or likeliest["in_use"], likeliest["other_use"]
    if in_use and other_use:
        part = epidemic_part(header, index[in_use[0]], index[other_use[0]])
        in_use = in_use if part is None else [header.label(part)]
    proposal = _place_and_date(header, index, resource) | {
        "ventilators": likeliest["stock"] or _stock_substitute(figures, likeliest, resource),
        "in_use": in_use,
        "waiting": likeliest["waiting"],
        "other_use": other_use,
    }
    return {role: names for role, names in proposal.items() if names}


def _place_and_date(
    header: Header, index: Mapping[str, int], resource: Resource
) -> dict[str, list[str]]:
    recognised = header.roles(USUAL_NAMES, {}) or {}
    usual = {role: [header.label(indices[0])] for role, indices in recognised.items()}
    dates = [label for label, i in index.items() if _could_be_dates(header, i)]
    dates.sort(key=lambda label: ([label] != usual.get("date"), not is_date_label(label)))
    others = [label for label in index if label not in dates and not is_written_date(label)]
    texts = [
        label
        for label in others
        if not header.holds_numbers(index[label]) and not label_matches(_NO_PLACE_WORDS, label)
        if header.sample(index[label]) or not (header.below or likely_meaning(label, resource))
    ]
    site = [label for label in usual.get("site", []) if label in texts or "region" in usual]
    texts = [label for label in texts if label not in site]
    named = [label for label in others if label_matches(_PLACE_WORDS, label) and label not in site]
    region = [label for label in (*usual.get("region", []), *named, *texts) if label in others][:1]

    def repeats(labels: list[str]) -> bool:
        """Whether two of the first rows agree in all these columns."""
        rows = [cells for _, cells in header.below if len(cells) >= header.width and any(cells)]
        return len({tuple(cells[index[label]] for label in labels) for cells in rows}) < len(rows)

    row_key = region if header.date_columns else region + dates[:1]
    if not site and repeats(row_key):
        places = [label for label in texts if not holds_kinds(label, header.sample(index[label]))]
        site = [label for label in places if not repeats([*row_key, label])][:1]
    return {"region": region, "site": site, "date": dates[:1]}


def _could_be_dates(header: Header, index: int) -> bool:
    """Bare numbers, as Excel writes dates, need a label too. `Reported by` holds no dates."""
    sample = header.sample(index)
    parses = not sample or any(parse_date(cell, day_first=True) for cell in sample)
    return header.holds_dates(index) or (parses and is_date_label(header.cells[index]))


def epidemic_part(header: Header, in_use: int, other_use: int) -> int | None:
    """The column that is `in_use` less `other_use` in each of the first rows, if there is one."""
    rows = [
        [int(cell) if cell.strip().isdecimal() else None for cell in cells]
        for _, cells in header.below
        if len(cells) >= header.width > max(in_use, other_use)
    ]
    rests = [
        (row, used - other) for row in rows if (used := row[in_use]) and (other := row[other_use])
    ]
    if len(rests) < 2:
        return None
    fitting = (i for i in range(header.width) if all(row[i] == rest for row, rest in rests))
    return next((i for i in fitting if i != other_use), None)


def _stock_substitute(
    labels: list[str], likeliest: Mapping[str, list[str]], resource: Resource
) -> list[str]:
    """Return a total, or else free plus occupied, or else unexplained columns of the resource."""
    if totals := [label for label in labels if column_key(label) in ("total", "capacity", "value")]:
        return totals[:1]
    if any(map(is_written_date, labels)):
        return ["value"]  # the name under which columns of dates are unpivoted
    occupied = likeliest["in_use"]
    if names_epidemic(" ".join(occupied)):
        occupied = occupied + likeliest["other_use"]
    if likeliest["free"] and occupied:
        return likeliest["free"] + occupied
    return [
        label
        for label in labels
        if names_resource(label, resource) and not likely_meaning(label, resource)
        if not label_matches("per|%|rate|pct|percent|not|broken|ordered|needed", label)
    ]


def _likeliest(labels: list[str], resource: Resource) -> list[str]:
    """Return the one label likeliest to count the whole, or all labels if each is only a subset."""
    labels = [label for label in labels if names_resource(label, resource)] or labels
    whole = [label for label in labels if not label_matches(_SUBSET_WORDS, label)]
    return sorted(whole, key=lambda label: not label_matches("total|ttl", label))[:1] or labels
