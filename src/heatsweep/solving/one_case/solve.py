"""Solves a case whose parameters are all known, on its grid or to its accuracy, and reads its values if asked."""

import numpy as np

from heatsweep.accuracy.quantities.post_processor import PostProcessor, Quantities
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.layout import Layout, Sink
from heatsweep.results.datasets.solution import Solution
from heatsweep.solving.one_case.accuracy import refine
from heatsweep.solving.one_case.correction import SolvedGrid
from heatsweep.solving.one_case.monitor import Monitor
from heatsweep.solving.one_case.run import Follow, RunOptions, run


def solve_case(case: Case, sink: Sink, options: RunOptions) -> Layout:
    """Solve a case, put its fields into `sink`, and return the rest of its dataset."""
    if case.mesh_spec.accuracy is None:
        return run(case, sink, options, _follower(case))
    return solve_and_read(case, sink, options)[0]


def solve_and_read(case: Case, sink: Sink, options: RunOptions) -> tuple[Layout, Quantities]:
    """Solve a case, put its fields into `sink`, and return the rest of its dataset with its quantities of interest."""
    if case.mesh_spec.accuracy is None:
        solved = _measured_on_grid(case, sink, options)
        return solved.rest, solved.quantities
    return refine(case, sink, lambda level, mesh, to: _measured_on_grid(level, to, options, mesh))


def _follower(case: Case) -> Follow | None:
    return Monitor if watched(case.answers) else None


def _measured_on_grid(case: Case, sink: Sink, options: RunOptions, mesh: Mesh | None = None) -> SolvedGrid:
    mesh = mesh or Mesh.of(case.problem, case.mesh_spec)
    post_processor = PostProcessor(case, mesh)
    fields = []

    def observe(name: str, field: np.ndarray) -> None:
        post_processor.add_frame(name, field)
        if name == "u" and case.mesh_spec.accuracy is not None:
            fields.append(field.copy())

    rest = run(case, sink, options, _follower(case), observe, mesh)
    variables = {name: variable.data for name, variable in rest.variables.items()}
    quantities = post_processor.quantities(Solution.of(case, mesh, variables, rest.attrs))
    return SolvedGrid(post_processor.site, rest, quantities, fields)
