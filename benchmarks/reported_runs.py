"""Time a first `ventplan run` from reports beside another commit's, on several made-up outbreaks.

Counts are Poisson, and each seed is run with a small, a middling and a large stockpile.
"""

import argparse
import json
import tempfile
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.measure import assignments, exported, installed, print_row
from benchmarks.speed import Flags, run
from model.simulation.synthetic_outbreak import outbreak

_START, _DAYS_REPORTED = date(2026, 1, 5), 21
_STOCKPILES = (5, 15, 40)  # units for each region


def counted_outbreak(folder: Path, regions: int, seed: int) -> Flags:
    world, file = outbreak(regions, 90, _START, seed=seed), folder / f"{regions}-{seed}.csv"
    need, usable = np.random.default_rng(seed).poisson(world.need), world.owned // 4
    pd.concat(
        pd.DataFrame({"region": world.regions, "ventilators": world.owned}).assign(
            date=_START + timedelta(day),
            in_use=need[:, day].clip(max=usable),
            waiting=(need[:, day] - usable).clip(0),
        )
        for day in range(_DAYS_REPORTED)
    ).to_csv(file, index=False)
    return ["--date", _START + timedelta(_DAYS_REPORTED - 1), "--inventory", file]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT", default="52197f6")
    parser.add_argument("--regions", type=int, nargs="+", default=[51, 3100])
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        versions = installed(), installed(exported(arguments.against, Path(scratch, "against")))
        columns = "regions", "seed", "stockpile", "seconds", "then", "objective", "then", "gap"
        print_row([*columns, "then"], header=True)
        for regions in arguments.regions:
            gains = []
            for seed in arguments.seeds:
                inputs = counted_outbreak(Path(scratch), regions, seed)
                for units in _STOCKPILES:
                    flags = [*inputs, *assignments(supply__stockpile=units * regions)]
                    both = [run(flags, Path(tempfile.mkdtemp(dir=scratch)), v) for v in versions]
                    plans = [json.loads(each.output) for each in both]
                    gains.append(both[1].seconds / both[0].seconds)
                    print_row(
                        [
                            *(regions, seed, units * regions),
                            *(f"{each.seconds:.2f}" for each in both),
                            *(f"{plan['objective']:,.1f}" for plan in plans),
                            *(f"{plan['gap']:.4%}" for plan in plans),
                        ]
                    )
            print(
                f"{regions} regions: {median(gains):.2f} times as fast, {min(gains):.2f} at worst"
            )


if __name__ == "__main__":
    main()
