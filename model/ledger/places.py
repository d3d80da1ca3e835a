"""Places, which are known by their names. Each is a region, which has patients, or a depot."""

from collections.abc import Collection
from typing import Literal

OrderKind = Literal["send", "recall", "loan", "transfer"]

STOCKPILE = "stockpile"  # the depot of [supply]. In a debt, it stands for all depots together.
ONE_DEPOT = (STOCKPILE,)


def kind_between(source: str, target: str, depots: Collection[str]) -> OrderKind:
    if source in depots:
        return "transfer" if target in depots else "send"
    return "recall" if target in depots else "loan"


def as_party(place: str, depots: Collection[str]) -> str:
    """The name under which a place owes and is owed. All depots are one agency's."""
    return STOCKPILE if place in depots else place
