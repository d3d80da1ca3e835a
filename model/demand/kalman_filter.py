"""A damped-trend Kalman filter on log need, which rejects outliers and allows censored reports.

    growth[t] = damping * growth[t-1] + noise
    level[t]  = level[t-1] + growth[t] + noise
    report[t] = level[t] + noise, of which only a lower bound is seen if the region is full

The noise is not a setting. One filter runs for each of a grid of noise levels, and the one with
the highest likelihood over all regions is used.
"""

import itertools

import numpy as np
import scipy  # it loads scipy.special, which is slow, at the first use

from model.arrays import Bools, Floats
from model.demand.demand_constants import CENSORING, CLEANING

# [noise level, 3] the standard deviations of a report, of the level and of growth
_NOISE_GRID = np.array(
    [
        CLEANING.usual_noise,
        *itertools.product(CLEANING.report_noises, CLEANING.level_noises, CLEANING.growth_noises),
    ]
)


def to_log(need: Floats) -> Floats:
    return np.asarray(np.log(need + CLEANING.offset))


def from_log(level: Floats) -> Floats:
    return np.asarray(np.exp(level) - CLEANING.offset)


class KalmanFilter:
    """All regions' filters at once. Each attribute is indexed by [noise level, region]."""

    def __init__(self, regions: int) -> None:
        shape = (len(_NOISE_GRID), regions)
        self.started = np.zeros(shape, dtype=bool)
        self.level = to_log(np.zeros(shape))
        self.growth = np.zeros(shape)
        # The level's variance, its covariance with growth, and growth's variance.
        self.covariance = np.zeros((3, *shape))
        self.outlier_sign = np.zeros(shape)  # of the last report's error, if that was rejected
        self._uncensored_level = self.level.copy()  # after the last report that was not censored
        self._days_full = np.full(shape, CENSORING.most_days)  # since that report
        self._deviance = np.full(len(_NOISE_GRID), CLEANING.unusual_noise_penalty)
        self._deviance[0] = 0

    @property
    def likeliest(self) -> int:
        """The noise level that has best predicted the reports so far."""
        return int(self._deviance.argmin())

    def predict(self) -> None:
        """The time update: move on by one day."""
        self._days_full = np.minimum(self._days_full + 1, CENSORING.most_days)
        level, cross, growth = self.covariance
        _, level_noise, growth_noise = self._noise_variances()
        growth, cross = CLEANING.damping**2 * growth + growth_noise, CLEANING.damping * cross
        level = level + 2 * cross + growth + level_noise
        self.covariance = np.stack([level, cross + growth, growth])
        self.growth = np.where(self.started, CLEANING.damping * self.growth, self.growth)
        self.level = np.maximum(self.level + self.started * self.growth, np.log(CLEANING.offset))

    def observe(self, report: Floats, censored: Bools, rise: Floats, vouched: Bools) -> Bools:
        """The measurement update, for the log of each region's report, which may be NaN.

        Returns where the filter started afresh: at a first report, or at a second outlier on the
        same side, which confirms a jump. So does a person who has `vouched` for the first.
        """
        seen = ~np.isnan(report)
        innovation = np.where(seen, report - self.level, 0.0)
        variance = self.covariance[0] + self._noise_variances()[0]
        sigmas = innovation / np.sqrt(variance)

        outlier = np.abs(innovation) > np.log(CLEANING.outlier_ratio)
        outlier &= self.started & (np.abs(sigmas) > CLEANING.outlier_sigmas)
        outlier &= ~(censored & (innovation < 0))  # a lower bound cannot be too low
        confirmed = outlier & (vouched | (self.outlier_sign == np.sign(innovation)))
        restart = seen & (confirmed | ~self.started)
        rejected = np.where(outlier & ~restart, np.sign(innovation), 0)
        self.outlier_sign = np.where(seen, rejected, self.outlier_sign)

        deviance = np.minimum(sigmas**2, CLEANING.outlier_sigmas**2) + np.log(variance)
        self._deviance += (deviance * (seen & ~censored & self.started)).sum(axis=1)

        precision = (seen & self.started & ~outlier) / variance
        imputed, capped = self._censored_innovation(report, sigmas, variance, rise)
        innovation = np.where(censored, imputed, innovation)
        self._update_state(innovation, variance, precision, censored)
        # A lower bound narrows the estimate only when the cap bounds it from above too.
        self._update_covariance(precision * (~censored | capped))
        self._restart(restart, report, censored)

        believed = seen & ~censored & (restart | ~outlier)
        self._uncensored_level = np.where(believed, self.level, self._uncensored_level)
        self._days_full[believed] = 0
        return np.asarray(restart)

    def _censored_innovation(
        self, report: Floats, sigmas: Floats, variance: Floats, rise: Floats
    ) -> tuple[Floats, Bools]:
        """The censored-demand (Tobit) update: E[innovation | need >= report], and if it was capped.

        That mean is the standard deviation times the inverse Mills ratio, pdf(z) / (1 - cdf(z)).
        Without the cap, each day's estimate would build on the estimate of the day before.
        """
        inverse_mills = np.sqrt(2 / np.pi) / scipy.special.erfcx(sigmas.clip(-20, 20) / np.sqrt(2))
        expected = inverse_mills * np.sqrt(variance)
        patients = from_log(np.fmax(report, self._uncensored_level)).clip(0)
        share = CENSORING.daily_share + CENSORING.surge_share * rise**3
        hidden = self._days_full * (share * patients + CENSORING.daily_root * np.sqrt(patients))
        cap = to_log(patients + hidden) - self.level
        return np.minimum(expected, cap), cap < expected

    def _update_state(
        self, innovation: Floats, variance: Floats, precision: Floats, censored: Bools
    ) -> None:
        """Add the Kalman gain, covariance * precision, times the innovation."""
        level_variance, cross, _ = self.covariance
        self.level += precision * level_variance * innovation
        # One sudden step moves the level, but is no trend yet. Nor is a censored estimate.
        limit = CLEANING.outlier_sigmas * np.sqrt(variance)
        self.growth += precision * cross * innovation.clip(-limit, limit) * ~censored
        self.growth *= np.where(censored & (self.growth > 0), CENSORING.damping, 1)

    def _update_covariance(self, precision: Floats) -> None:
        level, cross, _ = self.covariance
        self.covariance -= precision * np.stack([level**2, level * cross, cross**2])

    def _restart(self, where: Bools, report: Floats, censored: Bools) -> None:
        self.level = np.where(where, report + CENSORING.first_excess * censored, self.level)
        level_variance = self._noise_variances()[0] + CENSORING.first_variance * censored
        fresh = np.broadcast_arrays(level_variance, 0.0, CLEANING.first_growth_sd**2)
        self.covariance = np.where(where, np.stack(fresh), self.covariance)
        self.started |= where

    def _noise_variances(self) -> Floats:
        """[3, noise level, region] of a report, the level and growth. Small counts are noisier."""
        inflation = 1 + CLEANING.small_count / np.exp(self.level)
        return np.asarray(_NOISE_GRID.T[:, :, None] ** 2 * inflation)
