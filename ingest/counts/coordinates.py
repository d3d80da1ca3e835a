"""Reads each region's latitude and longitude, which the map and `lanes.nearest` use."""

import numpy as np
import pandas as pd

from ingest.findings import first_few
from ingest.table.table import Table
from model.allocation.neighbours import km_between
from model.arrays import Bools, Floats

# A site is misplaced if it is this far from its region's middle, and this many times the usual.
_FAR_KM, _FAR_MULTIPLE = 1000, 10
_NEAR_KM = 500  # from another region, once a lost sign or a swap is put right


def coordinates(table: Table, frame: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """Return the mean position of each region's sites. `frame` matches the table row for row."""
    if "latitude" not in table or "longitude" not in table:
        return {}
    north, east = (
        pd.to_numeric(table.text(role).str.replace(",", "."), errors="coerce").to_numpy(float)
        for role in ("latitude", "longitude")
    )
    # Geocoders write 0, 0 for a place that they did not find.
    good = (abs(north) <= 90) & (abs(east) <= 180) & ((north != 0) | (east != 0))
    given = ((table.text("latitude") != "") | (table.text("longitude") != "")).to_numpy()
    if (bad := given & ~good).any():
        table.findings.note(
            f"{table.cite(bad)}: skipped a latitude and longitude that are no place."
        )
    points = frame.assign(north=north, east=east)[good].sort_values("day", kind="stable")
    points = _without_outliers(table, points.drop_duplicates(["region", "site"], keep="last"))
    # Sites may lie on both sides of the date line.
    first = points.groupby("region")["east"].transform("first")
    points["east"] -= 360 * ((points["east"] - first) / 360).round()
    means = points.groupby("region")[["north", "east"]].mean()
    means["east"] -= 360 * (means["east"] / 360).round()
    return {str(region): (north, east) for region, north, east in means.itertuples()}


def _without_outliers(table: Table, points: pd.DataFrame) -> pd.DataFrame:
    if points.empty:
        return points
    places, outlying = points[["north", "east"]].to_numpy(), np.zeros(len(points), dtype=bool)
    from_middle = km_between(places, np.median(places, axis=0))
    for rows in points.groupby("region").indices.values():
        if from_middle[rows].max() > _FAR_KM / 2:
            others = np.delete(places, rows, axis=0)
            outlying[rows] = _outlying(places[rows], from_middle[rows], others)
    if outlying.any():
        sites = points[outlying]
        names = (sites["label"] + " in " + sites["region"]).str.removeprefix(" in ")
        shown = map("{} ({:g}, {:g})".format, names, sites["north"], sites["east"])
        table.warn_misread(
            f"{table.name}: {first_few(shown)}: lies far from the rest, so that position is not "
            "used. Check its latitude and longitude for a lost sign or a swap.",
            *(f"{name} misplaced" for name in names),
        )
    return points[~outlying].copy()


def _outlying(sites: Floats, from_middle: Floats, others: Floats) -> Bools:
    """[site] is far from its region's medoid; or the whole region is mirrored away from `others`.

    Of two sites, the medoid is the one that is nearer to the middle of all regions.
    """
    km = km_between(sites[:, None], sites)
    medoid = np.lexsort((from_middle, km.sum(axis=1).round()))[0]
    usual = np.quantile(km[medoid], 0.5, method="lower")
    if from_middle[medoid] > 2 * _FAR_KM and len(others) > 1:
        north, east = sites[medoid]
        readings = np.array([(north, east), (north, -east), (-north, east), (east, north)])
        as_given, *put_right = km_between(readings[:, None], others).min(axis=1)
        if as_given > 2 * _FAR_KM and min(put_right) < _NEAR_KM:
            return np.ones(len(sites), dtype=bool)
    return np.asarray(km[medoid] > max(_FAR_KM, _FAR_MULTIPLE * usual))
