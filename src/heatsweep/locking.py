"""Locks that the system lifts when their holder dies, so that none is ever left to remove by hand."""

import fcntl
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def exclusive(path: Path, wait: bool) -> Iterator[None]:
    """Raises BlockingIOError if the lock is held and `wait` is false."""
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise
        except OSError:
            pass  # Some cluster file systems have no locks. Writes are atomic all the same.
        yield


@contextmanager
def exclusive_share(path: Path, name: str) -> Iterator[None]:
    """Waits for the lock of one name, of the many that share the file at `path`. Each has a byte of it."""
    with path.open("a") as file:
        with suppress(OSError):  # as above
            fcntl.lockf(file, fcntl.LOCK_EX, 1, zlib.crc32(name.encode()) >> 1)
        yield
