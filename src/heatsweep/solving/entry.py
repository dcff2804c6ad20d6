"""The one way in to solving a case."""

from heatsweep.errors import SolveError
from heatsweep.solving.run import RunOptions, run
from heatsweep.store.layout import Sink
from heatsweep.study.case import Case
from heatsweep.study.errors import Refusal


def solve_into(case: Case, sink: Sink, options: RunOptions) -> None:
    if case.skip:
        raise SolveError(f"{case.name} is skipped: {case.skip}")
    try:
        if case.mesh.accuracy is None:
            sink.finish(run(case, sink, options))
        else:
            from heatsweep.solving.accuracy import refine

            sink.finish(refine(case, sink, options))
    except Refusal as refusal:
        raise SolveError(str(refusal)) from None
