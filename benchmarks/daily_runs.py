"""Time a site's second daily run and some later ones, with every region typing its counts.

The site is copied on each of those mornings, and the copies are timed in turns at the end.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from benchmarks.measure import VENTPLAN, exported, installed, measure, print_row

_TRIES = 5
_WITHOUT_MAIL = shutil.ignore_patterns("outbox")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", help="time this commit, not the checkout")
    parser.add_argument("--regions", type=int, default=510)
    parser.add_argument("--runs", type=int, nargs="+", default=[2, 20, 200])
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--sites", type=Path, help="keep the copies here, for another run today")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        source = exported(given.commit, Path(scratch, "source")) if given.commit else None
        version, folder = installed(source) if source else installed(), given.sites or Path(scratch)
        days_ago = {run: max(given.runs) + 1 - run for run in given.runs}

        def time_run(site: Path, run: int) -> float:
            day = date.today() - timedelta(days_ago[run])
            flags = "--config", site / "ventplan.toml", "--date", day
            return measure(VENTPLAN, "run", *flags, environment=version).seconds

        first = max(given.runs)
        for run in given.runs:
            if not (copy := folder / f"run-{run}").exists():
                script, site = Path(__file__).with_name("typed_site.py"), folder / "site"
                arguments = script, site, given.regions, first, days_ago[run], given.seed
                subprocess.run([sys.executable, *map(str, arguments)], env=version, check=True)
                shutil.copytree(site, copy, ignore=_WITHOUT_MAIL)
                time_run(site, run)
            first = days_ago[run] - 1
        seconds: dict[int, list[float]] = {run: [] for run in given.runs}
        for _ in range(_TRIES):
            for run in given.runs:
                with tempfile.TemporaryDirectory() as one_try:
                    site = shutil.copytree(folder / f"run-{run}", Path(one_try, "site"))
                    seconds[run].append(time_run(site, run))
    print_row(["run", "seconds", "ratio"], header=True)
    for run, tries in seconds.items():
        print_row(
            [run, f"{median(tries):.2f}", f"{median(tries) / median(seconds[given.runs[0]]):.2f}"]
        )


if __name__ == "__main__":
    main()
