"""Where the map puts regions and moves."""

import re
from datetime import date
from itertools import combinations, pairwise

import pytest

from model.allocation.lanes import Lane
from model.ledger.orders import Order
from model.ledger.places import STOCKPILE
from reports.console import map_layout
from reports.console.map_layout import MOST_ARROWS, MOST_LANES, WIDTH
from reports.console.us_tiles import tile_of

DAY = date(2030, 1, 1)


def map_of(statuses, coordinates, orders, lanes=(), depots=(STOCKPILE,)):
    return map_layout.map_of(statuses, coordinates, orders, lanes, {name: name for name in depots})


def order(region, kind, units, lender=None):
    ends = (region, STOCKPILE) if kind == "recall" else (lender or STOCKPILE, region)
    return Order(1, 1, DAY, *ends, units, units, DAY)


def drawn(coordinates, *orders):
    return map_of(dict.fromkeys(coordinates, "enough"), coordinates, orders)


def boxes(layout):
    return {marker.region: marker.box for marker in layout.markers}


def test_a_state_has_one_tile_by_name_or_postal_code():
    assert tile_of("new  york") == tile_of("N.Y.") == ("NY", 8, 2)
    assert tile_of("Washington, D.C.") == tile_of("District of Columbia") != tile_of("Washington")
    assert tile_of("Ontario") is None


@pytest.mark.parametrize("names", [["North", "South"], ["Georgia", "Armenia"], ["AL", "PA", "RJ"]])
def test_with_no_coordinates_and_no_states_there_is_no_map(names):
    assert map_of(dict.fromkeys(names, "short"), {}, []) is None


def test_a_region_without_a_place_is_named_and_its_move_is_counted():
    statuses = dict.fromkeys(["Ohio", "TX", "Utah", "Navajo Nation"], "tight")
    layout = map_of(statuses, {"Ohio": (40, -83)}, [order("Navajo Nation", "send", 5)])
    assert [marker.code for marker in layout.markers] == ["OH", "TX", "UT"]
    assert (layout.left_out, layout.arrows, layout.undrawn) == (["Navajo Nation"], [], 1)


def test_north_is_up_and_east_is_right_even_across_the_date_line():
    at = boxes(drawn({"Fiji": (-18, 178), "Samoa": (-14, -172), "Vanuatu": (-17, 168)}))
    assert at["Vanuatu"].x < at["Fiji"].x < at["Samoa"].x
    assert at["Samoa"].y < at["Vanuatu"].y < at["Fiji"].y


@pytest.mark.parametrize("places", [[(1, 1)], [(1, 1), (1, 1)], [(0, 0), (0, 9)], [(0, 0), (9, 0)]])
def test_regions_on_one_point_or_line_stay_inside_the_map(places):
    layout = drawn({str(n): place for n, place in enumerate(places)}, order("0", "send", 1))
    assert all(0 < box.x < WIDTH and 0 < box.y < layout.height for box in boxes(layout).values())


def test_an_arrow_runs_the_way_that_the_units_go():
    moves = order("A", "send", 9), order("B", "recall", 8), order("A", "loan", 7, "B")
    layout = drawn({"A": (0, 0), "B": (5, 5)}, *moves, order("B", "send", 0))
    at = boxes(layout) | {"stockpile": layout.depots[0].box}
    for arrow, ends in zip(
        layout.arrows, [("stockpile", "A"), ("B", "stockpile"), ("B", "A")], strict=True
    ):
        numbers = [float(each) for each in re.findall(r"-?[\d.]+", arrow.path)]
        for (x, y), box in zip((numbers[:2], numbers[-2:]), map(at.get, ends), strict=True):
            assert abs(x - box.x) <= box.width / 2 + 0.1
            assert abs(y - box.y) <= box.height / 2 + 0.1
    assert {marker.region: marker.moved for marker in layout.markers} == {"A": 16, "B": -15}


def test_a_crowded_map_keeps_its_marks_apart_and_hides_no_shortage():
    places = {f"R{n}": (n // 60 / 10, n % 60 / 10) for n in range(3000)}
    statuses = dict.fromkeys(places, "spare") | {"R1234": "short"}
    layout = map_of(statuses, places, [order(f"R{n}", "send", n) for n in range(1, 101)])
    assert [marker.region for marker in layout.markers if marker.status == "short"] == ["R1234"]
    assert sum(1 + marker.covers for marker in layout.markers) == 3000
    centres = [complex(box.x, box.y) for box in boxes(layout).values()]
    assert min(abs(a - b) for a, b in combinations(centres, 2)) > 13
    assert [arrow.order.units for arrow in layout.arrows] == list(range(100, 100 - MOST_ARROWS, -1))
    assert layout.undrawn == 100 - MOST_ARROWS


def test_loans_get_arrows_beside_larger_recalls_and_lanes_are_drawn_only_while_few():
    places = {f"R{n}": (n // 20, n % 20) for n in range(MOST_LANES + 2)}
    statuses, chain = dict.fromkeys(places, "enough"), list(pairwise(places))
    lanes = [Lane(*ends, 1) for pair in chain for ends in (pair, pair[::-1])]
    orders = [*(order(name, "recall", 50) for name in places), order("R1", "loan", 1, "R0")]
    layout = map_of(statuses, places, orders, lanes[2:])
    assert [arrow.order.kind for arrow in layout.arrows] == ["recall"] * MOST_ARROWS + ["loan"]
    assert layout.lanes.count("M") == MOST_LANES
    assert not map_of(statuses, places, orders, lanes).lanes


def test_states_with_lanes_keep_their_tiles_though_they_have_coordinates():
    places = {"Ohio": (40, -83), "Indiana": (40, -86)}
    layout = map_of(dict.fromkeys(places, "tight"), places, [], [Lane(*places, 1)], {})
    assert ([marker.code for marker in layout.markers], layout.depots) == (["OH", "IN"], [])


def test_short_regions_are_named_before_any_other_even_where_hemmed_in():
    places = {f"Region {n}": (n // 7, n % 7) for n in range(49)} | {"Far": (0, 18)}
    places["Hidden"] = places["Region 24"]
    short = ["Region 24", "Region 25", "Hidden", "Region 17"]
    statuses = dict.fromkeys(short, "short") | {n: "spare" for n in places if n not in short}
    layout = map_of(statuses, places, [order(f"Region {n}", "recall", 5) for n in range(14)])
    assert [label.text for label in layout.labels[:3]] == [n for n in short if n != "Hidden"]
    assert layout.unnamed == ["Hidden"]
    assert all(label.leader for label in layout.labels[:3])
    assert all(0 < label.x < WIDTH and 0 < label.y < layout.height for label in layout.labels)
