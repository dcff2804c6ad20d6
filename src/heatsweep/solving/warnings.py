"""Why a case may be solved badly, known before it starts."""

from collections.abc import Callable

import numpy as np

from heatsweep.methods.catalogue import method_of
from heatsweep.methods.method import TransientMethod
from heatsweep.methods.stepping.schedule import asked_step, longest_step
from heatsweep.model.balance import Model
from heatsweep.model.checks.data import laws_of_temperature
from heatsweep.model.checks.gaps import gap_warnings
from heatsweep.model.features.corners import touches_at_a_corner
from heatsweep.model.features.features import Features
from heatsweep.model.features.peaks import data_of
from heatsweep.model.phase import starts_at_melting_point, starts_liquid
from heatsweep.study.case import Case
from heatsweep.study.values.breakpoints import Breakpoints

_NOTICEABLE_SHORTENING = 1e-3  # of a step: less does not show in the digits of the message


def early_warnings(model: Model, case: Case, features: Callable[[], Features]) -> list[str]:
    """`features` is called only if the data vary with position."""
    found = [*method_of(case).warnings(model, case), *_shortened_step(model, case), *gap_warnings(case.problem)]
    if case.mesh.accuracy is None and data_of(model) and (peak := features().narrow_peak(case.mesh)):
        place = ", ".join(f"{axis} = {peak.point[axis]:.6g}" for axis in case.problem.axes if axis in peak.point)
        found.append(
            f"the {peak.name} has a peak at {place} that is narrower than the grid's spacing, so its effect will be "
            "wrong. Set `grid: graded`, or leave the resolution out"
        )
    if touches_at_a_corner(model):
        found.append(
            "two parts of the body touch only at a corner. They share nodes there, and so pass heat that a true point "
            "contact would not. Overlap them, or leave a gap"
        )
    if model.loads.varies_with_temperature and (jumps := _jumps(laws_of_temperature(model))):
        found.append(
            f"a load jumps at T = {jumps[0]:g}. If the body comes to rest there, as under a thermostat, the solve will "
            "crawl or fail. Spread the jump over a degree or so, as a table does"
        )
    if model.problem.melts and not case.problem.initial_phase and starts_at_melting_point(model) is not None:
        phase = "liquid, since it is being cooled" if starts_liquid(model) else "solid"
        found.append(f"what starts at its melting point is taken to be {phase}. Set `initial_phase` to choose")
    return found


def _shortened_step(model: Model, case: Case) -> list[str]:
    """The run is cut at each saved time, so a typed step that does not fit between two is not the one taken."""
    method = method_of(case)
    typed = asked_step(model, case, method.time_order)
    if not typed or not isinstance(method, TransientMethod) or case.mesh.accuracy is not None:
        return []
    segments = method.schedule(model, case)
    stops = np.union1d(model.timeline.saves, [0.0, model.timeline.end])
    between_saves = np.diff(stops) / np.ceil(np.diff(stops) / typed * (1 - 1e-9))
    longest = longest_step(segments)
    if not segments or min(between_saves.min(), longest) > typed * (1 - _NOTICEABLE_SHORTENING):
        return []
    shortest, unit = min(between_saves.min(), longest), model.units.time
    taken = " to ".join(dict.fromkeys(f"{step:.4g}" for step in (shortest, longest)))
    cause = "the saved times and the end" if between_saves.min() <= longest else "the rows and jumps of the data"
    return [
        f"the step of {typed:.4g} {unit} is shortened to fit {cause}, and steps of {taken} {unit} are taken. "
        "To keep it, put those on whole numbers of steps"
    ]


def _jumps(laws: Breakpoints) -> list[float]:
    """Without cusps, such as that of natural convection at the ambient temperature."""
    return [
        float(at)
        for at in laws.jumps
        if any(np.ptp(one.function(at + np.array([-1e-9, 1e-9]))) > 0.01 * one.range for one in laws.signals)
    ]
