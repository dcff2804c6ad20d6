"""Packs cases into jobs by their estimated cost."""

import math

from heatsweep.solving.cost import Cost

HEAVY_SECONDS = 20.0
CLUSTER_WORKERS = 32
_SHORTEST, _LONGEST = 1.5, 120.0  # a job's start costs about a second
_INTERPRETER_MB = 500


def pack(costs: dict[str, Cost], workers: int) -> list[list[str]]:
    """A heavy or threaded case gets a job of its own. The rest are dealt out evenly, a few jobs for each worker."""
    alone = {
        name
        for name, cost in costs.items()
        if cost.seconds > (2 if cost.threads > 1 else HEAVY_SECONDS) or cost.memory > 1e9
    }
    light = sorted((name for name in costs if name not in alone), key=lambda name: -costs[name].seconds)
    total = sum(costs[name].seconds for name in light)
    count = max(
        min(workers, math.ceil(total / _SHORTEST)), workers * math.ceil(total / _LONGEST / workers) * (total > _LONGEST)
    )
    batches: list[list[str]] = [[] for _ in range(min(count, len(light)))]
    loads = [0.0] * len(batches)
    for name in light:
        lightest = loads.index(min(loads))
        batches[lightest].append(name)
        loads[lightest] += costs[name].seconds
    return [[name] for name in costs if name in alone] + batches


def megabytes(memory: float) -> int:
    return math.ceil(_INTERPRETER_MB + 1.3 * memory / 1e6)
