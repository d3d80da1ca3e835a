"""Make room for another process, before this one waits for it."""

import ctypes
import sys

_LARGE = 200_000


def release_freed_memory(figures: int) -> None:
    """glibc keeps what was freed, which after a large step is hundreds of megabytes.

    After a step on few figures, it would only have to be fetched again for the next.
    """
    if figures < _LARGE:
        return
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
