"""Make room for another process, before this one waits for it."""

import ctypes
import sys


def give_back() -> None:
    """glibc keeps what was freed, which after a large step is hundreds of megabytes."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
