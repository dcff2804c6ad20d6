"""Spreads a list of tasks over several cores, in forks that inherit the tasks and all that is imported."""

import mmap
import os
import pickle
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, BinaryIO, TypeVar

from heatsweep.pipeline.processes.lifetime import die_with_parent

Result = TypeVar("Result")
_MOST_SHARES = 256  # so that one byte names each


def run_all(tasks: Sequence[Callable[[], Result]], workers: int) -> list[Result]:
    """Calls every task, in up to `workers` processes, and returns their results in order.

    This process is one of them, and takes the first task. A pool from the standard library would leave it idle, and
    takes as long to load as a small study's second case takes to solve.
    """
    shares = min(len(tasks), _MOST_SHARES)
    if min(workers, shares) < 2:
        return [task() for task in tasks]
    # Each process takes the next share by reading its number from a pipe.
    waiting, queue = os.pipe()
    os.write(queue, bytes(range(1, shares)))
    os.close(queue)

    def work(share: bytes) -> dict[int, Result]:
        results: dict[int, Result] = {}
        while share:
            results |= {index: tasks[index]() for index in range(share[0], len(tasks), shares)}
            share = os.read(waiting, 1)
        return results

    helpers: list[tuple[int, BinaryIO]] = []
    try:
        for _ in range(min(workers, shares) - 1):
            helpers.append(_forked(lambda: work(os.read(waiting, 1))))
        results = work(bytes([0]))
        for _, answer in helpers:
            results |= _received(answer)
    finally:
        os.close(waiting)
        for process, answer in helpers:
            answer.close()
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)
    return [results[index] for index in range(len(tasks))]


def _forked(work: Callable[[], Any]) -> tuple[int, BinaryIO]:
    """Starts `work` in a new process. Returns its id, and the pipe on which it will send its result or its error."""
    answer, reply = os.pipe()
    if process := os.fork():
        os.close(reply)
        return process, os.fdopen(answer, "rb")
    try:
        die_with_parent()
        try:
            outcome = work()
        except Exception as error:
            outcome = error
        with suppress(OSError):
            sys.stderr.flush()
        with os.fdopen(reply, "wb") as file:
            pickle.dump(outcome, file)
    finally:
        os._exit(0)


def _received(answer: BinaryIO) -> Any:
    try:
        outcome = pickle.load(answer)
    except (EOFError, pickle.UnpicklingError):
        raise ChildProcessError("a worker process died, most likely for lack of memory. Use fewer cores") from None
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def shared_numbers(count: int) -> "memoryview[float]":
    """So many zeros, which workers that are forked later can change for this process to see."""
    return memoryview(mmap.mmap(-1, 8 * count)).cast("d")
