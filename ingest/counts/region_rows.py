"""Finds the region of each row of counts, and skips totals and ignored places."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from ingest.feed_settings import CountsFeed
from ingest.findings import first_few, quoted
from ingest.places import (
    groups_of_states,
    is_country,
    is_placeholder,
    is_state_code,
    is_us_state,
    not_regions,
    standard_names,
)
from ingest.table.header import as_toml
from ingest.table.table import Table
from model.errors import InputError

_HELD = {"waiting": "patients waiting", "in_use": "patients on a unit", "ventilators": "units"}


def with_counties_as_regions(table: Table) -> Table:
    """Use the county column as the region, if the table lists several counties of one state."""
    if "county" not in table:
        return table
    if table.text("region").nunique() > 1 or table.text("county").nunique() < 2:
        return table
    return replace(table, columns=table.columns | {"region": table.columns["county"]})


def refuse_dates_as_places(table: Table) -> None:
    """Raise if a column of dates is read as the region or the site, which would sum the days."""
    for role in ("region", "site"):
        for index in table.columns.get(role, []):
            if table.header.holds_dates(index):
                label, columns = table.label(index), f"{table.feed.section}.columns"
                raise InputError(
                    f'{table.name}: "{label}" holds dates, so it cannot name the {role}. Take it '
                    f"out of {columns}.{role}, and set {columns}.date = {as_toml([label])}."
                )


def region_names(
    table: Table, feed: CountsFeed, aliases: Mapping[str, str], known: Collection[str]
) -> "pd.Series[str]":
    """Return each row's standard region name: empty if it has none, and NaN if it is skipped."""
    names = table.text("region").reset_index(drop=True)
    standard = standard_names([name for name in names.unique() if name], aliases, known)
    codes = [f"{c} as {to}" for c, to in standard.items() if is_state_code(c) and is_us_state(to)]
    if codes:
        table.findings.note(f"{table.name}: took codes for US states: {first_few(codes)}.")
    present = set(standard.values())
    ignored = set(standard_names(feed.ignore, aliases, present).values())
    skipped = not_regions(present) | dict.fromkeys(ignored, f"as {feed.section}.ignore asks")
    for name in sorted(present & skipped.keys()):
        table.findings.note(f'{table.name}: skipped "{name}", {skipped[name]}.')
    if groups := sorted(groups_of_states(present) - ignored):
        table.warn_misread(
            f"{table.name}: skipped {quoted(groups)} as groups of the states beside them. If so, "
            f"list them in {feed.section}.ignore. If not, rename them under [aliases].",
            "groups of states",
        )
    return names.map({name: to for name, to in standard.items() if to not in skipped} | {"": ""})


def without_national_total(
    table: Table, frame: pd.DataFrame, depots: Collection[str]
) -> pd.DataFrame:
    """Drop a country that has as many units as all other regions; warn of any other such region."""
    newest = frame[~frame["region"].isin(depots)].groupby("region")["ventilators"].last().dropna()
    if len(newest) < 3 or not newest.max():
        return frame
    name, count = str(newest.idxmax()), newest.max()
    relative_gap = abs(2 * count - newest.sum()) / count
    others_are_countries = sum(map(is_country, newest.index)) > len(newest) / 2
    if relative_gap <= 0.05 and is_country(name) and not others_are_countries:
        table.findings.note(f'{table.name}: skipped "{name}", the national total.')
        return frame[frame["region"] != name]
    if relative_gap <= 0.005 and len(newest) > 4:
        table.warn_misread(
            f'{table.name}: "{name}" has as many units as all other regions together. If it is '
            "their total, add it to inventory.ignore.",
            f"{name} may be a total",
        )
    return frame


def without_placeholders(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Drop "Unknown" and the like, to which no truck can go, and warn of what they hold."""
    names = frame["region"].unique()
    found = [name for name in names if is_placeholder(name)]
    if len(found) == len(names):
        return frame
    for name in found:
        newest = frame[frame["region"] == name].iloc[-1]
        held = [
            f"{newest[field]:,.0f} {what}" for field, what in _HELD.items() if newest[field] > 0
        ]
        if held:
            table.warn_misread(
                f'{table.name}: "{name}" has {" and ".join(held)}. No truck can go there, so they '
                "are left out of the plan. Find out which regions they are in. If it is a real "
                f"place, rename it under [aliases]. To hear no more, add it to "
                f"{table.feed.section}.ignore.",
                f"{name} is no place",
            )
        else:
            table.findings.note(f'{table.name}: skipped "{name}", which is no place.')
    return frame[~frame["region"].isin(found)]
