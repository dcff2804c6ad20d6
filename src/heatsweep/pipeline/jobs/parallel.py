"""Spreads a list of tasks over the job's cores."""

import mmap
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from heatsweep.pipeline.processes.lifetime import die_with_parent

Result = TypeVar("Result")
_tasks: Sequence[Callable[[], Any]] = ()


def _run(index: int) -> Any:
    return _tasks[index]()


def run_all(tasks: Sequence[Callable[[], Result]], workers: int) -> list[Result]:
    """Calls every task, in up to `workers` processes, and returns their results in order.

    The workers are forked, so that they inherit the tasks and all that is imported.
    """
    global _tasks
    if min(workers, len(tasks)) < 2:
        return [task() for task in tasks]
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    _tasks = tasks
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), die_with_parent) as pool:
        return list(pool.map(_run, range(len(tasks)), chunksize=1 + len(tasks) // 64))


def shared_numbers(count: int) -> "memoryview[float]":
    """So many zeros, which workers that are forked later can change for this process to see."""
    return memoryview(mmap.mmap(-1, 8 * count)).cast("d")
