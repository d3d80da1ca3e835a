"""Proposes a mapping of columns from their names and first values, for a person to check."""

from collections.abc import Mapping

from ingest.counts.column_labels import (
    label_matches,
    likely_meaning,
    names_epidemic,
    names_resource,
)
from ingest.counts.columns import USUAL_NAMES
from ingest.feed_settings import Resource
from ingest.table.dates import is_written_date, parse_date
from ingest.table.header import Header, as_toml, column_key

_PLACE_WORDS = "region|location|area|county|district|state|name"
_SUBSET_WORDS = r"adults?|pa?edi\w*|child\w*|neonat\w*|surge|broken|ordered|needed"
_NO_PLACE_WORDS = r"notes?|comments?|remarks?|source|status|\w+ by"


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
        in_use = in_use if part is None else [header.cells[part].strip()]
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
    usual = {role: [header.cells[indices[0]].strip()] for role, indices in recognised.items()}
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

    if not site and repeats(region + dates[:1]):
        site = [label for label in texts if not repeats([*region, *dates[:1], label])][:1]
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


def is_date_label(label: str) -> bool:
    return label_matches(
        r"\w*date\w*|\w*time\w*|\w*stamp|as ?of|week\w*|day|period|modified|edited|"
        r"refreshed|published|retrieved|reported|collected",
        label,
    )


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
