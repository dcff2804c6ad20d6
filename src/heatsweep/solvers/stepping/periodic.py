"""Finds the periodic state: the start that one period of the method's own steps brings back to itself.

Over a period P, a mode of decay rate λ leaves 1 − exp(−λP) of its error as drift. The drift times 1 +
1/(λP), which is one steady solve, gives that error back to within 30%, however slow the mode.
Anderson's mixing (1965) of such corrections then gains about a digit a cycle, where waiting for a thick
wall to settle would take thousands.
"""

from functools import cached_property, partial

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
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System
from heatsweep.system.terms.coupled import NUDGE, CoupledTerm

LIKELY_CYCLES = 7
_MOST_CYCLES = 80
_REMEMBERED = 8  # earlier cycles that are mixed with the latest
_SHARE = 0.2  # of the steps' own tolerance, that the start may be off
# Adaptive steps differ from cycle to cycle. Corrections that stop shrinking within so many tolerances are that noise.
_NOISE = 50
_PATIENCE = 4  # cycles without a smaller correction, which show that they have stopped
_SAMPLES = 32  # of the temperatures in a cycle
_MOST_TIMES = 200  # at which the data are sampled


def _anderson_mixed(starts: list[np.ndarray], corrections: np.ndarray) -> np.ndarray:
    """Mix the corrected starts, with the weights that make the same mix of their corrections least."""
    latest = corrections[-1]
    weights = np.linalg.lstsq((corrections[:-1] - latest).T, -latest, rcond=1e-10)[0]
    corrected = np.array(starts) + corrections
    return corrected[-1] + weights @ (corrected[:-1] - corrected[-1])


class PeriodicSearch:
    """Searches for the periodic state, by running `stepper` through the `segments` of one period again and again.

    Its unknowns are the nodes' enthalpies over their `usual` heat capacities, and so are in degrees.
    """

    def __init__(
        self, system: System, solver: SolverSettings, stepper: Stepper, segments: list[Segment], threads: int
    ) -> None:
        self.system = system
        self.solver = solver
        self.stepper = stepper
        self.segments = segments
        self.enthalpy = Enthalpy(system)
        self.factorise = Factoriser(system, "once", threads)
        self.usual = system.usual_capacity()
        self.spread = 0.0
        self._steady: LinearSolve | None = None

    def _state(self, unknowns: np.ndarray) -> State:
        """Make the state at t = 0 that has these unknowns."""
        system = self.system
        enthalpy = unknowns * self.usual * system.free
        u, _, _ = self.enthalpy.invert(enthalpy)
        u = system.dirichlet.impose(u, self.segments[0].inside(0.0))
        return State(u, None if system.is_linear else enthalpy, spread=self.spread)

    def _cycle(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """Run one period. Returns the unknowns at its end, and the mean temperatures over it."""
        system = self.system
        total = np.zeros(system.shape)  # the integral of u over time
        seen = 0.0  # the time of the latest sample
        for segment in self.segments:
            system.dirichlet.impose(state.u, segment.inside(state.t))
            while state.t < segment.end:
                self.stepper.advance(state, segment)
                if state.t >= min(seen + system.timeline.end / _SAMPLES, system.timeline.end):
                    total = total + (state.t - seen) * state.u
                    seen = state.t
                    spread_now = float(np.ptp(state.u[system.is_solid]))
                    self.spread = max(self.spread, state.spread, spread_now)
            state.position = 0
        unknowns = state.u if state.enthalpy is None else state.enthalpy / self.usual
        return unknowns * system.free, total / seen

    @cached_property
    def _quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """The times and weights of the midpoint rule, for a mean over the period."""
        timeline = self.system.timeline
        marks = timeline.sample_times
        marks = np.union1d(marks[:: 1 + len(marks) // _MOST_TIMES], [0, timeline.end])
        return (marks[1:] + marks[:-1]) / 2, np.diff(marks) / marks[-1]

    def _mean_conductance(self, mean: np.ndarray) -> np.ndarray:
        """Average the loads' conductance over a period, at the `mean` temperatures."""
        total = np.zeros(self.system.shape)
        for t, share in zip(*self._quadrature, strict=True):
            total += share * np.nan_to_num(self.system.loads.conductance(mean, t))
        return total

    def _mean_jacobian(self, mean: np.ndarray, diagonal_term: np.ndarray) -> Jacobian:
        """Average the Jacobian over a period. `diagonal_term` is the mean of the loads' conductance."""
        system = self.system
        matrix = Jacobian(system.free, diagonal_term, is_symmetric=system.is_symmetric)
        system.conduction.add_to_jacobian(mean, 0.0, matrix)
        for term in system.coupled_terms:
            if term.is_linear or term.block_sizes:  # constant, or radiation between walls, which never ceases
                term.add_to_jacobian(mean, 0.0, matrix)
                continue
            for t, share in self._extremes_of(term, mean) if term.is_one_way else zip(*self._quadrature, strict=True):
                matrix.add_share(share, partial(term.add_to_jacobian, mean, t))
        return matrix

    def _extremes_of(self, term: CoupledTerm, mean: np.ndarray) -> list[tuple[float, float]]:
        """Return the times at which a stream is weakest and strongest, with the shares that give its mean strength.

        Each time adds the stream's own unknowns to the matrix once more, so two must serve.
        """
        times, shares = self._quadrature
        strengths = np.array([self._strength(term, mean, t) for t in times])
        strong = float((shares @ strengths - strengths.min()) / (np.ptp(strengths) or np.inf))
        extremes = [(times[strengths.argmin()], 1 - strong), (times[strengths.argmax()], strong)]
        return [(t, share) for t, share in extremes if share > 0]

    @staticmethod
    def _strength(term: CoupledTerm, mean: np.ndarray, t: float) -> float:
        """Measure how strongly a term resists a disturbance d of its members at time t, as dᵀ·K·d."""
        u = mean.take(term.members)
        disturbance = NUDGE * np.linspace(1, 2, len(u))
        return float(disturbance @ (term.heat_rate(u, t) - term.heat_rate(u + disturbance, t)))

    def _corrections(self, drifts: list[np.ndarray], start: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Estimate the error of the start from each cycle's drift, as a flat row for each.

        `start` and `mean` are the latest cycle's first and mean temperatures.
        """
        system = self.system
        if self._steady is None or not system.is_linear:
            matrix = self._mean_jacobian(mean, self._mean_conductance(mean).clip(min=0))
            self._steady = self.factorise(matrix.shifted(1e-12 * matrix.diagonal), np.inf)
        slow = [self._steady(drift * self.usual / system.timeline.end, precision=1e-6) for drift in drifts]
        capacity = 1.0
        if not self.enthalpy.is_linear:  # over the temperatures that the correction, or a front's own cell, spans
            reach = abs(slow[-1]) + max(self.spread, 1e-3) / system.nodes_along
            rise = self.enthalpy.of(start + reach, 1.0) - self.enthalpy.of(start - reach, 0.0)
            capacity = rise / (2 * reach * self.usual)
        return np.array([(drift + capacity * own).ravel() for drift, own in zip(drifts, slow, strict=True)])

    def run(self, guess: np.ndarray) -> tuple[State, float, int]:
        """Search from the temperatures `guess`. Returns the state at t = 0, the error left in it, and the cycles."""
        system = self.system
        unknowns = self.enthalpy.of(guess, 0.0) / self.usual * system.free
        starts: list[np.ndarray] = []
        drifts: list[np.ndarray] = []
        best = unknowns  # the corrected start of the cycle whose correction was smallest
        best_size = np.inf
        best_cycle = 0
        best_spread = allowed = 0.0  # of that cycle, since a later one that diverges would excuse any error
        for cycle in range(1, _MOST_CYCLES + 1):
            state = self._state(unknowns)
            start = state.u.copy()
            end, mean = self._cycle(state)
            starts = [*starts[-_REMEMBERED:], unknowns.ravel()]
            drifts = [*drifts[-_REMEMBERED:], end - unknowns]
            corrections = self._corrections(drifts, start, mean)

            size = float(abs(corrections[-1]).max())
            if size < best_size:
                best = unknowns + corrections[-1].reshape(system.shape)
                best_size = size
                best_cycle = cycle
                best_spread, allowed = self.spread, self._allowed(mean)
            is_noise = cycle >= best_cycle + _PATIENCE and best_size <= _NOISE * allowed
            if size <= allowed or is_noise:
                self._refuse_if_unstable(mean)
                self.spread = best_spread
                return self._state(best), best_size, cycle

            if size > 2 * best_size and not system.is_linear:  # the earlier cycles no longer tell of this one
                starts, drifts, corrections = starts[-1:], drifts[-1:], corrections[-1:]
            unknowns = _anderson_mixed(starts, corrections).reshape(system.shape)
        raise SolveError(
            f"no state that repeats was found in {_MOST_CYCLES} cycles: the nearest was {best_size:.2g} degrees off. "
            "The body may run away, or never settle. Run it with `end` and `initial`, or raise solver.tolerance"
        )

    def _allowed(self, mean: np.ndarray) -> float:
        """Return the error that the start may have, in degrees."""
        tolerance = self.solver.tolerance or default_share(SystemSize(self.system)) * max(self.spread, 1e-3)
        return max(_SHARE * tolerance, 1e-11 * float(abs(mean).max()))

    def _refuse_if_unstable(self, mean: np.ndarray) -> None:
        if not self.system.loads.varies_with_temperature:
            return
        diagonal_term = self._mean_conductance(mean)
        if not diagonal_term.min() < 0:
            return
        matrix = self._mean_jacobian(mean, diagonal_term)
        if not stable_solver(self.system, matrix, self.factorise, np.inf):
            raise SolveError(
                "there is no stable state that repeats: over a cycle, the body's heating outgrows its cooling (thermal "
                "runaway). Lessen the load or improve the cooling, or run it with `end` and `initial`"
            )
