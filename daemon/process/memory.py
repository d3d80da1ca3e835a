"""Return freed memory to the operating system, so that a large plan's peak stays low."""

import ctypes
import sys

_MIN_ARRAY_SIZE = 200_000


def release_freed_memory(array_size: int) -> None:
    """Trim glibc's heap, which keeps hundreds of freed megabytes after a large step.

    `array_size` is the number of elements that the step worked on. After a small step nothing is
    done, since the next would only have to allocate the memory again.
    """
    if array_size < _MIN_ARRAY_SIZE:
        return
    if pyarrow := sys.modules.get("pyarrow"):  # it has a heap of its own, for pandas's strings
        pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
