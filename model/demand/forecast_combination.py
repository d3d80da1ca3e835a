"""An outside forecast earns its weight, by how it has done against ours on this site's reports."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats
from model.demand.features import OFFSET
from model.demand.pooled_regression import LogForecast
from model.demand.scoring import LEAD_BANDS, ForecastWithActuals

# Its weight before it has a record, by band of leads: reports say least of the far future.
_PRIOR = (0.3, 0.5, 0.7)
_WITHOUT_HISTORY = 0.9  # the same on the first day of reports, when ours is level
_PRIOR_STRENGTH = 2.0  # in days of evidence from one region
_CARRIED = 0.5  # of what a band has gained or lost, the share that passes to the next
_HALF_LIFE_DAYS = 7.0
_LEAST_VARIANCE = 0.1  # of ours, however well the mix has done
_FAR_OFF_DAYS = 3


@dataclass(frozen=True)
class ErrorProducts:
    """For one band of leads. e is our error, and d how far the outside forecast lay from ours."""

    dd: float = 0
    de: float = 0
    ee: float = 0


@dataclass(frozen=True)
class OutsideRecord:
    """All that a plan needs of the past ones. Runs store it, so that they can be repeated."""

    bands: tuple[ErrorProducts, ...] = (ErrorProducts(),) * len(LEAD_BANDS)
    days: int = 0  # plans that could be scored
    outside_miss: float = 0  # mean error up to a week ahead, as published, over mean need
    our_miss: float = 0

    @property
    def far_off(self) -> bool:
        return self.days >= _FAR_OFF_DAYS and self.outside_miss > max(0.25, 2 * self.our_miss)


def outside_record(pasts: Sequence[ForecastWithActuals]) -> OutsideRecord:
    sums, misses, days = np.zeros((len(LEAD_BANDS), 3)), np.zeros(3), 0
    for past in pasts:
        ours = np.log(past.ours + OFFSET)
        error, apart = np.log(past.actual + OFFSET) - ours, _from_today(past.outside, ours) - ours
        scored = ~np.isnan(error + apart)
        scored[:, 0] = False
        if not scored.any():
            continue
        days += 1
        # No one figure may settle the weight, however far out it lies.
        precision = 1 / (past.scale**2 + (apart**2 + error**2) / 9 + 1e-6)
        products = np.stack([apart**2, apart * error, error**2]) * precision
        # Regions err together, so many are worth less than their number.
        worth = 0.5 ** (past.age / _HALF_LIFE_DAYS) / np.sqrt(scored.any(axis=1).sum())
        for band, (first, last) in enumerate(LEAD_BANDS):
            within = np.nansum(products[:, :, first : last + 1], axis=(1, 2))
            sums[band] += worth * within / (last - first + 1)
        scored[:, 8:] = False
        actual = past.actual[scored]
        wrong = [np.abs(said[scored] - actual).sum() for said in (past.outside, past.ours)]
        misses += [*wrong, (actual + 1).sum()]
    outside, own = (misses[:2] / max(misses[2], 1)).tolist()
    return OutsideRecord(tuple(ErrorProducts(*band) for band in sums.tolist()), days, outside, own)


def combination_weights(record: OutsideRecord, days_seen: int) -> tuple[Floats, Floats]:
    """For each band: the outside forecast's weight, and the mix's variance over ours.

    Each band's prior first moves with the band before it, whose record comes in sooner.
    """
    earned, variance, found = 0.0, 1.0, []
    for band, usual in zip(record.bands, _PRIOR, strict=True):
        prior = usual + (_WITHOUT_HISTORY - usual) / (1 + days_seen) ** 2
        start = min(max(prior + earned, 0), 1)
        weight = (band.de + _PRIOR_STRENGTH * start) / (band.dd + _PRIOR_STRENGTH)
        weight = min(max(weight, 0), 1)
        earned = _CARRIED * (weight - prior)
        left = band.ee - 2 * weight * band.de + weight**2 * band.dd
        variance = (left + _PRIOR_STRENGTH * variance) / (band.ee + _PRIOR_STRENGTH)
        found.append((weight, min(max(variance, _LEAST_VARIANCE), 1)))
    by_band = np.array(found).T
    return by_band[0], by_band[1]


def combine(ours: LogForecast, outside: Floats, weight: Floats, variance: Floats) -> LogForecast:
    """outside[region, day] is its mean; NaN where it has none, and ours is all there is."""
    leads, middles = np.arange(outside.shape[1]), np.mean(LEAD_BANDS, axis=1)
    apart = _from_today(outside, ours.centre) - ours.centre
    given = ~np.isnan(apart)
    shift = np.interp(leads, middles, weight) * np.nan_to_num(apart)
    # Past the outside forecast's end, ours goes on from where the mix had got to.
    last = np.maximum.accumulate(given * leads, axis=1)
    centre = ours.centre + np.take_along_axis(shift, last, axis=1)
    narrowing = np.where(given, np.sqrt(np.interp(leads, middles, variance)), 1)
    return LogForecast(np.maximum(centre, np.log(OFFSET)), ours.scale * narrowing)


def _from_today(outside: Floats, ours: Floats) -> Floats:
    """The outside forecast's change, from our figure for today: only its shape is used.

    One that is too high is scaled down, and one that is too low is lifted by the difference.
    """
    today = np.exp(ours[:, :1])
    offset = np.maximum(today - outside[:, :1], OFFSET)
    return np.asarray(ours[:, :1] + np.log((outside + offset) / (outside[:, :1] + offset)))
