"""What a history of need says of its future: the inputs of our own forecast.

Everything is on the scale log(need + OFFSET), and growth is per day. A change here needs the
coefficients fitted again: `python -m benchmarks.fit`.
"""

from dataclasses import dataclass

import numpy as np

from model.arrays import Bools, Floats, Ints

OFFSET = 5.0  # so that going from 0 to 2 patients is not explosive growth
_FASTEST = 0.3  # larger daily rates are squashed towards this
_SURGE = 0.15  # national growth at which a rise counts in full
_WILDEST_STEP = 0.3
_STEP_SIGMAS = 3.0  # a day's step beyond this many usual ones moves the level, but is no trend
_ROUGHNESS_DAYS = 14
_STEADY = 0.03  # the roughness at which a region's own growth is half trusted


@dataclass(frozen=True)
class Features:
    level: Floats  # [region] on the newest day that any region reported
    lag: int  # days from that day to today
    age: Ints  # [region] days from its own newest figure to today
    days_seen: int  # with a step from the day before, in any region
    centre: Floats  # [region, signal] what its growth depends on
    spread: Floats  # [region, signal] what the variance of that growth depends on
    weekday: Floats  # [lead % 7] how the nation's figure usually lies against that newest day's


def regression_features(history: Floats, owned: Ints) -> Features:
    """history[region, day] ends today, and has at least one figure for each region."""
    age = (~np.isnan(history))[:, ::-1].argmax(axis=1)
    lag = int(age.min())
    logs = np.roll(np.log(history + OFFSET), lag, axis=1)
    newest = logs[np.arange(len(logs)), lag - 1 - age]
    size = np.exp(newest)
    # The offset damps a small region's growth, so it is expected to follow the nation less.
    follows = (size - OFFSET + 1) / (size + 1)

    steps = _steps(logs)
    seen = ~np.isnan(steps)
    national = _national(steps, size, follows)
    as_nation = follows[:, None] * national
    unreported = np.arange(steps.shape[1])[::-1] < (age - lag)[:, None]
    level = np.maximum(newest + (as_nation * unreported).sum(axis=1), np.log(OFFSET))

    by_chance = np.sqrt(0.25 / size + 0.02**2)
    own_noise = _roughness(steps - as_nation, by_chance)
    national_chance = np.sqrt(0.25 / size.sum(keepdims=True) + 0.01**2)
    shared_noise = _roughness(np.where(seen.any(axis=0), national, np.nan)[None], national_chance)
    noise = np.hypot(own_noise, shared_noise)
    limit = _STEP_SIGMAS * np.maximum(noise, by_chance)[:, None]
    departures = np.nan_to_num(steps - as_nation)
    calm = departures.clip(-limit, limit)
    jolt = (departures - calm)[:, -1]

    spans = [national[-1:], national[-3:], national[-7:], national[-14:-7]]
    nation = _squashed(np.array([span.mean() for span in spans]))
    region = _squashed(np.stack([calm[:, -days:].mean(axis=1) for days in (1, 3, 7, 14)]))
    rising = np.tanh(max(nation[2], 0) / _SURGE)
    smooth, load = _smoothness(steps, size), _load(level, owned)
    smooth_here = smooth * _trust(np.sqrt(1 / size), 0.15)  # whole numbers are rough when small
    pooled = [
        *nation,
        *(nation * _trust(shared_noise, _STEADY / 2)),
        *(nation * smooth),
        rising,
        rising**2,
    ]
    centre = [
        *(signal * follows for signal in pooled),
        *region,
        *(region * _trust(own_noise, _STEADY)),
        *(region * smooth_here),
        *(region[2:] * rising),
        jolt,
        load * (1 - smooth),
        load * (1 - smooth) * rising,
        load * smooth * rising,
    ]
    days_seen = int(seen.any(axis=0).sum())
    spread: list[Floats | float] = [
        np.ones(len(level)),
        1 - smooth,
        (1 - smooth) * follows / size,
        own_noise**2,
        smooth * noise**2,
        (shared_noise * follows) ** 2,
        (nation[2] * follows) ** 2,
        region[2] ** 2,
        (nation[1] * follows + region[1]) ** 4,
        jolt**2,
        1 / (1 + days_seen) ** 2,
    ]
    columns = np.stack(np.broadcast_arrays(*spread), axis=1)
    return Features(level, lag, age, days_seen, np.stack(centre, 1), columns, _weekday(national))


def _steps(logs: Floats) -> Floats:
    """steps[region, day]. The change over a gap is shared evenly; the ends stay unknown."""
    days, filled = np.arange(logs.shape[1]), logs.copy()
    for region in np.flatnonzero(np.isnan(logs).any(axis=1)):
        known: Bools = ~np.isnan(logs[region])
        filled[region] = np.interp(days, days[known], logs[region, known], np.nan, np.nan)
    return np.asarray(np.diff(filled, axis=1))


def _national(steps: Floats, size: Floats, follows: Floats) -> Floats:
    """[day] growth of all regions together. Days before the first are taken at the first week's."""
    weight = ~np.isnan(steps) * size[:, None]
    total = follows @ weight
    moved = np.nansum(weight * steps.clip(-_WILDEST_STEP, _WILDEST_STEP), axis=0)
    growth = moved / np.maximum(total, 1e-9)
    if (total > 0).sum() > 3:  # one sudden step of everyone's is no trend either
        usual = np.median(growth[total > 0])
        limit = max(2 * _STEP_SIGMAS * np.median(np.abs(growth[total > 0] - usual)), 0.1)
        growth = growth.clip(usual - limit, usual + limit)
    # Late regions go on as the nation lately did, or a few punctual ones would speak for all.
    due = (weight.cumsum(axis=1) > 0) | ~weight.any(axis=1, keepdims=True)
    heard = total / np.maximum((follows * size) @ due, 1e-9)
    for day in np.flatnonzero((total > 0) & (heard < 1 - 1e-9)):
        week_before = growth[:day][total[:day] > 0][-7:]
        lately = week_before.sum() / max(len(week_before), 1)
        growth[day] = heard[day] * growth[day] + (1 - heard[day]) * lately
    first_week = growth[total > 0][:7]
    # One more day, of no growth: a few days are too few to trust in full.
    return np.asarray(np.where(total > 0, growth, first_week.sum() / (len(first_week) + 1)))


def _roughness(steps: Floats, by_chance: Floats) -> Floats:
    """[row] the usual change from one day's step to the next. A short series borrows chance's."""
    changes = np.abs(np.diff(steps[:, -_ROUGHNESS_DAYS - 1 :], axis=1)).clip(max=_WILDEST_STEP)
    count = (~np.isnan(changes)).sum(axis=1)
    borrowed = (3 - count).clip(0)
    return np.asarray((np.nansum(changes, axis=1) + borrowed * by_chance) / (count + borrowed))


def _smoothness(steps: Floats, size: Floats) -> float:
    """1 for averaged or modelled figures, whose growth bends one way for days; 0 for raw counts,
    whose growth bounces back."""
    bends = np.nan_to_num(np.diff(steps[:, -_ROUGHNESS_DAYS - 1 :], axis=1))
    bends *= size[:, None]
    total = np.sum(bends**2)
    if not total:
        return float((~np.isnan(steps)).any(axis=0).sum() > 2)
    persistence = np.sum(bends[:, 1:] * bends[:, :-1]) / total
    return float(np.clip(persistence / 0.4, 0, 1))


def _load(level: Floats, owned: Ints) -> Floats:
    """[region] need for its size, against the nation's. Over weeks, regions draw level.

    A region's own units stand for its size. Where all own the same, they say nothing of it.
    """
    if owned.min() == owned.max():
        return np.zeros(len(level))
    fair_share = (np.exp(level) - OFFSET).sum() * owned / owned.sum()
    return np.asarray(np.tanh(level - np.log(fair_share + OFFSET)) * (owned > 0))


def _weekday(national: Floats) -> Floats:
    weeks = national[-14:].reshape(2, 7)
    unusual = (weeks - weeks.mean(axis=1, keepdims=True)).mean(axis=0)
    return np.append(0, unusual.cumsum()[:6])


def _squashed(rates: Floats) -> Floats:
    return np.asarray(_FASTEST * np.tanh(rates / _FASTEST))


def _trust(roughness: Floats, half_at: float) -> Floats:
    return np.asarray(1 / (1 + (roughness / half_at) ** 2))
