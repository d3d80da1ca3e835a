"""Time limits, and how long each step took."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[int, int], None]  # called with (steps done, total steps)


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
