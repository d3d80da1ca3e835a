"""The features of the pooled regression, from a history of need.

Everything is on the scale log(need + OFFSET), and growth is per day. A change here needs the
coefficients fitted again: `python -m benchmarks.fit`.
"""

from dataclasses import dataclass

import numpy as np

from model.arrays import Bools, Floats, Ints
from model.demand.demand_constants import FEATURES

OFFSET = FEATURES.offset


@dataclass(frozen=True)
class Features:
    """The forecast's origin is the newest day on which any region reported."""

    level: Floats  # [region] at the origin
    lag: int  # days from the origin to today
    age: Ints  # [region] days from its own newest figure to today
    days_seen: int  # the days on which any region's growth is known
    for_growth: Floats  # [region, feature]
    for_variance: Floats  # [region, feature]
    weekday: Floats  # [lead % 7] how the nation's figure usually lies against the origin's


@dataclass(frozen=True)
class _Trends:
    """What the features are built from. Arrays are indexed by region, unless they say."""

    size: Floats  # the newest need, plus OFFSET
    attenuation: Floats  # the share of the nation's growth that shows in it, given OFFSET
    national: Floats  # [4] mean growth over the last 1, 3 and 7 days, and the week before
    regional: Floats  # [4, region] the same over 1, 3, 7 and 14 days, less the nation's
    jump: Floats  # the part of the last step that was too large to count as growth
    regional_noise: Floats
    national_noise: Floats  # [1]
    smoothness: float
    utilisation: Floats


def regression_features(history: Floats, owned: Ints) -> Features:
    """The features of history[region, day], which ends today and has a figure for each region."""
    age = (~np.isnan(history))[:, ::-1].argmax(axis=1)
    lag = int(age.min())
    logs = np.roll(np.log(history + OFFSET), lag, axis=1)  # now it ends at the origin
    newest = logs[np.arange(len(logs)), lag - 1 - age]
    size = np.exp(newest)
    attenuation = (size - OFFSET + 1) / (size + 1)

    steps = _daily_steps(logs)
    day_seen = (~np.isnan(steps)).any(axis=0)
    national = _national_growth(steps, size, attenuation)
    with_nation = attenuation[:, None] * national
    # A late region is moved on to the origin at the nation's growth.
    unreported = np.arange(steps.shape[1])[::-1] < (age - lag)[:, None]
    level = np.maximum(newest + (with_nation * unreported).sum(axis=1), np.log(OFFSET))

    chance = _chance_roughness(size, FEATURES.regional_floor)
    regional_noise = _roughness(steps - with_nation, chance)
    national_chance = _chance_roughness(size.sum(keepdims=True), FEATURES.national_floor)
    national_noise = _roughness(np.where(day_seen, national, np.nan)[None], national_chance)
    limit = FEATURES.jump_sigmas * np.maximum(np.hypot(regional_noise, national_noise), chance)
    departures = np.nan_to_num(steps - with_nation)
    winsorised = departures.clip(-limit[:, None], limit[:, None])

    spans = [national[-1:], national[-3:], national[-7:], national[-14:-7]]
    trends = _Trends(
        size=size,
        attenuation=attenuation,
        national=_squashed(np.array([span.mean() for span in spans])),
        regional=_squashed(np.stack([winsorised[:, -n:].mean(axis=1) for n in (1, 3, 7, 14)])),
        jump=(departures - winsorised)[:, -1],
        regional_noise=regional_noise,
        national_noise=national_noise,
        smoothness=_smoothness(steps, size),
        utilisation=_relative_utilisation(level, owned),
    )
    days_seen = int(day_seen.sum())
    for_growth, for_variance = _growth_features(trends), _variance_features(trends, days_seen)
    return Features(level, lag, age, days_seen, for_growth, for_variance, _weekday_effect(national))


def _growth_features(trends: _Trends) -> Floats:
    """[region, feature] growth rates, alone and times how far the series can be trusted.

    The fitted coefficients are in the order of these columns.
    """
    national, regional, smooth = trends.national, trends.regional, trends.smoothness
    rising = np.tanh(max(national[2], 0) / FEATURES.surge_growth)
    # Whole numbers are rough when they are small, however smooth the series behind them.
    smooth_here = smooth * _trust(np.sqrt(1 / trends.size), FEATURES.rounding_roughness)
    shared = [
        *national,
        *(national * _trust(trends.national_noise, FEATURES.steady_roughness / 2)),
        *(national * smooth),
        rising,
        rising**2,
    ]
    columns = [
        *(feature * trends.attenuation for feature in shared),
        *regional,
        *(regional * _trust(trends.regional_noise, FEATURES.steady_roughness)),
        *(regional * smooth_here),
        *(regional[2:] * rising),
        trends.jump,
        trends.utilisation * (1 - smooth),
        trends.utilisation * (1 - smooth) * rising,
        trends.utilisation * smooth * rising,
    ]
    return np.stack(columns, axis=1)


def _variance_features(trends: _Trends, days_seen: int) -> Floats:
    """[region, feature] size, noise, speed of growth and shortness of history. None is negative."""
    national, regional, smooth = trends.national, trends.regional, trends.smoothness
    columns: list[Floats | float] = [
        np.ones(len(trends.size)),
        1 - smooth,
        (1 - smooth) * trends.attenuation / trends.size,
        trends.regional_noise**2,
        smooth * np.hypot(trends.regional_noise, trends.national_noise) ** 2,
        (trends.national_noise * trends.attenuation) ** 2,
        (national[2] * trends.attenuation) ** 2,
        regional[2] ** 2,
        (national[1] * trends.attenuation + regional[1]) ** 4,
        trends.jump**2,
        1 / (1 + days_seen) ** 2,
    ]
    return np.stack(np.broadcast_arrays(*columns), axis=1)


def _daily_steps(logs: Floats) -> Floats:
    """[region, day] first differences. Gaps are interpolated, but missing ends stay NaN."""
    days, filled = np.arange(logs.shape[1]), logs.copy()
    for region in np.flatnonzero(np.isnan(logs).any(axis=1)):
        known: Bools = ~np.isnan(logs[region])
        filled[region] = np.interp(days, days[known], logs[region, known], np.nan, np.nan)
    return np.asarray(np.diff(filled, axis=1))


def _national_growth(steps: Floats, size: Floats, attenuation: Floats) -> Floats:
    """[day] the regions' mean step, weighted by size."""
    weight = ~np.isnan(steps) * size[:, None]
    total = attenuation @ weight
    seen, largest = total > 0, FEATURES.largest_step
    growth = np.nansum(weight * steps.clip(-largest, largest), axis=0) / np.maximum(total, 1e-9)
    if seen.sum() > 3:  # one sudden step of everyone's is no trend either
        usual = np.median(growth[seen])
        deviation = np.median(np.abs(growth[seen] - usual))
        limit = max(2 * FEATURES.jump_sigmas * deviation, FEATURES.least_national_jump)
        growth = growth.clip(usual - limit, usual + limit)

    # Impute late regions at last week's national growth, or a few punctual ones would decide it.
    due = (weight.cumsum(axis=1) > 0) | ~weight.any(axis=1, keepdims=True)
    share_heard = total / np.maximum((attenuation * size) @ due, 1e-9)
    for day in np.flatnonzero(seen & (share_heard < 1 - 1e-9)):
        week_before = growth[:day][seen[:day]][-7:]
        lately = week_before.sum() / max(len(week_before), 1)
        growth[day] = share_heard[day] * growth[day] + (1 - share_heard[day]) * lately

    # Days with no step get the first week's mean, shrunk by counting one more day of no growth.
    first_week = growth[seen][:7]
    return np.asarray(np.where(seen, growth, first_week.sum() / (len(first_week) + 1)))


def _chance_roughness(size: Floats, floor: float) -> Floats:
    return np.sqrt(FEATURES.count_variance / size + floor**2)


def _second_differences(steps: Floats) -> Floats:
    return np.asarray(np.diff(steps[:, -FEATURES.roughness_days - 1 :], axis=1))


def _roughness(steps: Floats, by_chance: Floats) -> Floats:
    """[row] the mean absolute second difference. Fewer than three are made up with `by_chance`."""
    changes = np.abs(_second_differences(steps)).clip(max=FEATURES.largest_step)
    count = (~np.isnan(changes)).sum(axis=1)
    made_up = (3 - count).clip(0)
    return np.asarray((np.nansum(changes, axis=1) + made_up * by_chance) / (count + made_up))


def _smoothness(steps: Floats, size: Floats) -> float:
    """From 0 for raw counts to 1 for averaged or modelled figures.

    It is the scaled autocorrelation of second differences: the growth of a smooth series bends one
    way for days, while that of a raw count bounces back.
    """
    bends = np.nan_to_num(_second_differences(steps)) * size[:, None]
    total = np.sum(bends**2)
    if not total:
        return float((~np.isnan(steps)).any(axis=0).sum() > 2)
    correlation = np.sum(bends[:, 1:] * bends[:, :-1]) / total
    return float(np.clip(correlation / FEATURES.smooth_correlation, 0, 1))


def _relative_utilisation(level: Floats, owned: Ints) -> Floats:
    """[region] its need per unit owned, against the nation's. Over weeks this reverts to zero.

    Units owned stand in for population. Where all regions own the same, they say nothing of it.
    """
    if owned.min() == owned.max():
        return np.zeros(len(level))
    fair_share = (np.exp(level) - OFFSET).sum() * owned / owned.sum()
    return np.asarray(np.tanh(level - np.log(fair_share + OFFSET)) * (owned > 0))


def _weekday_effect(national: Floats) -> Floats:
    weeks = national[-14:].reshape(2, 7)
    unusual = (weeks - weeks.mean(axis=1, keepdims=True)).mean(axis=0)
    return np.append(0, unusual.cumsum()[:6])


def _squashed(rates: Floats) -> Floats:
    return np.asarray(FEATURES.fastest_growth * np.tanh(rates / FEATURES.fastest_growth))


def _trust(roughness: Floats, half_at: float) -> Floats:
    """From 1 for no roughness, through a half at `half_at`, down to 0."""
    return np.asarray(1 / (1 + (roughness / half_at) ** 2))
