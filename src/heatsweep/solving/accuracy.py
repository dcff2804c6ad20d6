"""Halves the spacing, and the step with it, until every station's estimated error is small enough."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from heatsweep.analysis.levels import Level, judge
from heatsweep.analysis.richardson import round_off
from heatsweep.analysis.stations import Probe
from heatsweep.errors import SolveError
from heatsweep.methods.catalogue import method_of, reason_to_skip
from heatsweep.methods.stepping.state import TOLERANCE
from heatsweep.model.balance import Model
from heatsweep.model.checks.resolving import unresolved
from heatsweep.model.checks.soundness import refusals
from heatsweep.model.geometry.grid import divide, node_count
from heatsweep.solving.cost import estimate
from heatsweep.solving.run import RunOptions, run
from heatsweep.store.layout import Layout, Sink
from heatsweep.store.provenance import case_json
from heatsweep.study.case import Case, adapter


class _Watching:
    """Passes a dataset on, and notes its station temperatures."""

    def __init__(self, case: Case, sink: Sink) -> None:
        self.case = case
        self.sink = sink
        self.reuse, self.finish = sink.reuse, sink.finish

    def begin(self, layout: Layout) -> None:
        nodes: dict[str, Any] = {axis: layout.variables[axis].data for axis in self.case.problem.axes}
        self.probe = Probe(self.case.problem, nodes, self.case.stations)
        self.rows: list[np.ndarray] = []
        layout.attrs["case"] = case_json(self.case)
        self.sink.begin(layout)

    def put(self, name: str, frame: int | None, fill: Callable[[np.ndarray], Any]) -> None:
        def fill_and_watch(out: np.ndarray) -> None:
            fill(out)
            self.rows.append(self.probe(out[None])[0])

        self.sink.put(name, frame, fill_and_watch if name == "u" else fill)


def refine(case: Case, sink: Sink, options: RunOptions) -> Layout:
    """As `run`, which it calls for each grid."""
    wanted, names = case.mesh.accuracy, list(case.stations)
    assert wanted is not None
    watcher = _Watching(case, sink)
    levels: list[Level] = []
    seconds, reached, hope = 0.0, "no estimate, which needs three grids", 0
    for doublings in count():
        finer = _level(case, doublings)
        if barrier := _barrier(finer, hope):
            last = f"{levels[-1].intervals} intervals" if levels else "no grid"
            raise SolveError(
                f"could not reach the accuracy {wanted:g}: got as far as {last}, with {reached}. {barrier}"
            )
        rest = run(finer, watcher, options)
        seconds += rest.attrs["solve_seconds"]
        counts = [sum(n for *_, n in stretches) for stretches in divide(case.problem, finer.mesh).values()]
        size = max(abs(rest.attrs["coldest"]), abs(rest.attrs["hottest"]))
        stations = dict(zip(names, np.transpose(watcher.rows).tolist(), strict=True))
        levels.append(
            Level("x".join(map(str, counts)), stations, round_off(size, max(counts)), rest.attrs["solver_error"])
        )
        if peak := unresolved(Model(case.problem, finer.mesh)):
            levels, reached = levels[-1:], f"no estimate: {peak}"
        if len(levels) < 3:
            continue
        result, errors = judge(levels, names, case.problem.melts)
        row, column = np.unravel_index(errors.argmax(), errors.shape)
        # Three grids can agree by chance, so anything short of a clear order waits for a fourth.
        if errors.max() < wanted and (len(levels) > 3 or (abs(result.order - 2) < 0.2).all()):
            break
        when = f", t = {case.problem.saves[row]:g}" if case.problem.saves else ""
        reached = f"an estimated error of {errors.max():.2g} at station {names[column]}{when}"
        is_clear = len(levels) > 4 and abs(result.order[row, column] - 2) < 0.2
        hope = max(0, math.floor(math.log(errors.max() / wanted, 4)) - 1) if is_clear else 0
    rest.attrs |= {
        "solve_seconds": seconds,
        "doublings": doublings,
        "levels": adapter(list[Level]).dump_json(levels).decode(),
    }
    return rest


def _level(case: Case, doublings: int) -> Case:
    """The solver's own error must shrink along with the grid's."""
    assert case.mesh.accuracy is not None
    adapts = method_of(case).is_transient and method_of(case).time_order is None
    tolerance = min(case.solver.tolerance or (np.inf if adapts else TOLERANCE), case.mesh.accuracy / 50)
    solver = replace(case.solver, tolerance=tolerance, stop_change=None)
    return replace(case, mesh=replace(case.mesh, doublings=doublings), solver=solver)


def _barrier(case: Case, further: int) -> str | None:
    """Why this grid, or the one `further` halvings on that will be needed at the least, is out of reach."""
    limits, needed = case.limits, replace(case.mesh, doublings=case.mesh.doublings + further)
    if excess := limits.excess("nodes", node_count(case.problem, needed), "nodes"):
        return f"A grid of {excess}"
    model = Model(case.problem, case.mesh)
    if found := refusals(model, None, case.solver.guess):
        return f"On the next grid {found[0]}"
    if reason := reason_to_skip(model, case):
        return f"On the next grid {reason}"
    cost, growth = estimate(model, case), 2 ** (further * model.grid.ndim)
    excess = (
        limits.excess("accuracy_seconds", cost.seconds * growth, "seconds")
        or limits.excess("steps", cost.steps, "steps")
        or limits.excess("output_gb", cost.disk * growth / 1e9, "GB")
    )
    return excess and f"A further grid's estimated {excess}"
