"""Why a case may be solved badly, known before it starts."""

from collections.abc import Callable

import numpy as np

from heatsweep.accuracy.scales.corners import touches_at_a_corner
from heatsweep.accuracy.scales.features import Features
from heatsweep.accuracy.scales.peaks import data_of
from heatsweep.accuracy.warnings import OVER_IN_TIME
from heatsweep.mesh.tensor.division import is_followed
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.mesh_spec import DEFAULT_INTERVALS
from heatsweep.problem.values.breakpoints import Breakpoints
from heatsweep.solvers.catalogue import method_of
from heatsweep.solvers.interface.explicit import ExplicitMethod
from heatsweep.solvers.interface.method import TransientMethod
from heatsweep.solvers.interface.schedule import asked_step, longest_step
from heatsweep.solving.planning.near_jumps import stations_at_risk
from heatsweep.system.checks.data import laws_of_temperature
from heatsweep.system.checks.gaps import gap_warnings
from heatsweep.system.phase import starts_at_melting_point, starts_liquid
from heatsweep.system.size import SystemSize
from heatsweep.system.stability import explicit_limit
from heatsweep.system.system import System

_NOTICEABLE_SHORTENING = 1e-3  # of a step: less does not show in the digits of the message
_DIED_AWAY = 1e-3  # of an oscillation's first swing, which is itself less than the sudden change that starts it


def early_warnings(system: System, case: Case, features: Callable[[], Features]) -> list[str]:
    """Return the warnings about a case on its grid. `features` is called only where its scales may matter."""
    found = [*method_of(case).warnings(system, case), *_shortened_step(system, case), *gap_warnings(case.problem)]
    if any("will oscillate" in warning for warning in found) and _oscillation_goes_unseen(system, case):
        found = [f"{warning}. {OVER_IN_TIME}" if "will oscillate" in warning else warning for warning in found]
    may_miss_a_peak = case.mesh_spec.accuracy is None and data_of(system)
    if may_miss_a_peak and (peak := features().narrow_peak(case.mesh_spec)):
        place = ", ".join(f"{axis} = {peak.point[axis]:.6g}" for axis in case.problem.axes if axis in peak.point)
        found.append(
            f"the {peak.name} has a peak at {place} that is narrower than the grid's spacing, so its effect will be "
            "wrong. Set `grid: graded`, or leave the resolution out"
        )
    if case.problem.arrays and case.mesh_spec.accuracy is None:
        found += _averaged_arrays(case, features)
    if case.problem.has_shapes and stations_at_risk(case):
        found += [
            f"station {name} is too near to a jump of the temperature for a node to lie between, so it seems to share "
            "in the jump. Move it further in, if its peak or a time just after the jump matters"
            for name in features().too_near_jumps
        ]
    if touches_at_a_corner(system):
        found.append(
            "two parts of the body touch only at a corner. They share nodes there, and so pass heat that a true point "
            "contact would not. Overlap them, or leave a gap"
        )
    if system.loads.varies_with_temperature and (jumps := _jumps(laws_of_temperature(system))):
        found.append(
            f"a load jumps at T = {jumps[0]:g}. If the body comes to rest there, as under a thermostat, the solve will "
            "crawl or fail. Spread the jump over a degree or so, as a table does"
        )
    if system.problem.melts and not case.problem.initial_phase and starts_at_melting_point(system) is not None:
        phase = "liquid, since it is being cooled" if starts_liquid(system) else "solid"
        found.append(f"what starts at its melting point is taken to be {phase}. Set `initial_phase` to choose")
    return found


def _averaged_arrays(case: Case, features: Callable[[], Features]) -> list[str]:
    """Warn of an array that has too much detail within the grid's cells for the error to be known."""
    problem = case.problem
    if case.mesh_spec.is_default and case.resolution != str(DEFAULT_INTERVALS[len(problem.axes)][-1]):
        return []  # the finest of the default grids speaks for all
    if is_followed(problem, case.mesh_spec) or not (found := features().arrays.too_fine_for(case.mesh_spec)):
        return []
    name, array = found
    length = np.ptp(problem.domain[problem.axes[0]])
    intervals = round(max(length * axis.count / (axis.high - axis.low) for axis in array.axes))
    remedy = f"Resolutions of {intervals}, {2 * intervals} and {4 * intervals} follow its pixels"
    if problem.has_shapes:
        remedy = (
            "Beside shapes only a small array is followed: refine the grid, smooth the array, or draw the shapes in it"
        )
    return [
        f"the grid averages the {name}'s array of {array.size_text}, which varies so much within a cell that its "
        f"results may be far off. {remedy}"
    ]


def _oscillation_goes_unseen(system: System, case: Case) -> bool:
    """Whether an oscillation can arise only at the start, and dies away before any result is read.

    A step of the θ-method multiplies the finest wiggle by (1 − (1 − θ)z)/(1 + θz), where z is twice the step over
    forward Euler's limit. Other methods, and nonlinear problems, are not judged.
    """
    method = method_of(case)
    is_forward_euler = isinstance(method, ExplicitMethod) and method.time_order == 1
    theta = 0.0 if is_forward_euler else getattr(method, "theta", None)
    is_read_throughout = watched(case.answers) or case.search
    if theta is None or is_read_throughout or system.timeline.varies or not system.is_linear:
        return False
    assert isinstance(method, TransientMethod)
    step = method.given_step(system, case)
    assert step
    z = 2 * step / explicit_limit(system)
    first_save = min((t for t in system.timeline.saves if t > 0), default=0.0)
    return bool(abs((1 - (1 - theta) * z) / (1 + theta * z)) ** (first_save // step) < _DIED_AWAY)


def _shortened_step(system: System, case: Case) -> list[str]:
    """Warn if a typed step is not the one taken, since the run is cut at each saved time and jump of the data."""
    method = method_of(case)
    typed = asked_step(SystemSize(system), case, method.time_order)
    if not typed or not isinstance(method, TransientMethod) or case.mesh_spec.accuracy is not None:
        return []
    segments = method.schedule(system, case)
    stops = np.union1d(system.timeline.saves, [0.0, system.timeline.end])
    between_saves = np.diff(stops) / np.ceil(np.diff(stops) / typed * (1 - 1e-9))
    longest = longest_step(segments)
    shortest = min(between_saves.min(), longest)
    noticeable = typed * (1 - _NOTICEABLE_SHORTENING)
    if not segments or shortest > noticeable:
        return []
    unit = system.units.time
    taken = " to ".join(dict.fromkeys(f"{step:.4g}" for step in (shortest, longest)))
    cause = "the saved times and the end" if between_saves.min() < noticeable else "the rows and jumps of the data"
    return [
        f"the step of {typed:.4g} {unit} is shortened to fit {cause}, and steps of {taken} {unit} are taken. "
        "To keep it, put those on whole numbers of steps"
    ]


def _jumps(laws: Breakpoints) -> list[float]:
    """Return the temperatures at which a load jumps. A cusp, as of natural convection at the ambient, is no jump."""
    jumps = []
    for at in laws.jumps:
        either_side = at + np.array([-1e-9, 1e-9])
        if any(np.ptp(law.function(either_side)) > 0.01 * law.range for law in laws.signals):
            jumps.append(float(at))
    return jumps
