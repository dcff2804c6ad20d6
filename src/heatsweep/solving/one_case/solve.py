"""Solves a case whose parameters are all known, on its grid or to its accuracy, and reads its values if asked."""

from functools import partial
from typing import Any

from heatsweep.accuracy.quantities.post_processor import PostProcessor, Quantities
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.layout import Layout, Sink
from heatsweep.solving.one_case.accuracy import refine
from heatsweep.solving.one_case.monitor import Monitor
from heatsweep.solving.one_case.recorder import Observer
from heatsweep.solving.one_case.run import RunOptions, run


def solve_case(case: Case, sink: Sink, options: RunOptions) -> Layout:
    """Returns what the sink is still to be given."""
    if case.mesh_spec.accuracy is None:
        return _on_grid(case, sink, options)
    return solve_and_read(case, sink, options)[0]


def solve_and_read(case: Case, sink: Sink, options: RunOptions) -> tuple[Layout, Quantities]:
    measure = partial(_measured_on_grid, options=options)
    return measure(case, sink) if case.mesh_spec.accuracy is None else refine(case, sink, measure)


def _on_grid(case: Case, sink: Sink, options: RunOptions, observe: Observer | None = None) -> Layout:
    return run(case, sink, options, Monitor if watched(case.answers) else None, observe)


def _measured_on_grid(case: Case, sink: Sink, options: RunOptions) -> tuple[Layout, Quantities]:
    post_processor = PostProcessor(case, case.mesh_spec)
    rest = _on_grid(case, sink, options, post_processor.add_frame)
    small: dict[str, Any] = {name: variable.data for name, variable in rest.variables.items()}
    return rest, post_processor.quantities(small, rest.attrs)
