"""The daemon on an injected clock, through feed outages, mail outages, restarts and downtime.
Planners answer each plan that reaches them.

python -m benchmarks.year [--days N] [--seed N]
"""

import argparse
import gc
import logging
import random
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import psutil

from benchmarks.agency import Agency, agency, require
from benchmarks.measure import print_row
from daemon.serve import Daemon
from daemon.store.store import open_store

ZONE = ZoneInfo("America/New_York")
_TICK = timedelta(minutes=15)
# For each trouble: how many start in a year, and the most hours that one lasts.
_TROUBLES = {"feeds": (14, 200), "mail": (20, 40), "down": (10, 70), "restart": (50, 0)}
_FORECAST_DAYS = 6  # short, so that a long outage of the feeds leaves nothing to plan from


@dataclass
class Result:
    dates: Counter[str] = field(default_factory=Counter)
    troubles: Counter[str] = field(default_factory=Counter)
    megabytes: list[float] = field(default_factory=list)  # resident, at the end of each day
    runs: int = 0
    decisions: int = 0
    database_bytes: int = 0


def simulate(folder: Path, start: date, days: int, seed: int, trouble: float = 1) -> Result:
    """`trouble` scales how often things go wrong. The first and the last day are calm."""
    rng, result, last = random.Random(seed), Result(), start + timedelta(days - 1)
    planners = random.Random(seed)  # apart, so that their choices do not move the troubles
    now = datetime.combine(start, time(), ZONE).astimezone(UTC)
    ends = dict.fromkeys(_TROUBLES, now)
    reachable: set[date] = set()  # dates on which the daemon and the mail server were up together
    with agency(folder, start) as site:
        # 02:30 does not exist on the day that the clocks go forward.
        settings = site.settings("schedule.at=02:30", f"schedule.timezone={ZONE.key}")
        daemon, published, up_for = Daemon(settings), None, timedelta()
        while (today := (local := now.astimezone(ZONE)).date()) <= last:
            for name, (a_year, hours) in _TROUBLES.items():
                if (
                    rng.random() < trouble * a_year * _TICK / timedelta(365)
                    and start < today < last
                ):
                    ends[name] = max(
                        ends[name], now + timedelta(hours=rng.uniform(0, hours)) + _TICK
                    )
                    result.troubles[name] += 1
            wrong = {name for name, end in ends.items() if now < end and today < last}
            if "feeds" in wrong:
                published = None
                for name in ("forecast.csv", "inventory.csv"):
                    (folder / name).write_text("<html>Back soon</html>")
            elif published != today:
                site.publish(published := today, _FORECAST_DAYS)
            site.inbox.down = "mail" in wrong
            if wrong & {"down", "restart"}:
                daemon = Daemon(settings)
            if "down" not in wrong:
                daemon.tick(local)
                if site.inbox.got("plan", today):
                    site.answer(today, planners)
            working = local.time() >= settings.schedule.at and not wrong & {"down", "mail"}
            up_for = up_for + _TICK if working else timedelta()
            if up_for > timedelta(hours=1):  # the longest wait between tries
                reachable.add(today)
            now += _TICK
            if now.astimezone(ZONE).date() != today:
                gc.collect()
                result.megabytes.append(psutil.Process().memory_info().rss / 1e6)
        site.audit(last)
        for day in (start + timedelta(n) for n in range(days)):
            result.dates[_fate(site, day, day in reachable)] += 1
        with open_store(settings.store) as store:
            result.runs, result.decisions = len(store.runs.listed()), site.decisions
        result.database_bytes = settings.store.path.stat().st_size
    return result


def _fate(site: Agency, day: date, reachable: bool) -> str:
    if site.inbox.got("plan", day):
        return "plan delivered"
    if site.inbox.got("notice", day):
        return "failure notice delivered"
    require(not reachable, f"{day}: neither a plan nor a notice")
    with open_store(site.settings().store) as store:
        if store.runs.latest("planned", "failed", on=day) is None:
            require(day in store.runs.missed(), f"{day}: missed, and not on record")
            return "daemon down all day; recorded as missed"
        require(
            all(o.status == "lapsed" for o in store.ledger.orders(day) if o.date == day),
            f"{day}: orders stand",
        )
    return "mail down all day; stored, and any orders lapsed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        result = simulate(Path(folder), date(2025, 1, 1), given.days, given.seed)
    print_row(["what", "count"], header=True)
    for what, count in (*result.dates.most_common(), *result.troubles.items()):
        print_row([what, count])
    print_row(["decisions", result.decisions])
    for day in sorted({min(day, given.days) for day in (7, 30, 90, 180, 270, given.days)}):
        print_row([f"MB resident after day {day}", f"{result.megabytes[day - 1]:.0f}"])
    print_row(["KB of database a run", f"{result.database_bytes / result.runs / 1000:.0f}"])


if __name__ == "__main__":
    main()
