"""How past forecasts compare with the need that was later reported."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from model.arrays import Bools, Floats
from model.demand.outside_forecast import z_score

LEAD_BANDS = ((1, 3), (4, 7), (8, 14))
KEPT_LEADS = 15
WEEK = 7
QUANTILES = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


@dataclass(frozen=True)
class ArchivedForecast:
    """One region's forecast as a run stores it, to be scored against later reports."""

    ours: list[float]  # [lead] the median of our own forecast
    scale: list[float]  # [lead] its scale, in logs
    outside: list[float]  # the outside forecast's mean, as far as it has one
    week: list[float]  # QUANTILES of the need expected WEEK days ahead, if the plan goes that far
    walk: list[float]  # the same for a random walk from the newest report


@dataclass(frozen=True)
class ForecastWithActuals:
    """One plan's archived forecasts as [region, lead or quantile], and the need reported since."""

    age: int  # in days
    own: Floats
    scale: Floats
    outside: Floats
    week: Floats
    walk: Floats
    actual: Floats

    @classmethod
    def of(cls, age: int, forecasts: Sequence[ArchivedForecast], actual: Floats) -> Self:
        """Stack the forecasts beside actual[region, day], from the plan's date. Gaps become NaN."""
        return cls(age, *stacked(forecasts), padded(actual))


def stacked(
    forecasts: Sequence[ArchivedForecast | None],
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Each field as [region, lead or quantile], with NaN for what is missing."""

    def table(field: str, width: int) -> Floats:
        rows: list[list[float]] = [getattr(one, field) if one else [] for one in forecasts]
        filled = [[*row[:width], *[np.nan] * (width - len(row))] for row in rows]
        return np.array(filled, dtype=float).reshape(-1, width)

    leads, quantiles = KEPT_LEADS, len(QUANTILES)
    own, scale, outside = (table(field, leads) for field in ("ours", "scale", "outside"))
    return own, scale, outside, table("week", quantiles), table("walk", quantiles)


def padded(actual: Floats) -> Floats:
    """actual[region, day], cut or filled with NaN to the leads that are kept."""
    kept = np.full((len(actual), KEPT_LEADS), np.nan)
    kept[:, : actual.shape[1]] = actual[:, :KEPT_LEADS]
    return kept


@dataclass(frozen=True)
class WeekScore:
    """The score of forecasts a week ahead. The fields are sums, so that days can be added up."""

    points: int
    inside: int  # the points inside the 80% range
    loss: float  # pinball
    walk_loss: float

    @property
    def score(self) -> float | None:
        """Pinball loss over a random walk's, so below 1 is better."""
        return self.loss / self.walk_loss if self.walk_loss else None

    @property
    def coverage(self) -> float | None:
        return self.inside / self.points if self.points else None


def week_score(pasts: Iterable[ForecastWithActuals]) -> WeekScore:
    points, inside, losses = 0, 0, np.zeros(2)
    for past in pasts:
        known = ~np.isnan(past.actual[:, WEEK] + past.week[:, 0] + past.walk[:, 0])
        need, week = past.actual[known, WEEK], past.week[known]
        points += len(need)
        inside += int(_inside(need, week[:, 0], week[:, -1]).sum())
        over = need[:, None] - np.stack([week, past.walk[known]])
        losses += np.maximum(QUANTILES * over, (QUANTILES - 1) * over).mean(axis=2).sum(axis=1)
    return WeekScore(points, inside, *losses.tolist())


def random_walk(reported: Floats) -> Floats:
    """[region, quantile] the baseline forecast a week ahead: a Gaussian random walk.

    It is NaN for a region with no reports on two consecutive days of reported[region, day].
    """
    known, steps = ~np.isnan(reported), np.diff(reported, axis=1)
    newest = reported[np.arange(len(reported)), -1 - known[:, ::-1].argmax(axis=1)]
    count = (~np.isnan(steps)).sum(axis=1)
    variance = np.nansum(steps**2, axis=1) / np.where(count, count, np.nan)
    spread = np.sqrt(WEEK * variance)[:, None] * z_score(QUANTILES)
    return np.asarray(newest[:, None] + spread).clip(0)


@dataclass(frozen=True)
class OutlookScore:
    """The outlooks whose week is over, against the shortage that followed."""

    weeks: int
    expected: float
    followed: float
    short_weeks: int
    covered: int  # of the short weeks, those inside the 80% range

    @classmethod
    def of(cls, weeks: Iterable[tuple[float, float, float, float]]) -> Self:
        """Each week is the expected shortage, its low and its high, and what followed."""
        expected, low, high, followed = np.array(list(weeks), dtype=float).reshape(-1, 4).T
        covered = _inside(followed, low, high) & (followed > 0)
        sums = float(expected.sum()), float(followed.sum())
        return cls(len(expected), *sums, int((followed > 0).sum()), int(covered.sum()))

    @property
    def ratio(self) -> float | None:
        return self.expected / self.followed if self.followed else None

    @property
    def coverage(self) -> float | None:
        return self.covered / self.short_weeks if self.short_weeks else None


def _inside(need: Floats, low: Floats, high: Floats) -> Bools:
    """Patients are whole: an interval from 0.2 to 0.4 holds a report of 0."""
    return (need >= low - 0.5) & (need <= high + 0.5)


@dataclass(frozen=True)
class CoverageScore:
    from_lead: int
    to_lead: int
    points: int  # region-days scored
    coverage: float  # share of them inside the 95% interval
    bias: float | None  # forecast total over reported total, less 1; None if nothing was needed


def coverage_scores(pairs: Sequence[tuple[Floats, Floats]]) -> list[CoverageScore]:
    """Coverage and bias by band of leads, from pairs of band[3, region, lead] and actual[region,
    lead], which is NaN where nothing was reported."""
    scores = []
    for first, last in LEAD_BANDS:
        points = inside = forecast = reported = 0.0
        for band, actual in pairs:
            leads = slice(first, min(last + 1, band.shape[2], actual.shape[1]))
            known = ~np.isnan(actual[:, leads])
            (lower, mean, upper), need = band[:, :, leads][:, known], actual[:, leads][known]
            points += len(need)
            inside += _inside(need, lower, upper).sum()
            forecast += mean.sum()
            reported += need.sum()
        if points:
            bias = float(forecast / reported - 1) if reported else None
            scores.append(CoverageScore(first, last, int(points), float(inside / points), bias))
    return scores
