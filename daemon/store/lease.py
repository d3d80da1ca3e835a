"""One writer at a time, across processes and hosts.

The holder raises a counter every few seconds. A waiter takes over when the counter has stood
still for a while by its own stopwatch, so clocks need not agree; or at once, when it can see that
the holder's process is gone. Every write renews the lease in its own transaction, so a holder
that was only frozen stores nothing when it wakes.
"""

import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil
from sqlalchemy import Connection, Engine, select, update
from sqlalchemy.exc import DBAPIError
from sqlmodel import col

from daemon.process.shutdown import pause
from daemon.store.tables import Lease
from model.errors import Failure

log = logging.getLogger(__name__)
_MOST_WAIT_SECONDS = 1800
_held_here: set[str] = set()


class Busy(Failure):
    """Another ventplan holds the lease, and the day is its to finish."""


@contextmanager
def hold(engine: Engine, lease_seconds: float, patience: float | None = None) -> Iterator[str]:
    """Wait for the lease and keep it alive. Yields the token that `renew` takes.

    After `patience` seconds of waiting it raises `Busy`.
    """
    token, done = secrets.token_hex(16), threading.Event()

    def beat() -> None:
        while not done.wait(lease_seconds / 12):
            with suppress(DBAPIError, Busy), engine.begin() as connection:
                renew(connection, token)

    heart = threading.Thread(target=beat, daemon=True)
    _held_here.add(token)
    try:
        _take(engine, token, lease_seconds, patience or _MOST_WAIT_SECONDS)
        heart.start()
        try:
            yield token
        finally:
            done.set()
            heart.join()
            with suppress(DBAPIError), engine.begin() as connection:
                connection.execute(
                    update(Lease).where(col(Lease.token) == token).values(token=None)
                )
    finally:
        _held_here.discard(token)


def renew(connection: Connection, token: str) -> None:
    mine = update(Lease).where(col(Lease.token) == token)
    if not connection.execute(mine.values(beat=Lease.beat + 1)).rowcount:
        raise Busy("Another ventplan took over while this one stood still. This one stops here.")


def _take(engine: Engine, token: str, lease_seconds: float, patience: float) -> None:
    me = {"token": token, "host": _host(), "pid": os.getpid(), "started": _started(os.getpid())}
    began = changed = time.monotonic()
    seen = None
    while True:
        with engine.connect() as connection:
            row = connection.execute(select(Lease)).one()
        first, now = seen is None, time.monotonic()
        if row.beat != seen:
            seen, changed = row.beat, now
        if row.token is None or _is_dead(row) or now - changed > lease_seconds:
            with engine.begin() as connection:
                unchanged = update(Lease).where(col(Lease.beat) == row.beat)
                if connection.execute(unchanged.values(beat=row.beat + 1, **me)).rowcount:
                    return
            continue
        holder = f"ventplan on {row.host.split()[0]} (process {row.pid})"
        if now - began > patience:
            raise Busy(f"The database is still held by {holder}. Try again when that is done.")
        if first:
            log.warning("Waiting for %s to finish.", holder)
        pause(0.2)


def _is_dead(holder: Any) -> bool:
    if holder.host != _host():
        return False
    if holder.pid == os.getpid():
        return holder.token not in _held_here  # it could not be released, as on a full disk
    started = _started(holder.pid)
    return started is None or abs(started - holder.started) > 1


def _started(pid: int) -> float | None:
    """In seconds after boot, which setting the clock does not change. None if it has ended."""
    try:
        process = psutil.Process(pid)
        ended = process.status() == psutil.STATUS_ZOMBIE
        return None if ended else process.create_time() - psutil.boot_time()
    except psutil.NoSuchProcess:
        return None


def _host() -> str:
    """Containers can share a name and still not see each other's processes."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()
