"""Recognise a forecast's layout from its header."""

from ingest.feed_settings import ForecastFeed
from ingest.table.header import DATE_NAMES, REGION_NAMES, Columns, Header

EXPECTED_COLUMNS = (
    "a region, a date, and either lower, mean and upper, or scenario and need, or a hub's quantiles"
)
BOUNDS = ("lower", "mean", "upper")
_IHME = {"ventilators": "invven", "icu_beds": "icubed icubeds", "beds": "allbed hospitalbeds"}
_PLAIN = {
    "region": REGION_NAMES,
    "date": DATE_NAMES,
    "place_id": "locationid",
    "lower": "lower low lo lowerbound lower95",
    "mean": "mean expected estimate point",
    "upper": "upper high hi upperbound upper95",
    "scenario": "scenario scenarioid sample",
    "need": "need demand patients value",
    "weight": "weight probability",
}
_HUB = {
    "region": "location " + REGION_NAMES,
    "date": "targetenddate targetdate",
    "issued": "referencedate forecastdate origindate",
    "horizon": "horizon",
    "target": "target",
    "output": "outputtype type",
    "output_id": "outputtypeid quantile",
    "value": "value",
    "age_group": "agegroup",
    "model": "modelid model",
    "hub_scenario": "scenarioid",
}


def forecast_columns(header: Header, feed: ForecastFeed) -> Columns | None:
    """Return the columns by role, or None if the header is not a forecast's.

    The roles show the layout: `output` means a hub file, `scenario` ready-made scenarios, and
    neither means intervals. `icu_beds` marks ICU beds that stand in for absent ventilator columns.
    """
    hub = header.roles(_HUB, feed.mapping)
    if hub and {"output", "output_id", "value"} <= hub.keys():
        if "date" in hub:
            return {role: indices for role, indices in hub.items() if role != "horizon"}
        if {"issued", "horizon"} <= hub.keys():
            return hub
    stand_in = ["icu_beds"] if feed.resource == "ventilators" else []
    for resource in (feed.resource, *stand_in):
        ihme = {b: " ".join(stem + b for stem in _IHME[resource].split()) for b in BOUNDS}
        names = _PLAIN | {b: f"{ihme[b]} {_PLAIN[b]}" for b in BOUNDS}
        columns = header.roles(names, feed.mapping)
        if not columns or "date" not in columns:
            return None
        if set(BOUNDS) <= columns.keys():
            kept = {r: columns[r] for r in ("region", "date", "place_id", *BOUNDS) if r in columns}
            return kept | ({"icu_beds": kept["mean"]} if resource != feed.resource else {})
        if {"scenario", "need"} <= columns.keys():
            return {role: indices for role, indices in columns.items() if role not in BOUNDS}
    return None
