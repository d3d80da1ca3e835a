"""The planners' local time, time limits, and how long each step took."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from zoneinfo import ZoneInfo

Progress = Callable[[int, int], None]  # called with (steps done, total steps)


def local_now(zone: str | None) -> datetime:
    return local_time(datetime.now(), zone)


def local_time(moment: datetime, zone: str | None) -> datetime:
    return moment.astimezone(ZoneInfo(zone) if zone else None)


def in_the_future(day: date, zone: str | None) -> bool:
    return day > local_now(zone).date()


def countdown(seconds: float) -> Callable[[], float]:
    """Start a timer, and return a function that gives the seconds left on it."""
    end = time.monotonic() + seconds
    return lambda: end - time.monotonic()


class Timings(dict[str, float]):
    """Seconds spent in each named step. Time one with `with timings.of("step"):`."""

    @contextmanager
    def of(self, step: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self[step] = round(self.get(step, 0) + time.perf_counter() - start, 3)
