"""Forward Euler: first order in time, and stable only below a largest step."""

import numpy as np

from heatsweep.kernels.conduction import march
from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.compiled.explicit import stage_seconds
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.compiled.programs import can_translate
from heatsweep.solvers.interface.explicit import ExplicitMethod
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import FixedStepper, State, Stepper, python_step_seconds
from heatsweep.solvers.stepping.explicit_uniform import Uniform
from heatsweep.solvers.stepping.forward import CompiledSteps, GeneralSteps
from heatsweep.solvers.stepping.squaring import SquaredSteps
from heatsweep.system.rates import Rates
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

_SECONDS_PER_STEP = 5e-8  # in the plain kernels
_SECONDS_PER_UNIFORM_UPDATE = 3e-10  # there too, for each node and axis
_SMALL_GRID = 2_000  # nodes, on which the general kernel would not repay its compiling
_BYTES_PER_NODE = 100  # to pack a system


class ForwardEuler(ExplicitMethod):
    """H' − H = dt·rate, where H is the enthalpy and a prime marks the end of the step."""

    name = "explicit"
    aliases = ("ftcs", "forward-euler")
    time_order = 1

    def stepper(self, system: System, case: Case, threads: int) -> Stepper:
        if SquaredSteps.applies_to(system, case.solver):
            return SquaredSteps(system, case.solver, theta=0.0)
        if _is_plain(SystemSize(system)):
            return PlainSteps(system, case.solver, threads)
        packed = Packed.of(system)
        if packed:
            return CompiledSteps(packed, case.solver, threads)
        return GeneralSteps(system, case.solver)

    def work(self, size: SystemSize, case: Case) -> Work:
        steps = self.step_count(size, case)
        nodes = size.nodes
        if _is_plain(size):
            each = _SECONDS_PER_STEP + _SECONDS_PER_UNIFORM_UPDATE * max(size.system.grid.ndim, 2) * nodes
            return Work(steps * each, steps=steps, is_threaded=True)
        if can_translate(size.system):
            return Work(steps * stage_seconds(size), _BYTES_PER_NODE * nodes, steps, is_threaded=True)
        return Work(steps * 2 * python_step_seconds(size), steps=steps)


def _is_plain(size: SystemSize) -> bool:
    """Tell whether the system is linear with constant data, and is a rod, a small grid or a uniform body."""
    system = size.system
    if not (system.is_linear and system.is_tensor) or system.timeline.varies:
        return False
    is_small = system.grid.ndim == 1 or size.nodes < _SMALL_GRID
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
