"""Which columns of an inventory or a census are which, and a mapping to propose if unclear."""

import json
import re
from collections.abc import Mapping, Sequence

from ingest.counts.column_labels import is_stock, meaning, names_resource, says
from ingest.feed_settings import CountsFeed, Resource
from ingest.table.dates import is_written_date
from ingest.table.header import DATE_NAMES, REGION_NAMES, Columns, Header, column_key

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
_STAMP_NAMES = (
    "currentasof updated lastupdated lastupdate lastupdatedate lastupdateddate updatedat updatedon "
    "updatedate dateupdated reportedat reportedon reporteddate reportingday datetime timestamputc "
    "datetimeutc collectiondate collectionweek weekendingdate weekending weekenddate"
)
SITE_IDS = "hospitalpk hospitalid facilityid siteid ccn hospitalcode facilitycode sitecode"
_NAMES = {
    "region": REGION_NAMES,
    "site": SITE_IDS + " site sitename hospital hospitalname facility facilityname",
    "date": f"{DATE_NAMES} {_STAMP_NAMES}",
    "other_use": "otheruse",
    "waiting": "waiting patientswaiting waitingpatients waitingforventilator awaitingventilator",
}
_INVENTORY_NAMES = {
    "owned": "owned",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
}
_TIME_NAMES = f"time reporttime timeofday timeutc hour timestamp {_STAMP_NAMES}"
_AGE_GROUP = re.compile(r"adults?|child(?:ren)?|pa?ed(?:s|iatrics?)?|neonat\w+|infants?", re.I)
_PATIENTS = r"hospitali[sz]ed|in icu|icu|cases|deaths|patients"
_THINGS = r"ventilators|vents|beds|capacity|inventory|stock|supply|fleet|on hand"
_NOT_ALL = r"adults?|pa?edi\w*|child\w*|neonat\w*|surge|broken|ordered|needed"


def inventory_columns(header: Header, feed: CountsFeed, resource: Resource) -> Columns | None:
    columns = _columns(header, feed, resource, _INVENTORY_NAMES)
    if columns is None or "ventilators" in feed.mapping:
        return columns if columns and "ventilators" in columns else None
    taken = {index for indices in columns.values() for index in indices}
    stock = [i for i in _stock(header, resource) if i not in taken]
    return columns | {"ventilators": stock} if stock and (columns or _is_named(header)) else None


def census_columns(header: Header, feed: CountsFeed, resource: Resource) -> Columns | None:
    columns = _columns(header, feed, resource, {})
    if columns and header.across and not columns.keys() & {"in_use", "waiting"}:
        columns["in_use"] = header.find("value")
    return columns if columns and columns.keys() & {"in_use", "waiting"} else None


def _is_named(header: Header) -> bool:
    """With no other column known, a row may as well be a title."""
    return bool(header.find(" ".join([*STOCK_NAMES.values(), VAGUE_STOCK_NAMES])))


def _columns(
    header: Header, feed: CountsFeed, resource: Resource, more: Mapping[str, str]
) -> Columns | None:
    names = _NAMES | {"in_use": f"inuse {_IN_USE_NAMES[resource]}"} | dict(more)
    columns = header.roles(names, feed.mapping)
    if not columns:
        return columns

    def offer(role: str, keys: str, test: bool = True) -> None:
        taken = {index for indices in columns.values() for index in indices}
        free = [i for key in keys.split() for i in header.find(key) if i not in taken]
        if free and test and role not in columns and role not in feed.mapping:
            columns[role] = free[:1]

    def sample(keys: str) -> list[str]:
        return [cell for index in header.find(keys) for cell in header.sample(index)]

    # A column `hospital` may count hospitals, or their patients.
    counts = not header.find(SITE_IDS) and all(cell.isdigit() for cell in sample(_NAMES["site"]))
    if counts and "site" not in feed.mapping and not header.find("site facility"):
        columns.pop("site", None)
    offer("date", "time", any(map(is_written_date, sample("time"))))
    offer("time", _TIME_NAMES)
    for key in ("agegroup", "age", "group", "type", "category"):
        ages = sample(key)
        offer("age", key, bool(ages) and all(map(_AGE_GROUP.fullmatch, ages)))
    if "region" not in feed.mapping and feed.region is None:
        offer("county", "county countyname")
    return columns


def _stock(header: Header, resource: Resource) -> list[int]:
    """The column that counts all units on site, if the header shows which."""
    if header.across:
        of_a_part = any(meaning(line, resource) not in (None, "stock") for line in header.titles)
        return [] if of_a_part else header.find("value")
    found = header.find(STOCK_NAMES[resource])
    if not found:
        found = [i for i, cell in enumerate(header.cells) if is_stock(cell, resource)]
        if any(says(_PATIENTS, cell) for cell in header.cells):  # `hospitalized, icu, ventilator`
            found = [i for i in found if says(_THINGS, header.cells[i])]
        if len(found) > 1:
            found = [i for i in found if says("total|ttl", header.cells[i])]
        found = found if len(found) == 1 else header.find(VAGUE_STOCK_NAMES)
    # A second row of labels can narrow the first.
    under = header.below[0][1] if header.below and not "".join(header.below[0][1][:1]) else ()
    return [i for i in found if i >= len(under) or meaning(under[i], resource) in (None, "stock")]


def propose_columns(
    cells: Sequence[str], resource: Resource = "ventilators"
) -> dict[str, list[str]]:
    """A guess at `[inventory.columns]` from a header, for a person to check.

    A role that nothing looks like is left out.
    """
    header = Header(cells)
    labels = [cell.strip() for cell in cells if cell.strip()]
    like = {
        part: _likeliest([label for label in labels if meaning(label, resource) == part], resource)
        for part in ("stock", "free", "in_use", "waiting", "other_use")
    }
    totals = [c for c in labels if column_key(c) in ("total", "capacity", "value")]
    unclear = [
        label
        for label in labels
        if names_resource(label, resource) and not meaning(label, resource)
        if not says("per|%|rate|pct|percent|not|broken|ordered|needed", label)
    ]
    busy = like["in_use"] + like["other_use"] * says("covid|flu", " ".join(like["in_use"]))
    halves = like["free"] + busy if like["free"] and busy else []
    if any(map(is_written_date, labels)):  # dates across the columns are read as one of this name
        totals.append("value")
    epidemic = [c for c in labels if meaning(c, resource) == "in_use" and says("covid|flu", c)]
    known = header.roles(_NAMES, {}) or {}
    usual = {role: [cells[known[role][0]].strip()] for role in known}
    proposal = {
        "region": usual.get("region")
        or [c for c in labels if says("region|location|area|county|district|state|name", c)][:1]
        or [c for c in labels[:1] if not meaning(c, resource) and not is_date_label(c)],
        "site": usual.get("site", []),
        "date": usual.get("date") or [label for label in labels if is_date_label(label)][:1],
        "ventilators": like["stock"] or totals[:1] or halves or unclear,
        "in_use": epidemic[:1] or like["in_use"],
        "waiting": like["waiting"],
        "other_use": like["other_use"],
    }
    return {role: names for role, names in proposal.items() if names}


def _likeliest(labels: list[str], resource: Resource) -> list[str]:
    """One that names the resource and a total; failing that, all its age groups."""
    labels = [label for label in labels if names_resource(label, resource)] or labels
    whole = [label for label in labels if not says(_NOT_ALL, label)]
    return sorted(whole, key=lambda label: not says("total|ttl", label))[:1] or labels


def is_date_label(label: str) -> bool:
    return says(
        r"\w*date\w*|\w*time\w*|\w*stamp|as ?of|week\w*|day|period|modified|edited|"
        r"refreshed|published|retrieved|reported|collected",
        label,
    )


def advice(header: Header, resource: Resource) -> str:
    """The end of an inventory's refusal."""
    proposal = propose_columns(header.cells, resource)
    lines = [f"{role} = {as_toml(names)}" for role, names in proposal.items()]
    if "ventilators" in proposal:
        lead = "If this is right, paste it into the settings:"
    else:
        lead = (
            "No column looks like all units on site, free and in use together. A file that only "
            "counts patients goes under [census]. Otherwise complete this in the settings:"
        )
        lines.append('ventilators = "…"')
    return "\n".join(["", lead, "[inventory.columns]", *lines])


def as_toml(names: Sequence[str]) -> str:
    return json.dumps(names[0] if len(names) == 1 else names, ensure_ascii=False)
