"""Recognises the columns of an inventory or a census by their usual names."""

import re
from collections.abc import Mapping

from ingest.counts.column_labels import is_stock, label_matches, names_a_part
from ingest.feed_settings import CountsFeed, Resource
from ingest.table.dates import is_written_date
from ingest.table.header import DATE_NAMES, REGION_NAMES, Columns, Header

STOCK_NAMES = {
    "ventilators": "ventilators vents totalventilators ventilatorcount",
    "icu_beds": "icubeds totalicubeds icubedcount",
    "beds": "beds totalbeds hospitalbeds bedcount",
}
VAGUE_STOCK_NAMES = "ventilators onsite units count stock quantity"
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
SITE_IDS = "hospitalpk hospitalid facilityid siteid ccn hospitalcode facilitycode sitecode"
USUAL_NAMES = {
    "region": REGION_NAMES,
    "site": SITE_IDS + " site sitename hospital hospitalname facility facilityname",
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
_AGE_GROUP = re.compile(r"adults?|child(?:ren)?|pa?ed(?:s|iatrics?)?|neonat\w+|infants?", re.I)
_PATIENT_WORDS = r"hospitali[sz]ed|in icu|icu|cases|deaths|patients"
_EQUIPMENT_WORDS = r"ventilators|vents|beds|capacity|inventory|stock|supply|fleet|on hand"


def inventory_columns(header: Header, feed: CountsFeed, resource: Resource) -> Columns | None:
    columns = _common_columns(header, feed, resource, _INVENTORY_NAMES)
    if columns is None or "ventilators" in feed.mapping:
        return columns if columns and "ventilators" in columns else None
    taken = {index for indices in columns.values() for index in indices}
    stock = [i for i in _stock_column(header, resource) if i not in taken]
    # With no other column recognised, a loose match for the stock may be only a title.
    if stock and (columns or _has_usual_stock_name(header)):
        return columns | {"ventilators": stock}
    return None


def census_columns(header: Header, feed: CountsFeed, resource: Resource) -> Columns | None:
    columns = _common_columns(header, feed, resource, {})
    if columns and header.date_columns and not columns.keys() & {"in_use", "waiting"}:
        columns["in_use"] = header.find("value")
    return columns if columns and columns.keys() & {"in_use", "waiting"} else None


def _has_usual_stock_name(header: Header) -> bool:
    return bool(header.find(" ".join([*STOCK_NAMES.values(), VAGUE_STOCK_NAMES])))


def _common_columns(
    header: Header, feed: CountsFeed, resource: Resource, extra_names: Mapping[str, str]
) -> Columns | None:
    names = USUAL_NAMES | {"in_use": f"inuse {_IN_USE_NAMES[resource]}"} | dict(extra_names)
    columns = header.roles(names, feed.mapping)
    if not columns:
        return columns

    def assign_if_free(role: str, keys: str, fits: bool = True) -> None:
        taken = {index for indices in columns.values() for index in indices}
        free = [i for key in keys.split() for i in header.find(key) if i not in taken]
        if free and fits and role not in columns and role not in feed.mapping:
            columns[role] = free[:1]

    def sample(keys: str) -> list[str]:
        return [cell for index in header.find(keys) for cell in header.sample(index)]

    # A column `hospital` may count hospitals, or their patients.
    surely_site = "site" in feed.mapping or header.find(f"{SITE_IDS} site facility")
    if not surely_site and all(cell.isdigit() for cell in sample(USUAL_NAMES["site"])):
        columns.pop("site", None)
    assign_if_free("date", "time", any(map(is_written_date, sample("time"))))
    assign_if_free("time", _TIME_NAMES)
    for key in ("agegroup", "age", "group", "type", "category"):
        ages = sample(key)
        assign_if_free("age", key, bool(ages) and all(map(_AGE_GROUP.fullmatch, ages)))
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
