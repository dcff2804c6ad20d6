"""Settings that make a process of ours start, solve and end sooner."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from heatsweep.threads import keep_blas_to_one_thread

# Parameters of mallopt(3)
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


def start_quickly() -> None:
    """Call it before NumPy is imported."""
    keep_blas_to_one_thread()
    os.environ["PYDANTIC_DISABLE_PLUGINS"] = "1"  # which it would seek in every installed package
    gc.set_threshold(50_000)  # imports and tables make many objects, and next to no cycles
    atexit.register(gc.freeze)  # spares the exit a last search through them
    if sys.platform == "linux":
        # Left alone, glibc gives each temporary array back to the system, and a small solve spends a third of its
        # time in having the next one's pages mapped again. These are the limits that it would grow to by itself.
        with suppress(AttributeError):  # another C library
            libc = ctypes.CDLL(None)
            libc.mallopt(_MMAP_THRESHOLD, 32 << 20)
            libc.mallopt(_TRIM_THRESHOLD, 64 << 20)


@contextmanager
def importing() -> Iterator[None]:
    """Keeps the collector of cycles off the objects that imports make, which all last until the process ends."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
