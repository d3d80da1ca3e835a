"""The demo's regions and their need: a wave that has passed the coast and is moving inland."""

from datetime import date
from typing import NamedTuple

import numpy as np

from model.simulation.synthetic_outbreak import Outbreak, from_curves

HISTORY = 14  # days of counts before the first plan
PLANS = 7
DAYS = 60  # in all, for a replay
_START = date(2026, 1, 5)


class Region(NamedTuple):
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
    Region("Alder Bay", 45.1, -34.6, 1600, 330, 3, 7, 9),
    Region("Granite Coast", 46.6, -34.2, 900, 170, 2, 7, 12),
    Region("Kestrel Isles", 43.7, -35.3, 240, 40, 5, 7, 14),
    # The middle, where the wave is now.
    Region("Birchmoor", 45.8, -32.7, 520, 150, 18, 7, 12),
    Region("Cedar Falls", 44.7, -31.9, 1000, 640, 26, 6.5, 11),
    Region("Dunmere", 43.6, -32.8, 440, 240, 25, 7.5, 11),
    Region("Elm Valley", 46.9, -31.5, 640, 270, 28, 9, 12),
    # Inland, where it comes next.
    Region("Fernhill", 45.8, -30.3, 560, 240, 31, 9, 12),
    Region("Hazelwood", 43.9, -30.2, 720, 260, 33, 13, 12),
    Region("Iron Ridge", 47.2, -29.2, 400, 130, 36, 15, 12),
    Region("Juniper Plains", 44.8, -28.6, 880, 250, 44, 20, 12),
    Region("Larkfield", 46.1, -27.8, 480, 110, 47, 22, 12),
)


def world() -> Outbreak:
    names, owned = tuple(r.name for r in REGIONS), np.array([r.owned for r in REGIONS])
    curves = [(r.peak_need, r.peak_day, r.days_to_rise, r.days_to_fall) for r in REGIONS]
    return from_curves(names, owned, np.array(curves, dtype=float).T, DAYS, _START, seed=13)
