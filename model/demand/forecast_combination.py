"""Combine an outside forecast with our own, by least-squares weights shrunk towards a prior.

In logs, let e be our own forecast's error, and d the outside forecast less ours. The combination
ours + w * d has the error e - w * d, which is least at w = sum(d * e) / sum(d * d). There is one
weight for each band of leads.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from model.arrays import Floats
from model.demand.demand_constants import COMBINATION
from model.demand.features import OFFSET
from model.demand.pooled_regression import LogForecast
from model.demand.scoring import LEAD_BANDS, WEEK, ForecastWithActuals

OutsideFault = Literal["cumulative", "far"]


@dataclass(frozen=True)
class ErrorProducts:
    """The weighted sums of d * d, d * e and e * e, for one band of leads."""

    dd: float = 0
    de: float = 0
    ee: float = 0


@dataclass(frozen=True)
class OutsideRecord:
    """How the outside forecast has done on this site. Runs store it, so that they can be rerun."""

    bands: tuple[ErrorProducts, ...] = (ErrorProducts(),) * len(LEAD_BANDS)
    days: int = 0  # the number of past plans that could be scored
    # Absolute error up to a week ahead, as a share of need: as it was published, and our own.
    outside_miss: float = 0
    our_miss: float = 0

    @property
    def far_off(self) -> bool:
        limit = max(COMBINATION.far_off_share, COMBINATION.far_off_multiple * self.our_miss)
        return self.days >= COMBINATION.far_off_days and self.outside_miss > limit


def outside_record(pasts: Sequence[ForecastWithActuals]) -> OutsideRecord:
    """Score the outside forecasts of past plans against the need that was reported since."""
    sums, days = np.zeros((len(LEAD_BANDS), 3)), 0
    outside_miss = own_miss = need = 0.0
    for past in pasts:
        own = np.log(past.own + OFFSET)
        error = np.log(past.actual + OFFSET) - own
        disagreement = _anchored(past.outside, own) - own
        scored = ~np.isnan(error + disagreement)
        scored[:, 0] = False
        if not scored.any():
            continue
        days += 1
        # No one figure may settle the weight, however far out it lies.
        variance = (
            past.scale**2 + (disagreement**2 + error**2) / COMBINATION.outlier_sigmas**2 + 1e-6
        )
        products = np.stack([disagreement**2, disagreement * error, error**2]) * (1 / variance)
        # Regions err together, so many of them count as the square root of their number.
        weight = 0.5 ** (past.age / COMBINATION.half_life_days) / np.sqrt(scored.any(axis=1).sum())
        for band, (first, last) in enumerate(LEAD_BANDS):
            within = np.nansum(products[:, :, first : last + 1], axis=(1, 2))
            sums[band] += weight * within / (last - first + 1)

        scored[:, WEEK + 1 :] = False
        actual = past.actual[scored]
        outside_miss += float(np.abs(past.outside[scored] - actual).sum())
        own_miss += float(np.abs(past.own[scored] - actual).sum())
        need += float((actual + 1).sum())
    bands = tuple(ErrorProducts(*band) for band in sums.tolist())
    return OutsideRecord(bands, days, outside_miss / max(need, 1), own_miss / max(need, 1))


def looks_cumulative(total: Floats, need: float | None = None) -> bool:
    """Whether total[day] is a running sum of about `need` a day, by default its first figure."""
    steps, need = np.diff(total), total[0] if need is None else need
    if need < COMBINATION.far_patients or len(steps) < 2:
        return False
    return bool(steps.min() >= 0 and steps[0] >= COMBINATION.cumulative_share * need)


def outside_fault(outside: Floats, need: Floats) -> OutsideFault | None:
    """What is wrong with outside[region, day], beside today's need[region]. Both may hold NaN."""
    both = ~np.isnan(outside[:, 0] + need)
    total, reported = outside[both].sum(axis=0), float(need[both].sum())
    if looks_cumulative(total[~np.isnan(total)], reported):
        return "cumulative"
    low, high = sorted((total[0], reported))
    limit = max(COMBINATION.far_ratio * low, low + COMBINATION.far_patients)
    return "far" if high > limit else None


def combination_weights(
    record: OutsideRecord, days_seen: int, fault: OutsideFault | None = None
) -> tuple[Floats, Floats]:
    """[band] the outside forecast's weight, and the combination's variance as a share of ours.

    Each band's prior first moves with the band before it, whose record comes in sooner. A forecast
    with a fault has a prior of 0, and one that has turned cumulative loses its record too.
    """
    record = OutsideRecord() if fault == "cumulative" else record
    strength, weights, variances = COMBINATION.prior_strength, [], []
    carried, variance = 0.0, 1.0
    for band, usual in zip(record.bands, COMBINATION.prior_weights, strict=True):
        prior = usual + (COMBINATION.weight_without_history - usual) / (1 + days_seen) ** 2
        prior *= fault is None
        moved_prior = np.clip(prior + carried, 0, 1)
        weight = np.clip((band.de + strength * moved_prior) / (band.dd + strength), 0, 1)
        carried = COMBINATION.carried_share * (weight - prior)
        residual = band.ee - 2 * weight * band.de + weight**2 * band.dd
        variance = (residual + strength * variance) / (band.ee + strength)
        weights.append(weight)
        variances.append(variance)
    return np.array(weights), np.clip(variances, COMBINATION.least_variance, 1)


def combine(own: LogForecast, outside: Floats, weight: Floats, variance: Floats) -> LogForecast:
    """The combined forecast. outside[region, day] is the outside mean, or NaN where it has none."""
    leads, middles = np.arange(outside.shape[1]), np.mean(LEAD_BANDS, axis=1)
    disagreement = _anchored(outside, own.centre) - own.centre
    given = ~np.isnan(disagreement)
    shift = np.interp(leads, middles, weight) * np.nan_to_num(disagreement)
    # Past the outside forecast's end, ours goes on from where the combination had got to.
    last_given = np.maximum.accumulate(given * leads, axis=1)
    centre = own.centre + np.take_along_axis(shift, last_given, axis=1)
    narrowing = np.where(given, np.sqrt(np.interp(leads, middles, variance)), 1)
    return LogForecast(np.maximum(centre, np.log(OFFSET)), own.scale * narrowing)


def _anchored(outside: Floats, own: Floats) -> Floats:
    """The outside forecast in logs, moved to start at our own figure for today.

    So only its shape is used. One that starts too high is scaled down, and one that starts too low
    is lifted by the difference.
    """
    today = np.exp(own[:, :1])
    offset = np.maximum(today - outside[:, :1], OFFSET)
    return np.asarray(own[:, :1] + np.log((outside + offset) / (outside[:, :1] + offset)))
