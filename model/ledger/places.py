"""Places, which are known by their names. Each is a region, which has patients, or a depot."""

from collections.abc import Iterable
from typing import Literal

PlaceKind = Literal["region", "depot"]
OrderKind = Literal["send", "recall", "loan"]
STOCKPILE = "stockpile"  # the one depot


def kind_of(place: str) -> PlaceKind:
    return "depot" if place == STOCKPILE else "region"


def is_depot(place: str) -> bool:
    return kind_of(place) == "depot"


def regions_among(places: Iterable[str]) -> set[str]:
    return {place for place in places if not is_depot(place)}


def with_depots(regions: Iterable[str]) -> list[str]:
    """Every place: the depots, and then these regions by name."""
    return [STOCKPILE, *sorted(regions)]


def kind_between(source: str, target: str) -> OrderKind:
    if is_depot(source):
        return "send"
    return "recall" if is_depot(target) else "loan"
