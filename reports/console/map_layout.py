"""The layout of the board's map: markers, labels, arrows and lanes, in SVG view-box units."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from model.allocation.lanes import Lane
from model.display.region_status import SupplyStatus
from model.display.todays_orders import net_orders
from model.ledger.orders import Order
from reports.console import us_tiles
from reports.rendering.status_marks import MARKS

WIDTH = 374  # about a phone's, so that text is drawn at its own size there
MOST_ARROWS = 12  # to or from the stockpile, and as many between regions
MOST_LANES = 250  # pairs of regions; more would grey the map out
_TILE_WIDTH = WIDTH // us_tiles.COLUMNS
_TILE_HEIGHT = 42
_RADIUS = 8
_MARGIN, _TOP_MARGIN, _MOST_HEIGHT = 30, 54, 360  # the stockpile sits in the top margin
_CHAR_WIDTH, _LINE_HEIGHT = 5.8, 12  # of a label
_MOST_LABELS = 30
_LEADER_LENGTHS = (22, 36, 52, 72, 96)  # from a marker's centre to a label that has no room by it
_TO_CENTRE = {"middle": 0, "end": -0.5, "start": 0.5}  # from a label's anchor, in label widths
# Tiles need this share of the regions to be US states: other countries too have a Georgia or a PA.
_SHARE_OF_STATES = 0.75


class Box(NamedTuple):
    """A rectangle whose centre is (x, y)."""

    x: float
    y: float
    width: float
    height: float

    def overlaps_any(self, others: Sequence["Box"]) -> bool:
        return any(
            2 * abs(self.x - other.x) < self.width + other.width
            and 2 * abs(self.y - other.y) < self.height + other.height
            for other in others
        )

    def edge(self, x: float, y: float) -> tuple[float, float]:
        """Return the point where a line from the centre towards (x, y) leaves the box."""
        share = 0.5 / max(abs(x - self.x) / self.width, abs(y - self.y) / self.height, 0.5)
        return self.x + share * (x - self.x), self.y + share * (y - self.y)


@dataclass(frozen=True)
class MapMarker:
    region: str
    status: SupplyStatus
    box: Box
    moved: int  # the units that the region gains today; negative if it gives
    code: str = ""  # the postal code, if the marker is a state's tile
    covers: int = 0  # how many regions it hides, which are too close to draw and no worse off


class DepotMarker(NamedTuple):
    box: Box
    words: str
    is_located: bool  # if so, its words are a label beside it, and otherwise inside it


class MapLabel(NamedTuple):
    text: str
    x: float
    y: float
    anchor: str  # the part of the text that is at x: the one nearest its marker
    leader: str = ""  # an SVG path from the marker, if the label is away from it


@dataclass(frozen=True)
class Arrow:
    order: Order
    path: str
    width: float
    head: Box  # the space that the arrowhead takes


@dataclass(frozen=True)
class Map:
    top: float  # below zero if depots are listed above the regions
    height: float
    depots: list[DepotMarker]
    markers: list[MapMarker]
    labels: list[MapLabel]
    unnamed: list[str]  # short regions that are hidden, or have no room for a label
    arrows: list[Arrow]
    undrawn: int  # moves without an arrow
    left_out: list[str]  # regions with neither a tile nor coordinates
    lanes: str  # one SVG path for all; empty if there are none to draw, or too many


def map_of(
    statuses: Mapping[str, SupplyStatus],
    coordinates: Mapping[str, tuple[float, float]],
    orders: Sequence[Order],
    lanes: Sequence[Lane] = (),
    depots: Mapping[str, str] = {},
) -> Map | None:
    """Lay out the map by coordinates or as US tiles, whichever places more regions, if any.

    Of two regions with one status, the earlier in `statuses` is the worse off. `depots` has the
    words for each depot.
    """
    worst_first = sorted(statuses, key=lambda name: list(MARKS).index(statuses[name]))
    located = {name: coordinates[name] for name in worst_first if name in coordinates}
    tiles = _tiles(worst_first)
    moves = [order for order in orders if order.units]
    moved = net_orders(moves)
    # Tiles win a tie if there are lanes: by coordinates, states lie too close for lanes to show.
    use_tiles = len(tiles) > len(located) or (bool(lanes) and len(tiles) == len(located) > 0)
    on_site: dict[str, Box] = {}
    if use_tiles:
        boxes = {name: _tile_box(tile) for name, tile in tiles.items()}
        markers = [
            MapMarker(name, statuses[name], boxes[name], moved[name], code=tile.code)
            for name, tile in tiles.items()
        ]
        stockpile_x, height = 7.5 * _TILE_WIDTH, float(us_tiles.ROWS * _TILE_HEIGHT)
    elif located:
        sited = {
            name: coordinates[name] for name in depots if name in coordinates and len(depots) > 1
        }
        boxes = _projected(located | sited)
        height = max(box.y for box in boxes.values()) + _MARGIN
        on_site = {name: boxes.pop(name)._replace(width=11, height=11) for name in sited}
        markers = [
            MapMarker(name, statuses[name], boxes[name], moved[name], covers=covers)
            for name, covers in _visible_regions(boxes)
        ]
        stockpile_x = WIDTH - 42
    else:
        return None
    listed = _above_the_map([name for name in depots if name not in on_site])
    if len(depots) == 1:
        listed = dict.fromkeys(depots, Box(stockpile_x, y=14, width=76, height=22))
    arrows = list(_arrows(moves, boxes | listed | on_site))
    loan_heads = [arrow.head for arrow in arrows if arrow.order.kind == "loan"]
    drawn = [marker.box for marker in markers] + [*listed.values(), *on_site.values()]
    # A depot is labelled as a short region is: first, and at a distance if need be.
    to_label = [MapMarker(depots[name], "short", box, 0) for name, box in on_site.items()] + markers
    labels = {} if use_tiles else dict(_labels(to_label, drawn, loan_heads, height))
    named = tiles if use_tiles else labels
    return Map(
        top=min([0, *(box.y - box.height / 2 - 1 for box in listed.values())]),
        height=height,
        depots=[DepotMarker(box, depots[n], n in on_site) for n, box in (listed | on_site).items()],
        markers=markers,
        labels=list(labels.values()),
        unnamed=[name for name in boxes if statuses[name] == "short" and name not in named],
        arrows=arrows,
        undrawn=len(moves) - len(arrows),
        left_out=[name for name in worst_first if name not in boxes],
        lanes=_lanes_path(lanes, boxes),
    )


def _above_the_map(depots: Sequence[str]) -> dict[str, Box]:
    """Two to a row, from the top down."""
    rows = (len(depots) + 1) // 2
    return {
        name: Box((n % 2 + 0.5) * WIDTH / 2, 26 * (n // 2 - rows) + 6, WIDTH / 2 - 6, 22)
        for n, name in enumerate(depots)
    }


def _arrows(moves: Sequence[Order], places: Mapping[str, Box]) -> Iterator[Arrow]:
    """Yield arrows for the largest sends and recalls, and then for the largest loans."""
    drawable = [order for order in moves if order.source in places and order.target in places]
    drawable.sort(key=lambda order: -order.units)
    via_stockpile = [order for order in drawable if order.kind != "loan"]
    loans = [order for order in drawable if order.kind == "loan"]
    for order in via_stockpile[:MOST_ARROWS] + loans[:MOST_ARROWS]:
        source, target = places[order.source], places[order.target]
        if order.kind == "loan":
            source, target = _line_ends(source, target)
        width = 1 + 2 * (order.units / drawable[0].units) ** 0.5
        head = Box(*_padded(target).edge(source.x, source.y), _LINE_HEIGHT, _LINE_HEIGHT)
        yield Arrow(order, _curved_path(source, target), width, head)


def _lanes_path(lanes: Sequence[Lane], ends: Mapping[str, Box]) -> str:
    """Return an SVG path with one line for each pair of regions that a lane joins."""
    pairs = {
        (min(lane.source, lane.target), max(lane.source, lane.target))
        for lane in lanes
        if lane.source in ends and lane.target in ends
    }
    if len(pairs) > MOST_LANES:
        return ""
    return "".join(
        "M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*a.edge(b.x, b.y), *b.edge(a.x, a.y))
        for a, b in (_line_ends(ends[one], ends[other]) for one, other in sorted(pairs))
    )


def _tiles(names: Sequence[str]) -> dict[str, us_tiles.Tile]:
    """Map names to tiles, unless too few are states. Of two names for one state, the first wins."""
    owners: dict[us_tiles.Tile, str] = {}
    for name in names:
        if tile := us_tiles.tile_of(name):
            owners.setdefault(tile, name)
    are_states = len(owners) >= max(_SHARE_OF_STATES * len(names), 2)
    return {name: tile for tile, name in owners.items()} if are_states else {}


def _tile_box(tile: us_tiles.Tile) -> Box:
    x, y = (tile.column + 0.5) * _TILE_WIDTH, (tile.row + 0.5) * _TILE_HEIGHT
    return Box(x, y, _TILE_WIDTH - 3, _TILE_HEIGHT - 3)


def _line_ends(source: Box, target: Box) -> tuple[Box, Box]:
    """Return the boxes at whose edges a line between two regions starts and ends.

    Tiles touch, so the line starts inside each. Within a column it runs down their side, clear of
    the text.
    """
    if source.height == source.width:  # round markers, not tiles
        return source, target
    aside = 0.42 * source.width if source.x == target.x else 0.0
    one, other = (Box(b.x + aside, b.y, 0.6 * b.width, 0.5 * b.height) for b in (source, target))
    return one, other


def _projected(located: Mapping[str, tuple[float, float]]) -> dict[str, Box]:
    """Place regions by equirectangular projection: north up, true to scale at the mean latitude."""
    latitude, longitude = np.array(list(located.values()), dtype=float).T
    if np.ptp(longitude % 360) < np.ptp(longitude) - 1:  # the regions straddle the date line
        longitude = longitude % 360
    x = (longitude - (longitude.min() + longitude.max()) / 2) * np.cos(np.radians(latitude.mean()))
    y = latitude.max() - latitude
    scale = 1 / max(np.ptp(x) / (WIDTH - 2 * _MARGIN), np.ptp(y) / _MOST_HEIGHT, 1e-9)
    points = zip(
        located, (WIDTH / 2 + scale * x).tolist(), (_TOP_MARGIN + scale * y).tolist(), strict=True
    )
    return {name: Box(across, down, 2 * _RADIUS, 2 * _RADIUS) for name, across, down in points}


def _visible_regions(boxes: Mapping[str, Box]) -> Iterator[tuple[str, int]]:
    """Yield each region that no earlier one covers, and how many later ones it covers."""
    points = np.array([complex(box.x, box.y) for box in boxes.values()])
    uncovered = np.ones(len(points), dtype=bool)
    for n, name in enumerate(boxes):
        if uncovered[n]:
            near = uncovered & (abs(points - points[n]) < 1.7 * _RADIUS)
            uncovered &= ~near
            yield name, int(near.sum()) - 1


def _padded(box: Box) -> Box:
    return Box(box.x, box.y, box.width + _LINE_HEIGHT, box.height + _LINE_HEIGHT)


def _labels(
    markers: Sequence[MapMarker], drawn: Sequence[Box], arrowheads: Sequence[Box], height: float
) -> Iterator[tuple[str, MapLabel]]:
    """Label each region that has room: short ones, the worst first, then those with a move."""
    written: list[Box] = []
    in_turn = sorted(markers, key=lambda m: 0 if m.status == "short" else 1 if m.moved else 2)
    for marker in in_turn[:_MOST_LABELS]:
        others = [box for box in drawn if box != marker.box]
        taken = [*drawn, *written]
        free = [
            (label, box, line)
            for label, box, line in _label_spots(marker)
            if box.width <= 2 * box.x <= 2 * WIDTH - box.width
            and box.height <= 2 * box.y <= 2 * height - box.height
            and not box.overlaps_any(taken)
            and not any(point.overlaps_any(written) for point in line)
        ]
        if not free:
            continue
        # A name by another marker could be read as that one's, so a clear leader is better.
        avoided = [*arrowheads, *map(_padded, others)]
        label, box, line = min(
            free,
            key=lambda spot: (
                any(point.overlaps_any(others) for point in spot[2]),
                not spot[2] and spot[1].overlaps_any(avoided),
                len(spot[2]),
            ),
        )
        written += [box, *line]
        yield marker.region, label


def _label_spots(marker: MapMarker) -> Iterator[tuple[MapLabel, Box, list[Box]]]:
    """Yield each spot for the marker's label, with the label's box and points along its leader."""
    text = f"{marker.region} {marker.moved:+,}" if marker.moved else marker.region
    width, (x, y, *_) = _CHAR_WIDTH * len(text), marker.box

    def spot(across: float, down: float, anchor: str, leader: str = "") -> tuple[MapLabel, Box]:
        label = MapLabel(text, x + across, y + down, anchor, leader)
        return label, Box(label.x + _TO_CENTRE[anchor] * width, label.y, width, _LINE_HEIGHT)

    aside, above = _RADIUS + 2, _RADIUS + 1 + _LINE_HEIGHT / 2
    offsets = [(-aside, 0.0, "end"), (aside, 0.0, "start")]
    offsets += [(0, down, anchor) for anchor in _TO_CENTRE for down in (-above, above)]
    yield from ((*spot(*offset), []) for offset in offsets)
    if marker.status != "short":
        return
    for length, degrees in product(_LEADER_LENGTHS, range(15, 360, 30)):
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        line = [Box(x + r * cos, y + r * sin, 2, 2) for r in range(_RADIUS, length, 2)]
        leader = "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*line[0][:2], *line[-1][:2])
        yield *spot(length * cos, length * sin, "start" if cos > 0 else "end", leader), line


def _curved_path(source: Box, target: Box) -> str:
    """Return an arrow's SVG path. It is bent, so that arrows to places in one line stay apart."""
    across, down = target.x - source.x, target.y - source.y
    bend = min(0.15, 20 / max(math.hypot(across, down), 1))
    via = source.x + across / 2 - bend * down, source.y + down / 2 + bend * across
    return "M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}".format(
        *source.edge(*via), *via, *target.edge(*via)
    )
