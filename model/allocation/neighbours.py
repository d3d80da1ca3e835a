"""Which regions lie near each other, on a round Earth."""

from collections.abc import Mapping

import numpy as np

_EARTH_KM = 6371.0088  # its mean radius


def neighbours(
    coordinates: Mapping[str, tuple[float, float]], nearest: int, max_km: float
) -> dict[tuple[str, str], float]:
    """The great-circle km, both ways, between each region and its nearest few within a distance."""
    from scipy.spatial import KDTree  # slow to load, and few sites need it

    names = sorted(coordinates)
    if len(names) < 2:
        return {}
    north, east = np.radians([coordinates[name] for name in names]).T
    ring = np.cos(north)
    points = np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])
    chords, found = KDTree(points).query(points, min(nearest + 1, len(names)))
    km = 2 * _EARTH_KM * np.arcsin(np.minimum(chords / 2, 1))
    pairs = {}
    for n, name in enumerate(names):
        # Among regions at one spot, a region need not be its own first neighbour.
        others = [
            (names[m], far) for m, far in zip(found[n], km[n].tolist(), strict=True) if m != n
        ]
        for other, far in others[:nearest]:
            if far <= max_km:
                pairs[name, other] = pairs[other, name] = far
    return pairs
