"""The whole of `heatsweep.solve`: assembly, solving, heat flux, heat flows and the dataset."""

import sys
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import heatsweep
from benchmarks.sides import best_of, report, task
from heatsweep.results.datasets.casefile import FileSink
from heatsweep.solving.entry import solve_into
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.validation import validate


def _forget_meshes() -> None:
    """Empty the caches of meshes, so that each timed run makes its own, as the peer's does."""
    for name, module in sys.modules.items():
        if name.startswith("heatsweep.mesh."):
            for cached in vars(module).values():
                if hasattr(cached, "cache_clear"):
                    cached.cache_clear()


def main(study: str, to_file: bool = False, trace: bool = False, runs: int = 5, flow: str = "") -> None:
    """With `flow`, the name of a side: the study is loaded within the time, and that heat flow is the answer."""
    validated = validate(Path(study))
    [case] = validated.study.cases
    cost = validated.costs[case.name]
    extra = {"estimated_seconds": cost.seconds, "estimated_memory": cost.memory}
    # A first solve loads the kernels, on a grid that is small but takes the same ones.
    intervals, spans = 96 if len(case.mesh_spec.spacing) < 3 else 32, case.problem.domain.values()
    coarse = tuple(
        max(own, (high - low) / intervals) for own, (low, high) in zip(case.mesh_spec.spacing, spans, strict=True)
    )
    heatsweep.solve(replace(case, mesh_spec=replace(case.mesh_spec, spacing=coarse)))
    if flow:

        def from_nothing() -> Callable[[], Any]:
            _forget_meshes()
            return lambda: heatsweep.solve(heatsweep.load_study(study).cases[0])

        seconds, result = best_of(from_nothing, runs)
        return report(seconds, result.heat_flow[list(result.boundary_name).index(flow)], **extra)

    def store() -> None:
        with FileSink(Path(study).with_suffix(".nc")) as sink:
            solve_into(case, sink, RunOptions())

    seconds, result = best_of(lambda: store if to_file else lambda: heatsweep.solve(case), runs)
    if to_file:
        Path(study).with_suffix(".nc").unlink()
        return report(seconds, 0, **extra)
    field = result.u.values[-1] if "t" in result.dims else result.u.values
    extra["steps"] = result.attrs.get("steps", 0)
    extra["imbalance"] = result.energy_imbalance
    if trace:
        tracemalloc.start()
        heatsweep.solve(case)
        extra["fields"] = tracemalloc.get_traced_memory()[1] / field.nbytes
    return report(seconds, field, **extra)


main(**task())
