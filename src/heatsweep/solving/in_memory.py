"""Solves a study's cases without writing a file. The numbers come by the same calls as those of a run."""

from heatsweep.accuracy.outcome import Outcome, read_outcome
from heatsweep.accuracy.solved_study import SolvedStudy
from heatsweep.errors import Skipped
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.study import Study
from heatsweep.results.datasets.memory import MemorySink
from heatsweep.solving.entry import solve_into
from heatsweep.solving.failures import reason_for
from heatsweep.solving.one_case.options import RunOptions


def solve_outcome(case: Case, options: RunOptions) -> Outcome:
    """Solve a case, and read its values. If it is skipped or fails, the outcome says why."""
    if case.skip:
        return Outcome(case, "skipped", case.skip)
    dataset = MemorySink()
    try:
        solve_into(case, dataset, options)
        return read_outcome(case, dataset)
    except Exception as error:
        return Outcome(case, "skipped" if isinstance(error, Skipped) else "failed", reason_for(error))


def solve_study(study: Study, threads: int) -> SolvedStudy:
    """Solve every case and reference of a study in turn. The outcomes of the cases keep their datasets."""
    outcomes = [solve_outcome(case, RunOptions(threads)) for case in study.cases]
    for case in study.references:
        outcomes.append(solve_outcome(case, RunOptions(threads)))
        outcomes[-1].source = None
    return SolvedStudy.of(study, outcomes)
