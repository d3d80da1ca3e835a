"""Reads each region's latitude and longitude, which the map and `lanes.nearest` use."""

import pandas as pd

from ingest.table.table import Table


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
    points = points.drop_duplicates(["region", "site"], keep="last")
    # Sites may lie on both sides of the date line.
    first = points.groupby("region")["east"].transform("first")
    points["east"] -= 360 * ((points["east"] - first) / 360).round()
    means = points.groupby("region")[["north", "east"]].mean()
    means["east"] -= 360 * (means["east"] / 360).round()
    return {str(region): (north, east) for region, north, east in means.itertuples()}
