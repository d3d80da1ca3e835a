"""Replay counted epidemics with several depots, beside what one stockpile would do.

python -m benchmarks.depots FOLDER [--supply tight] [--only WAVE] [--set KEY=VALUE]

"split" is the stockpile in two halves with the same days. Where a wave has coordinates, "three" is
three depots with days by distance, "nearest only" limits each to the regions that it is nearest
to, and "central" is one depot in the middle.
"""

import argparse
import json
from statistics import geometric_mean

import numpy as np
import pandas as pd

from benchmarks import waves
from benchmarks.counted import Wave
from benchmarks.measure import print_row
from daemon.analysis.replay import Reporting, replay_policy
from daemon.analysis.replay_inputs import load_epidemic
from daemon.analysis.study_workers import executor
from daemon.settings.load import load_settings
from model.allocation.neighbours import km_between
from model.arrays import largest_remainder

_KM_PER_DAY = {"us": 800}  # and half of that in a smaller country


def sited(wave: Wave, units: int, count: int, nearest_only: bool = False) -> list[str]:
    """Depots at the regions that leave owned units the least way to go (k-medoids, by swaps).

    Each holds a share in proportion to the units of the regions that it is nearest to.
    """
    rows = pd.read_csv(wave.folder / "inventory.csv", keep_default_na=False)
    at, owned = rows[["latitude", "longitude"]].to_numpy(), rows["ventilators"].to_numpy()
    km, sites = km_between(at[:, None], at), list(range(count))
    for n in [*range(count)] * 5:
        others = km[sites[:n] + sites[n + 1 :]].min(axis=0, initial=np.inf)
        sites[n] = int((np.minimum(km, others) @ owned).argmin())
    nearest = km[sites].argmin(axis=0)
    shares = largest_remainder(units, {n: int(owned[nearest == n].sum()) for n in range(count)})
    found = [f"lanes.km_per_day={_KM_PER_DAY.get(wave.country, 400)}"]
    for n, site in enumerate(sites):
        values = {"units": shares[n], "latitude": at[site, 0], "longitude": at[site, 1]}
        if nearest_only:
            values["regions"] = json.dumps(rows["region"][nearest == n].tolist())
        found += [f"depots.D{n}.{key}={value}" for key, value in values.items()]
    return found


def layouts(wave: Wave, units: int) -> dict[str, list[str]]:
    found = {
        "whole": [f"supply.stockpile={units}"],
        "split": [f"depots.A.units={units // 2}", f"depots.B.units={units - units // 2}"],
    }
    if wave.has_coordinates:
        found["three"] = sited(wave, units, 3)
        found["nearest only"] = sited(wave, units, 3, nearest_only=True)
        found["central"] = sited(wave, units, 1)
    return found


def play(trial: tuple[Wave, list[str]]) -> int:
    wave, assignments = trial
    files = {"inventory": "inventory.csv", "actuals": "need.csv"}
    settings = load_settings(None, assignments, {k: str(wave.folder / f) for k, f in files.items()})
    epidemic, _ = load_epidemic(settings, *wave.days)
    return int(replay_policy(settings, epidemic, "plan", Reporting()).shortage.sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    waves.add_arguments(parser)
    names = ["whole", "split", "three", "nearest only", "central"]
    parser.add_argument("--layouts", nargs="+", choices=names, default=names)
    given = parser.parse_args()
    rows = [(wave, supply) for supply in given.supply for wave in waves.waves_given(given)]
    trials = {
        (wave, supply, name): (wave, [*assignments, *given.assignments])
        for wave, supply in rows
        for name, assignments in layouts(wave, wave.stockpile(supply)).items()
        if name in given.layouts
    }
    with executor(given.workers, given.dask) as pool:
        short = dict(zip(trials, pool.map(play, trials.values()), strict=True))
    print_row(["wave", "stockpile", *given.layouts], header=True)
    for row in rows:
        figures = (short.get((*row, name)) for name in given.layouts)
        print_row([row[0].name, row[1], *("" if n is None else f"{n:,}" for n in figures)])
    for one, other in (("split", "whole"), ("three", "nearest only"), ("three", "central")):
        for supply in given.supply:
            pairs = [(short.get((*r, one)), short.get((*r, other))) for r in rows if r[1] == supply]
            if ratios := [
                max(a, 1) / max(b, 1) for a, b in pairs if a is not None and b is not None
            ]:
                mean = geometric_mean(ratios)
                print(f"{one} / {other}, {supply}: {mean:.3f}, at worst {max(ratios):.3f}")


if __name__ == "__main__":
    main()
