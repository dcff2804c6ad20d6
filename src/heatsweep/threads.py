"""Runs a kernel on several parts of its range at once, and keeps BLAS from doing the like."""

import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

NODES_PER_THREAD = 100_000  # with fewer, handing the work over takes longer than doing it
_BLAS_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")
_blas_has_one_thread = False


class ThreadPool:
    """As many threads as the grid can keep busy. The calling thread is one of them."""

    def __init__(self, threads: int, nodes: int) -> None:
        self.size = max(1, min(threads, nodes // NODES_PER_THREAD))
        self._pool = None
        if self.size > 1:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(self.size - 1)

    def split(self, count: int, work: Callable[[int, int, int], object]) -> None:
        """Call work(member, first, last) so that the calls cover range(count)."""
        cuts = [count * member // self.size for member in range(self.size + 1)]
        others = [self._pool.submit(work, i, cuts[i], cuts[i + 1]) for i in range(1, self.size)] if self._pool else []
        work(0, cuts[0], cuts[1])
        for other in others:
            other.result()

    def each(self, *tasks: Callable[[], Any]) -> list[Any]:
        """The tasks' results, in order."""
        results: dict[int, Any] = {}
        self.split(len(tasks), lambda _, first, last: results.update({i: tasks[i]() for i in range(first, last)}))
        return [results[i] for i in range(len(tasks))]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_threads() -> int:
    """Snakemake, like most schedulers, states a job's allotment in OMP_NUM_THREADS."""
    stated = [os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")]
    return min((int(count) for count in stated if count.isdecimal() and int(count)), default=usable_cores())


def keep_blas_to_one_thread() -> None:
    """Has every BLAS start with one thread, unless it is too late for that. It is for a process of our own."""
    global _blas_has_one_thread
    if "numpy" not in sys.modules:
        os.environ.update(dict.fromkeys(_BLAS_SETTINGS, "1"))
        _blas_has_one_thread = True


def one_blas_thread() -> AbstractContextManager[Any]:
    """Within this, BLAS runs on one thread, so that the order of its sums does not depend on the cores."""
    return nullcontext() if _blas_has_one_thread else _blas_libraries().limit(limits=1)


@cache
def _blas_libraries() -> Any:
    """Finds the BLAS of NumPy and of SciPy, which must be loaded first. All of SciPy shares the one."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
