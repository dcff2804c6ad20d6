"""Packs cases into jobs by their estimated cost."""

import math

from heatsweep.report.common.text import size
from heatsweep.solving.planning.cost import Cost

# A case past any of these gets a job of its own.
_HEAVY_SECONDS = 20.0
_HEAVY_BYTES = 1e9
_THREADED_SECONDS = 2.0
# The seconds of solving in a shared job. Its start costs about one.
_SHORTEST = 1.5
_LONGEST = 120.0
_INTERPRETER_MB = 500
_MEMORY_MARGIN = 1.3


def _is_heavy(cost: Cost) -> bool:
    longest = _THREADED_SECONDS if cost.threads > 1 else _HEAVY_SECONDS
    return cost.seconds > longest or cost.memory > _HEAVY_BYTES


def is_worth_a_job(cost: Cost) -> bool:
    """Whether a case costs more than a job's start."""
    return _is_heavy(cost) or cost.seconds > _SHORTEST


def pack(costs: dict[str, Cost], workers: int) -> list[list[str]]:
    """Divides cases among jobs, and returns the names of the cases in each.

    A heavy or threaded case gets a job of its own. The rest are dealt out evenly, a few jobs for
    each worker: the longest first, and each to the job that has least so far.
    """
    alone = [[name] for name, cost in costs.items() if _is_heavy(cost)]
    light = [name for name, cost in costs.items() if not _is_heavy(cost)]
    light.sort(key=lambda name: -costs[name].seconds)
    total = sum(costs[name].seconds for name in light)
    if total > _LONGEST:
        count = workers * math.ceil(total / _LONGEST / workers)
    else:
        count = min(workers, math.ceil(total / _SHORTEST))
    batches: list[list[str]] = [[] for _ in range(min(count, len(light)))]
    loads = [0.0] * len(batches)
    for name in light:
        lightest = loads.index(min(loads))
        batches[lightest].append(name)
        loads[lightest] += costs[name].seconds
    return alone + batches


def megabytes(memory: float) -> int:
    """The megabytes that a job asks for, if its largest case needs `memory` bytes."""
    return math.ceil(_INTERPRETER_MB + _MEMORY_MARGIN * memory / 1e6)


def too_large(costs: dict[str, Cost], available_mb: int) -> dict[str, str]:
    """A warning for each case that is unlikely to fit in this machine's memory."""
    return {
        name: (
            f"needs about {size(1e6 * megabytes(cost.memory))} of memory, and this machine has "
            f"{size(1e6 * available_mb)} for jobs. Use a coarser grid, or a cluster"
        )
        for name, cost in costs.items()
        if megabytes(cost.memory) > available_mb
    }
