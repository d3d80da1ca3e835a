"""Recognises the columns of an inventory or a census, by their usual names or their labels' words.

A file is read by what is recognised here. `column_guess.py` only proposes, for a person to check.
"""

import re
from collections.abc import Mapping
from typing import Literal

from ingest.feed_settings import CountsFeed, Resource
from ingest.table.dates import is_written_date
from ingest.table.header import (
    DATE_NAMES,
    REGION_NAMES,
    Columns,
    Header,
    label_matches,
    label_words,
    used_columns,
)

Meaning = Literal["stock", "free", "in_use", "waiting", "other_use"]

STOCK_NAMES = {
    "ventilators": "ventilators vents totalventilators ventilatorcount",
    "icu_beds": "icubeds totalicubeds icubedcount",
    "beds": "beds totalbeds hospitalbeds bedcount",
}
VAGUE_STOCK_NAMES = "ventilators onsite units count stock quantity"
_ANY_STOCK_NAME = " ".join([*STOCK_NAMES.values(), VAGUE_STOCK_NAMES])
_IN_USE_NAMES = {
    "ventilators": "ventilatorsinuse ventsinuse ventilatorinuse inuseventilators onventilator "
    "onventilators onvent onventilatorcurrently patientsonventilators patientsonventilator "
    "patientsonvents ventilatedpatients ventilated",
    "icu_beds": "icubedsinuse",
    "beds": "bedsinuse",
}
_TIMESTAMP_NAMES = (
    "currentasof updated lastupdated lastupdate lastupdatedate lastupdateddate updatedat updatedon "
    "updatedate dateupdated reportedat reportedon reporteddate reportingday datetime timestamputc "
    "datetimeutc collectiondate collectionweek weekendingdate weekending weekenddate"
)
_SITE_IDS = "hospitalpk hospitalid facilityid siteid ccn hospitalcode facilitycode sitecode"
USUAL_NAMES = {
    "region": REGION_NAMES,
    "site": _SITE_IDS + " site sitename hospital hospitalname facility facilityname",
    "date": f"{DATE_NAMES} {_TIMESTAMP_NAMES}",
    "other_use": "otheruse",
    "waiting": "waiting patientswaiting waitingpatients waitingforventilator awaitingventilator",
}
_INVENTORY_NAMES = {
    "owned": "owned",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
}
_TIME_NAMES = f"time reporttime timeofday timeutc hour timestamp {_TIMESTAMP_NAMES}"
_PATIENT_WORDS = r"hospitali[sz]ed|in icu|icu|cases|deaths|patients"
_EQUIPMENT_WORDS = r"ventilators|vents|beds|capacity|inventory|stock|supply|fleet|on hand"

_NOUN = {"ventilators": r"vent(?:ilator)?s?", "icu_beds": r"icu ?beds?", "beds": r"beds?"}
# A label counts the stock only if all its other words are among these.
_NEUTRAL_WORDS = (
    r"on hand|on site|in stock|in state|in region|in total|in inventory|in service|"
    r"full featured?|as of.*|"
    r"total|ttl|tot|all|overall|sum|number|num|no|nr|n|of|the|count|qty|quantity|units?|"
    r"capacity|inventory|stock|supply|fleet|installed|owned|held|onhand|onsite|estimated|est|"
    r"reported|current|existing|baseline|mechanical|mech|invasive|icu|hospitals?|state|region|"
    r"types?|equipment|devices|machines|registered|working|functional|functioning|"
    r"operational|usable|staffed|"
    r"(?:7 day |weekly )?(?:avg|average|mean)|(?:19|20)\d\d"
)
_PARTS: dict[Meaning, str] = {
    "other_use": r"non ?(?:covid\d*|flu)|other (?:use|patients?)",
    "waiting": r"wait\w*|await\w*|queue\w*|unmet|turned away",
    "free": r"not in use|unused|unoccupied|free|idle|spare|vacant|avail\w*",
    "in_use": r"in ?use|used|occupied|occupancy|busy|utili[sz]ed|on (?:\w+ )?vent\w*|ventilated|"
    r"ventilation|intubated|patients?|pts|census|need|demand",
}
_NOT_A_LEVEL = r"per|%|pct|percent\w*|rate|ratio|share|cum\w*|new|admi\w+"
_OTHER_RESOURCES = {
    "ventilators": r"beds?|icu|hospital\w*|inpatients?|bipap|cpap|ecmo|staff",
    "icu_beds": r"vent\w*|beds?|hospital\w*|inpatients?|staff",
    "beds": r"vent\w*|icu|staff",
}


def inventory_columns(header: Header, feed: CountsFeed, resource: Resource) -> Columns | None:
    columns = _common_columns(header, feed, resource, _INVENTORY_NAMES)
    if columns is None or "ventilators" in feed.mapping:
        return columns if columns and "ventilators" in columns else None
    stock = [i for i in _stock_column(header, resource) if i not in used_columns(columns)]
    # With no other column recognised, a loose match for the stock may be only a title.
    if stock and (columns or header.find(_ANY_STOCK_NAME)):
        return columns | {"ventilators": stock}
    return None


def census_columns(header: Header, feed: CountsFeed, resource: Resource) -> Columns | None:
    columns = _common_columns(header, feed, resource, {})
    if columns and header.date_columns and not columns.keys() & {"in_use", "waiting"}:
        columns["in_use"] = header.find("value")
    return columns if columns and columns.keys() & {"in_use", "waiting"} else None


def _common_columns(
    header: Header, feed: CountsFeed, resource: Resource, extra_names: Mapping[str, str]
) -> Columns | None:
    names = USUAL_NAMES | {"in_use": f"inuse {_IN_USE_NAMES[resource]}"} | dict(extra_names)
    columns = header.roles(names, feed.mapping)
    if not columns:
        return columns

    def assign_if_free(role: str, keys: str, fits: bool = True) -> None:
        taken = used_columns(columns)
        free = [i for key in keys.split() for i in header.find(key) if i not in taken]
        if free and fits and role not in columns and role not in feed.mapping:
            columns[role] = free[:1]

    def sample(keys: str) -> list[str]:
        return [cell for index in header.find(keys) for cell in header.sample(index)]

    # A column `hospital` may count hospitals, or their patients.
    surely_site = "site" in feed.mapping or header.find(f"{_SITE_IDS} site facility")
    if not surely_site and all(cell.isdigit() for cell in sample(USUAL_NAMES["site"])):
        columns.pop("site", None)
    assign_if_free("date", "time", any(map(is_written_date, sample("time"))))
    assign_if_free("time", _TIME_NAMES)
    if "region" not in feed.mapping and feed.region is None:
        assign_if_free("county", "county countyname")
    return columns


def _stock_column(header: Header, resource: Resource) -> list[int]:
    """Return [index] of the column that counts all units on site, or [] if that is unclear."""
    if header.date_columns:
        of_a_part = any(names_a_part(line, resource) for line in header.titles)
        return [] if of_a_part else header.find("value")
    found = header.find(STOCK_NAMES[resource])
    if not found:
        found = [i for i, cell in enumerate(header.cells) if is_stock(cell, resource)]
        # In `hospitalized, icu, ventilator`, the last column counts patients too.
        if any(label_matches(_PATIENT_WORDS, cell) for cell in header.cells):
            found = [i for i in found if label_matches(_EQUIPMENT_WORDS, header.cells[i])]
        if len(found) > 1:
            found = [i for i in found if label_matches("total|ttl", header.cells[i])]
        found = found if len(found) == 1 else header.find(VAGUE_STOCK_NAMES)
    # A second row of labels can narrow the first.
    second_row = header.below[0][1] if header.below and not "".join(header.below[0][1][:1]) else ()
    return [i for i in found if i >= len(second_row) or not names_a_part(second_row[i], resource)]


def names_resource(label: str, resource: Resource) -> bool:
    only_icu_beds = resource == "beds" and label_matches("icu", label)
    return label_matches(_NOUN[resource], label) and not only_icu_beds


def names_epidemic(label: str) -> bool:
    return label_matches(r"(?<!non )(?:covid\d*|c19|sars|flu|influenza)", label)


def is_stock(label: str, resource: Resource) -> bool:
    """Return whether the label names the resource, with no word that could mean only a part."""
    rest = re.sub(rf"\b(?:{_NOUN[resource]})\b", "", label_words(label))
    rest = re.sub(rf"\b(?:{_NEUTRAL_WORDS})\b", "", rest)
    return names_resource(label, resource) and not rest.strip()


def likely_meaning(label: str, resource: Resource) -> Meaning | None:
    """Return what the column likely counts: sure enough to propose or warn, but not to read by."""
    if is_stock(label, resource):
        return "stock"
    about_ventilation = resource == "ventilators" and label_matches(r"vent\w*", label)
    about_resource = about_ventilation or names_resource(label, resource)
    if label_matches(_NOT_A_LEVEL, label):
        return None
    part = next((part for part, pattern in _PARTS.items() if label_matches(pattern, label)), None)
    if part == "free" and label_matches("(?<!not )in use", label):
        part = "in_use"
    if part is None and about_resource and names_epidemic(label):
        part = "in_use"
    return part if about_resource or not label_matches(_OTHER_RESOURCES[resource], label) else None


def counts_admissions(label: str) -> bool:
    pattern = r"admi(?:ssions?|ts|tted)|inc .*hosp|(?:incident|new) hospitali[sz]ations"
    return label_matches(pattern, label)


def names_a_part(label: str, resource: Resource) -> bool:
    return likely_meaning(label, resource) not in (None, "stock")


def is_date_label(label: str) -> bool:
    return label_matches(
        r"\w*date\w*|\w*time\w*|\w*stamp|as ?of|week\w*|day|period|modified|edited|"
        r"refreshed|published|retrieved|reported|collected",
        label,
    )
