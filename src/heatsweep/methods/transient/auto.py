"""The fastest way to the field on this grid: exact in time where the model allows, and adaptive steps elsewhere."""

import math

import numpy as np

from heatsweep.methods.linear.modes import Modes
from heatsweep.methods.stepping.adaptive import Adaptive
from heatsweep.methods.stepping.schedule import Stretch
from heatsweep.methods.stepping.state import Advance, State
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver


class Exact:
    """Each mode obeys a' = b - λa on its own. Over a stretch Δ in which b is linear, as tables are,

    a(Δ) = a + Δ (b - λa) φ1(λΔ) + Δ (b(Δ) - b) φ2(λΔ),

    and the mean of a is the same with φ2 and φ3.
    """

    def __init__(self, model: Model, modes: Modes) -> None:
        self.model = model
        self.modes = modes
        self.constant_load = None if model.varying else self._load(0.0)

    def _load(self, t: float) -> np.ndarray:
        return self.modes.forward(self.model.load(t) / self.model.capacity.full)

    def __call__(self, state: State, stretch: Stretch) -> None:
        model, modes, length = self.model, self.modes, stretch.end - stretch.start
        load = self._load(stretch.inside(stretch.start)) if self.constant_load is None else self.constant_load
        drive = (load - modes.rates * modes.forward(state.u)) * length
        phi = _phi_functions(modes.rates * length)
        reached, mean = drive * phi[0], drive * phi[1]
        if model.varying:
            ramp = (self._load(stretch.inside(stretch.end)) - load) * length
            reached, mean = reached + ramp * phi[1], mean + ramp * phi[2]
        # The intake is linear in u and the data, so its integral is its value at their means.
        start, middle = state.u[modes.box].copy(), stretch.start + length / 2
        state.u[modes.box] += modes.backward(mean)
        state.intake += length * model.intake(model.hold(state.u, middle), middle)
        state.u[modes.box] = start + modes.backward(reached)
        state.t = stretch.end


def _phi_functions(age: np.ndarray) -> list[np.ndarray]:
    """φ1 = (1 - exp(-z))/z, φ2 = (1 - φ1)/z and φ3 = (1/2 - φ2)/z; by series where those would lose digits."""
    young = age < 0.1
    safe, z = np.where(young, 1.0, age), age[young]
    first = -np.expm1(-safe) / safe
    second = (1 - first) / safe
    third = (0.5 - second) / safe
    third[young] = np.polyval([1 / math.factorial(n) for n in range(12, 2, -1)], -z)
    second[young] = 0.5 - z * third[young]
    first[young] = 1 - z * second[young]
    return [first, second, third]


def stepper(model: Model, solver: Solver, threads: int) -> Advance:
    modes = Modes.of(model) if model.is_piecewise_linear else None
    if modes and modes.relative_error(1 / max(*model.problem.saves or (), 1e-300)) < 1e-8:
        return Exact(model, modes)
    return Adaptive(model, solver)
