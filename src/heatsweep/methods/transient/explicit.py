"""Forward Euler: first order in time, and stable only below a largest step."""

import numpy as np

from heatsweep.kernels.conduction import march
from heatsweep.methods.compiled.explicit import stage_seconds
from heatsweep.methods.compiled.packing import Packed
from heatsweep.methods.compiled.programs import can_translate
from heatsweep.methods.method import SLACK, TransientMethod, Work, floored
from heatsweep.methods.stepping.explicit_uniform import Uniform
from heatsweep.methods.stepping.forward import CompiledSteps, GeneralSteps
from heatsweep.methods.stepping.schedule import Segment
from heatsweep.methods.stepping.state import FixedStepper, State, Stepper, python_step_seconds
from heatsweep.model.balance import Model
from heatsweep.model.rates import Rates
from heatsweep.model.stability import explicit_limit, fourier_time
from heatsweep.study.case import Case, Solver

_SECONDS_PER_STEP, _SECONDS_PER_UNIFORM_UPDATE = 5e-8, 3e-10  # in the plain kernels: for a step, and a node and axis
_SMALL_GRID = 2_000  # nodes, on which the general kernel would not repay its compiling
_LEAST_FOURIER = 1e-3  # of the limit on a fitted grid, for a step to be chosen
_BYTES_PER_NODE = 100  # to pack a model


class ForwardEuler(TransientMethod):
    """H' − H = dt·rate."""

    name = "explicit"
    aliases = ("ftcs", "forward-euler")
    settings = (*TransientMethod.settings, "allow_unstable")
    time_order = 1

    def stepper(self, model: Model, case: Case, threads: int) -> Stepper:
        if _is_plain(model):
            return PlainSteps(model, case.solver, threads)
        packed = Packed.of(model)
        return CompiledSteps(packed, case.solver, threads) if packed else GeneralSteps(model, case.solver)

    def ringing_limits(self, model: Model) -> float:
        return 0.5

    def longest_chosen_step(self, model: Model) -> float:
        return self.ringing_limits(model) * explicit_limit(model)

    def is_unstable(self, model: Model, step: float) -> bool:
        return step > explicit_limit(model) * SLACK

    def reason_to_skip(self, model: Model, case: Case) -> str | None:
        step = self.given_step(model, case)
        if model.conduction.has_negative_links:
            return (
                "beside a shape, a conductivity that differs along the axes leaves no step that is sure to be stable. "
                "Use auto or implicit"
            )
        if (
            not step
            and model.problem.has_shapes
            and (limit := explicit_limit(model)) < _LEAST_FOURIER * fourier_time(model)
        ):
            return (
                f"the small cells beside the shapes need steps below {floored(limit)} {model.units.time}, which is "
                f"Fourier number {limit / fourier_time(model):.2g}. Use auto or implicit, or set time.step all the same"
            )
        if not step or case.solver.allow_unstable or not self.is_unstable(model, step):
            return None
        limit, fourier, unit = explicit_limit(model), fourier_time(model), model.units.time
        return (
            f"unstable: the step {step:.4g} {unit} has Fourier number {step / fourier:.3g}, and the largest stable "
            f"step is {floored(limit)} {unit} (Fourier number {limit / fourier:.3g}). Shorten time.step, leave it "
            "out, or set solver.allow_unstable to watch it fail"
        )

    def work(self, model: Model, case: Case) -> Work:
        steps, nodes = self.step_count(model, case), model.grid.size
        if _is_plain(model):
            each = _SECONDS_PER_STEP + _SECONDS_PER_UNIFORM_UPDATE * max(model.grid.ndim, 2) * nodes
            return Work(steps * each, steps=steps, is_threaded=True)
        if can_translate(model):
            return Work(steps * stage_seconds(model), _BYTES_PER_NODE * nodes, steps, is_threaded=True)
        return Work(steps * 2 * python_step_seconds(model), steps=steps)


def _is_plain(model: Model) -> bool:
    """Whether it is linear with constant data, and a rod, a small grid or a uniform body."""
    if not (model.is_linear and model.conduction.is_tensor) or model.timeline.varies:
        return False
    return model.grid.ndim == 1 or model.grid.size < _SMALL_GRID or Uniform.gains_of(model) is not None


class PlainSteps(FixedStepper):
    """By the simplest kernels. Each step writes into `spare`, which then changes places with u."""

    runs_many = True
    theta = 0.0
    spare: np.ndarray

    def __init__(self, model: Model, solver: Solver, threads: int) -> None:
        super().__init__(model, solver)
        self.rates = Rates(model)
        self.uniform = Uniform.of(model, threads)
        self.spare = np.empty(model.shape)

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        self._march(state, dt, 1)
        self.model.dirichlet.impose(state.u, end)

    def run(self, state: State, segment: Segment, count: int) -> int:
        if self.uniform:
            self.spare = self.uniform.run(state, self.spare, segment.step, count)
        else:
            self._march(state, segment.step, count)
        return count

    def _march(self, state: State, dt: float, count: int) -> None:
        surface, (source, made) = self.rates.exchange(0.0), self.rates.source(0.0)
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


METHOD = ForwardEuler()
