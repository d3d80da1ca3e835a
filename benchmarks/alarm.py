"""How much warning the standby alarm gives of counted epidemics, and how often it is false.

python -m benchmarks.alarm FOLDER [--workers N]
"""

import argparse
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.counted import Wave, read_need, waves_in
from benchmarks.measure import print_row
from daemon.analysis.study_workers import executor
from daemon.mail.standby_drafts import QUIET_DAYS
from daemon.planning.early_warning import early_warning
from daemon.settings.load import load_settings
from model.ledger.books import Books
from model.ledger.places import STOCKPILE
from model.ledger.position import HISTORY_DAYS
from model.ledger.records import Count
from model.ledger.roll_forward import position_on

_SPELL = 28  # days with no shortage that make a quiet spell, and within which an alarm is true
_COUNTED_EVERY = {"daily": 1, "weekly": 7}


class Record(NamedTuple):
    warnings: list[int]  # for each shortage after a quiet spell, the days since its alarm
    false_alarms: int
    quiet_days: int


def play(wave: Wave, every: int) -> Record:
    """Stay on standby with the wave's units, through its country's whole series if given."""
    whole = wave.folder.parent / "series" / f"{wave.country}.csv"
    series = read_need(whole if whole.exists() else wave.folder / "need.csv")[wave.owned.index]
    settings = load_settings(None, [], {}, {})
    owned = {str(name): int(units) for name, units in wave.owned.items()}
    dates: list[date] = [moment.date() for moment in series.index]
    need, usable = series.to_numpy(float), (wave.owned // 4).to_numpy()
    counts = [
        [
            Count(name, day, owned[name], in_use=int(min(n, most)), waiting=int(max(n - most, 0)))
            for name, n, most in zip(owned, row, usable, strict=True)
            if n >= 0 and number % every == 0
        ]
        for number, (day, row) in enumerate(zip(dates, need, strict=True))
    ]
    is_short = [bool((row > usable).any()) for row in need]
    at_risk = np.zeros(len(dates), dtype=bool)
    for today, day in enumerate(dates):
        recent = [c for each in counts[max(today + 1 - HISTORY_DAYS, 0) : today + 1] for c in each]
        if any(count.waiting for count in recent if day - count.date < timedelta(every)):
            at_risk[today] = True  # as the forecast would say, at more cost
        elif recent:
            known = {count.region: owned[count.region] for count in recent}
            position = position_on(Books(known, [Count(STOCKPILE, day, 0)], recent, [], {}), day)
            at_risk[today] = bool(early_warning(settings, position, None).at_risk)
    return _scored(is_short, at_risk.tolist())


def _scored(is_short: list[bool], at_risk: list[bool]) -> Record:
    days = range(len(is_short))

    def after_none(marks: list[bool], quiet: int) -> list[int]:
        return [day for day in days if marks[day] and not any(marks[max(day - quiet, 0) : day])]

    alarms, warnings = after_none(at_risk, QUIET_DAYS), []
    for onset in (day for day in after_none(is_short, _SPELL) if day > 0):
        near = [onset - alarm for alarm in alarms if -7 <= onset - alarm <= _SPELL]
        warnings.append(max(near, default=-_SPELL))
    quiet = [day for day in days[:-_SPELL] if not any(is_short[max(day - 7, 0) : day + _SPELL + 1])]
    return Record(warnings, len({*alarms} & {*quiet}), len(quiet))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    cases = [*product(_COUNTED_EVERY, waves_in(given.folder))]
    print_row(["counts", "wave", "days of warning", "false alarms", "quiet days"], header=True)
    with executor(given.workers, None) as pool:
        records = [pool.submit(play, wave, _COUNTED_EVERY[counts]) for counts, wave in cases]
        for (counts, wave), record in zip(cases, records, strict=True):
            warnings, *others = record.result()
            days = ", ".join("none" if days == -_SPELL else str(days) for days in warnings)
            print_row([counts, wave.name, days, *map(str, others)])
    for counts in _COUNTED_EVERY:
        own = [r.result() for (each, _), r in zip(cases, records, strict=True) if each == counts]
        warnings = [days for record in own for days in record.warnings]
        print(
            f"{counts}: {sum(days > 0 for days in warnings)} of {len(warnings)} shortages had "
            f"warning, the median being {median(warnings or [0]):g} days; "
            f"{sum(r.false_alarms for r in own)} false alarms in "
            f"{sum(r.quiet_days for r in own):,} quiet days."
        )


if __name__ == "__main__":
    main()
