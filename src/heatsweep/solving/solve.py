"""Solves a case whose parameters are all known, on its grid or to its accuracy, and reads its values if asked."""

from functools import partial
from typing import Any

from heatsweep.analysis.readings import Gauge, Readings
from heatsweep.solving.accuracy import refine
from heatsweep.solving.monitor import Monitor
from heatsweep.solving.recorder import Observer
from heatsweep.solving.run import RunOptions, run
from heatsweep.store.layout import Layout, Sink
from heatsweep.study.answers import watched
from heatsweep.study.case import Case


def solve_case(case: Case, sink: Sink, options: RunOptions) -> Layout:
    """Returns what the sink is still to be given."""
    if case.mesh.accuracy is None:
        return _on_grid(case, sink, options)
    return solve_and_read(case, sink, options)[0]


def solve_and_read(case: Case, sink: Sink, options: RunOptions) -> tuple[Layout, Readings]:
    measure = partial(_measured_on_grid, options=options)
    return measure(case, sink) if case.mesh.accuracy is None else refine(case, sink, measure)


def _on_grid(case: Case, sink: Sink, options: RunOptions, observe: Observer | None = None) -> Layout:
    return run(case, sink, options, Monitor if watched(case.answers) else None, observe)


def _measured_on_grid(case: Case, sink: Sink, options: RunOptions) -> tuple[Layout, Readings]:
    gauge = Gauge(case, case.mesh)
    rest = _on_grid(case, sink, options, gauge.add_frame)
    small: dict[str, Any] = {name: variable.data for name, variable in rest.variables.items()}
    return rest, gauge.readings(small, rest.attrs)
