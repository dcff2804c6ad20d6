"""Forward Euler: first order in time, and stable only below a largest step."""

import math
from functools import cached_property

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.kernels.conduction import march
from heatsweep.methods.stepping.explicit_uniform import Uniform
from heatsweep.methods.stepping.state import FixedStepper, State
from heatsweep.model.balance import Model
from heatsweep.model.enthalpy import Enthalpy
from heatsweep.model.physical import check_physical
from heatsweep.model.rates import SourceRate, exchange, kernel_conduction
from heatsweep.model.stability import limit_at
from heatsweep.study.case import Solver


class Linear(FixedStepper):
    runs_many = True

    def __init__(self, model: Model, solver: Solver, threads: int) -> None:
        super().__init__(model, solver, threads)
        self.uniform = Uniform.of(model, threads)
        self.source = SourceRate(model)
        self.spare = np.empty(model.shape)

    @cached_property
    def _conduction(self) -> tuple[tuple[int, ...], tuple[np.ndarray, ...], bool]:
        return kernel_conduction(self.model)

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        self._march(state, start, dt, 1)
        self.model.hold(state.u, end)

    def run(self, state: State, dt: float, count: int) -> None:
        if self.uniform:
            self.spare = self.uniform.run(state, self.spare, dt, count)
        else:
            self._march(state, 0.0, dt, count)

    def _march(self, state: State, t: float, dt: float, count: int) -> None:
        model, surface = self.model, exchange(self.model, t)
        source, made = self.source(t)
        lists = ((surface.nodes, surface.gain, surface.loss), model.fixed, surface.probes, surface.weights)
        taken = march(state.u.reshape(-1), self.spare.reshape(-1), *self._conduction, source, *lists, dt, count)
        state.intake += dt * (taken + count * (surface.offset + made))
        if count % 2:
            state.u, self.spare = self.spare, state.u


class Nonlinear(FixedStepper):
    """The limit moves with the temperatures, so it is checked at every step."""

    def __init__(self, model: Model, solver: Solver, threads: int) -> None:
        super().__init__(model, solver, threads)
        self.enthalpy = Enthalpy(model)

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        model = self.model
        limit = np.inf if self.solver.allow_unstable else limit_at(model, state.u, model.film(state.u, start))
        if dt > limit * (1 + 1e-9):
            if self.solver.step or self.solver.fourier or dt > 1e4 * limit:
                raise SolveError(
                    f"the explicit step {dt:.4g} became unstable at t = {start:g}, where the temperatures allow at "
                    f"most {limit:.4g}. Shorten time.step, leave it out, or use auto"
                )
            pieces = math.ceil(2 * dt / limit)
            times = np.linspace(start, end, pieces + 1)
            for piece in range(pieces):
                self.step(state, times[piece], times[piece + 1], dt / pieces)
            state.steps += pieces - 1
            return
        state.intake += dt * model.intake(state.u, start)
        state.heat = state.heat + dt * model.inflow(state.u, start) * model.free
        state.u = model.hold(self.enthalpy.invert(state.heat)[0], end)
        check_physical(model, state.u, end)


def stepper(model: Model, solver: Solver, threads: int) -> FixedStepper:
    return (Linear if model.is_linear else Nonlinear)(model, solver, threads)
