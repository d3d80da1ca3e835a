"""The symbol and word for each supply status, and the cells of the grid of regions by day."""

from typing import NamedTuple

from model.display.region_status import RegionStatus, SupplyStatus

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
_THOUSAND = 1000


class GridCell(NamedTuple):
    text: str  # the patients short, or else the status's mark
    style: str  # the shade of a short day, or else the status


def grid_cells(region: RegionStatus) -> list[GridCell]:
    return list(map(_cell, region.days, region.outlook.soon.shortage, region.outlook.need.mean))


def grid_key(regions: list[RegionStatus]) -> str:
    most = max(max(region.outlook.soon.shortage) for region in regions)
    thousands = " (k is thousands)" if round(most) >= _THOUSAND else ""
    return f"A day's number is the patients expected to have no unit{thousands}"


def _cell(status: SupplyStatus, short: float, need: float) -> GridCell:
    """Thousands are written as "1.2k", to fit a phone."""
    if status != "short":
        return GridCell(MARKS[status][0], status)
    patients = round(short)
    style = next(style for style, least, _ in reversed(SHADES) if short >= least * need)
    thousands = round(patients / _THOUSAND, 1 if patients < 9_950 else None)
    return GridCell(str(patients) if patients < _THOUSAND else f"{thousands}k", style)
