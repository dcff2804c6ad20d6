"""The θ-method: H' − H = dt·(θ·rate' + (1 − θ)·rate)."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from heatsweep.kernels.tridiagonal import factorise, march_rod
from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.compiled.implicit import ImplicitSteps, band_bytes, has_narrow_band, iteration_seconds
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.compiled.programs import can_translate
from heatsweep.solvers.interface.method import TransientMethod, Work
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import TOLERANCE, FixedStepper, State, Stepper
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
from heatsweep.system.system import System

_MOST_HALVINGS = 20  # of a step whose nonlinear iteration fails
_SECONDS_PER_ROD_UPDATE, _SECONDS_PER_EXPLICIT_UPDATE = 6e-9, 2.5e-9
_LIKELY_EVALUATIONS = 4  # of the heat rates, in a compiled step


def _is_plain_rod(system: System) -> bool:
    """Whether the steps can all be taken in one kernel."""
    return system.is_linear and system.conduction.is_tensor and system.grid.ndim == 1 and not system.timeline.varies


class ThetaMethod(TransientMethod):
    """An implicit one, with θ from 1/2 to 1."""

    theta: ClassVar[float]

    def stepper(self, system: System, case: Case, threads: int) -> Stepper:
        if _is_plain_rod(system):
            return RodSteps(system, case.solver, self.theta, threads)
        if has_narrow_band(system) and (packed := Packed.of(system)):
            return BandedSteps(packed, case.solver, self.theta, threads)
        return ThetaSteps(system, case.solver, self.theta, threads)

    def work(self, system: System, case: Case) -> Work:
        steps = self.step_count(system, case)
        if _is_plain_rod(system):
            return Work(steps * system.grid.size * _SECONDS_PER_ROD_UPDATE, steps=steps)
        if has_narrow_band(system) and can_translate(system):
            return Work(steps * _LIKELY_EVALUATIONS * iteration_seconds(system), band_bytes(system), steps)
        return replace(stages_work(system, steps, spans=2), steps=steps)


class ThetaSteps(FixedStepper):
    """One implicit stage a step, in NumPy."""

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
        target = old.enthalpy if theta == 1 else old.enthalpy + (1 - theta) * dt * system.net_heat_rate(old.u, start)
        try:
            new = self.stages.solve(target, theta * dt, end, old)
        except Diverged as failure:
            if halvings == _MOST_HALVINGS:
                self.check.near(state.u, start, 0.01 * max(float(np.ptp(system.known_range)), 1.0))
                raise failure.as_failure(system, start, dt) from None
            self.step(state, start, (start + end) / 2, dt / 2, halvings + 1)
            self.step(state, (start + end) / 2, end, dt / 2, halvings + 1)
            state.steps += 1
            return
        state.supplied += theta * dt * supply_rate(system, new.u, end)
        if theta != 1:
            state.supplied += (1 - theta) * dt * supply_rate(system, old.u, start)
        self.check(new.u, end)
        state.u, state.enthalpy = new.u, None if system.is_linear else new.enthalpy
        state.iterations += self.stages.iterations


class BandedSteps(ThetaSteps):
    """Many steps to a call of the kernel. One that fails there is halved, or refused, in NumPy."""

    runs_many = True

    def __init__(self, packed: Packed, solver: SolverSettings, theta: float, threads: int) -> None:
        super().__init__(packed.system, solver, theta, threads)
        self.packed = packed
        self.steps = ImplicitSteps(packed, np.array([[0, 0], [1 - theta, theta]], dtype=float))

    def step_size(self) -> int:
        return round(_LIKELY_EVALUATIONS * iteration_seconds(self.system) / _SECONDS_PER_EXPLICIT_UPDATE)

    def run(self, state: State, segment: Segment, count: int) -> int:
        solver, e, times = self.solver, self.packed.unknowns(state), segment.times(state.position, count)
        tolerance, most = (solver.tolerance or TOLERANCE) / 100, solver.max_iterations or MOST_NEWTON_ITERATIONS
        pairs = np.column_stack([times[:-1], times[1:]])
        taken, iterations, supplied = self.steps.take(e, pairs, segment.step, tolerance, most)
        if not taken:
            self.step(state, times[0], times[1], segment.step)
            return 1
        state.u, state.enthalpy = self.packed.fields(e, times[taken])
        state.supplied += supplied
        state.iterations += 0 if self.system.is_linear else iterations
        self.check(state.u, times[taken])
        return taken


class RodSteps(ThetaSteps):
    """Of a linear rod with constant data, by one tridiagonal factorisation."""

    runs_many = True

    @cached_property
    def _rod(self) -> tuple[np.ndarray, Exchange, float]:
        """The rows below, above, loss and gain of a rod; its surfaces; and the heat of its source."""
        system, loads = self.system, Rates(self.system)
        surface, (source, made) = loads.exchange(0.0), loads.source(0.0)
        rates = np.zeros((4, system.grid.size))
        rates[:2] = conduction_rates(system, 0)
        np.add.at(rates[2], surface.nodes, surface.loss)
        np.add.at(rates[3], surface.nodes, surface.gain)
        rates[3, : len(source)] += source
        return rates * system.free, surface, made

    def run(self, state: State, segment: Segment, count: int) -> int:
        dt, (rates, surface, made) = segment.step, self._rod
        below, above, loss = (self.theta * dt * rates[:3]).reshape(3, 1, -1, 1)
        factors = (1 + below + above + loss, below, above)
        factorise(*factors)
        change = np.empty_like(state.u)
        taken = march_rod(
            state.u, change, tuple(dt * rates), factors, surface.probes, surface.weights, self.theta, count
        )
        state.supplied += dt * (taken + count * (surface.offset + made))
        return count
