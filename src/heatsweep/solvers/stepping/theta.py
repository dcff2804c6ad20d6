"""The θ-method: H' − H = dt·(θ·rate' + (1 − θ)·rate).

H is the nodes' enthalpy and `rate` their net heat rate. A prime marks the end of the step.
"""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from heatsweep.kernels.tridiagonal import factorise, march_rod
from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.compiled.implicit import ImplicitSteps, iteration_seconds, matrix_bytes, suits_the_kernel
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.compiled.programs import can_translate
from heatsweep.solvers.interface.method import TransientMethod, Work
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import TOLERANCE, FixedStepper, State, Stepper
from heatsweep.solvers.stepping.squaring import SquaredSteps
from heatsweep.solvers.stepping.stages import (
    MOST_NEWTON_ITERATIONS,
    Diverged,
    LinearStages,
    NonlinearStages,
    stages_for,
    stages_work,
)
from heatsweep.system.checks.physical import PhysicalCheck
from heatsweep.system.energy import supply_rate
from heatsweep.system.rates import Exchange, Rates, conduction_rates
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

_MOST_HALVINGS = 20  # of a step whose nonlinear iteration fails
_FEW_STEPS = 100  # of a linear system with constant data: too few to repay loading the kernel
_SECONDS_PER_ROD_UPDATE = 6e-9
_SECONDS_PER_EXPLICIT_UPDATE = 2.5e-9
_LIKELY_EVALUATIONS = 4  # of the heat rates, in a compiled step


def _is_plain_rod(system: System) -> bool:
    """Tell whether the system is a linear rod with constant data, whose steps can all be taken in one kernel."""
    is_rod = system.is_tensor and system.grid.ndim == 1
    return is_rod and system.is_linear and not system.timeline.varies


class ThetaMethod(TransientMethod):
    """An implicit method with θ from 1/2 to 1. It takes the quickest of the steppers that applies."""

    theta: ClassVar[float]

    def stepper(self, system: System, case: Case, threads: int) -> Stepper:
        if SquaredSteps.applies_to(system, case.solver):
            return SquaredSteps(system, case.solver, self.theta)
        if _is_plain_rod(system):
            return RodSteps(system, case.solver, self.theta, threads)
        size = SystemSize(system)
        is_brief = system.is_linear and not system.timeline.varies and self.step_count(size, case) <= _FEW_STEPS
        packed = Packed.of(system) if suits_the_kernel(size) and not is_brief else None
        if packed:
            return KernelSteps(packed, case.solver, self.theta, threads)
        return ThetaSteps(system, case.solver, self.theta, threads)

    def work(self, size: SystemSize, case: Case) -> Work:
        steps = self.step_count(size, case)
        if _is_plain_rod(size.system):
            return Work(steps * size.nodes * _SECONDS_PER_ROD_UPDATE, steps=steps)
        if suits_the_kernel(size) and can_translate(size.system):
            seconds = steps * _LIKELY_EVALUATIONS * iteration_seconds(size)
            return Work(seconds, matrix_bytes(size), steps)
        return replace(stages_work(size, steps, spans=2), steps=steps)


class ThetaSteps(FixedStepper):
    """Steps of any system, in NumPy. Each is one implicit stage, and is halved if Newton's iteration fails."""

    def __init__(self, system: System, solver: SolverSettings, theta: float, threads: int) -> None:
        super().__init__(system, solver)
        self.threads = threads
        self.theta = theta
        self.check = PhysicalCheck(system)

    @cached_property
    def stages(self) -> LinearStages | NonlinearStages:
        return stages_for(self.system, self.solver, kept=2, threads=self.threads)

    def step(self, state: State, start: float, end: float, dt: float, halvings: int = 0) -> None:
        system, theta = self.system, self.theta
        old = self.stages.start(state)
        target = old.enthalpy
        if theta != 1:
            target = target + (1 - theta) * dt * system.net_heat_rate(old.u, start)
        try:
            new = self.stages.solve(target, theta * dt, end, old)
        except Diverged as failure:
            if halvings == _MOST_HALVINGS:
                self.check.near(state.u, start, 0.01 * max(float(np.ptp(system.known_range)), 1.0))
                raise failure.as_failure(system, start, dt) from None
            middle = (start + end) / 2
            self.step(state, start, middle, dt / 2, halvings + 1)
            self.step(state, middle, end, dt / 2, halvings + 1)
            state.steps += 1
            return
        state.supplied += theta * dt * supply_rate(system, new.u, end)
        if theta != 1:
            state.supplied += (1 - theta) * dt * supply_rate(system, old.u, start)
        self.check(new.u, end)
        state.u = new.u
        state.enthalpy = None if system.is_linear else new.enthalpy
        state.iterations += self.stages.iterations


class KernelSteps(ThetaSteps):
    """Steps of a system whose matrix suits the kernel, many to a call.

    A step that fails there is halved, or refused, in NumPy.
    """

    runs_many = True

    def __init__(self, packed: Packed, solver: SolverSettings, theta: float, threads: int) -> None:
        super().__init__(packed.system, solver, theta, threads)
        self.packed = packed
        tableau = np.array([[0, 0], [1 - theta, theta]], dtype=float)
        self.steps = ImplicitSteps(packed, tableau)

    def step_work(self) -> int:
        return round(_LIKELY_EVALUATIONS * iteration_seconds(SystemSize(self.system)) / _SECONDS_PER_EXPLICIT_UPDATE)

    def run(self, state: State, segment: Segment, count: int) -> int:
        e = self.packed.unknowns(state)
        times = segment.times(state.position, count)
        tolerance = (self.solver.tolerance or TOLERANCE) / 100
        most = self.solver.max_iterations or MOST_NEWTON_ITERATIONS
        pairs = np.column_stack([times[:-1], times[1:]])
        taken, iterations, supplied = self.steps.take(e, pairs, segment.step, tolerance, most)
        if not taken:
            self.step(state, times[0], times[1], segment.step)
            return 1
        state.u, state.enthalpy = self.packed.fields(e, times[taken])
        state.supplied += supplied
        if not self.system.is_linear:
            state.iterations += iterations
        self.check(state.u, times[taken])
        return taken


class RodSteps(ThetaSteps):
    """Steps of a linear rod with constant data, by one tridiagonal factorisation."""

    runs_many = True

    @cached_property
    def _rod(self) -> tuple[np.ndarray, Exchange, float]:
        """The coefficients of du/dt, what the surfaces do, and the heat rate of the sources.

        The coefficients are the four rows of below·(u[i−1] − u[i]) + above·(u[i+1] − u[i]) − loss·u[i]
        + gain, in that order.
        """
        system = self.system
        loads = Rates(system)
        surface = loads.exchange(0.0)
        source, made = loads.source(0.0)
        rates = np.zeros((4, system.grid.size))
        rates[:2] = conduction_rates(system, 0)
        np.add.at(rates[2], surface.nodes, surface.loss)
        np.add.at(rates[3], surface.nodes, surface.gain)
        rates[3, : len(source)] += source
        return rates * system.free, surface, made

    def run(self, state: State, segment: Segment, count: int) -> int:
        dt = segment.step
        rates, surface, made = self._rod
        below, above, loss = (self.theta * dt * rates[:3]).reshape(3, 1, -1, 1)
        factors = (1 + below + above + loss, below, above)
        factorise(*factors)
        change = np.empty_like(state.u)
        per_step = tuple(dt * rates)
        probed = march_rod(state.u, change, per_step, factors, surface.probes, surface.weights, self.theta, count)
        state.supplied += dt * (probed + count * (surface.offset + made))
        return count
