"""Load what is slow to load while this process only waits."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

_start: ContextVar[Callable[[], object]] = ContextVar("start", default=lambda: None)


@contextmanager
def preloading(load: Callable[[], object]) -> Iterator[None]:
    """`load` starts at a wait inside the block. Any earlier, it would only hold up the work."""
    with ThreadPoolExecutor(1) as thread:
        token = _start.set(lambda: thread.submit(load))
        try:
            yield
        finally:
            _start.reset(token)


def about_to_wait() -> None:
    _start.get()()
