"""Why a case may be solved badly, known before it starts."""

from heatsweep.methods.catalogue import method_of
from heatsweep.model.balance import Model
from heatsweep.model.checks.resolving import touches_at_a_corner, unresolved
from heatsweep.model.phase import starts_at_melting_point, starts_liquid
from heatsweep.study.case import Case


def early_warnings(model: Model, case: Case) -> list[str]:
    found = method_of(case).warnings(model, case)
    if case.mesh.accuracy is None and (peak := unresolved(model)):
        found.append(peak)
    if touches_at_a_corner(model):
        found.append(
            "two parts of the body touch only at a corner. They share nodes there, and so pass heat that a true point "
            "contact would not. Overlap them, or leave a gap"
        )
    if model.problem.melts and not case.problem.initial_phase and starts_at_melting_point(model) is not None:
        phase = "liquid, since it is being cooled" if starts_liquid(model) else "solid"
        found.append(f"what starts at its melting point is taken to be {phase}. Set `initial_phase` to choose")
    return found
