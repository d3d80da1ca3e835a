"""Warnings that the columns of an inventory or a census were guessed, misread or left unread."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ingest.counts.column_guess import epidemic_part, propose_columns
from ingest.counts.columns import (
    STOCK_NAMES,
    VAGUE_STOCK_NAMES,
    Meaning,
    counts_admissions,
    is_date_label,
    is_stock,
    likely_meaning,
    names_a_part,
    names_epidemic,
    names_resource,
)
from ingest.feed_settings import Resource
from ingest.findings import quoted
from ingest.table.dates import is_utc_stamp, looks_like_date, parse_date
from ingest.table.header import Header, as_toml, column_key, label_matches
from ingest.table.table import Table
from model.ledger.records import Count

_NEED_IN_WORDS: dict[Meaning, str] = {
    "in_use": "epidemic patients on a unit",
    "waiting": "patients who wait for a unit",
    "other_use": "units that other patients need",
}
_MAYBE_STOCK = r"vent\w*|beds?|total|metric|measure|indicator|variable"
_PERIOD = re.compile(r"(?:report|epi|iso|mmwr|year)?(?:week|month|period)(?:no|number)?")
_NOT_STOCK = r"per|%|rate|pa?edi\w*|adults?|neonat\w*|surge|broken|not|non|new|order\w*|request\w*"


def note_columns(table: Table) -> None:
    """Note which column was read for each role, unless all are simply named for their roles."""
    roles = {role: table.labels(role) for role in table.columns if role != "county"}
    if any(labels[0].lower() != role for role, labels in roles.items()):
        used = [f'{role} = "{" + ".join(labels)}"' for role, labels in roles.items()]
        table.findings.note(f"{table.name}: read {', '.join(used)}.")


def warn_if_stock_guessed(table: Table, resource: Resource) -> None:
    """Warn if the stock's column was guessed, and a title or another column puts it in question."""
    if "ventilators" in table.feed.mapping:
        return
    index = table.columns["ventilators"][0]
    chosen, key = table.label(index), table.header.keys[index]
    opening = f'{table.name}: "{chosen}" is read as the count of {resource.replace("_", " ")}'
    remedy = (
        f"Settle it with inventory.columns.ventilators = {as_toml([chosen])}, or another column."
    )
    if table.header.date_columns:
        subjects = (re.split(r"(?i)\bby\b", line)[0] for line in table.header.titles)
        if not any(is_stock(subject, resource) for subject in subjects):
            reason = "it stands for the columns of dates, and no title says what they count."
            table.warn_misread(f"{opening}: {reason} {remedy}", "stock across")
    elif title := _narrowing_title(table, index, resource):
        table.warn_misread(
            f'{opening}, though it stands under "{title}". {remedy}', f"stock under {title}"
        )
    if key in STOCK_NAMES[resource].split():
        return
    vague = not is_stock(chosen, resource)
    rivals = [
        label
        for label in table.unread_columns.values()
        if not label_matches(_NOT_STOCK, label)
        and not names_a_part(label, resource)
        and (
            names_resource(label, resource)
            or column_key(label) in VAGUE_STOCK_NAMES.split()
            or (vague and label_matches(_MAYBE_STOCK, label))
        )
    ]
    if rivals or (resource != "ventilators" and key == "ventilators"):
        others = f", and not {quoted(rivals)}" if rivals else ""
        table.warn_misread(f"{opening}{others}. {remedy}", f"stock in {key}")


def _narrowing_title(table: Table, index: int, resource: Resource) -> str | None:
    """Return a title, such as "In use", which shows that the column is only part of the stock.

    A column that names the resource heeds only the label over it; one like `count`, any title.
    """
    titles = table.header.titles
    if names_resource(table.label(index), resource):
        upper = table.header.above[-1][1] if table.header.above else ()
        titles = [cell.strip() for cell in upper[1 : index + 1] if cell.strip()][-1:]
    return next((text for text in titles if names_a_part(text, resource)), None)


def warn_if_wrong_zone(table: Table) -> None:
    """Warn if all UTC timestamps fall late in the evening: they may be midnights further east."""
    if "date" in table and is_utc_stamp(table.text("date").iloc[0]):
        hours = table.seconds("date") / 3600 % 24
        if np.isin(hours, (22, 23)).all():
            table.warn_misread(
                f"{table.name}: its stamps fall at {hours[0]:.0f}:00 local time. If they are "
                f"midnight in another zone, each is read a day early: name that zone in "
                f"{table.feed.section}.timezone.",
                "zone",
            )


def warn_if_date_unread(table: Table) -> None:
    if "date" not in table:
        _warn_of_unread(table, "date", list(_unread_date_labels(table)), "the date of the counts")


def _unread_date_labels(table: Table) -> Iterator[str]:
    for index, label in table.unread_columns.items():
        sample = table.header.sample(index)
        dates = [
            cell
            for cell in sample
            if looks_like_date(cell) or (is_date_label(label) and parse_date(cell, True))
        ]
        named = label_matches("date|as ?of|updated?", label) or _PERIOD.fullmatch(column_key(label))
        if len(dates) > len(sample) / 2 or (sample and named):
            yield label


def warn_if_need_unread(table: Table, resource: Resource) -> None:
    for role, what in _NEED_IN_WORDS.items():
        labels = [
            label
            for index, label in table.unread_columns.items()
            if likely_meaning(label, resource) == role
            and not any(cell.isalpha() for cell in table.header.sample(index)[:1])
        ]
        if role in table:  # then only a column of the epidemic's own patients could be better
            labels = [c for c in labels if role == "in_use" and names_epidemic(c)]
        _warn_of_unread(table, role, labels, what)


def _warn_of_unread(table: Table, role: str, labels: list[str], what: str) -> None:
    if labels and role not in table.feed.mapping:
        key = f"{table.feed.section}.columns.{role}"
        likeliest = propose_columns(Header(labels)).get(role, labels[:1])
        current = as_toml(table.labels(role)[:1])
        table.warn_misread(
            f"{table.name}: did not read {quoted(labels)}, which may hold {what}. If so, set {key} "
            f"= {as_toml(likeliest)}. If not, set it to {current}.",
            *(f"unread {label}" for label in labels),
        )


def warn_if_in_use_includes_others(table: Table, counts: Sequence[Count]) -> None:
    """Warn if `in_use` is a column plus `other_use`, or is too large to stand beside it."""
    if "in_use" not in table or "other_use" not in table:
        return
    in_use, other_use = table.columns["in_use"][0], table.columns["other_use"][0]
    part = epidemic_part(table.header, in_use, other_use)
    both = [(c.in_use, c.other_use, c.ventilators) for c in counts if c.in_use and c.other_use]
    overfull = sum(
        units is not None and used + other > units >= used for used, other, units in both
    )
    always_more = all(used >= other for used, other, _ in both)
    if part is not None or (always_more and overfull > len(both) / 4):
        key = f"{table.feed.section}.columns.in_use"
        remedy = f"Set {key} to the epidemic's patients alone."
        if part is not None:
            remedy = f"Set {key} = {as_toml([table.label(part)])}."
        table.warn_misread(
            f'{table.name}: "{table.label(in_use)}" seems to include the other patients under '
            f'"{table.label(other_use)}", so they count twice and too much may be sent. {remedy}',
            "in_use includes other_use",
        )


def warn_if_admissions(table: Table) -> None:
    """Warn if a column read as current patients is labelled as admissions."""
    if flows := [label for label in table.labels("in_use", "waiting") if counts_admissions(label)]:
        table.warn_misread(
            f"{table.name}: {quoted(flows)} is read as patients who need a unit that day, but its "
            "name says admissions. Map a count of current patients instead.",
            "admissions",
        )
