"""The checks that planning leaves to the solve, for a case that it has not tried on its own grid."""

from heatsweep.accuracy.scales.features import Features
from heatsweep.errors import Skipped, SolveError
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.solvers.catalogue import reason_to_skip
from heatsweep.solving.planning.cost import cost_of
from heatsweep.solving.planning.warnings import early_warnings
from heatsweep.system.checks.soundness import refusals
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System


def check_deferred(system: System, case: Case) -> list[str]:
    """Check a case on its grid as planning would have, and return the warnings.

    Raises SolveError if planning would have refused the study, and Skipped if it would have skipped the case.
    """
    if found := refusals(system, case.exact, case.solver.guess):
        raise SolveError("; ".join(f"{'.'.join(map(str, refusal.at))}: {refusal}" for refusal in found))
    if reason := reason_to_skip(system, case):
        raise Skipped(reason)
    if excess := case.limits.excess("steps", cost_of(SystemSize(system), case).steps, "steps"):
        raise SolveError(excess)
    return early_warnings(system, case, lambda: Features(case.problem, is_followed=bool(watched(case.answers))))
