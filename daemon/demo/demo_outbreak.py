"""The demo's regions and their need: a wave that has passed the coast and is moving inland."""

from datetime import date
from typing import NamedTuple

import numpy as np

from model.simulation.synthetic_outbreak import Outbreak, from_curves

HISTORY_DAYS = 14  # of counts, before the first plan
PLANNED_DAYS = 7
TOTAL_DAYS = 60  # the outbreak goes on after the demo's week, for `ventplan backtest`
_START = date(2026, 1, 5)


class DemoRegion(NamedTuple):
    name: str
    latitude: float  # in the open Atlantic, so that nobody takes it for a real place
    longitude: float
    owned: int  # of which a quarter is usable
    peak_need: int
    peak_day: int
    days_to_rise: float
    days_to_fall: int


REGIONS = (
    # The coast, which is past its peak and can lend.
    DemoRegion("Alder Bay", 45.1, -34.6, 1600, 330, 3, 7, 9),
    DemoRegion("Granite Coast", 46.6, -34.2, 900, 170, 2, 7, 12),
    DemoRegion("Kestrel Isles", 43.7, -35.3, 240, 40, 5, 7, 14),
    # The middle, where the wave is now.
    DemoRegion("Birchmoor", 45.8, -32.7, 520, 150, 18, 7, 12),
    DemoRegion("Cedar Falls", 44.7, -31.9, 1000, 640, 26, 6.5, 11),
    DemoRegion("Dunmere", 43.6, -32.8, 440, 240, 25, 7.5, 11),
    DemoRegion("Elm Valley", 46.9, -31.5, 640, 270, 28, 9, 12),
    # Inland, where it comes next.
    DemoRegion("Fernhill", 45.8, -30.3, 560, 240, 31, 9, 12),
    DemoRegion("Hazelwood", 43.9, -30.2, 720, 260, 33, 13, 12),
    DemoRegion("Iron Ridge", 47.2, -29.2, 400, 130, 36, 15, 12),
    DemoRegion("Juniper Plains", 44.8, -28.6, 880, 250, 44, 20, 12),
    DemoRegion("Larkfield", 46.1, -27.8, 480, 110, 47, 22, 12),
)


def make_outbreak() -> Outbreak:
    names, owned = tuple(r.name for r in REGIONS), np.array([r.owned for r in REGIONS])
    curves = [(r.peak_need, r.peak_day, r.days_to_rise, r.days_to_fall) for r in REGIONS]
    return from_curves(names, owned, np.array(curves, dtype=float).T, TOTAL_DAYS, _START, seed=13)
