"""Where the map's marks, names and arrows go. Lengths are in the units of the SVG's view box."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.allocation.lanes import Lane
from model.ledger.books import STOCKPILE
from model.ledger.orders import Order
from reports.console import us_tiles
from reports.rendering.status_marks import MARKS, SupplyStatus

WIDTH = 374  # about a phone's, so that text is drawn at its own size there
MOST_ARROWS = 12  # to or from the stockpile, and as many between regions
MOST_LANES = 250  # pairs of regions; more would grey the map out
_TILE = WIDTH // us_tiles.COLUMNS
_TILE_HEIGHT = 42
_RADIUS = 8
_MARGIN, _HEAD, _MOST_HEIGHT = 30, 54, 360  # the stockpile sits in the head
_LETTER, _LINE = 5.8, 12  # the room that a name takes
_MOST_NAMES = 30
_TO_CENTRE = {"middle": 0, "end": -0.5, "start": 0.5}  # from a name's anchor, in its widths
_SHARE_OF_STATES = 0.75  # other countries have a Georgia, or regions coded AL and PA


class Box(NamedTuple):
    """By its centre."""

    x: float
    y: float
    width: float
    height: float

    def overlaps(self, other: "Box") -> bool:
        return (
            2 * abs(self.x - other.x) < self.width + other.width
            and 2 * abs(self.y - other.y) < self.height + other.height
        )

    def edge(self, x: float, y: float) -> tuple[float, float]:
        """Where a line from the centre towards a point leaves the box."""
        share = 0.5 / max(abs(x - self.x) / self.width, abs(y - self.y) / self.height, 0.5)
        return self.x + share * (x - self.x), self.y + share * (y - self.y)


@dataclass(frozen=True)
class MapMarker:
    region: str
    status: SupplyStatus
    box: Box
    moved: int  # today, into the region; below zero, out of it
    code: str = ""  # on a tile
    covers: int = 0  # other regions, too close to draw and no worse off


class MapLabel(NamedTuple):
    text: str
    x: float
    y: float
    anchor: str  # the part of the text that is at x: the one nearest its mark


@dataclass(frozen=True)
class Arrow:
    order: Order
    path: str
    width: float


@dataclass(frozen=True)
class Map:
    height: float
    stockpile: Box | None
    marks: list[MapMarker]
    names: list[MapLabel]
    arrows: list[Arrow]
    undrawn: int  # moves without an arrow
    left_out: list[str]  # regions without a place
    lanes: str  # one path for all; empty if there are none to draw, or too many


def map_of(
    statuses: Mapping[str, SupplyStatus],
    coordinates: Mapping[str, tuple[float, float]],
    orders: Sequence[Order],
    lanes: Sequence[Lane] = (),
    has_stockpile: bool = True,
) -> Map | None:
    """From coordinates or as US tiles, whichever places more regions. None if neither does."""
    worst_first = sorted(statuses, key=lambda name: list(MARKS).index(statuses[name]))
    located = {name: coordinates[name] for name in worst_first if name in coordinates}
    tiles, moves = _tiles(worst_first), [order for order in orders if order.units]
    moved = Counter[str]()
    for order in moves:
        moved[order.target] += order.units
        moved[order.source] -= order.units
    # Coordinates may be there only to make lanes, and states lie too close for those to show.
    if len(tiles) > len(located) or (lanes and len(tiles) == len(located) > 0):
        boxes = {name: _tile_box(tile) for name, tile in tiles.items()}
        marks = [
            MapMarker(n, statuses[n], boxes[n], moved[n], tile.code) for n, tile in tiles.items()
        ]
        stockpile = Box(7.5 * _TILE, 14, 76, 22)
        height = float(us_tiles.ROWS * _TILE_HEIGHT)
    elif located:
        boxes = _projected(located)
        marks = [MapMarker(n, statuses[n], boxes[n], moved[n], covers=c) for n, c in _apart(boxes)]
        stockpile = Box(WIDTH - 42, 14, 76, 22)
        height = max(box.y for box in boxes.values()) + _MARGIN
    else:
        return None
    ends = boxes | {STOCKPILE: stockpile} if has_stockpile else boxes
    drawable = [order for order in moves if order.source in ends and order.target in ends]
    drawable.sort(key=lambda order: -order.units)
    central = [(o, (ends[o.source], ends[o.target])) for o in drawable if not o.lender]
    lent = [(o, _between(ends[o.source], ends[o.target])) for o in drawable if o.lender]
    lent = lent[:MOST_ARROWS]
    arrows = [
        Arrow(order, _curve(*pair), 1 + 2 * (order.units / drawable[0].units) ** 0.5)
        for order, pair in (*central[:MOST_ARROWS], *lent)
    ]
    return Map(
        height=height,
        stockpile=ends.get(STOCKPILE),
        marks=marks,
        names=[] if marks[0].code else list(_names(marks, [_head(*pair) for _, pair in lent])),
        arrows=arrows,
        undrawn=len(moves) - len(arrows),
        left_out=[name for name in worst_first if name not in boxes],
        lanes=_lanes(lanes, boxes),
    )


def _lanes(lanes: Sequence[Lane], ends: Mapping[str, Box]) -> str:
    """One line for both directions."""
    pairs = {
        (min(lane.source, lane.target), max(lane.source, lane.target))
        for lane in lanes
        if lane.source in ends and lane.target in ends
    }
    if len(pairs) > MOST_LANES:
        return ""
    return "".join(
        "M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*a.edge(b.x, b.y), *b.edge(a.x, a.y))
        for a, b in (_between(ends[one], ends[other]) for one, other in sorted(pairs))
    )


def _tiles(names: Sequence[str]) -> dict[str, us_tiles.Tile]:
    """Of two names for one state, the first gets its tile."""
    owners: dict[us_tiles.Tile, str] = {}
    for name in names:
        if tile := us_tiles.tile_of(name):
            owners.setdefault(tile, name)
    are_states = len(owners) >= max(_SHARE_OF_STATES * len(names), 2)
    return {name: tile for tile, name in owners.items()} if are_states else {}


def _tile_box(tile: us_tiles.Tile) -> Box:
    x, y = (tile.column + 0.5) * _TILE, (tile.row + 0.5) * _TILE_HEIGHT
    return Box(x, y, _TILE - 3, _TILE_HEIGHT - 3)


def _between(source: Box, target: Box) -> tuple[Box, Box]:
    """The ends of a line between two regions. Tiles touch, so it starts inside each, and within
    a column it runs down their side, clear of the words."""
    if source.height == source.width:
        return source, target
    aside = 0.42 * source.width * (source.x == target.x)
    one, other = (Box(b.x + aside, b.y, 0.6 * b.width, 0.5 * b.height) for b in (source, target))
    return one, other


def _projected(located: Mapping[str, tuple[float, float]]) -> dict[str, Box]:
    """North is up, and distances are true at the middle latitude."""
    latitude, longitude = np.array(list(located.values()), dtype=float).T
    if np.ptp(longitude % 360) < np.ptp(longitude) - 1:  # the regions straddle the date line
        longitude = longitude % 360
    x = (longitude - (longitude.min() + longitude.max()) / 2) * np.cos(np.radians(latitude.mean()))
    y = latitude.max() - latitude
    scale = 1 / max(np.ptp(x) / (WIDTH - 2 * _MARGIN), np.ptp(y) / _MOST_HEIGHT, 1e-9)
    points = zip(
        located, (WIDTH / 2 + scale * x).tolist(), (_HEAD + scale * y).tolist(), strict=True
    )
    return {name: Box(across, down, 2 * _RADIUS, 2 * _RADIUS) for name, across, down in points}


def _apart(boxes: Mapping[str, Box]) -> Iterator[tuple[str, int]]:
    """Each region that no earlier one covers, with how many later ones it covers itself."""
    points = np.array([complex(box.x, box.y) for box in boxes.values()])
    free = np.ones(len(points), dtype=bool)
    for n, name in enumerate(boxes):
        if free[n]:
            near = free & (abs(points - points[n]) < 1.7 * _RADIUS)
            free &= ~near
            yield name, int(near.sum()) - 1


def _head(source: Box, target: Box) -> Box:
    """The room of an arrow's head."""
    return Box(*_around(target).edge(source.x, source.y), _LINE, _LINE)


def _around(box: Box) -> Box:
    return Box(box.x, box.y, box.width + _LINE, box.height + _LINE)


def _names(marks: Sequence[MapMarker], heads: Sequence[Box]) -> Iterator[MapLabel]:
    """Beside their marks, where there is room. Regions with a move choose first."""
    taken = [mark.box for mark in marks]
    for mark in sorted(marks, key=lambda mark: not mark.moved)[:_MOST_NAMES]:
        text = f"{mark.region} {mark.moved:+,}" if mark.moved else mark.region
        width = _LETTER * len(text)
        aside, above = _RADIUS + 2, _RADIUS + 1 + _LINE / 2
        steps = [(-aside, 0.0, "end"), (aside, 0.0, "start")]
        steps += [(0, down, anchor) for anchor in _TO_CENTRE for down in (-above, above)]
        # Clear of arrows' heads, unless that would put it by another region's mark.
        near = [_around(other.box) for other in marks if heads and other is not mark]
        tries = [(step, avoided) for avoided in ([*heads, *near], []) for step in steps]
        for (across, down, anchor), avoided in tries:
            name = MapLabel(text, mark.box.x + across, mark.box.y + down, anchor)
            box = Box(name.x + _TO_CENTRE[anchor] * width, name.y, width, _LINE)
            inside = width / 2 <= box.x <= WIDTH - width / 2
            if inside and not any(map(box.overlaps, [*taken, *avoided])):
                taken.append(box)
                yield name
                break


def _curve(source: Box, target: Box) -> str:
    """Bent, so that arrows to places in one line stay apart."""
    across, down = target.x - source.x, target.y - source.y
    bend = min(0.15, 20 / max(math.hypot(across, down), 1))
    via = source.x + across / 2 - bend * down, source.y + down / 2 + bend * across
    return "M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}".format(
        *source.edge(*via), *via, *target.edge(*via)
    )
