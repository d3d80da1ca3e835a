"""Finds the sites that would count twice: subtotal rows, and hospitals under a new name."""

import re

import pandas as pd

from ingest.counts.count_values import COUNT_FIELDS
from ingest.findings import first_few
from ingest.places import place_key
from ingest.table.data_rows import TOTAL_WORDS
from ingest.table.table import Table

_TOTAL = re.compile(
    rf"(?:grand |regional |region )?{TOTAL_WORDS}(?: (?:for|of) .*)?|.* {TOTAL_WORDS}|overall|"
    r"all(?: hospitals| sites| facilities| ages| groups| types)?"
)
# A site of any name is a subtotal if it always equals the others' sum, in this many different
# figures of at least this size. Fewer or smaller ones agree by chance.
_AGREEING_FIGURES, _TELLING_FIGURE = 3, 5
_SITE = ["region", "site"]


def without_subtotals(table: Table, sites: pd.DataFrame) -> pd.DataFrame:
    """Drop a region's own total where its sites are listed too, so that they count only once."""
    region_day = [sites["region"], sites["day"]]
    names = list(zip(sites["region"], sites["label"], strict=True))
    words = {name: _words_beside_region(*name) for name in set(names)}
    is_total = {name: any(map(_TOTAL.fullmatch, parts)) for name, parts in words.items()}
    total = pd.Series([is_total[name] for name in names], sites.index) | _sums_the_others(sites)
    unnamed = sites["site"] == ""
    own_name = pd.Series([not any(words[name]) for name in names], sites.index) & ~unnamed
    count = sites["ventilators" if "ventilators" in table else "in_use"]
    named = ~(total | own_name | unnamed)
    sum_of_sites = count.where(named).groupby(region_day).transform("sum")
    has_sites = named.groupby(sites["region"]).transform("any")
    several = named.groupby(region_day).transform("sum") > 1
    agrees = count == sum_of_sites
    subtotal = has_sites & (
        total | (unnamed & (agrees | count.isna())) | (own_name & agrees & several)
    )
    if (stray := has_sites & unnamed & ~subtotal).any():
        table.findings.fault(
            f"{table.name}: a row in {first_few(sites['region'][stray].unique())} names no "
            "site, and is not the total of the others. Name its site, or delete it."
        )
    if (mismatched := subtotal & count.notna() & ~agrees).any():
        table.warn_misread(
            f"{table.name}: the total row differs from the sum of the others in "
            f"{first_few(sites['region'][mismatched].unique())}. The sum is used. To use the "
            f"total, pick its rows with {table.feed.section}.where.",
            "subtotals",
        )
    elif subtotal.any():
        table.findings.note(f"{table.name}: skipped the total of each region's sites.")
    return sites.assign(site=sites["site"].mask(total, ""))[~subtotal]


def _words_beside_region(region: str, label: str) -> list[str]:
    """Each part of a site's label, without its region's name: "Total North" gives "total"."""
    parts = (f" {place_key(part)} " for part in label.split(", "))
    return [part.replace(f" {place_key(region)} ", " ").strip() for part in parts]


def _sums_the_others(sites: pd.DataFrame) -> "pd.Series[bool]":
    figures = sites[list(COUNT_FIELDS)]
    together = figures.groupby([sites["region"], sites["day"]])
    agrees = 2 * figures == together.transform("sum")
    # With a single other site, it is only that site's twin.
    telling = agrees & (figures >= _TELLING_FIGURE) & (together.transform("count") > 2)
    candidate = (agrees | figures.isna()).all(axis=1).groupby(sites["site"]).transform("all")
    evidence = sites[_SITE].join(figures.where(telling))[candidate & (sites["site"] != "")]
    agreeing = evidence.melt(_SITE).dropna().drop_duplicates()["site"].value_counts()
    return sites["site"].isin(agreeing.index[agreeing >= _AGREEING_FIGURES])


def under_newest_names(table: Table, reports: pd.DataFrame) -> pd.DataFrame:
    """Give a site's new name to its older reports, whose `until` shows when each was listed.

    A name is new for a vanished site if it took that one's place, with its stock or its old name.
    """
    by_site = reports.sort_values("until").groupby(_SITE, as_index=False)
    ends = by_site.agg(
        first=("until", "first"),
        last=("until", "last"),
        first_stock=("ventilators", "first"),
        last_stock=("ventilators", "last"),
        label=("label", "last"),
    )
    gone, new = ends[ends["last"] < ends["last"].max()], ends[ends["first"] > ends["first"].min()]
    pairs = gone.merge(new, on="region", suffixes=("", "_new")).query("last < first_new")
    replaced: set[tuple[str, str]] = set()
    replacing: set[tuple[str, str]] = set()
    for pair in pairs.sort_values(["first_new", "last"], ascending=[1, 0]).to_dict("records"):
        region, old, name = pair["region"], pair["site"], pair["site_new"]
        same_stock = pair["last_stock"] == pair["first_stock_new"] > 0
        shorter, longer = sorted((old, name), key=len)
        same_name = shorter.isalpha() and len(shorter) > 3 and shorter in longer
        if (same_stock or same_name) and not (
            (region, old) in replaced or (region, name) in replacing
        ):
            replaced.add((region, old))
            replacing.add((region, name))
            renamed = (reports["region"] == region) & (reports["site"] == old)
            reports = reports.assign(site=reports["site"].mask(renamed, name))
            table.findings.assume(
                f'"{pair["label_new"]}" in {region} is taken for "{pair["label"]}" under a new '
                "name, and counts once."
            )
    return reports
