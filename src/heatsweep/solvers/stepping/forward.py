"""Forward Euler's steps: in NumPy for any system, and compiled for nearly any."""

import math

import numpy as np

from heatsweep.kernels.explicit import FASTEST, SUPPLY
from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.compiled.explicit import ExplicitStages, stage_table
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.interface.explicit import MOST_PIECES, ExplicitStepper
from heatsweep.solvers.interface.method import SLACK
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.system.checks.physical import PhysicalCheck
from heatsweep.system.energy import supply_rate
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.system import System


class GeneralSteps(ExplicitStepper):
    """Forward Euler steps in NumPy."""

    theta = 0.0

    def __init__(self, system: System, solver: SolverSettings) -> None:
        super().__init__(system, solver)
        self.enthalpy = Enthalpy(system)
        self.check = PhysicalCheck(system)

    def stable_step(self, state: State, start: float, end: float, dt: float) -> None:
        system = self.system
        state.supplied += dt * supply_rate(system, state.u, start)
        enthalpy = self.enthalpy.of(state.u, 0.0) if state.enthalpy is None else state.enthalpy
        enthalpy = enthalpy + dt * system.net_heat_rate(state.u, start) * system.free
        u, _, _ = self.enthalpy.invert(enthalpy)
        state.u = system.dirichlet.impose(u, end)
        state.enthalpy = None if system.is_linear else enthalpy
        self.check(state.u, end)


class CompiledSteps(GeneralSteps):
    """Forward Euler steps in a kernel, many to a call.

    The kernel's check of the stability limit errs on the safe side. A step that it declines is taken,
    or refused, in NumPy.
    """

    runs_many = True

    def __init__(self, packed: Packed, solver: SolverSettings, threads: int) -> None:
        super().__init__(packed.system, solver)
        self.packed = packed
        self.stages = ExplicitStages(packed, threads)
        self.other = np.empty(packed.system.unknowns.size)  # the kernel steps back and forth between this and u
        system = self.system
        is_switched = bool(system.problem.switches and system.coupled_terms)  # whose limit was found at rest
        self.is_checked = not system.is_linear or system.loads.conductance_varies or is_switched

    def run(self, state: State, segment: Segment, count: int) -> int:
        times = segment.times(state.position, count)
        dt = segment.step
        taken, decay = self._march(state, times, dt)
        if taken:
            return taken
        is_chosen = not (self.solver.step or self.solver.fourier)
        if is_chosen and 1 < decay * dt < MOST_PIECES:
            self._run_in_pieces(state, times, dt, math.ceil(2 * decay * dt))
        else:
            self.step(state, times[0], times[1], dt)
        return 1

    def _run_in_pieces(self, state: State, times: np.ndarray, dt: float, pieces: int) -> None:
        """Take the step from times[0] to times[1] in so many pieces, in the kernel for as long as it accepts them."""
        times = np.linspace(times[0], times[1], pieces + 1)
        taken, _ = self._march(state, times, dt / pieces)
        for piece in range(taken, pieces):
            self.step(state, times[piece], times[piece + 1], dt / pieces)
        state.steps += pieces - 1

    def _march(self, state: State, times: np.ndarray, dt: float) -> tuple[int, float]:
        """Step from the first time towards the last. Returns the steps taken, and the decay rate that stopped it."""
        stages = stage_table(times[:-1], latest=1.0, rate=dt, is_checked=self.is_checked)
        e = state.u.reshape(-1) if state.enthalpy is None else self.packed.unknowns(state)
        most_decay = np.finfo(float).max if self.solver.allow_unstable else SLACK / dt
        taken = self.stages.take(stages, e, self.other, most_decay=most_decay)
        if taken % 2:
            e, self.other = self.other, e
        if taken:
            state.u, state.enthalpy = self.packed.fields(e, times[taken])
            supplies = stages[:taken, SUPPLY].sum() + taken * self.packed.constant_supply
            state.supplied += dt * supplies
            self.check(state.u, times[taken])
        return taken, stages[min(taken, len(stages) - 1), FASTEST]
