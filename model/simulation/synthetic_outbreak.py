"""A made-up outbreak with forecasts that miss the way real ones do. For the demo and benchmarks."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from model.arrays import Floats, Ints, whole
from model.demand.outside_forecast import INTERVAL_LEVELS, Forecast

_NAMES = (
    "Alder Bay,Birchmoor,Cedar Falls,Dunmere,Elm Valley,Fernhill,"
    "Granite Coast,Hazelwood,Iron Ridge,Juniper Plains,Kestrel Isles,Larkfield"
)


@dataclass(frozen=True)
class Outbreak:
    regions: tuple[str, ...]
    start: date
    owned: Ints  # [region]
    need: Ints  # [region, day] what really happens
    curve: Floats  # [4, region] the height, peak day, days to rise and days to fall behind it
    seed: int

    def forecast(self, day: int, days: int) -> Forecast:
        """That day's forecast. Its errors persist, wander, and shrink once a peak is past."""
        height, peak, rise, fall = self.curve
        lasting = np.random.default_rng([self.seed, 1]).normal(size=(2, len(peak)))
        fresh = np.random.default_rng([self.seed, 2, day]).normal(size=(2, len(peak)))
        size, timing = (0.9 * lasting + 0.3 * fresh) * np.clip((peak - day + 25) / 40, 0.3, 1)
        guess = np.stack([height * np.exp(0.45 * size), peak + 4 * timing, rise, 0.8 * fall])
        lead = np.arange(days)
        mean = _wave(guess, day + lead)
        width = np.exp(0.25 + 0.02 * lead.clip(max=30))
        values = np.stack([mean / width, mean, mean * width])
        return Forecast(
            self.regions, self.start + timedelta(day), "interval", values, INTERVAL_LEVELS
        )


def outbreak(regions: int, days: int, start: date, seed: int, noise: float = 0.03) -> Outbreak:
    """Regions of very different size and severity, peaking over about six weeks."""
    rng = np.random.default_rng([seed, 0])
    owned = whole(rng.lognormal(6.6, 0.8, regions)).clip(40)
    curve = np.stack(
        [
            owned * rng.lognormal(-1.1, 0.7, regions),
            16 + 42 * rng.permutation(regions) / regions,
            rng.uniform(6, 11, regions),
            rng.uniform(9, 22, regions),
        ]
    )
    known = _NAMES.split(",")
    names = known[:regions] if regions <= len(known) else [f"Region {n:04}" for n in range(regions)]
    return from_curves(tuple(names), owned, curve, days, start, seed, noise)


def from_curves(
    regions: tuple[str, ...],
    owned: Ints,
    curve: Floats,
    days: int,
    start: date,
    seed: int,
    noise: float = 0.03,
) -> Outbreak:
    need = _with_noise(_wave(curve, np.arange(days)), noise, seed)
    return Outbreak(regions, start, owned, need, curve, seed)


def _with_noise(need: Floats, size: float, seed: int) -> Ints:
    """need[region, day] times log-normal noise, most of which lasts into the next day."""
    persistence = 0.7
    noise = np.random.default_rng([seed, 3]).normal(0, size, need.shape)
    for day in range(1, need.shape[1]):
        noise[:, day] = (
            persistence * noise[:, day - 1] + np.sqrt(1 - persistence**2) * noise[:, day]
        )
    return whole(need * np.exp(noise - size**2 / 2))


def _wave(curve: Floats, days: Ints) -> Floats:
    height, peak, rise, fall = curve[:, :, None]
    return np.asarray(
        height * np.exp(-0.5 * ((days - peak) / np.where(days < peak, rise, fall)) ** 2)
    )
