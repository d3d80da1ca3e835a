"""A request to stop, which the long waits of a day look out for."""

import signal
import threading

requested = threading.Event()
sending = threading.Lock()  # held from handing a message over until its fate is recorded


class Stopped(BaseException):
    """The daemon is shutting down. It is no failure of the day, so `except Exception` skips it."""


def on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: requested.set())


def pause(seconds: float = 0) -> None:
    if requested.wait(seconds):
        raise Stopped
