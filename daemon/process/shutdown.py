"""Graceful shutdown: a signal sets a flag, which every long wait checks."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

requested = threading.Event()
sending = threading.Lock()  # held from sending an email until the outcome is stored


class Stopped(BaseException):
    """The daemon is shutting down. It is no failure of the day, so `except Exception` skips it."""


def install_signal_handlers() -> None:
    """Make SIGINT and SIGTERM request a shutdown."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: requested.set())


def sleep_or_stop(seconds: float) -> None:
    """Sleep, but raise `Stopped` as soon as a shutdown is requested."""
    if requested.wait(seconds):
        raise Stopped


def stop_if_requested() -> None:
    sleep_or_stop(0)


@contextmanager
def sending_finished(timeout: float) -> Iterator[None]:
    """Wait for the email that is being sent, whose outcome would otherwise be unknown."""
    finished = sending.acquire(timeout=timeout)
    try:
        yield
    finally:
        if finished:
            sending.release()
