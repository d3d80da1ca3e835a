"""The lock that keeps a restore apart from every other use of the database.

Each user holds it shared, and a restore holds it alone. On SQLite it is a lock on a file beside the
database, and on PostgreSQL an advisory lock. Both end with their process, however that ends.
"""

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from model.errors import Failure

# Sites that share a database have a schema each.
POSTGRES_KEY = "1986358900, hashtext(current_schema())"
_PATIENCE_SECONDS = 3  # for a command or a page that is about to finish


@contextmanager
def file_lock(database: Path, create: bool, alone: bool = False) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            file = os.open(f"{database}.lock", os.O_RDONLY | os.O_CREAT * create, 0o644)
            stack.callback(os.close, file)
            if alone:
                wait_until_alone(str(database), lambda: _try_alone(file))
            else:
                fcntl.flock(file, fcntl.LOCK_SH)
        except OSError:
            pass  # nobody has written yet, or this user may not: the database itself says so
        yield


def _try_alone(file: int) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def wait_until_alone(name: str, try_lock: Callable[[], object]) -> None:
    end = time.monotonic() + _PATIENCE_SECONDS
    while not try_lock():
        if time.monotonic() > end:
            raise Failure(
                f"{name}: is in use by a daemon, a console or another command, whose work would be "
                "lost. Nothing was restored. Stop them all, and try again."
            )
        time.sleep(0.1)
