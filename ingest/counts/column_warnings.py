"""Doubts about a table of counts as a whole: columns guessed or left unread, and a cut."""

import re
from collections.abc import Iterator

import numpy as np

from ingest.counts.column_labels import (
    Meaning,
    counts_admissions,
    is_stock,
    meaning,
    names_resource,
    says,
)
from ingest.counts.columns import (
    STOCK_NAMES,
    VAGUE_STOCK_NAMES,
    as_toml,
    is_date_label,
    propose_columns,
)
from ingest.feed_settings import Resource
from ingest.findings import quoted
from ingest.table.dates import is_utc_stamp, is_written_date, parse_date
from ingest.table.header import column_key
from ingest.table.table import Table

_NEED: dict[Meaning, str] = {
    "in_use": "epidemic patients on a unit",
    "waiting": "patients who wait for a unit",
    "other_use": "units that other patients need",
}
_PERIOD = re.compile(r"(?:report|epi|iso|mmwr|year)?(?:week|month|period)(?:no|number)?")
_A_PART = r"per|%|rate|pa?edi\w*|adults?|neonat\w*|surge|broken|not|non|new|order\w*|request\w*"


def note_columns(table: Table) -> None:
    roles = {role: at for role, at in table.columns.items() if role != "county"}
    if any(table.label(at[0]).lower() != role for role, at in roles.items()):
        used = [f'{role} = "{" + ".join(map(table.label, at))}"' for role, at in roles.items()]
        table.findings.note(f"{table.name}: read {', '.join(used)}.")


def doubt_stock(table: Table, resource: Resource) -> None:
    """Where the count's column is a guess, and something else could be meant."""
    if "ventilators" in table.feed.mapping:
        return
    index = table.columns["ventilators"][0]
    chosen, key = table.label(index), table.header.keys[index]
    lead = f'{table.name}: "{chosen}" is read as the count of {resource.replace("_", " ")}'
    settle = (
        f"Settle it with inventory.columns.ventilators = {as_toml([chosen])}, or another column."
    )
    if table.header.across:
        if not any(
            is_stock(re.split(r"(?i)\bby\b", line)[0], resource) for line in table.header.titles
        ):
            text = f"{lead}: it stands for the columns of dates, and no title says what they count."
            table.doubt(f"{text} {settle}", "stock across")
    elif over := _narrowing_title(table, index, resource):
        table.doubt(f'{lead}, though it stands under "{over}". {settle}', f"stock under {over}")
    if key in STOCK_NAMES[resource].split():
        return
    vague = not is_stock(chosen, resource)
    rivals = [
        label
        for label in table.unread.values()
        if not says(_A_PART, label)
        and meaning(label, resource) in (None, "stock")
        and (
            names_resource(label, resource)
            or column_key(label) in VAGUE_STOCK_NAMES.split()
            or (vague and says(r"vent\w*|beds?|total|metric|measure|indicator|variable", label))
        )
    ]
    if rivals or (resource != "ventilators" and key == "ventilators"):
        others = f", and not {quoted(rivals)}" if rivals else ""
        table.doubt(f"{lead}{others}. {settle}", f"stock in {key}")


def _narrowing_title(table: Table, index: int, resource: Resource) -> str | None:
    """The label over the column; or, for a column such as `count`, any title."""
    over = table.header.titles
    if names_resource(table.label(index), resource):
        upper = table.header.above[-1][1] if table.header.above else ()
        over = [cell.strip() for cell in upper[1 : index + 1] if cell.strip()][-1:]
    return next((text for text in over if meaning(text, resource) not in (None, "stock")), None)


def doubt_zone(table: Table) -> None:
    """Stamps that all fall on the last hours of a day are likely midnights further east."""
    if "date" in table and is_utc_stamp(table.text("date").iloc[0]):
        hours = table.seconds("date") / 3600 % 24
        if np.isin(hours, (22, 23)).all():
            table.doubt(
                f"{table.name}: its stamps fall at {hours[0]:.0f}:00 local time. If they are "
                f"midnight in another zone, each is read a day early: name that zone in "
                f"{table.feed.section}.timezone.",
                "zone",
            )


def doubt_unread_date(table: Table) -> None:
    if "date" not in table:
        _doubt_unread(table, "date", list(_dates(table)), "the date of the counts")


def _dates(table: Table) -> Iterator[str]:
    for index, label in table.unread.items():
        sample = table.header.sample(index)
        dates = [
            cell
            for cell in sample
            if is_written_date(cell) or (is_date_label(label) and parse_date(cell, True))
        ]
        named = says("date|as ?of|updated?", label) or _PERIOD.fullmatch(column_key(label))
        if len(dates) > len(sample) / 2 or (sample and named):
            yield label


def doubt_unread_need(table: Table, resource: Resource) -> None:
    for role, what in _NEED.items():
        labels = [
            label
            for index, label in table.unread.items()
            if meaning(label, resource) == role
            and not any(cell.isalpha() for cell in table.header.sample(index)[:1])
        ]
        if role in table:  # all in use were read, where the epidemic's may be meant
            labels = [label for label in labels if role == "in_use" and says("covid|flu", label)]
        _doubt_unread(table, role, labels, what)


def _doubt_unread(table: Table, role: str, labels: list[str], what: str) -> None:
    if labels and role not in table.feed.mapping:
        key = f"{table.feed.section}.columns.{role}"
        likeliest = propose_columns(labels).get(role, labels[:1])
        table.doubt(
            f"{table.name}: did not read {quoted(labels)}, which may hold {what}. If so, set {key} "
            f"= {as_toml(likeliest)}. If not, set it to "
            f"{as_toml([table.label(table.columns[role][0])]) if role in table else '[]'}.",
            *(f"unread {label}" for label in labels),
        )


def doubt_admissions(table: Table) -> None:
    """They are a flow, and need is a level."""
    labels = [table.label(i) for role in ("in_use", "waiting") for i in table.columns.get(role, [])]
    if flows := [label for label in labels if counts_admissions(label)]:
        table.doubt(
            f"{table.name}: {quoted(flows)} is read as patients who need a unit that day, but its "
            "name says admissions. Map a count of current patients instead.",
            "admissions",
        )
