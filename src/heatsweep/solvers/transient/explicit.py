"""Forward Euler: first order in time, and stable only below a largest step."""

import numpy as np

from heatsweep.kernels.conduction import march
from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.compiled.explicit import stage_seconds
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.compiled.programs import can_translate
from heatsweep.solvers.interface.method import SLACK, TransientMethod, Work, floored
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import FixedStepper, State, Stepper, python_step_seconds
from heatsweep.solvers.stepping.explicit_uniform import Uniform
from heatsweep.solvers.stepping.forward import CompiledSteps, GeneralSteps
from heatsweep.system.rates import Rates
from heatsweep.system.stability import explicit_limit, fourier_time
from heatsweep.system.system import System

_SECONDS_PER_STEP = 5e-8  # in the plain kernels
_SECONDS_PER_UNIFORM_UPDATE = 3e-10  # there too, for each node and axis
_SMALL_GRID = 2_000  # nodes, on which the general kernel would not repay its compiling
_LEAST_FOURIER = 1e-3  # of the limit on a fitted grid, for a step to be chosen
_BYTES_PER_NODE = 100  # to pack a system


class ForwardEuler(TransientMethod):
    """H' − H = dt·rate, where H is the enthalpy and a prime marks the end of the step."""

    name = "explicit"
    aliases = ("ftcs", "forward-euler")
    settings = (*TransientMethod.settings, "allow_unstable")
    time_order = 1

    def stepper(self, system: System, case: Case, threads: int) -> Stepper:
        if _is_plain(system):
            return PlainSteps(system, case.solver, threads)
        packed = Packed.of(system)
        if packed:
            return CompiledSteps(packed, case.solver, threads)
        return GeneralSteps(system, case.solver)

    def ringing_limits(self, system: System) -> float:
        return 0.5

    def longest_chosen_step(self, system: System) -> float:
        return self.ringing_limits(system) * explicit_limit(system)

    def is_unstable(self, system: System, step: float) -> bool:
        return step > explicit_limit(system) * SLACK

    def reason_to_skip(self, system: System, case: Case) -> str | None:
        step = self.given_step(system, case)
        if system.conduction.has_negative_links:
            return (
                "beside a shape, a conductivity that differs along the axes leaves no step that is sure to be stable. "
                "Use auto or implicit"
            )
        if not step:
            return _reason_to_choose_no_step(system)
        if case.solver.allow_unstable or not self.is_unstable(system, step):
            return None
        limit = explicit_limit(system)
        fourier = fourier_time(system)
        unit = system.units.time
        return (
            f"unstable: the step {step:.4g} {unit} has Fourier number {step / fourier:.3g}, and the largest stable "
            f"step is {floored(limit)} {unit} (Fourier number {limit / fourier:.3g}). Shorten time.step, leave it "
            "out, or set solver.allow_unstable to watch it fail"
        )

    def work(self, system: System, case: Case) -> Work:
        steps = self.step_count(system, case)
        nodes = system.grid.size
        if _is_plain(system):
            each = _SECONDS_PER_STEP + _SECONDS_PER_UNIFORM_UPDATE * max(system.grid.ndim, 2) * nodes
            return Work(steps * each, steps=steps, is_threaded=True)
        if can_translate(system):
            return Work(steps * stage_seconds(system), _BYTES_PER_NODE * nodes, steps, is_threaded=True)
        return Work(steps * 2 * python_step_seconds(system), steps=steps)


def _reason_to_choose_no_step(system: System) -> str | None:
    """Say why a study that sets no step is not given one: a fitted grid's limit can be very short."""
    if not system.problem.has_shapes:
        return None
    limit = explicit_limit(system)
    if limit < _LEAST_FOURIER * fourier_time(system):
        return (
            f"the small cells beside the shapes need steps below {floored(limit)} {system.units.time}, "
            f"which is Fourier number {limit / fourier_time(system):.2g}. "
            "Use auto or implicit, or set time.step all the same"
        )
    return None


def _is_plain(system: System) -> bool:
    """Tell whether the system is linear with constant data, and is a rod, a small grid or a uniform body."""
    if not (system.is_linear and system.conduction.is_tensor) or system.timeline.varies:
        return False
    is_small = system.grid.ndim == 1 or system.grid.size < _SMALL_GRID
    return is_small or Uniform.gains_of(system) is not None


class PlainSteps(FixedStepper):
    """Forward Euler steps of a linear system with constant data, by the simplest kernels.

    Each step writes into `spare`, which then changes places with u.
    """

    runs_many = True
    theta = 0.0
    spare: np.ndarray

    def __init__(self, system: System, solver: SolverSettings, threads: int) -> None:
        super().__init__(system, solver)
        self.rates = Rates(system)
        self.uniform = Uniform.of(system, threads)
        self.spare = np.empty(system.shape)

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        self._march(state, dt, 1)
        self.system.dirichlet.impose(state.u, end)

    def run(self, state: State, segment: Segment, count: int) -> int:
        if self.uniform:
            self.spare = self.uniform.run(state, self.spare, segment.step, count)
        else:
            self._march(state, segment.step, count)
        return count

    def _march(self, state: State, dt: float, count: int) -> None:
        surface = self.rates.exchange(0.0)
        source, made = self.rates.source(0.0)
        probed = march(
            state.u.reshape(-1),
            self.spare.reshape(-1),
            *self.rates.conduction,
            source,
            (surface.nodes, surface.gain, surface.loss),
            self.system.dirichlet.nodes,
            surface.probes,
            surface.weights,
            dt,
            count,
        )
        state.supplied += dt * (probed + count * (surface.offset + made))
        if count % 2:
            state.u, self.spare = self.spare, state.u


METHOD = ForwardEuler()
