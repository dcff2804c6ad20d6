"""The fastest way to the field on this grid: exact in time where the model allows, and adaptive steps elsewhere."""

import numpy as np

from heatsweep.methods.adaptive import Adaptive
from heatsweep.methods.modes import Modes
from heatsweep.methods.schedule import Stretch
from heatsweep.methods.state import Advance, State
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver


class Exact:
    """Under constant data each mode relaxes on its own: a' = a + (b - λa)(1 - exp(-λt))/λ."""

    def __init__(self, model: Model, modes: Modes) -> None:
        self.model = model
        self.modes = modes
        self.load = modes.forward(model.load(0.0) / model.capacity.full)

    def __call__(self, state: State, stretch: Stretch) -> None:
        modes, length = self.modes, stretch.end - stretch.start
        drive = (self.load - modes.rates * modes.forward(state.u)) * length
        reached, mean = _relaxation(modes.rates * length)
        # The intake is linear in u, so its integral is its value at the mean of u over the stretch.
        start = state.u[modes.box].copy()
        state.u[modes.box] += modes.backward(drive * mean)
        state.intake += length * self.model.intake(state.u, 0.0)
        state.u[modes.box] = start + modes.backward(drive * reached)
        state.t = stretch.end


def _relaxation(age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(1 - exp(-z))/z, and its mean from 0 to z weighted as a mode's path is: (1 - that)/z."""
    young = age < 1e-3
    safe = np.where(young, 1.0, age)
    reached = -np.expm1(-safe) / safe
    mean = (1 - reached) / safe
    z = age[young]
    mean[young] = 1 / 2 - z / 6 + z**2 / 24 - z**3 / 120
    reached[young] = 1 - z * mean[young]
    return reached, mean


def stepper(model: Model, solver: Solver, threads: int) -> Advance:
    modes = None if model.varying else Modes.of(model)
    if modes and modes.relative_error(1 / max(*model.problem.saves or (), 1e-300)) < 1e-8:
        return Exact(model, modes)
    return Adaptive(model, solver)
