"""Forward Euler: first order in time, and stable only below a largest step."""

import math

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.kernels.conduction import march
from heatsweep.methods.method import SLACK, TransientMethod, Work, floored
from heatsweep.methods.stepping.explicit_uniform import Uniform
from heatsweep.methods.stepping.state import FixedStepper, State, Stepper, python_step_seconds
from heatsweep.model.balance import Model
from heatsweep.model.checks.physical import PhysicalCheck
from heatsweep.model.energy import supply_rate
from heatsweep.model.enthalpy import Enthalpy
from heatsweep.model.rates import Rates, separate
from heatsweep.model.stability import explicit_limit, fourier_time, limit_at
from heatsweep.study.case import Case, Solver

_MOST_PIECES = 1e4  # that a chosen step is cut into, once the temperatures have lowered its limit
# In the kernels: for a step, for a node and axis of a uniform body, and for a node of any other.
_SECONDS_PER_STEP, _SECONDS_PER_UNIFORM_UPDATE, _SECONDS_PER_UPDATE = 5e-8, 3e-10, 2.5e-9


class ForwardEuler(TransientMethod):
    """H' − H = dt·rate."""

    name = "explicit"
    aliases = ("ftcs", "forward-euler")
    settings = (*TransientMethod.settings, "allow_unstable")
    time_order = 1

    def stepper(self, model: Model, solver: Solver, threads: int) -> Stepper:
        if model.is_linear and model.conduction.is_tensor:
            return CompiledSteps(model, solver, threads)
        return GeneralSteps(model, solver)

    def ringing_limits(self, model: Model) -> float:
        return 0.5

    def longest_chosen_step(self, model: Model) -> float:
        return self.ringing_limits(model) * explicit_limit(model)

    def is_unstable(self, model: Model, step: float) -> bool:
        return step > explicit_limit(model) * SLACK

    def reason_to_skip(self, model: Model, case: Case) -> str | None:
        step = self.given_step(model, case)
        if not step or case.solver.allow_unstable or not self.is_unstable(model, step):
            return None
        limit, fourier, unit = explicit_limit(model), fourier_time(model), model.units.time
        return (
            f"unstable: the step {step:.4g} {unit} has Fourier number {step / fourier:.3g}, and the largest stable "
            f"step is {floored(limit)} {unit} (Fourier number {limit / fourier:.3g}). Shorten time.step, leave it "
            "out, or set solver.allow_unstable to watch it fail"
        )

    def work(self, model: Model, case: Case) -> Work:
        steps, is_separable = self.step_count(model, case), separate(model) is not None
        stays_in_kernel = model.is_linear and not model.timeline.varies
        per_node = _SECONDS_PER_UPDATE
        if is_separable and stays_in_kernel:
            per_node = _SECONDS_PER_UNIFORM_UPDATE * model.grid.ndim
        each = _SECONDS_PER_STEP + per_node * model.grid.size
        if not stays_in_kernel:
            each += 2 * python_step_seconds(model)
        return Work(steps * each, steps=steps, is_threaded=is_separable)


class CompiledSteps(FixedStepper):
    """Of a linear model on a tensor grid. Each step writes into `spare`, which then changes places with u."""

    runs_many = True
    theta = 0.0
    spare: np.ndarray

    def __init__(self, model: Model, solver: Solver, threads: int) -> None:
        super().__init__(model, solver)
        self.rates = Rates(model)
        self.uniform = Uniform.of(model, threads)
        self.spare = np.empty(model.shape)

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        self._march(state, start, dt, 1)
        self.model.dirichlet.impose(state.u, end)

    def run(self, state: State, dt: float, count: int) -> None:
        if self.uniform:
            self.spare = self.uniform.run(state, self.spare, dt, count)
        else:
            self._march(state, 0.0, dt, count)

    def _march(self, state: State, t: float, dt: float, count: int) -> None:
        surface, (source, made) = self.rates.exchange(t), self.rates.source(t)
        lists = (
            (surface.nodes, surface.gain, surface.loss),
            self.model.dirichlet.nodes,
            surface.probes,
            surface.weights,
        )
        taken = march(state.u.reshape(-1), self.spare.reshape(-1), *self.rates.conduction, source, *lists, dt, count)
        state.supplied += dt * (taken + count * (surface.offset + made))
        if count % 2:
            state.u, self.spare = self.spare, state.u


class GeneralSteps(FixedStepper):
    """Of any model. The limit moves with the temperatures, so it is checked at every step."""

    theta = 0.0

    def __init__(self, model: Model, solver: Solver) -> None:
        super().__init__(model, solver)
        self.enthalpy = Enthalpy(model)
        self.check = PhysicalCheck(model)

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        model = self.model
        if not self.solver.allow_unstable:
            limit = limit_at(model, state.u, model.loads.conductance(state.u, start))
            if dt > limit * SLACK:
                self._step_in_pieces(state, start, end, dt, limit)
                return
        state.supplied += dt * supply_rate(model, state.u, start)
        enthalpy = self.enthalpy.of(state.u, 0.0) if state.enthalpy is None else state.enthalpy
        enthalpy = enthalpy + dt * model.net_heat_rate(state.u, start) * model.free
        state.u = model.dirichlet.impose(self.enthalpy.invert(enthalpy)[0], end)
        state.enthalpy = None if model.is_linear else enthalpy
        self.check(state.u, end)

    def _step_in_pieces(self, state: State, start: float, end: float, dt: float, limit: float) -> None:
        if self.solver.step or self.solver.fourier or dt > _MOST_PIECES * limit:
            raise SolveError(
                f"the explicit step {dt:.4g} became unstable at t = {start:g}, where the temperatures allow at "
                f"most {limit:.4g}. Shorten time.step, leave it out, or use auto"
            )
        pieces = math.ceil(2 * dt / limit)
        times = np.linspace(start, end, pieces + 1)
        for piece in range(pieces):
            self.step(state, times[piece], times[piece + 1], dt / pieces)
        state.steps += pieces - 1


METHOD = ForwardEuler()
