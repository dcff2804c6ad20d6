"""The one way in to solving a case."""

from functools import partial

from heatsweep.errors import SolveError
from heatsweep.solving.accuracy import refine
from heatsweep.solving.monitor import Monitor
from heatsweep.solving.recorder import Observer
from heatsweep.solving.run import RunOptions, run
from heatsweep.store.layout import Layout, Sink
from heatsweep.study.answers import watched
from heatsweep.study.case import Case
from heatsweep.study.errors import Refusal


def solve_into(case: Case, sink: Sink, options: RunOptions) -> None:
    if case.skip:
        raise SolveError(f"{case.name} is skipped: {case.skip}")
    if case.resolved_for not in (None, case.stamp):
        raise SolveError(
            f"{case.name}: its parameters, material or resolution were changed after the study was loaded. They only "
            "label a problem that is already worked out. Put the values in the study, and load it again"
        )
    try:
        solve = partial(solve_on_grid, options=options)
        sink.finish(solve(case, sink) if case.mesh.accuracy is None else refine(case, sink, solve))
    except Refusal as refusal:
        raise SolveError(str(refusal)) from None


def solve_on_grid(case: Case, sink: Sink, options: RunOptions, observe: Observer | None = None) -> Layout:
    return run(case, sink, options, Monitor if watched(case.answers) else None, observe)
