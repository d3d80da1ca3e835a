"""The planners' local time, time limits, and how long each step took."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from zoneinfo import ZoneInfo

Progress = Callable[[int, int], None]  # is told the steps done, and the steps in all


def local_now(zone: str | None) -> datetime:
    return local_time(datetime.now(), zone)


def local_time(moment: datetime, zone: str | None) -> datetime:
    return moment.astimezone(ZoneInfo(zone) if zone else None)


def in_the_future(day: date, zone: str | None) -> bool:
    return day > local_now(zone).date()


def countdown(seconds: float) -> Callable[[], float]:
    """A function that gives the seconds left."""
    end = time.monotonic() + seconds
    return lambda: end - time.monotonic()


class Timings(dict[str, float]):
    @contextmanager
    def of(self, step: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self[step] = round(self.get(step, 0) + time.perf_counter() - start, 3)
