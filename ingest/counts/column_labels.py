"""What a column's label says that it counts."""

import re
from typing import Literal

from ingest.feed_settings import Resource

Meaning = Literal["stock", "free", "in_use", "waiting", "other_use"]

_NOUN = {
    "ventilators": r"vent(?:ilator)?s?",
    "icu_beds": r"icu ?beds?",
    "beds": r"beds?",
}
# A label counts the stock only if all its other words are among these.
_OF_THE_WHOLE = re.compile(
    r"on hand|on site|in stock|in state|in region|in total|in inventory|in service|"
    r"full featured?|as of.*|"
    r"total|ttl|tot|all|overall|sum|number|num|no|nr|n|of|the|count|qty|quantity|units?|"
    r"capacity|inventory|stock|supply|fleet|installed|owned|held|onhand|onsite|estimated|est|"
    r"reported|current|existing|baseline|mechanical|mech|invasive|icu|hospitals?|state|region|"
    r"types?|equipment|devices|machines|registered|working|functional|functioning|operational|usable|staffed|"
    r"(?:7 day |weekly )?(?:avg|average|mean)|(?:19|20)\d\d"
)
_PARTS: dict[Meaning, str] = {
    "other_use": r"non ?covid|other (?:use|patients?)",
    "waiting": r"wait\w*|await\w*|queue\w*|unmet|turned away",
    "free": r"not in use|unused|unoccupied|free|idle|spare|vacant|avail\w*",
    "in_use": r"in ?use|used|occupied|occupancy|busy|utili[sz]ed|on (?:\w+ )?vent\w*|ventilated|"
    r"ventilation|intubated|patients?|pts|census|need|demand",
}
_A_RATIO = r"per|%|pct|percent\w*|rate|ratio|share|cum\w*|new|admi\w+"
_ANOTHER_THING = {
    "ventilators": r"beds?|icu|hospital\w*|inpatients?|bipap|cpap|ecmo|staff",
    "icu_beds": r"vent\w*|beds?|hospital\w*|inpatients?|staff",
    "beds": r"vent\w*|icu|staff",
}


def words(label: str) -> str:
    """'TotalVents_2020' as 'total vents 2020'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", label)
    return " ".join(re.findall(r"[^\W_]+|%", spaced.casefold()))


def says(pattern: str, label: str) -> bool:
    return bool(re.search(rf"(?<!\S)(?:{pattern})(?!\S)", words(label)))


def names_resource(label: str, resource: Resource) -> bool:
    return says(_NOUN[resource], label) and not (resource == "beds" and says("icu", label))


def is_stock(label: str, resource: Resource) -> bool:
    """Only on positive evidence: it names the resource, and nothing that could narrow it."""
    rest = re.sub(rf"\b(?:{_NOUN[resource]})\b", "", words(label))
    rest = re.sub(rf"\b(?:{_OF_THE_WHOLE.pattern})\b", "", rest)
    return names_resource(label, resource) and not rest.strip()


def meaning(label: str, resource: Resource) -> Meaning | None:
    """What the column is likely to count. Good for a proposal or a doubt, not for a reading."""
    if is_stock(label, resource):
        return "stock"
    own = names_resource(label, resource) or (resource == "ventilators" and says(r"vent\w*", label))
    if says(_A_RATIO, label):
        return None
    part = next((part for part, pattern in _PARTS.items() if says(pattern, label)), None)
    if part == "free" and says("(?<!not )in use", label):
        part = "in_use"
    return part if own or not says(_ANOTHER_THING[resource], label) else None


def counts_admissions(label: str) -> bool:
    return says(r"admi(?:ssions?|ts|tted)|inc .*hosp|(?:incident|new) hospitali[sz]ations", label)
