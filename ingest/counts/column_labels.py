"""Works out from a column's label what the column counts."""

import re
from typing import Literal

from ingest.feed_settings import Resource

Meaning = Literal["stock", "free", "in_use", "waiting", "other_use"]

_NOUN = {"ventilators": r"vent(?:ilator)?s?", "icu_beds": r"icu ?beds?", "beds": r"beds?"}
# A label counts the stock only if all its other words are among these.
_NEUTRAL_WORDS = re.compile(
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


def _normalised(label: str) -> str:
    """Return the label as lower-case words: 'TotalVents_2020' becomes 'total vents 2020'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", label)
    return " ".join(re.findall(r"[^\W_]+|%", spaced.casefold()))


def label_matches(pattern: str, label: str) -> bool:
    """Return whether the regular expression matches whole words of the normalised label."""
    return bool(re.search(rf"(?<!\S)(?:{pattern})(?!\S)", _normalised(label)))


def names_resource(label: str, resource: Resource) -> bool:
    only_icu_beds = resource == "beds" and label_matches("icu", label)
    return label_matches(_NOUN[resource], label) and not only_icu_beds


def names_epidemic(label: str) -> bool:
    return label_matches(r"(?<!non )(?:covid\d*|c19|sars|flu|influenza)", label)


def is_stock(label: str, resource: Resource) -> bool:
    """Return whether the label names the resource, with no word that could mean only a part."""
    rest = re.sub(rf"\b(?:{_NOUN[resource]})\b", "", _normalised(label))
    rest = re.sub(rf"\b(?:{_NEUTRAL_WORDS.pattern})\b", "", rest)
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
