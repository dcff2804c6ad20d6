"""The state that repeats: the start that one period of the method's own steps brings back to itself.

A mode of decay rate λ leaves 1 − exp(−λP) of its error as the period's drift. The drift times 1 + 1/(λP), which is one
steady solve, gives that error back to within 30%, however slow the mode. Anderson's mixing (1965) of such corrections
then gains about a digit a cycle, where waiting for a thick wall to settle would take thousands.
"""

from functools import reduce

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State, Stepper
from heatsweep.solvers.iteration.descent import stable_solver
from heatsweep.solvers.linear.choice import Factoriser
from heatsweep.solvers.linear.solver import LinearSolve
from heatsweep.solvers.stepping.adaptive import default_share
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.system import System

LIKELY_CYCLES, _MOST_CYCLES, _REMEMBERED = 7, 80, 8
_SHARE = 0.2  # of the steps' own tolerance, that the start may be off
# Adaptive steps differ from cycle to cycle. Corrections that stop shrinking within so many tolerances are that noise.
_NOISE, _PATIENCE = 50, 4
_SAMPLES, _MOST_TIMES = 32, 200  # of the temperatures in a cycle, and of the data


class PeriodicSearch:
    """Its unknown is H over `usual`, in degrees."""

    def __init__(
        self, system: System, solver: SolverSettings, stepper: Stepper, segments: list[Segment], threads: int
    ) -> None:
        self.system = system
        self.solver = solver
        self.stepper = stepper
        self.segments = segments
        self.enthalpy = Enthalpy(system)
        self.factorise = Factoriser(system, "once", threads)
        typical = [term.weight.full * system.properties.typical(term.function) for term in system.capacities]
        self.usual = np.where(system.free, reduce(np.maximum, typical), 1.0)
        self.spread = 0.0
        self._steady: LinearSolve | None = None

    def _state(self, unknowns: np.ndarray) -> State:
        system, enthalpy = self.system, unknowns * self.usual * self.system.free
        u = system.dirichlet.impose(self.enthalpy.invert(enthalpy)[0], self.segments[0].inside(0.0))
        return State(u, None if system.is_linear else enthalpy, spread=self.spread)

    def _cycle(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns at the end of the period, and the mean temperatures over it."""
        system, total, seen = self.system, np.zeros(self.system.shape), 0.0
        for segment in self.segments:
            system.dirichlet.impose(state.u, segment.inside(state.t))
            while state.t < segment.end:
                self.stepper.advance(state, segment)
                if state.t >= min(seen + system.timeline.end / _SAMPLES, system.timeline.end):
                    total, seen = total + (state.t - seen) * state.u, state.t
                    self.spread = max(self.spread, state.spread, float(np.ptp(state.u[system.volume.full > 0])))
            state.position = 0
        return (state.u if state.enthalpy is None else state.enthalpy / self.usual) * system.free, total / seen

    def _mean_conductance(self, mean: np.ndarray) -> np.ndarray:
        marks = self.system.timeline.sample_times
        marks = np.union1d(marks[:: 1 + len(marks) // _MOST_TIMES], [0, self.system.timeline.end])
        spans = zip((marks[1:] + marks[:-1]) / 2, np.diff(marks) / marks[-1], strict=True)
        return np.asarray(sum(share * np.nan_to_num(self.system.loads.conductance(mean, t)) for t, share in spans))

    def _corrections(self, drifts: list[np.ndarray], start: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """For each drift, flat."""
        system = self.system
        if self._steady is None or not system.is_linear:
            matrix = system.jacobian_with(mean, self._mean_conductance(mean).clip(min=0))
            self._steady = self.factorise(matrix.shifted(1e-12 * matrix.diagonal), np.inf)
        slow = [self._steady(drift * self.usual / system.timeline.end, precision=1e-6) for drift in drifts]
        capacity = 1.0
        if not self.enthalpy.is_linear:  # over the temperatures that the correction, or a front's own cell, spans
            reach = abs(slow[-1]) + max(self.spread, 1e-3) / system.nodes_along
            capacity = (self.enthalpy.of(start + reach, 1.0) - self.enthalpy.of(start - reach, 0.0)) / (
                2 * reach * self.usual
            )
        return np.array([(drift + capacity * own).ravel() for drift, own in zip(drifts, slow, strict=True)])

    def run(self, guess: np.ndarray) -> tuple[State, float, int]:
        """The state at t = 0, the error left in it, and the cycles taken."""
        system, unknowns = self.system, self.enthalpy.of(guess, 0.0) / self.usual * self.system.free
        starts: list[np.ndarray] = []
        drifts: list[np.ndarray] = []
        best, best_size, best_cycle = unknowns, np.inf, 0
        for cycle in range(1, _MOST_CYCLES + 1):
            state = self._state(unknowns)
            start, (end, mean) = state.u.copy(), self._cycle(state)
            starts, drifts = [*starts[-_REMEMBERED:], unknowns.ravel()], [*drifts[-_REMEMBERED:], end - unknowns]
            corrections = self._corrections(drifts, start, mean)
            size, allowed = float(abs(corrections[-1]).max()), self._allowed(mean)
            if size < best_size:
                best, best_size, best_cycle = unknowns + corrections[-1].reshape(system.shape), size, cycle
            if size <= allowed or (cycle >= best_cycle + _PATIENCE and best_size <= _NOISE * allowed):
                self._refuse_if_unstable(mean)
                return self._state(best), best_size, cycle
            if size > 2 * best_size and not system.is_linear:  # the earlier cycles no longer tell of this one
                starts, drifts, corrections = starts[-1:], drifts[-1:], corrections[-1:]
            mixing = np.linalg.lstsq((corrections[:-1] - corrections[-1]).T, -corrections[-1], rcond=1e-10)[0]
            aims = np.array(starts) + corrections
            unknowns = (aims[-1] + mixing @ (aims[:-1] - aims[-1])).reshape(system.shape)
        raise SolveError(
            f"no state that repeats was found in {_MOST_CYCLES} cycles: the nearest was {best_size:.2g} degrees off. "
            "The body may run away, or never settle. Run it with `end` and `initial`, or raise solver.tolerance"
        )

    def _allowed(self, mean: np.ndarray) -> float:
        tolerance = self.solver.tolerance or default_share(self.system) * max(self.spread, 1e-3)
        return max(_SHARE * tolerance, 1e-11 * float(abs(mean).max()))

    def _refuse_if_unstable(self, mean: np.ndarray) -> None:
        diagonal_term = self._mean_conductance(mean) if self.system.loads.varies_with_temperature else np.zeros(1)
        if diagonal_term.min() < 0 and not stable_solver(
            self.system, self.system.jacobian_with(mean, diagonal_term), self.factorise, np.inf
        ):
            raise SolveError(
                "there is no stable state that repeats: over a cycle, the body's heating outgrows its cooling (thermal "
                "runaway). Lessen the load or improve the cooling, or run it with `end` and `initial`"
            )
