"""The four supply statuses of a region on a day, and the symbol and word that show each."""

from typing import Literal

SupplyStatus = Literal["short", "tight", "enough", "spare"]
# The worst comes first. Each has a symbol of its own, so that no meaning rests on colour alone.
MARKS: dict[SupplyStatus, tuple[str, str]] = {
    "short": ("X", "short"),
    "tight": ("!", "tight"),
    "enough": ("·", "enough"),
    "spare": ("+", "to spare"),
}
