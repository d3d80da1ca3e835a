"""Choose the `recall_above` that `init` writes, leaving one country out at a time.

python -m benchmarks.recalls FOLDER [--leave-out] [--try 1 1.1 1.25]
"""

import argparse
import itertools
from statistics import geometric_mean

import numpy as np

from benchmarks import waves
from benchmarks.measure import print_row
from daemon.analysis.replay import replay_policy
from daemon.analysis.study_workers import executor
from daemon.planning.planner import Tuning
from daemon.settings.schema import SUGGESTED_READY_DAYS
from model.arrays import Floats

_MOST_WHEN_AMPLE = 1.05  # the best value for a tight stockpile may cost an ample one this much


def play(trial: waves.Trial) -> tuple[int, int]:
    """The plan's shortage, and the units that it moved."""
    played = replay_policy(*waves.load(trial), "plan", trial.reporting, trial.tuning)
    return max(int(played.shortage.sum()), 1), played.orders.moves


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    waves.add_arguments(parser)
    parser.add_argument("--try", dest="tried", nargs="+", type=float, default=[1, 1.05, 1.1, 1.25])
    given = parser.parse_args()
    found = waves.waves_given(given)
    fits = waves.fits_for(found, given)
    rules = *waves.AGENCY_SETTINGS, f"policy.ready_days={SUGGESTED_READY_DAYS}", *given.assignments
    keys = list(itertools.product(given.tried, given.supply, found))
    trials = [
        waves.Trial(
            wave,
            supply,
            Tuning(fits[wave.country]),
            reporting=waves.AGENCY_REPORTS,
            assignments=(*rules, f"policy.recall_above={above}"),
        )
        for above, supply, wave in keys
    ]
    with executor(given.workers, given.dask) as pool:
        results = dict(zip(keys, pool.map(play, trials), strict=True))

    def ratios(above: float, supply: str, without: str | None = None) -> list[Floats]:
        """Each wave's shortage and moves, over those at the highest value that is tried."""
        return [
            np.divide(results[above, supply, wave], results[max(given.tried), supply, wave])
            for wave in found
            if wave.country != without
        ]

    print_row(["recall_above", "stockpile", "shortage", "at worst", "units moved"], header=True)
    for above, supply in itertools.product(given.tried, given.supply):
        short, moved = zip(*ratios(above, supply), strict=True)
        figures = geometric_mean(short), max(short), geometric_mean(moved)
        print_row([f"{above:g}", supply, *(f"{figure:.2f}" for figure in figures)])

    for country in [*fits, None]:
        shortage = {
            (above, supply): geometric_mean(short for short, _ in ratios(above, supply, country))
            for above, supply in itertools.product(given.tried, ("tight", "ample"))
        }
        harmless = (above for above in given.tried if shortage[above, "ample"] <= _MOST_WHEN_AMPLE)
        _, best = min((shortage[above, "tight"], above) for above in harmless)
        print(f"{f'Without {country}' if country else 'With all'}, the best is {best:g}.")


if __name__ == "__main__":
    main()
