"""Turn reports into a history worth forecasting from: no repeats, no wild figures, no floors.

A Kalman filter follows each region's level and growth on a log scale. How noisy reports are is
not a setting: of a small grid of noise levels, the one that best predicted the recent reports of
all regions together is used.
"""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # it loads scipy.special, which is slow, at the first use

from model.arrays import Bools, Floats
from model.ledger.position import ReportedNeed

MAX_REPORT_AGE = 7

_OFFSET = 10.0  # added before taking logs, so that 0 to 2 patients is not explosive growth
_SMALL_COUNT = 50.0  # below about this many patients, chance alone dominates the noise
_DAMPING = 0.93  # share of a day's growth that carries into the next
_WILD_RATIO = 1.5
_WILD_SIGMAS = 4.0
_REPEATED_SHARE = 0.9  # of patients in regions with yesterday's very figure: nobody counted today
_LONGEST_REPEAT = 3  # days. A figure that stands for longer is taken to be true.
# A full region's need is at most this multiple of its report, or of its last whole count: the
# first where reports are flat, and up to the second as they rise. A few more are always possible.
_MOST_HIDDEN = (1.15, 2.0)
_HIDDEN_PER_RISE = 1.5  # for each unit of a week's log growth
_FEW_HIDDEN = 2
_HIDDEN_SCALE = 0.1  # the most that a guess adds to the forecast's error, on the log scale
_DAMPING_WHEN_FULL = 0.9  # of growth that nobody can see any more
# Standard deviations of [report, level, growth]. The first is assumed until reports say otherwise.
_NOISE = np.array(
    [
        (0.03, 0.02, 0.02),
        *itertools.product((0.005, 0.03, 0.06, 0.12, 0.24), (0.005, 0.02, 0.05, 0.1), (0.01, 0.02)),
    ]
)


@dataclass(frozen=True)
class CleanedReports:
    """Each region's need up to today, as far as it is believed."""

    history: Floats  # [region, day] NaN where unknown; an estimate where the region was full
    age: Floats  # [region] days since its last report; infinite if it has none
    only_floors: Bools  # [region] was full in every report, so its need was never seen
    lone: Bools  # [region] has one report, and so nothing to check it against
    today: Floats  # [region] today's report; NaN if there is none to believe
    full_today: Bools  # [region]
    doubted: Bools  # [region] the newest report was too far out of line to be believed alone
    hidden: Floats  # [region] variance of the log of its newest need, if that was estimated

    def only(self, rows: Bools) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})


def clean_reports(reports: ReportedNeed, outside: Floats | None = None) -> CleanedReports:
    """An outside forecast's mean for today, outside[region], settles a clash of first reports."""
    seen = ~np.isnan(reports.need)
    regions, days = seen.shape
    expected = np.full(regions, np.nan) if outside is None else np.log(outside + _OFFSET)
    observed = _without_spikes(np.log(_without_repeats(reports) + _OFFSET), expected)
    run = _Filter(regions)
    believed, restarted = [], []
    for day in range(days):
        run.predict()
        report, full = observed[:, day], reports.full[:, day]
        restart = run.observe(report, full, _most_hidden(reports.need[:, : day + 1]))
        figure = np.where(full, np.maximum(run.level, report), report)
        believed.append(np.where(run.doubt == 0, figure, np.nan))
        restarted.append(restart)
    best = int(run.surprise.argmin())
    history = np.exp(np.array(believed)[:, best].T) - _OFFSET
    # What came before a confirmed jump was counted in another way, and says nothing of growth.
    restarts_to_come = np.array(restarted)[::-1, best].cumsum(axis=0)[::-1].T
    history[:, :-1][restarts_to_come[:, 1:] > 0] = np.nan
    newest = days - 1 - seen[:, ::-1].argmax(axis=1)
    doubted = run.doubt[best] != 0
    hidden = run.variance[0, best].clip(max=_HIDDEN_SCALE**2)
    return CleanedReports(
        history=history.clip(0),
        age=np.where(seen.any(axis=1), days - 1 - newest, np.inf),
        only_floors=seen.any(axis=1) & ((seen & ~reports.full).sum(axis=1) == 0),
        lone=(~np.isnan(observed)).sum(axis=1) == 1,
        today=np.where(doubted, np.nan, reports.need[:, -1]),
        full_today=reports.full[:, -1],
        doubted=doubted,
        hidden=np.where(reports.full[np.arange(regions), newest], hidden, 0),
    )


def _most_hidden(need: Floats) -> Floats:
    """[region] from the last week of need[region, day]: its own rise, or the nation's if faster."""
    week = need[:, -8:]
    first = (~np.isnan(week)).argmax(axis=1)
    days, then, now = week.shape[1] - 1 - first, week[np.arange(len(week)), first], week[:, -1]
    rise = np.log((now + _OFFSET) / (then + _OFFSET)) * 7 / np.where(days, days, np.nan)
    known = ~np.isnan(rise)
    if not known.any():
        return np.full(len(need), _MOST_HIDDEN[1])
    rise = np.fmax(rise, np.average(rise[known], weights=now[known] + 1))
    return np.asarray((_MOST_HIDDEN[0] + _HIDDEN_PER_RISE * rise).clip(*_MOST_HIDDEN))


def _without_repeats(reports: ReportedNeed) -> Floats:
    """Some agencies publish Friday's figures again at the weekend. Those days are gaps."""
    need = reports.need.copy()
    now, before = reports.need[:, 1:], reports.need[:, :-1]
    patients = np.where(np.isnan(now - before) | reports.full[:, 1:], 0, now)
    same = (patients * (now == before)).sum(axis=0) >= _REPEATED_SHARE * patients.sum(axis=0)
    run = 0
    for day, repeated in enumerate(same & (patients.sum(axis=0) > _SMALL_COUNT), 1):
        run = run + 1 if repeated else 0
        if 0 < run <= _LONGEST_REPEAT:
            need[(patients[:, day - 1] > 0) & (now == before)[:, day - 1], day] = np.nan
        elif run:
            need[:, day - run + 1 : day] = reports.need[:, day - run + 1 : day]
    return need


def _without_spikes(observed: Floats, forecast: Floats) -> Floats:
    """Drop a first report far from the second, if the third or else the forecast backs that.

    The filter doubts a report that breaks with the past. This catches one that has no past.
    """
    cleaned, limit = observed.copy(), np.log(_WILD_RATIO)
    for row, expected in zip(cleaned, forecast, strict=True):
        days = np.flatnonzero(~np.isnan(row))
        if len(days) >= 2:
            first, second, *third = row[days[:3]]
            nearer = abs(second - expected) < abs(first - expected)
            if abs(first - second) > 2 * limit and (
                abs(second - third[0]) < limit if third else nearer
            ):
                row[days[0]] = np.nan
    return cleaned


class _Filter:
    """One damped-trend filter for every [noise level, region] at once."""

    def __init__(self, regions: int) -> None:
        shape = (len(_NOISE), regions)
        self.started = np.zeros(shape, dtype=bool)
        self.level = np.full(shape, np.log(_OFFSET))
        self.counted = self.level.copy()  # the level after the last report that was no floor
        self.growth = np.zeros(shape)
        self.variance = np.zeros((3, *shape))
        self.doubt = np.zeros(shape)  # the sign of the last report's error, if it was set aside
        self.surprise = np.where(np.arange(len(_NOISE)) == 0, 0.0, 3.0)

    @property
    def noise(self) -> Floats:
        return np.asarray(_NOISE.T[:, :, None] ** 2 * (1 + _SMALL_COUNT / np.exp(self.level)))

    def predict(self) -> None:
        level, both, growth = self.variance
        _, level_step, growth_step = self.noise
        growth, both = _DAMPING**2 * growth + growth_step, _DAMPING * both
        self.variance = np.stack([level + 2 * both + growth + level_step, both + growth, growth])
        self.growth = np.where(self.started, _DAMPING * self.growth, self.growth)
        self.level = np.maximum(self.level + self.started * self.growth, np.log(_OFFSET))

    def observe(self, observed: Floats, full: Bools, most_hidden: Floats) -> Bools:
        """Says where the filter began afresh: at a first report, or after a confirmed jump."""
        seen = ~np.isnan(observed)
        level, both, _ = self.variance
        total = level + self.noise[0]
        error = np.where(seen, observed - self.level, 0.0)
        sigmas = error / np.sqrt(total)

        wild = (np.abs(error) > np.log(_WILD_RATIO)) & (np.abs(sigmas) > _WILD_SIGMAS)
        wild &= self.started & ~(full & (error < 0))
        restart = seen & (~self.started | (wild & (self.doubt == np.sign(error))))
        self.doubt = np.where(seen, np.where(wild & ~restart, np.sign(error), 0), self.doubt)
        scored = np.minimum(sigmas**2, _WILD_SIGMAS**2) + np.log(total)
        self.surprise += (scored * (seen & ~full & self.started)).sum(axis=1)

        # A floor says only that need is no lower: move to the mean of what lies above it.
        above = np.sqrt(2 / np.pi) / scipy.special.erfcx(sigmas.clip(-20, 20) / np.sqrt(2))
        above *= np.sqrt(total)
        # Without a limit, each day's floor would build on the guess of the day before.
        patients = np.exp(np.fmax(observed, self.counted)) - _OFFSET
        most = np.log(most_hidden * patients.clip(0) + _FEW_HIDDEN + _OFFSET) - self.level
        error = np.where(full, np.minimum(above, most), error)
        used = (seen & ~wild & self.started) / total
        learnt = used * (~full | (most < above))
        self.level += used * level * error
        # One sudden step moves the level, but is no trend yet. Nor is a guess.
        limit = _WILD_SIGMAS * np.sqrt(total)
        self.growth += used * both * error.clip(-limit, limit) * ~full
        self.growth *= np.where(full & (self.growth > 0), _DAMPING_WHEN_FULL, 1)
        self.variance -= learnt * np.stack([level**2, level * both, both**2])

        self.level = np.where(restart, observed + 0.1 * full, self.level)
        fresh = np.broadcast_arrays(self.noise[0] + 0.01 * full, 0.0, 0.06**2)
        self.variance = np.where(restart, np.stack(fresh), self.variance)
        self.counted = np.where(seen & ~full & (restart | ~wild), self.level, self.counted)
        self.started |= restart
        return np.asarray(restart)
