"""Graceful shutdown: a signal sets a flag, which every long wait checks."""

import signal
import threading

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
