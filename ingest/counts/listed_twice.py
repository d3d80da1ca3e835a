"""Warns of one hospital that a file may list under two names, and so count twice."""

import re
from collections.abc import Collection

import pandas as pd

from ingest.counts.count_values import COUNT_FIELDS
from ingest.findings import first_few
from ingest.places import place_key
from ingest.table.header import as_toml, label_matches
from ingest.table.other_columns import OtherColumns
from ingest.table.table import Table

_SITE = ["region", "site"]
_PLACE_LABEL = r"address|street|npi|licen[cs]e|phone|telephone"
_COMMON_WORDS = r"\b(?:the|of|and|hosp\w*|med\w*|cent(?:er|re)|ctr|inc|llc|ltd|s)\b"
_ABBREVIATIONS = {"saint": "st", "mount": "mt", "fort": "ft"}
# Fewer or smaller figures than these agree by chance.
_TELLING_FIGURE, _AGREEING_FIGURES, _DAYS_COMPARED = 5, 6, 7
# Two sites of one region are suspect if they agree in all that one of these lists.
_EVIDENCE = {
    ("figures", "place"): "the same figures and position",
    ("name", "place"): "like names and the same position",
    ("name", "units"): "like names and the same number of units",
    ("history",): "the same figures day after day",
}


def warn_if_listed_twice(table: Table, frame: pd.DataFrame, distinct: Collection[str]) -> None:
    """`frame` has a row for each of the table's. Sites named in `distinct` are left out."""
    rows = frame.assign(place=pd.Series(_places(table), frame.index)).sort_values(
        "day", kind="stable"
    )
    rows = rows[(rows["site"] != "") & ~rows["label"].isin(distinct)]
    rows = rows.drop_duplicates([*_SITE, "day"])
    rows = rows[rows["day"] > rows.groupby("region")["day"].transform("max") - _DAYS_COMPARED]
    sites = rows.drop_duplicates(_SITE, keep="last").set_index(_SITE)
    if not sites.index.get_level_values("region").duplicated().any():
        return
    sites = sites.assign(
        name=sites["label"].map(_short_name),
        units=sites["ventilators"].where(sites["ventilators"] >= _TELLING_FIGURE),
        figures=_fingerprints(sites).where(sites[list(COUNT_FIELDS)].max(axis=1) > 0),
        history=_histories(rows),
        # Many sites at one position were placed at the middle of their town or region.
        place=sites["place"].where(sites.groupby("place")["day"].transform("size") == 2),
    ).reset_index()

    pairs: dict[tuple[str, str, str], str] = {}
    for evidence, reason in _EVIDENCE.items():
        key = ["region", "day", *evidence]
        known = sites.dropna(subset=key)
        for _, group in known[known.duplicated(key, keep=False)].groupby(key):
            first, second = group["label"].iloc[:2]
            pairs.setdefault((first, second, group["region"].iloc[0]), reason)
    if pairs:
        shown = (f'"{a}" and "{b}" in {region} have {why}' for (a, b, region), why in pairs.items())
        first, second, _ = next(iter(pairs))
        table.warn_misread(
            f"{table.name}: {first_few(shown, 3)}, so one hospital may be listed twice. Both are "
            f"counted. If they are one, put {as_toml([second])} = {as_toml([first])} under "
            f"[aliases]. If not, set {table.feed.section}.distinct_sites = "
            f"{as_toml([*distinct, second])}.",
            *(f"{second} in {region} listed twice" for _, second, region in pairs),
        )


def _places(table: Table) -> list[str | None]:
    """Each row's position to about 100 metres, or else its address or the like."""
    if "latitude" in table and "longitude" in table:
        north, east = (
            pd.to_numeric(table.text(role).str.replace(",", "."), errors="coerce").round(3)
            for role in ("latitude", "longitude")
        )
        return [
            f"{n} {e}" if abs(n) + abs(e) > 0 else None for n, e in zip(north, east, strict=True)
        ]
    likely = [i for i, label in table.unread_columns.items() if label_matches(_PLACE_LABEL, label)]
    for column in OtherColumns(table, likely[:1]):
        return [place_key(cell) or None for cell in column.cells]
    return [None] * len(table)


def _short_name(label: str) -> str | None:
    """The name's telling words, cut short, so that "Hill General" is "Hill Gen. Hospital" too."""
    words = [_ABBREVIATIONS.get(w, w) for w in re.sub(_COMMON_WORDS, "", place_key(label)).split()]
    cut = [word[:3] if word.isalpha() else word for word in words[1:]]
    return " ".join(sorted([words[0].removesuffix("s"), *cut])) if words else None


def _fingerprints(rows: pd.DataFrame) -> "pd.Series[float]":
    figures = rows[["day", *COUNT_FIELDS]]
    return (pd.util.hash_pandas_object(figures, index=False) % 2**40).astype(float)


def _histories(rows: pd.DataFrame) -> "pd.Series[float]":
    """A fingerprint of each site's recent figures, if enough of them differ to be telling."""
    figures = rows[[*_SITE, *COUNT_FIELDS]].melt(_SITE)
    telling = figures[figures["value"] >= _TELLING_FIGURE].groupby(_SITE)["value"].nunique()
    sums = _fingerprints(rows).groupby([rows["region"], rows["site"]]).sum()
    return sums.where(telling.reindex(sums.index) >= _AGREEING_FIGURES)
