"""Read a forecast in any layout once, then take from it the regions and days being planned."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from ingest.feed_settings import ForecastFeed
from ingest.fetch.document import Document, date_in
from ingest.findings import Findings, first_few
from ingest.forecast import daily_layouts, hub_layout
from ingest.forecast.daily_layouts import BOUNDS
from ingest.places import is_us_state, mostly_us_states, not_regions, place_key, standard_names
from ingest.table.header import DATE_NAMES, REGION_NAMES, Columns, Header
from ingest.table.region_day_array import Scope, day_range, rows_in_scope
from ingest.table.table import Table
from ingest.table.table_reader import read_table
from model.demand.outside_forecast import Forecast
from model.errors import InputError

_EXPECTED_COLUMNS = (
    "a region, a date, and either lower, mean and upper, or scenario and need, or a hub's quantiles"
)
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
# Scenario hubs leave a sample's `output_type_id` blank, and number it by columns like these.
_SAMPLE_NAMES = (
    "rungrouping stochasticrun sample sampleid trajectory trajectoryid run runid draw replicate "
    "simulation simid iteration"
)
_IHME_US_STATES = {str(number) for number in range(523, 574)}
_IHME_COUNTRY_OF_GEORGIA = "35"


@dataclass(frozen=True)
class ForecastReading:
    forecast: Forecast
    findings: Findings
    issued: date | None


class ForecastFile:
    def __init__(self, document: Document, feed: ForecastFeed, aliases: Mapping[str, str]) -> None:
        self._table = read_table(
            document, feed, lambda header: _forecast_columns(header, feed), _EXPECTED_COLUMNS
        )
        self._feed, self._aliases = feed, aliases
        # IHME's zips hold a dated folder.
        self._issued = document.issued or date_in(self._table.name.removeprefix(document.name))

    def select(self, scope: Scope) -> ForecastReading:
        """Return the forecast for the scope. It ends early if the file does."""
        table, issued = self._table.fresh(), self._issued
        if "output" in table:
            table, stated = hub_layout.hub_rows(table, self._feed, scope)
            issued = stated or issued
        names = self._names(table, scope)
        if "scenario" not in table:  # ready-made scenarios are used as they are
            scope = replace(scope, may_lack=scope.may_lack | scope.reporting)
        if "output" in table:
            forecast = hub_layout.from_admissions(table, names, self._feed, scope)
        else:
            rows = rows_in_scope(table, names, scope, *day_range(scope))
            if "scenario" in table:
                forecast = daily_layouts.scenarios(rows, scope)
            else:
                forecast = daily_layouts.intervals(rows, self._feed, scope)
        if scope.start is not None:
            forecast = _without_empty_regions(forecast, table)
        if not np.nansum(forecast.values):
            table.findings.warn("The outside forecast has no patients at all, anywhere.")
        return ForecastReading(forecast, table.findings, issued)

    def _names(self, table: Table, scope: Scope) -> "pd.Series[str]":
        """Return each row's standard region name, or '' for a row that is not a region's."""
        names = table.text("region")
        if "place_id" in table:
            names = _disambiguated(names, table, scope, self._aliases)
        standard = standard_names(list(names.unique()), self._aliases, scope.regions or ())
        if scope.regions is None:
            for name, reason in not_regions(set(standard.values())).items():
                table.findings.note(f'{table.name}: skipped "{name}", {reason}.')
                standard = {raw: "" if to == name else to for raw, to in standard.items()}
        elif others := sorted(set(standard.values()) - set(scope.regions) - {""}):
            table.findings.note(
                f"{table.name}: skipped places that are not in the inventory: {first_few(others)}."
            )
        return names.map(standard)


def _forecast_columns(header: Header, feed: ForecastFeed) -> Columns | None:
    """Return the columns by role, or None if the header is not a forecast's.

    The roles show the layout: `output` means a hub file, `scenario` ready-made scenarios, and
    neither means intervals. `icu_beds` marks ICU beds that stand in for absent ventilator columns.
    """
    hub = header.roles(_HUB, feed.mapping)
    if hub and {"output", "output_id", "value"} <= hub.keys():
        if sample := [index for key in _SAMPLE_NAMES.split() for index in header.find(key)]:
            hub.setdefault("sample", sample)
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


def _disambiguated(
    names: "pd.Series[str]", table: Table, scope: Scope, aliases: Mapping[str, str]
) -> "pd.Series[str]":
    """Places that share a name become 'Georgia (35)' and 'Georgia (533)'.

    When US states are being planned, IHME's numbers for them say which one is meant.
    """
    ids = table.text("place_id").str.replace(r"\.0+$", "", regex=True)
    pairs = pd.DataFrame({"name": names, "id": ids}).drop_duplicates()
    pairs = pairs[pairs["id"] != ""].assign(key=lambda frame: frame["name"].map(place_key))
    shared = pairs.groupby("key")["id"].transform("nunique") > 1
    planning_states = mostly_us_states(scope.regions or ()) and scope.regions != ("Georgia",)
    aliased = {place_key(name) for name in aliases}
    for name, number, needs_number in zip(pairs["name"], pairs["id"], shared, strict=True):
        numbered = f"{name} ({number})"
        if planning_states and is_us_state(name) and place_key(numbered) not in aliased:
            is_the_country = name == "Georgia" and number == _IHME_COUNTRY_OF_GEORGIA
            needs_number = is_the_country or (needs_number and number not in _IHME_US_STATES)
        if needs_number:
            table.findings.note(
                f'{table.name}: more than one place is called "{name}"; one is read as '
                f'"{numbered}".'
            )
            names = names.mask((names == name) & (ids == number), numbered)
    return names


def _without_empty_regions(forecast: Forecast, table: Table) -> Forecast:
    """Drop the regions whose gaps could not be filled. Those gaps are already faults."""
    usable = np.isnan(forecast.values).sum(axis=(0, 2)) == 0
    if not usable.any():
        raise InputError("\n".join(table.findings.faults))
    regions = tuple(name for name, ok in zip(forecast.regions, usable, strict=True) if ok)
    return replace(forecast, regions=regions, values=forecast.values[:, usable])
