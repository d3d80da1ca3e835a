"""Matches place names across files, and recognises names that are totals rather than regions."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import cache, lru_cache
from importlib.resources import files

from model.ledger.places import STOCKPILE

_STATES = """
01 AL Alabama;02 AK Alaska;04 AZ Arizona;05 AR Arkansas;06 CA California;08 CO Colorado
09 CT Connecticut;10 DE Delaware;11 DC District of Columbia;12 FL Florida;13 GA Georgia
15 HI Hawaii;16 ID Idaho;17 IL Illinois;18 IN Indiana;19 IA Iowa;20 KS Kansas;21 KY Kentucky
22 LA Louisiana;23 ME Maine;24 MD Maryland;25 MA Massachusetts;26 MI Michigan;27 MN Minnesota
28 MS Mississippi;29 MO Missouri;30 MT Montana;31 NE Nebraska;32 NV Nevada;33 NH New Hampshire
34 NJ New Jersey;35 NM New Mexico;36 NY New York;37 NC North Carolina;38 ND North Dakota
39 OH Ohio;40 OK Oklahoma;41 OR Oregon;42 PA Pennsylvania;44 RI Rhode Island
45 SC South Carolina;46 SD South Dakota;47 TN Tennessee;48 TX Texas;49 UT Utah;50 VT Vermont
51 VA Virginia;53 WA Washington;54 WV West Virginia;55 WI Wisconsin;56 WY Wyoming
60 AS American Samoa;66 GU Guam;69 MP Northern Mariana Islands;72 PR Puerto Rico
78 VI Virgin Islands
"""
_NATION = re.compile(
    r"(?:u ?s(?: ?a)?|united states(?: of america)?)(?: (?:excluding|including) .*)?"
)
_NUMBERED_GROUP = re.compile(
    r"(?:(?:hhs|fema|census) )?(?:region|division|hhs) ?(?:\d\d?|[ivx]+)\b.*"
)
_NAMED_GROUP = re.compile(
    r"(?:north ?east|mid ?west|new england|mid(?:dle)? atlantic|south atlantic|"
    r"(?:east|west) (?:north|south) central)(?: region| division)?"
)
_VAGUE_GROUP = re.compile(r"(?:south|west|mountain|pacific)(?: region| division)?")
_PLACEHOLDER = re.compile(
    r"(?:(?:region|county|district|state|statewide|location|area|other) )?"
    r"(?:unknown|unk|un(?:assigned|allocated|specified|attributed|determined|defined|identified)|"
    r"not (?:known|assigned|allocated|specified|stated|reported|available|applicable|recorded)|"
    r"missing|others?|none|null|n a|pending|tbd|to be (?:determined|confirmed|assigned)|"
    r"under investigation|out of \w+|unbekannt|nicht zugeordnet|ohne angabe|inconnue?|"
    r"non (?:renseignee?|specificat[oa])|desconocid[oa]|sin asignar|onbekend|sconosciut[oa]|"
    r"in fase di definizione.*)"
    r"(?: (?:region|county|district|state|location|area|residence|unknown|other|[a-z]{2}))?"
)
_STOCKPILE = re.compile(r"(?:(?:central|national|federal|strategic national) )?stockpile")


@lru_cache(maxsize=2**15)  # each name is looked up dozens of times in a run
def place_key(name: str) -> str:
    """A name without its case, accents, punctuation and leading zeros."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    key = " ".join(
        "".join(" " if unicodedata.category(c)[0] in "PZC" else c for c in plain).split()
    )
    return key.lstrip("0") or key if key.isdigit() else key


_STATE_ROWS = [row.split(" ", 2) for row in re.split("[;\n]", _STATES.strip())]
_STATE_BY_NAME = {place_key(name): name for _, _, name in _STATE_ROWS} | {
    **dict.fromkeys(("washington dc", "washington d c", "d c"), "District of Columbia"),
    **dict.fromkeys(("us virgin islands", "u s virgin islands"), "Virgin Islands"),
}
_STATE_BY_CODE = {
    place_key(code): name
    for fips, postal, name in _STATE_ROWS
    for code in (fips, postal, f"US-{postal}")
}


def is_us_state(name: str) -> bool:
    return place_key(name) in _STATE_BY_NAME


def is_state_code(name: str) -> bool:
    return place_key(name) in _STATE_BY_CODE


def mostly_us_states(names: Iterable[str]) -> bool:
    """Return whether these are mostly US states, so that codes among them can be read as US ones.

    A code alone does not tell: WA is also Western Australia, and 01 is Ain.
    """
    all_keys = set(map(place_key, names))
    keys = {key for key in all_keys if not (_NATION.fullmatch(key) or _STOCKPILE.fullmatch(key))}
    keys -= _group_keys(keys)
    # MT is also Malta, and DE Germany. It takes a few such codes, and no other country's.
    beside_nation = any(_NATION.fullmatch(key) for key in all_keys)
    if keys <= _country_codes() and (
        not keys <= _STATE_BY_CODE.keys() or (len(keys) < 3 and not beside_nation)
    ):
        return False
    numbers = {int(key) for key in keys if key.isascii() and key.isdigit()}
    # FIPS codes skip 3, 7 and 14, so these numbers, or a plain 1 to n, are some other numbering.
    if numbers and (numbers & {3, 7, 14} or numbers == set(range(1, len(numbers) + 1))):
        return False
    return _count_states(keys) >= 0.75 * len(keys) > 0


def _count_states(keys: set[str]) -> int:
    return len(keys & (_STATE_BY_NAME.keys() | _STATE_BY_CODE.keys()))


def standard_names(
    names: Collection[str], aliases: Mapping[str, str], known: Collection[str] = ()
) -> dict[str, str]:
    """Map each name to the name that plans use for that place.

    After aliases, that is the spelling of a `known` region, else a US state's full name, else the
    first spelling among `names`.
    """
    alias = {place_key(name): target for name, target in aliases.items()}
    spelling = {place_key(name): name for name in known}
    unbroken = {_unbroken(key): key for key in (*_STATE_BY_NAME, *spelling)}
    known_by_state = {
        _STATE_BY_CODE.get(key) or _STATE_BY_NAME.get(key): name for key, name in spelling.items()
    }
    codes_are_us = mostly_us_states([alias.get(place_key(name), name) for name in names])
    standard = {}
    for name in names:
        target = alias.get(place_key(name), name)
        key = place_key(target)
        key = key if key in spelling else unbroken.setdefault(_unbroken(key), key)
        by_code = _STATE_BY_CODE.get(key) if codes_are_us or key.isalpha() else None
        state = _STATE_BY_NAME.get(key) or by_code
        if _STOCKPILE.fullmatch(key):
            standard[name] = STOCKPILE
        elif key in spelling:
            standard[name] = spelling[key]
        elif state and state in known_by_state:
            standard[name] = known_by_state[state]
        elif state and (codes_are_us or key in _STATE_BY_NAME):
            standard[name] = state
        else:
            standard[name] = spelling.setdefault(key, target)
    return standard


def _unbroken(key: str) -> str:
    """The key with no spaces between letters, since a cell's text may wrap in mid-word."""
    return re.sub(r"(?<=\D) (?=\D)", "", key)


def groups_of_states(names: Collection[str]) -> set[str]:
    """Return names such as "Region 1" or "Midwest", if the other names are US states."""
    groups = _group_keys(set(map(place_key, names)))
    if not groups or not mostly_us_states(names):
        return set()
    return {name for name in names if place_key(name) in groups}


def _group_keys(keys: set[str]) -> set[str]:
    if _count_states(keys) < 2:
        return set()  # one state beside numbered regions is their total
    named = set(filter(_NAMED_GROUP.fullmatch, keys))
    vague = set(filter(_VAGUE_GROUP.fullmatch, keys)) if named else set()
    return set(filter(_NUMBERED_GROUP.fullmatch, keys)) | named | vague


def not_regions(names: Collection[str]) -> dict[str, str]:
    """Return the names that would count other rows twice, each with the reason."""
    states = {name for name in names if is_us_state(name)}
    found = dict.fromkeys(sorted(groups_of_states(names)), "a group of states")
    for name in names:
        parent = re.search(r", ([A-Z]{2})$", name)
        if states - {"Georgia"} and _NATION.fullmatch(place_key(name)):
            found[name] = "the national total"
        elif parent and (state := _STATE_BY_CODE.get(parent[1].lower())) in states:
            found[name] = f"a part of {state}"
    return found


def is_placeholder(name: str) -> bool:
    """Return whether the name, such as "Unknown" or "Unassigned", stands for no place at all."""
    return bool(_PLACEHOLDER.fullmatch(place_key(name)))


def is_country(name: str) -> bool:
    return place_key(name) in _countries() or bool(_NATION.fullmatch(place_key(name)))


@cache
def _iso_3166() -> list[list[str]]:
    table = files("tzdata").joinpath("zoneinfo/iso3166.tab").read_text(encoding="utf-8")
    return [line.split("\t") for line in table.splitlines() if not line.startswith("#")]


def _country_codes() -> set[str]:
    return {code.lower() for code, _ in _iso_3166()} | {"uk", "el"}  # the EU's for GB and GR


@cache
def _countries() -> set[str]:
    names = [name for _, name in _iso_3166()]
    return {place_key(name) for name in [*names, "United Kingdom", "UK", "England"]}


def did_you_mean(name: str, others: Iterable[str]) -> str:
    """Return ' Did you mean "North Dakota"?' for the closest of `others`, or else ''."""
    by_key = {place_key(other): other for other in others}
    close = difflib.get_close_matches(place_key(name), by_key, 1, 0.7)
    return f' Did you mean "{by_key[close[0]]}"?' if close else ""
