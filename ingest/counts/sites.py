"""Rows for hospitals, or other parts of a region, summed to that region."""

import html
import re
from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from ingest.counts.figures import FIELDS
from ingest.findings import first_few
from ingest.places import place_key
from ingest.table.row_filter import where_columns
from ingest.table.table import Table

DAYS_MOURNED = 7  # for which a site that is no longer carried is still spoken of
_TOTAL = re.compile(
    r"(?:grand |sub ?)?totals?|.* totals?|totals? for .*|sum|overall|"
    r"all(?: hospitals| sites| facilities| ages| groups| types)?"
)
_STANDING = ("ventilators", "owned", "other_use")  # hold for as long as their site reports
_SITE = ["region", "site"]


def site_names(table: Table, regions: "pd.Series[str]", aliases: Mapping[str, str]) -> pd.DataFrame:
    """Each row's `site`, to compare, and its `label`, to show. Both are empty without sites."""
    parts = [*table.columns.get("site", []), *table.columns.get("age", [])]
    roles = {index for indices in table.columns.values() for index in indices}
    for index, values in where_columns(table.header, table.feed, table.name).items():
        if len(values) > 1 and index not in roles:
            parts.append(index)
    label = pd.Series("", regions.index, dtype="str")
    for index in parts:
        label = label.str.cat(table.frame[index].to_numpy(), sep="\n")
    alias = {_key(name): _key(target) for name, target in aliases.items()}
    keys = {
        name: "\n".join(alias.get(key, key) for key in map(_key, name.split("\n")) if key)
        for name in label.unique()
    }
    return pd.DataFrame(
        {"site": label.map(keys), "label": label.str.strip().str.replace("\n", ", ")}
    )


def _key(name: str) -> str:
    """A site that is spelt another way would count twice, so spaces and markup are ignored too."""
    return place_key(html.unescape(re.sub(r"</?\w+[^<>]*>", "", name))).replace(" ", "")


def _is_total(label: str) -> bool:
    return any(_TOTAL.fullmatch(place_key(part)) for part in label.split(", "))


def without_subtotals(table: Table, sites: pd.DataFrame) -> pd.DataFrame:
    """Beside its sites, a region's own row would count them twice."""
    day = [sites["region"], sites["day"]]
    total = sites["label"].isin(list(filter(_is_total, sites["label"].unique())))
    own_name = sites["site"] == sites["region"].map({r: _key(r) for r in day[0].unique()})
    unnamed = sites["site"] == ""
    lead = sites["ventilators" if "ventilators" in table else "in_use"]
    named = ~(total | own_name | unnamed)
    parts = lead.where(named).groupby(day).transform("sum")
    has_parts = named.groupby(sites["region"]).transform("any")
    several = named.groupby(day).transform("sum") > 1
    agrees = lead == parts
    subtotal = has_parts & (
        total | (unnamed & (agrees | lead.isna())) | (own_name & agrees & several)
    )
    if (stray := has_parts & unnamed & ~subtotal).any():
        table.findings.fault(
            f"{table.name}: a row in {first_few(sites['region'][stray].unique())} names no site, and is "
            "not the total of the others. Name its site, or delete it."
        )
    if (off := subtotal & lead.notna() & ~agrees).any():
        table.doubt(
            f"{table.name}: the total row differs from the sum of the others in "
            f"{first_few(sites['region'][off].unique())}. The sum is used. To use the total, pick its "
            f"rows with {table.feed.section}.where.",
            "subtotals",
        )
    elif subtotal.any():
        table.findings.note(f"{table.name}: skipped the total of each region's sites.")
    return sites.assign(site=sites["site"].mask(total, ""))[~subtotal]


def is_snapshot(sites: pd.DataFrame) -> bool:
    """Each site is listed once, perhaps with the date of its own last report."""
    return not sites.duplicated(_SITE).any()


def summed(
    table: Table, sites: pd.DataFrame, earlier: Iterable[pd.DataFrame], carry_days: int
) -> pd.DataFrame:
    """A row for each region and day. A site that did not report stands with its last figures.

    `earlier` are the sites of the files before this one, newest first.
    """
    days = sites[["region", "day"]].drop_duplicates()
    if is_snapshot(sites):
        days = days.groupby("region", as_index=False).max()
    named = sites[sites["site"] != ""]
    comparable = (f[(f["site"] != "") & f["region"].isin(named["region"])] for f in earlier)
    # A file that shares no site with this one names them another way, and would double them.
    files = [sites, *(file for file in comparable if file["site"].isin(named["site"]).any())]
    reports = pd.concat(
        [
            file.assign(
                until=(file["day"].max() if is_snapshot(file) else file["day"]) + carry_days,
                today=file is sites,
            )
            for file in files
        ]
    ).drop_duplicates([*_SITE, "day"])
    if not reports.drop_duplicates(_SITE).duplicated("region").any():
        return sites

    silent = reports[~reports.groupby(_SITE)[list(FIELDS)].transform("count").any(axis=1)]
    grid = _as_last_reported(reports, days)
    present = grid["day"] <= grid["until"]
    newest = grid["day"] == grid.groupby("region")["day"].transform("max")
    gone = ~present & (grid["day"] <= grid["until"] + DAYS_MOURNED)
    _doubt(table, grid[newest & gone], "gone", "no longer counted, for want of reports")
    _doubt(table, silent[silent["today"]], "silent", "left out, since no figure is given")
    grid, newest = grid[present], newest[present]

    day = [grid["region"], grid["day"]]
    carried = pd.Series(False, grid.index)
    for field in (field for field in FIELDS if field in table):
        on = grid[f"{field}_day"]
        if field not in _STANDING:
            grid[field] = grid[field].where(grid["day"] <= grid[f"{field}_until"])
        if field == "ventilators":  # with no new count at all, the ledger knows better
            grid[field] = grid[field].where((on == grid["day"]).groupby(day).transform("any"))
        given = grid[field].notna()
        carried |= given & (on < grid["day"])
        lacking = ~given & given.groupby(day).transform("any")
        if field == "ventilators":
            _doubt(table, grid[newest & lacking], field, "no count of units, so none is added")
        elif field != "waiting":  # where a blank adds nobody to need, as it does for a region
            _doubt(table, grid[newest & lacking], field, f"no {field}, so the region's is missing")
            grid[field] = grid[field].mask(lacking.groupby(day).transform("any"))
    _doubt(
        table, grid[newest & carried], "carried", "no new report, so the last is carried forward"
    )
    if (carried & ~newest).any():
        table.findings.note(f"{table.name}: carried sites forward over earlier days they skipped.")
    table.findings.note(f"{table.name}: summed {len(grid.drop_duplicates(_SITE)):,} sites.")
    totals = grid.groupby(["region", "day"])[list(FIELDS)].sum(min_count=1)
    return days.join(totals, on=["region", "day"]).sort_values(["region", "day"])


def _as_last_reported(reports: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """Each site on each of its region's days since it first reported, with its latest figures."""
    reports = reports[reports[list(FIELDS)].notna().any(axis=1)].sort_values("day")
    for field in FIELDS:
        given = reports[field].notna()
        reports[f"{field}_day"] = reports["day"].where(given)
        reports[f"{field}_until"] = reports["until"].where(given)
    filled = [field + part for field in FIELDS for part in ("", "_day", "_until")]
    reports[filled] = reports.groupby(_SITE)[filled].ffill()
    grid = reports[_SITE].drop_duplicates().merge(days, on="region").sort_values("day")
    grid = pd.merge_asof(grid, reports.assign(reported=reports["day"]), on="day", by=_SITE)
    return grid[grid["reported"].notna()].sort_values(_SITE)


def _doubt(table: Table, sites: pd.DataFrame, topic: str, what: str) -> None:
    if sites.empty:
        return
    sites = sites.drop_duplicates(_SITE)
    names = [
        f"{label} in {region}"
        for label, region in zip(sites["label"], sites["region"], strict=True)
    ]
    last = sites.get("reported", pd.Series(np.nan, sites.index))
    shown = [
        f"{name} (last on {date.fromordinal(int(on))})" if on < day else name
        for name, on, day in zip(names, last, sites["day"], strict=True)
    ]
    table.doubt(
        f"{table.name}: {first_few(shown)}: {what}. List a site that has closed with zeros. Give "
        "one that is renamed an alias, or it counts twice.",
        *(f"{name} {topic}" for name in names),
    )
