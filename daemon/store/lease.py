"""Leases, each of which allows one holder at a time across processes and hosts.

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
from typing import Any, NamedTuple

import psutil
from sqlalchemy import Connection, Engine, select, update
from sqlalchemy.exc import DBAPIError
from sqlmodel import col

from daemon.process.shutdown import sleep_or_stop
from daemon.store.tables import Lease, LeaseRow
from model.errors import Failure

log = logging.getLogger(__name__)
_MAX_WAIT_SECONDS = 1800
_held_here: set[str] = set()


class StoreBusy(Failure):
    """Another ventplan holds the lease, and the day is its to finish."""


class HeldLease(NamedTuple):
    table: type[LeaseRow]
    token: str

    def renew(self, connection: Connection) -> None:
        """Increment the counter, or raise `StoreBusy` if the lease has passed to another."""
        mine = update(self.table).where(col(self.table.token) == self.token)
        if not connection.execute(mine.values(beat=self.table.beat + 1)).rowcount:
            raise StoreBusy(
                "Another ventplan took over while this one stood still. This one stops here."
            )


@contextmanager
def hold_lease(
    engine: Engine, table: type[LeaseRow], lease_seconds: float, patience: float | None = None
) -> Iterator[HeldLease]:
    """Wait for the lease and keep it alive. After `patience` seconds, raise `StoreBusy`."""
    lease, done = HeldLease(table, secrets.token_hex(16)), threading.Event()

    def keep_renewing() -> None:
        while not done.wait(lease_seconds / 12):
            with suppress(DBAPIError, StoreBusy), engine.begin() as connection:
                lease.renew(connection)

    renewer = threading.Thread(target=keep_renewing, daemon=True)
    _held_here.add(lease.token)
    try:
        _acquire(engine, lease, lease_seconds, _MAX_WAIT_SECONDS if patience is None else patience)
        renewer.start()
        try:
            yield lease
        finally:
            done.set()
            renewer.join()
            with suppress(DBAPIError), engine.begin() as connection:
                mine = update(table).where(col(table.token) == lease.token)
                connection.execute(mine.values(token=None))
    finally:
        _held_here.discard(lease.token)


def _acquire(engine: Engine, lease: HeldLease, lease_seconds: float, patience: float) -> None:
    table, token = lease
    claim = {
        "token": token,
        "host": _host_identity(),
        "pid": os.getpid(),
        "started": _start_time(os.getpid()),
    }
    began = last_change = time.monotonic()
    last_beat = None
    while True:
        with engine.connect() as connection:
            row = connection.execute(select(table)).one()
        is_first_try, now = last_beat is None, time.monotonic()
        if row.beat != last_beat:
            last_beat, last_change = row.beat, now
        if row.token is None or _is_dead(row) or now - last_change > lease_seconds:
            with engine.begin() as connection:
                unchanged = update(table).where(col(table.beat) == row.beat)
                if connection.execute(unchanged.values(beat=row.beat + 1, **claim)).rowcount:
                    return
            continue
        holder = f"ventplan on {row.host.split()[0]} (process {row.pid})"
        if now - began >= patience:
            held = "database" if table is Lease else "outbox"
            raise StoreBusy(f"The {held} is still held by {holder}. Try again when that is done.")
        if is_first_try:
            log.warning("Waiting for %s to finish.", holder)
        sleep_or_stop(0.2)


def _is_dead(holder: Any) -> bool:
    if holder.host != _host_identity():
        return False
    if holder.pid == os.getpid():
        return holder.token not in _held_here  # it could not be released, as on a full disk
    started = _start_time(holder.pid)
    return started is None or abs(started - holder.started) > 1


def _start_time(pid: int) -> float | None:
    """Return when the process started, in seconds after boot; None if it has ended."""
    try:
        process = psutil.Process(pid)
        ended = process.status() == psutil.STATUS_ZOMBIE
        # Counted from boot, since that does not change when the clock is set.
        return None if ended else process.create_time() - psutil.boot_time()
    except psutil.NoSuchProcess:
        return None


def _host_identity() -> str:
    """Return the host name and PID namespace: containers can share a name but not processes."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()
