"""Replay the counted epidemics at each share that regions will lend, with and without lanes.

python -m benchmarks.sharing FOLDER [--leave-out] [--supply tight] [--set KEY=VALUE]
"""

import argparse
from collections.abc import Sequence
from statistics import geometric_mean

from benchmarks.measure import print_row
from benchmarks.waves import Result, Trial, add_arguments, fits_for, play, waves_given
from daemon.analysis.study_workers import executor
from daemon.planning.planner import Tuning

_LANES = "lanes.nearest=6"


def print_tables(results: dict[tuple[float, bool], list[Result]]) -> None:
    """Shortage by wave, and then each setting beside the first."""
    names = [f"{share:.0%}{', lanes' * lanes}" for share, lanes in results]
    print_row(["wave", "stockpile", *names], header=True)
    for row in zip(*results.values(), strict=True):
        wave, supply = row[0].trial.wave, row[0].trial.supply
        print_row([wave.name, supply, *(f"{result.shortage('plan'):,}" for result in row)])
    first = next(iter(results.values()))
    for supply in dict.fromkeys(result.trial.supply for result in first):
        print()
        print_row([supply, *names], header=True)
        columns = [_figures(column, first, supply) for column in results.values()]
        for label in columns[0]:
            print_row([label, *(column[label] for column in columns)])


def _figures(results: Sequence[Result], first: Sequence[Result], supply: str) -> dict[str, str]:
    pairs = [pair for pair in zip(results, first, strict=True) if pair[0].trial.supply == supply]
    replays = [result.replay for result, _ in pairs]
    against_first = (max(a.shortage("plan"), 1) / max(b.shortage("plan"), 1) for a, b in pairs)
    totals = {
        "caused by lending": (r.caused_by_lending("plan").sum() for r in replays),
        "the same, under the rule": (r.caused_by_lending("trend_rule").sum() for r in replays),
        "units moved": (r.policies["plan"].orders.moves for r in replays),
        "of those, along lanes": (r.policies["plan"].orders.loan.sum() for r in replays),
    }
    return {
        "shortage / first column": f"{geometric_mean(against_first):.2f}",
        "plan / rule": f"{geometric_mean(result.ratio for result, _ in pairs):.2f}",
        **{label: f"{sum(values):,}" for label, values in totals.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--shares", nargs="+", type=float, default=[0, 0.25, 0.5])
    parser.add_argument("--lanes-only", action="store_true", help="no columns without lanes")
    given = parser.parse_args()

    waves = [wave for wave in waves_given(given) if wave.has_coordinates]
    fits = fits_for(waves, given)
    trials = {
        (share, lanes): [
            Trial(
                wave,
                supply,
                Tuning(fits[wave.country]),
                assignments=(f"policy.shared_share={share}", *[_LANES] * lanes, *given.assignments),
            )
            for supply in given.supply
            for wave in waves
        ]
        for share in given.shares
        for lanes in ([True] if given.lanes_only else [False, True])
    }
    with executor(given.workers, given.dask) as pool:
        running = {setting: pool.map(play, column) for setting, column in trials.items()}
        print_tables({setting: list(column) for setting, column in running.items()})


if __name__ == "__main__":
    main()
