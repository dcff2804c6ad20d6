"""One script a side. Each runs in its own environment, and so imports nothing of heatsweep's but this."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def best_of(prepare: Callable[[], Callable[[], Any]], most: int = 5) -> tuple[float, Any]:
    """The quickest of up to `most` runs, fewer where they are long. What `prepare` does is not timed."""
    times: list[float] = []
    while len(times) < most and sum(times) < 10:
        answer, work = None, prepare()
        began = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - began)
    return min(times), answer


def task() -> dict[str, Any]:
    return json.loads(sys.argv[1])


def report(seconds: float, field: Any, **extra: float) -> None:
    np.savez(sys.argv[2], seconds=seconds, field=field, **extra)
