"""The one way in to solving a case."""

from heatsweep.errors import SolveError
from heatsweep.solving.run import RunOptions, run
from heatsweep.store.layout import Sink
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
        if case.mesh.accuracy is None:
            sink.finish(run(case, sink, options))
        else:
            from heatsweep.solving.accuracy import refine

            sink.finish(refine(case, sink, options))
    except Refusal as refusal:
        raise SolveError(str(refusal)) from None
