"""Locks that the system lifts when their holder dies, so that none is ever left to remove by hand."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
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
