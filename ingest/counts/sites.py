"""Sums the rows of sites (hospitals, or other parts of a region) to one row for the region."""

import html
import re
from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from ingest.counts.count_values import COUNT_FIELDS
from ingest.counts.double_counts import under_newest_names
from ingest.findings import first_few
from ingest.places import place_key
from ingest.table.header import used_columns
from ingest.table.table import Table

DROPPED_SITE_WARNING_DAYS = 7  # how long warnings name a site after it is dropped from the sums
# These are carried while the site reports anything.
_LASTING_FIELDS = ("ventilators", "owned", "staffed")
_SITE = ["region", "site"]


def site_names(
    table: Table, regions: "pd.Series[str]", aliases: Mapping[str, str], kinds: list[int]
) -> pd.DataFrame:
    """Return each row's `site`, to compare, and `label`, to show. Both are empty without sites."""
    parts = table.indices(("site",))
    roles = used_columns(table.columns)
    for index, values in table.filters.items():
        if len(values) > 1 and index not in roles:
            parts.append(index)
    label = pd.Series("", regions.index, dtype="str")
    for index in parts:
        label = label.str.cat(table.frame[index].to_numpy(), sep="\n")
    if unread := [index for index in kinds if index not in parts]:
        cells = table.read_again(unread).loc[table.frame.index]
        label = label.str.cat(cells.to_numpy(), sep="\n")
    alias = {_site_key(name): _site_key(target) for name, target in aliases.items()}
    keys = {
        name: "\n".join(alias.get(key, key) for key in map(_site_key, name.split("\n")) if key)
        for name in label.unique()
    }
    return pd.DataFrame(
        {"site": label.map(keys), "label": label.str.strip().str.replace("\n", ", ")}
    )


def _site_key(name: str) -> str:
    """Return the name without spaces or HTML either, since a respelt site would count twice."""
    return place_key(html.unescape(re.sub(r"</?\w+[^<>]*>", "", name))).replace(" ", "")


def is_snapshot(sites: pd.DataFrame) -> bool:
    """Return whether each site is listed once, perhaps with the date of its own last report."""
    return not sites.duplicated(_SITE).any()


def sum_to_regions(
    table: Table, sites: pd.DataFrame, earlier: Iterable[pd.DataFrame], carry_days: int
) -> pd.DataFrame:
    """Return a row for each region and day. A site that did not report keeps its last figures.

    `earlier` holds the sites of the files before this one, newest first.
    """
    days = sites[["region", "day"]].drop_duplicates()
    if is_snapshot(sites):
        days = days.groupby("region", as_index=False).max()
    reports = under_newest_names(table, _all_reports(sites, earlier, carry_days))
    reports = reports.drop_duplicates([*_SITE, "day"])
    if not reports.drop_duplicates(_SITE).duplicated("region").any():
        return sites  # no region has two sites

    silent = reports[~reports.groupby(_SITE)[list(COUNT_FIELDS)].transform("count").any(axis=1)]
    grid = _as_last_reported(reports, days)
    present = grid["day"] <= grid["until"]
    newest = grid["day"] == grid.groupby("region")["day"].transform("max")
    gone = ~present & (grid["day"] <= grid["until"] + DROPPED_SITE_WARNING_DAYS)
    _warn_of_sites(table, grid[newest & gone], "gone", "no longer counted, for want of reports")
    silent = silent[silent["in_this_file"]]
    _warn_of_sites(table, silent, "silent", "left out, since no figure is given")

    grid = _without_unusable_figures(table, grid[present], newest[present])
    table.findings.note(f"{table.name}: summed {len(grid.drop_duplicates(_SITE)):,} sites.")
    totals = grid.groupby(["region", "day"])[list(COUNT_FIELDS)].sum(min_count=1)
    return days.join(totals, on=["region", "day"]).sort_values(["region", "day"])


def _all_reports(
    sites: pd.DataFrame, earlier: Iterable[pd.DataFrame], carry_days: int
) -> pd.DataFrame:
    """Join the rows of this file and earlier ones. `until` is the last day a row is carried to."""
    named = sites[sites["site"] != ""]
    comparable = (f[(f["site"] != "") & f["region"].isin(named["region"])] for f in earlier)
    # A file that shares no site with this one names them another way, and would double them.
    files = [sites, *(file for file in comparable if file["site"].isin(named["site"]).any())]
    reports = []
    for file in files:
        listed_on = file["day"].max() if is_snapshot(file) else file["day"]
        reports.append(file.assign(until=listed_on + carry_days, in_this_file=file is sites))
    return pd.concat(reports, ignore_index=True)


def _without_unusable_figures(
    table: Table, grid: pd.DataFrame, newest: "pd.Series[bool]"
) -> pd.DataFrame:
    """Blank the figures that are too old or would give a partial sum, and warn of those carried."""
    region_day = [grid["region"], grid["day"]]

    def at_any_site(mask: "pd.Series[bool]") -> "pd.Series[bool]":
        return mask.groupby(region_day).transform("any")

    def warn(mask: "pd.Series[bool]", topic: str, what: str) -> None:
        _warn_of_sites(table, grid[newest & mask], topic, what)

    carried = pd.Series(False, grid.index)
    for field in (field for field in COUNT_FIELDS if field in table):
        reported_on = grid[f"{field}_day"]
        if field not in _LASTING_FIELDS:
            grid[field] = grid[field].where(grid["day"] <= grid[f"{field}_until"])
        if field == "ventilators":  # if no site has a new count, the ledger's figure is better
            grid[field] = grid[field].where(at_any_site(reported_on == grid["day"]))
        given = grid[field].notna()
        carried |= given & (reported_on < grid["day"])
        lacking = ~given & at_any_site(given)
        if field == "ventilators":
            warn(lacking, field, "no count of units, so none is added")
        elif field != "waiting":  # a blank there means that nobody waits, as it does for a region
            warn(lacking, field, f"no {field}, so the region's is missing")
            grid[field] = grid[field].mask(at_any_site(lacking))
    warn(carried, "carried", "no new report, so the last is carried forward")
    if (carried & ~newest).any():
        table.findings.note(f"{table.name}: carried sites forward over earlier days they skipped.")
    return grid


def _as_last_reported(reports: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """Return each site's latest figures on each of its region's days since it first reported.

    `FIELD_day` is the day on which a figure was reported, and `FIELD_until` when it expires.
    """
    reports = reports[reports[list(COUNT_FIELDS)].notna().any(axis=1)].sort_values("day")
    for field in COUNT_FIELDS:
        given = reports[field].notna()
        reports[f"{field}_day"] = reports["day"].where(given)
        reports[f"{field}_until"] = reports["until"].where(given)
    filled = [field + part for field in COUNT_FIELDS for part in ("", "_day", "_until")]
    reports[filled] = reports.groupby(_SITE)[filled].ffill()
    grid = reports[_SITE].drop_duplicates().merge(days, on="region").sort_values("day")
    grid = pd.merge_asof(grid, reports.assign(reported=reports["day"]), on="day", by=_SITE)
    return grid[grid["reported"].notna()].sort_values(_SITE)


def _warn_of_sites(table: Table, sites: pd.DataFrame, topic: str, what: str) -> None:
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
    table.warn_misread(
        f"{table.name}: {first_few(shown)}: {what}. List a site that has closed with zeros. Give "
        "one that is renamed an alias, or it counts twice.",
        *(f"{name} {topic}" for name in names),
    )
