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
# The grid's shades for a short day: the style, the least share of need unmet, and the words.
SHADES = (
    ("shallow", 0.0, "under 20%"),
    ("deep", 0.2, "20% to 50%"),
    ("deepest", 0.5, "50% or more"),
)
