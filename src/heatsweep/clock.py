"""A clock that stops while code is loaded or compiled and while results are written, so methods compare fairly."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_stopped_for = 0.0


def working_seconds() -> float:
    return time.perf_counter() - _stopped_for


@contextmanager
def untimed() -> Iterator[None]:
    global _stopped_for
    reading = working_seconds()
    try:
        yield
    finally:
        _stopped_for = time.perf_counter() - reading
