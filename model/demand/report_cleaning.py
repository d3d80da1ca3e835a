"""Turn reports of need into a history to forecast from.

Repeated figures and outliers become gaps, and censored reports become estimates of the whole need.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from model.arrays import Bools, Floats, Ints
from model.demand.demand_constants import CENSORING, CLEANING
from model.demand.kalman_filter import KalmanFilter, from_log, to_log
from model.ledger.position import ReportedNeed


@dataclass(frozen=True)
class CleanedReports:
    """Each region's need up to today, as far as it is believed."""

    history: Floats  # [region, day] NaN where unknown; an estimate where the report was censored
    age: Floats  # [region] days since its last report; infinite if it has none
    today: Floats  # [region] today's report; NaN if there is none to believe
    censored_today: Bools  # [region]
    newest_is_censored: Bools  # [region]
    always_censored: Bools  # [region] was full in every report, so its need was never seen
    single_report: Bools  # [region] has one report, and so nothing to check it against
    newest_is_outlier: Bools  # [region]
    censored_variance: Floats  # [region] of the log of its newest need, if that is an estimate
    days_seen: Ints  # [region] with a report, believed or not
    jump_age: Floats  # [region] days since its last jump was confirmed; infinite if there is none
    before_jump: Floats  # [region] its need before that jump, or NaN

    def only(self, rows: Bools) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})


def clean_reports(reports: ReportedNeed, outside: Floats | None = None) -> CleanedReports:
    """Filter the reports. An outside forecast for today, outside[region], settles a clash between a
    region's first two reports."""
    seen = ~np.isnan(reports.need)
    regions, days = seen.shape
    forecast = np.full(regions, np.nan) if outside is None else to_log(outside)
    observed = _without_first_outliers(to_log(_without_repeats(reports)), forecast)

    kalman = KalmanFilter(regions)
    confirmed = np.zeros_like(seen) if reports.confirmed is None else reports.confirmed
    believed, restarted = [], []  # each [day, noise level, region]
    for day in range(days):
        report, censored = observed[:, day], reports.censored[:, day]
        kalman.predict()
        rise = _weeks_rise(reports.need[:, : day + 1])
        restarted.append(kalman.observe(report, censored, rise, confirmed[:, day]))
        figure = np.where(censored, np.maximum(kalman.level, report), report)
        believed.append(np.where(kalman.outlier_sign == 0, figure, np.nan))

    best = kalman.likeliest
    history = from_log(np.array(believed)[:, best].T)
    # What came before a confirmed jump was counted in another way, and says nothing of growth.
    restarts_to_come = np.array(restarted)[::-1, best].cumsum(axis=0)[::-1].T
    jump_age, before_jump = np.full(regions, np.inf), np.full(regions, np.nan)
    for n in np.flatnonzero(restarts_to_come[:, 0] > 1):  # the first restart is the first report
        day = np.flatnonzero(restarts_to_come[n])[-1]
        jump_age[n] = days - 1 - day
        before_jump[n] = history[n, :day][~np.isnan(history[n, :day])][-1]
    history[:, :-1][restarts_to_come[:, 1:] > 0] = np.nan

    newest = days - 1 - seen[:, ::-1].argmax(axis=1)
    newest_is_censored = reports.censored[np.arange(regions), newest]
    is_outlier = kalman.outlier_sign[best] != 0
    variance = kalman.covariance[0, best].clip(max=CENSORING.most_added_scale**2)
    return CleanedReports(
        history=history.clip(0),
        age=np.where(seen.any(axis=1), days - 1 - newest, np.inf),
        today=np.where(is_outlier, np.nan, reports.need[:, -1]),
        censored_today=reports.censored[:, -1],
        always_censored=seen.any(axis=1) & ((seen & ~reports.censored).sum(axis=1) == 0),
        single_report=(~np.isnan(observed)).sum(axis=1) == 1,
        newest_is_outlier=is_outlier,
        censored_variance=np.where(newest_is_censored, variance, 0),
        newest_is_censored=newest_is_censored,
        days_seen=seen.sum(axis=1),
        jump_age=jump_age,
        before_jump=before_jump,
    )


def _weeks_rise(need: Floats) -> Floats:
    """[region] the last week's log growth in need[region, day], or the nation's if that is more."""
    week = need[:, -8:]
    first = (~np.isnan(week)).argmax(axis=1)
    days, then, now = week.shape[1] - 1 - first, week[np.arange(len(week)), first], week[:, -1]
    ratio = (now + CLEANING.offset) / (then + CLEANING.offset)
    rise = np.log(ratio) * 7 / np.where(days, days, np.nan)
    known = ~np.isnan(rise)
    if not known.any():
        return np.zeros(len(need))
    rise = np.fmax(rise, np.average(rise[known], weights=now[known] + 1))
    return np.asarray(rise.clip(0))


def _without_repeats(reports: ReportedNeed) -> Floats:
    """The reports, with NaN on the days when an agency published its last figures again."""
    need = reports.need.copy()
    now, before = reports.need[:, 1:], reports.need[:, :-1]
    patients = np.where(np.isnan(now - before) | reports.censored[:, 1:], 0, now)
    unchanged, total = (now == before) & (patients > 0), patients.sum(axis=0)
    is_repeat = (patients * unchanged).sum(axis=0) >= CLEANING.repeated_share * total
    streak = 0
    for day, repeated in enumerate(is_repeat & (total > CLEANING.small_count), 1):
        streak = streak + 1 if repeated else 0
        if streak > CLEANING.longest_repeat:  # the figures were true after all
            need[:, day - streak + 1 : day] = reports.need[:, day - streak + 1 : day]
        elif streak:
            need[unchanged[:, day - 1], day] = np.nan
    return need


def _without_first_outliers(observed: Floats, forecast: Floats) -> Floats:
    """Drop a first report that is far from the second, if the third or else the forecast agrees.

    The filter rejects a report that breaks with the past. This catches one that has no past.
    """
    cleaned, limit = observed.copy(), np.log(CLEANING.outlier_ratio)
    for row, expected in zip(cleaned, forecast, strict=True):
        days = np.flatnonzero(~np.isnan(row))
        if len(days) < 2:
            continue
        first, second = row[days[:2]]
        if len(days) > 2:
            second_is_right = abs(second - row[days[2]]) < limit
        else:
            second_is_right = abs(second - expected) < abs(first - expected)
        if abs(first - second) > 2 * limit and second_is_right:
            row[days[0]] = np.nan
    return cleaned
