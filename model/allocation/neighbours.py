"""Which regions lie near each other, on a round Earth."""

from collections.abc import Mapping

import numpy as np

from model.arrays import Floats

_EARTH_KM = 6371.0088  # its mean radius


def km_between(one: Floats, other: Floats) -> Floats:
    """The great-circle distance between places[..., latitude and longitude]."""
    return _km(np.linalg.norm(_on_sphere(one) - _on_sphere(other), axis=-1))


def _on_sphere(places: Floats) -> Floats:
    north, east = np.moveaxis(np.radians(places), -1, 0)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def _km(chords: Floats) -> Floats:
    return np.asarray(2 * _EARTH_KM * np.arcsin(np.minimum(chords / 2, 1)))


def neighbours(
    coordinates: Mapping[str, tuple[float, float]], nearest: int, max_km: float
) -> dict[tuple[str, str], float]:
    """The great-circle km, both ways, between each region and its nearest few within a distance."""
    from scipy.spatial import KDTree  # slow to load, and few sites need it

    names = sorted(coordinates)
    if len(names) < 2:
        return {}
    points = _on_sphere(np.array([coordinates[name] for name in names]))
    chords, found = KDTree(points).query(points, min(nearest + 1, len(names)))
    km = _km(chords)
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
