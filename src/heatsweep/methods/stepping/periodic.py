"""The state that repeats: the start that one period of the method's own steps brings back to itself.

A mode of decay rate λ leaves 1 − exp(−λP) of its error as the period's drift. The drift times 1 + 1/(λP), which is one
steady solve, gives that error back to within 30%, however slow the mode. Anderson's mixing (1965) of such corrections
then gains about a digit a cycle, where waiting for a thick wall to settle would take thousands.
"""

from functools import reduce

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.methods.iteration.descent import stable_solver
from heatsweep.methods.linear.choice import Factoriser
from heatsweep.methods.linear.solver import LinearSolve
from heatsweep.methods.stepping.adaptive import default_share
from heatsweep.methods.stepping.schedule import Segment
from heatsweep.methods.stepping.state import State, Stepper
from heatsweep.model.balance import Model
from heatsweep.model.enthalpy import Enthalpy
from heatsweep.study.case import Solver

LIKELY_CYCLES, _MOST_CYCLES, _REMEMBERED = 7, 80, 8
_SHARE = 0.2  # of the steps' own tolerance, that the start may be off
# Adaptive steps differ from cycle to cycle. Corrections that stop shrinking within so many tolerances are that noise.
_NOISE, _PATIENCE = 50, 4
_SAMPLES, _MOST_TIMES = 32, 200  # of the temperatures in a cycle, and of the data


class PeriodicSearch:
    """Its unknown is H over `usual`, in degrees."""

    def __init__(self, model: Model, solver: Solver, stepper: Stepper, segments: list[Segment], threads: int) -> None:
        self.model = model
        self.solver = solver
        self.stepper = stepper
        self.segments = segments
        self.enthalpy = Enthalpy(model)
        self.factorise = Factoriser(model, "once", threads)
        typical = [term.weight.full * model.properties.typical(term.function) for term in model.capacities]
        self.usual = np.where(model.free, reduce(np.maximum, typical), 1.0)
        self.spread = 0.0
        self._steady: LinearSolve | None = None

    def _state(self, unknowns: np.ndarray) -> State:
        model, enthalpy = self.model, unknowns * self.usual * self.model.free
        u = model.dirichlet.impose(self.enthalpy.invert(enthalpy)[0], self.segments[0].inside(0.0))
        return State(u, None if model.is_linear else enthalpy, spread=self.spread)

    def _cycle(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns at the end of the period, and the mean temperatures over it."""
        model, total, seen = self.model, np.zeros(self.model.shape), 0.0
        for segment in self.segments:
            model.dirichlet.impose(state.u, segment.inside(state.t))
            while state.t < segment.end:
                self.stepper.advance(state, segment)
                if state.t >= min(seen + model.timeline.end / _SAMPLES, model.timeline.end):
                    total, seen = total + (state.t - seen) * state.u, state.t
                    self.spread = max(self.spread, state.spread, float(np.ptp(state.u[model.volume.full > 0])))
            state.position = 0
        return (state.u if state.enthalpy is None else state.enthalpy / self.usual) * model.free, total / seen

    def _mean_conductance(self, mean: np.ndarray) -> np.ndarray:
        marks = self.model.timeline.sample_times
        marks = np.union1d(marks[:: 1 + len(marks) // _MOST_TIMES], [0, self.model.timeline.end])
        spans = zip((marks[1:] + marks[:-1]) / 2, np.diff(marks) / marks[-1], strict=True)
        return np.asarray(sum(share * np.nan_to_num(self.model.loads.conductance(mean, t)) for t, share in spans))

    def _corrections(self, drifts: list[np.ndarray], start: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """For each drift, flat."""
        model = self.model
        if self._steady is None or not model.is_linear:
            matrix = model.jacobian_with(mean, self._mean_conductance(mean).clip(min=0))
            self._steady = self.factorise(matrix.shifted(1e-12 * matrix.diagonal), np.inf)
        slow = [self._steady(drift * self.usual / model.timeline.end, precision=1e-6) for drift in drifts]
        capacity = 1.0
        if not self.enthalpy.is_linear:  # over the temperatures that the correction, or a front's own cell, spans
            reach = abs(slow[-1]) + max(self.spread, 1e-3) / model.nodes_along
            capacity = (self.enthalpy.of(start + reach, 1.0) - self.enthalpy.of(start - reach, 0.0)) / (
                2 * reach * self.usual
            )
        return np.array([(drift + capacity * own).ravel() for drift, own in zip(drifts, slow, strict=True)])

    def run(self, guess: np.ndarray) -> tuple[State, float, int]:
        """The state at t = 0, the error left in it, and the cycles taken."""
        model, unknowns = self.model, self.enthalpy.of(guess, 0.0) / self.usual * self.model.free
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
                best, best_size, best_cycle = unknowns + corrections[-1].reshape(model.shape), size, cycle
            if size <= allowed or (cycle >= best_cycle + _PATIENCE and best_size <= _NOISE * allowed):
                self._refuse_if_unstable(mean)
                return self._state(best), best_size, cycle
            if size > 2 * best_size and not model.is_linear:  # the earlier cycles no longer tell of this one
                starts, drifts, corrections = starts[-1:], drifts[-1:], corrections[-1:]
            mixing = np.linalg.lstsq((corrections[:-1] - corrections[-1]).T, -corrections[-1], rcond=1e-10)[0]
            aims = np.array(starts) + corrections
            unknowns = (aims[-1] + mixing @ (aims[:-1] - aims[-1])).reshape(model.shape)
        raise SolveError(
            f"no state that repeats was found in {_MOST_CYCLES} cycles: the nearest was {best_size:.2g} degrees off. "
            "The body may run away, or never settle. Run it with `end` and `initial`, or raise solver.tolerance"
        )

    def _allowed(self, mean: np.ndarray) -> float:
        tolerance = self.solver.tolerance or default_share(self.model) * max(self.spread, 1e-3)
        return max(_SHARE * tolerance, 1e-11 * float(abs(mean).max()))

    def _refuse_if_unstable(self, mean: np.ndarray) -> None:
        shunt = self._mean_conductance(mean) if self.model.loads.varies_with_temperature else np.zeros(1)
        if shunt.min() < 0 and not stable_solver(
            self.model, self.model.jacobian_with(mean, shunt), self.factorise, np.inf
        ):
            raise SolveError(
                "there is no stable state that repeats: over a cycle, the body's heating outgrows its cooling (thermal "
                "runaway). Lessen the load or improve the cooling, or run it with `end` and `initial`"
            )
