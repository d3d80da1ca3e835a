"""Fit the coefficients of the pooled regression, and write model/demand/fitted_coefficients.py.

python -m benchmarks.fit FOLDER [--settled COUNTRY=DATE ...]
"""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls

from benchmarks.counted import read_need, waves_in
from model.arrays import Floats, Ints, whole
from model.demand import fitted_coefficients
from model.demand.demand_constants import DISTRIBUTION
from model.demand.features import OFFSET, Features, regression_features
from model.demand.pooled_regression import LEADS, Coefficients, design_matrix
from model.demand.report_cleaning import clean_reports
from model.ledger.position import HISTORY_DAYS, ReportedNeed

_FEWEST_PATIENTS = 150
_SHARE_OF_PEAK = 0.15  # a day below this counts only if need has grown by as much in a week
_RIDGE = 1e-3
_ROUNDS = 7


@dataclass(frozen=True)
class Example:
    """One day of one country."""

    country: str
    features: Features
    later: Floats  # [region, lead] the need that followed


def examples(folder: Path, settled: Mapping[str, str]) -> list[Example]:
    """From series/COUNTRY.csv, for the regions of that country's waves."""
    owned = {wave.country: wave.owned for wave in waves_in(folder)}
    found: list[Example] = []
    for country, units in owned.items():
        series = read_need(folder / "series" / f"{country}.csv")
        counted = series[series.index >= pd.Timestamp(settled.get(country, "1900"))]
        found += _epidemic_days(country, counted[units.index], whole(units))
    return found


def _epidemic_days(country: str, series: pd.DataFrame, owned: Ints) -> Iterator[Example]:
    """Some days come again: with few regions, with few days, or smoothed, also at twice the speed.

    Agencies have all of those, and the fit can only learn to tell them apart by meeting them.
    """
    rng, everyone = np.random.default_rng(0), np.arange(len(owned))
    counted = series.to_numpy(dtype=float).T
    gapless = series.interpolate(limit_direction="both").to_numpy(dtype=float).T
    smooth = gaussian_filter1d(gapless, 3, axis=1, mode="nearest").round()

    def example(
        need: Floats, day: int, rows: Ints, days: int = HISTORY_DAYS, speed: int = 1
    ) -> Iterator[Example]:
        at = day + speed * np.append(np.arange(1 - HISTORY_DAYS, 1), LEADS)
        counts = np.where(
            (at >= 0) & (at < need.shape[1]), need[rows].take(at, 1, mode="clip"), np.nan
        )
        history, later = counts[:, :HISTORY_DAYS], counts[:, HISTORY_DAYS:]
        history[:, : HISTORY_DAYS - days] = np.nan
        history = clean_reports(ReportedNeed(history, np.zeros(history.shape, dtype=bool))).history
        known = ~np.isnan(history).all(axis=1)
        if known.any():
            yield Example(
                country, regression_features(history[known], owned[rows[known]]), later[known]
            )

    total = np.nansum(counted, axis=0)
    for day in range(3, len(total) - 7):
        high = total[day] >= _SHARE_OF_PEAK * total.max()
        growing = total[day] >= (1 + _SHARE_OF_PEAK) * total[max(day - 7, 0)]
        if total[day] < _FEWEST_PATIENTS or not (high or growing):
            continue
        yield from example(counted, day, everyone)
        if day % 6 == 0:
            yield from example(counted, day, rng.choice(everyone, rng.integers(1, 4), False))
        elif day % 6 == 3:
            yield from example(counted, day, everyone, days=int(rng.integers(1, 8)))
        elif day % 6 != 5:
            yield from example(smooth, day, everyone, speed=1 if day % 6 == 1 else 2)


def fit(found: list[Example], without: str | None = None) -> Coefficients:
    kept = [example for example in found if example.country != without]
    level = np.concatenate([example.features.level for example in kept])
    growth = np.log(np.vstack([example.later for example in kept]) + OFFSET) - level[:, None]
    for_variance = np.vstack([example.features.for_variance for example in kept])
    # A country with many regions, or a region with many patients, counts more, but not in full.
    weight = np.concatenate([[1 / max(len(e.later), 7) ** 0.5] * len(e.later) for e in kept])
    weight *= np.minimum(np.exp(level), 100) ** 0.5
    rows = []
    for column, lead in enumerate(LEADS):
        inputs = np.vstack([design_matrix(example.features, lead) for example in kept])
        known = ~np.isnan(growth[:, column])
        rows.append(
            _student(inputs[known], for_variance[known], growth[known, column], weight[known])
        )
    centre, variance = zip(*rows, strict=True)
    return Coefficients(np.array(centre), np.array(variance))


def _student(
    inputs: Floats, for_variance: Floats, y: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """Fit y = inputs @ b + sqrt(for_variance @ g) * t, by iteratively reweighted least squares."""
    variance, usual = np.full(len(y), y.var()), np.ones(len(y))
    for _ in range(_ROUNDS):
        precision = weight * usual / variance
        normal = (inputs.T * precision) @ inputs
        normal += np.diag(_RIDGE * np.diag(normal) + 1e-9)
        centre = np.linalg.solve(normal, inputs.T @ (precision * y))
        squares = (y - inputs @ centre) ** 2
        for _ in range(2):
            usual = (DISTRIBUTION.degrees_of_freedom + 1) / (
                DISTRIBUTION.degrees_of_freedom + squares / variance
            )
            precision = weight / variance**2
            root = np.linalg.cholesky((for_variance.T * precision) @ for_variance)
            target = np.linalg.solve(root, for_variance.T @ (precision * usual * squares))
            parts = nnls(root.T, target)[0]
            variance = for_variance @ parts + 1e-6
    return centre, parts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--settled",
        nargs="*",
        default=[],
        type=lambda text: tuple(text.split("=")),
        metavar="COUNTRY=DATE",
        help="leave out that series before the date, as while hospitals were still joining",
    )


def _table(name: str, rows: Floats) -> str:
    lines = []
    for lead, row in zip(LEADS, rows, strict=True):
        numbers = [f"{value:.4g}" for value in row]
        parts = [", ".join(numbers[at : at + 8]) for at in range(0, len(numbers), 8)]
        lines.append(f"    # lead {lead}\n    [" + ",\n     ".join(parts) + "],\n")
    return f"{name} = [\n{''.join(lines)}]\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    given = parser.parse_args()
    found = fit(examples(given.folder, dict(given.settled)))
    Path(fitted_coefficients.__file__).write_text(
        '"""The pooled regression\'s coefficients, by lead. `python -m benchmarks.fit` writes this '
        'file."""\n\n'
        f"# fmt: off\n{_table('GROWTH', found.growth)}{_table('VARIANCE', found.variance)}"
    )


if __name__ == "__main__":
    main()
