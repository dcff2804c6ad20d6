"""Why a method cannot solve a case, or will solve it badly, known before it starts."""

import numpy as np

from heatsweep.methods.catalogue import method_for
from heatsweep.methods.stepping.schedule import asked_step, schedule, steps_per_cycle
from heatsweep.model.balance import Model
from heatsweep.model.phase import starts_at_melting_point, starts_liquid
from heatsweep.model.resolving import touches_at_a_corner, unresolved
from heatsweep.model.stability import explicit_limit, fourier_time, longest_adi_step
from heatsweep.study.case import Case

_MOST_FOR_ELIMINATION = {1: np.inf, 2: 5_000_000, 3: 300_000}
_STEPS_TO_FOLLOW_A_CYCLE = 6
_SLACK = 1 + 1e-9


def _step(model: Model, case: Case) -> float | None:
    """The study's own step, where the saved times leave room for it."""
    step = None if case.problem.saves is None or case.method == "auto" else asked_step(model, case)
    return step and min(step, float(np.diff(case.problem.saves or (), prepend=0.0).max()))


def _floored(number: float) -> str:
    """Four digits, rounded down, so that the number can be typed in as it stands."""
    unit = 10.0 ** (np.floor(np.log10(number)) - 3)
    return f"{np.floor(number / unit * (1 + 1e-10)) * unit:.4g}"


def obstacle(model: Model, case: Case) -> str | None:
    method, unit = case.method, model.units.time
    if not model.is_linear and not method_for(method, case.problem.saves is not None).is_for_nonlinear:
        others = "auto or direct" if case.problem.saves is None else "auto, implicit, crank-nicolson or explicit"
        cause = "radiation" if model.radiates else "melting or a property that varies with temperature"
        return f"{method} solves linear problems only, and {cause} makes this one nonlinear. Use {others}"
    if method == "direct" and model.grid.size > _MOST_FOR_ELIMINATION[model.grid.ndim] and min(model.shape) > 8:
        return f"elimination on {model.grid.size:,} nodes in {model.grid.ndim}D needs too much memory. Use auto"
    step = _step(model, case)
    if (
        method == "explicit"
        and step
        and not case.solver.allow_unstable
        and step > (limit := explicit_limit(model)) * _SLACK
    ):
        fourier = fourier_time(model)
        return (
            f"unstable: the step {step:.4g} {unit} has Fourier number {step / fourier:.3g}, and the largest stable "
            f"step is {_floored(limit)} {unit} (Fourier number {limit / fourier:.3g}). Shorten time.step, leave it "
            "out, or set solver.allow_unstable to watch it fail"
        )
    if method == "adi" and step and step > (limit := longest_adi_step(model)) * _SLACK:
        return (
            "in 3D, ADI can be unstable at long steps unless the body is one material and each side has one "
            f"condition. Use a step of at most {_floored(limit)} {unit}, leave it out, or use auto"
        )
    return None


def _oscillation(model: Model, case: Case) -> str | None:
    # Past these shares of the explicit limit, the finest wiggle on the grid changes sign at every step.
    share = {"explicit": 0.5, "crank-nicolson": 2, "adi": 2 * model.grid.ndim}.get(case.method)
    if not share or not (step := _step(model, case)):
        return None
    limit = explicit_limit(model) * _SLACK
    if step <= share * limit or (case.method == "explicit" and step > limit):
        return None
    splitting = ", and splitting the axes adds an error at corners" * (case.method == "adi")
    return (
        f"the step (Fourier number {step / fourier_time(model):.3g}) is stable, but temperatures will oscillate after "
        f"a sudden change{splitting}. A step of {_floored(share * limit)} {model.units.time} avoids that"
    )


def cautions(model: Model, case: Case) -> list[str]:
    found = [said] if (said := _oscillation(model, case)) else []
    if _step(model, case) and steps_per_cycle(model, schedule(model, case)) < _STEPS_TO_FOLLOW_A_CYCLE:
        found.append("the step is too long to follow the cycles of the data. Shorten time.step, or leave it out")
    if case.mesh.accuracy is None and (peak := unresolved(model)):
        found.append(peak)
    if touches_at_a_corner(model):
        found.append(
            "two parts of the body touch only at a corner. They share nodes there, and so pass heat that a true point "
            "contact would not. Overlap them, or leave a gap"
        )
    if model.laws and not case.problem.initial_phase and starts_at_melting_point(model) is not None:
        phase = "liquid, since it is being cooled" if starts_liquid(model) else "solid"
        found.append(f"what starts at its melting point is taken to be {phase}. Set `initial_phase` to choose")
    return found
