"""The whole of `heatsweep.solve`: assembly, solving, heat flux, heat flows and the dataset."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import heatsweep
from benchmarks.sides import best_of, report, task
from heatsweep.solving.entry import solve_into
from heatsweep.solving.run import RunOptions
from heatsweep.solving.validation import validate
from heatsweep.store.casefile import FileSink


def main(study: str, to_file: bool = False, trace: bool = False, runs: int = 5) -> None:
    validated = validate(Path(study))
    [case] = validated.study.cases
    cost = validated.costs[case.name]
    extra = {"estimated_seconds": cost.seconds, "estimated_memory": cost.memory}
    heatsweep.solve(replace(case, mesh=replace(case.mesh, spacing=tuple(max(s, 1 / 32) for s in case.mesh.spacing))))

    def store() -> None:
        with FileSink(Path(study).with_suffix(".nc")) as sink:
            solve_into(case, sink, RunOptions())

    seconds, result = best_of(lambda: store if to_file else lambda: heatsweep.solve(case), runs)
    if to_file:
        Path(study).with_suffix(".nc").unlink()
        return report(seconds, 0, **extra)
    field = result.u.values[-1] if "t" in result.dims else result.u.values
    extra["imbalance"] = result.energy_imbalance
    if trace:
        tracemalloc.start()
        heatsweep.solve(case)
        extra["fields"] = tracemalloc.get_traced_memory()[1] / field.nbytes
    return report(seconds, field, **extra)


main(**task())
