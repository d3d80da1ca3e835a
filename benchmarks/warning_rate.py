"""Count the warnings that a plan would carry on each day of the counted series.

python -m benchmarks.warning_rate FOLDER [--workers N]
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.counted import read_need
from benchmarks.measure import print_row
from daemon.analysis.study_workers import executor
from daemon.planning.planner import plan_day
from daemon.settings.load import load_settings
from model.ledger.books import Books
from model.ledger.places import STOCKPILE
from model.ledger.position import HISTORY_DAYS
from model.ledger.records import Count
from model.ledger.roll_forward import position_on


def warnings_by_day(path: Path) -> list[list[str]]:
    """The series have no counts of units, so each region is given more than it ever needs."""
    series = read_need(path)
    settings = load_settings(None, ["scenarios.horizon_days=8", "supply.stockpile=1000"], {}, {})
    units = {str(name): 8 * int(peak) + 8 for name, peak in series.max().items()}
    dates, need = [moment.date() for moment in series.index], series.to_numpy(float)
    counts = [
        [Count(name, day, units[name], in_use=int(n), waiting=0) for name, n in row if n >= 0]
        for day, row in zip(dates, (zip(units, row, strict=True) for row in need), strict=True)
    ]
    found = []
    for today in np.flatnonzero(~np.isnan(need).all(axis=1))[HISTORY_DAYS:].tolist():
        recent = [count for day in counts[today + 1 - HISTORY_DAYS : today + 1] for count in day]
        owned = {count.region: units[count.region] for count in recent}
        books = Books(owned, [Count(STOCKPILE, dates[today], 1000)], recent, [], {})
        notices = plan_day(settings, position_on(books, dates[today]), None).notices
        found.append([str(notice.kind) for notice in notices])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds series/COUNTRY.csv")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    paths = sorted((given.folder / "series").glob("*.csv"))
    print_row(["series", "days", "with no warning", "most in a day", "days of each"], header=True)
    with executor(given.workers, None) as pool:
        for path, days in zip(paths, pool.map(warnings_by_day, paths), strict=True):
            kinds = Counter(text for day in days for text in day).most_common()
            cells = [len(days), f"{days.count([]) / len(days):.1%}", max(map(len, days))]
            print_row([path.stem, *map(str, cells), "; ".join(f"{k} {n}" for k, n in kinds)])


if __name__ == "__main__":
    main()
