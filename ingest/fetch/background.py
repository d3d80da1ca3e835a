"""Run a call in a thread, so that the caller can stop waiting for it at a deadline.

A socket's timeout applies to each read, so it never stops a server that sends a byte at a time.
`in_background(work).result(seconds)` limits the whole call, and raises `TimeoutError`.
"""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

T = TypeVar("T")


def in_background(work: Callable[[], T]) -> Future[T]:
    """Start `work` in a daemon thread. Unlike an executor's, it never delays the process's exit."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    Thread(target=run, daemon=True).start()
    return future
