"""Load slow modules and templates in a thread, while this process waits for the solver."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

_start_loading: ContextVar[Callable[[], object]] = ContextVar("start_loading", default=lambda: None)


@contextmanager
def preloading(load: Callable[[], object]) -> Iterator[None]:
    """Start `load` when the block calls `about_to_wait`. Any earlier, it would slow the block."""
    with ThreadPoolExecutor(1) as thread:
        token = _start_loading.set(lambda: thread.submit(load))
        try:
            yield
        finally:
            _start_loading.reset(token)


def about_to_wait() -> None:
    _start_loading.get()()
