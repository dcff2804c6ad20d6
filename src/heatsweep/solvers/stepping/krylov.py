"""Integration in time without steps, of a linear system with a constant matrix and piecewise linear data.

From the start of a piece of the data, the change δ of the temperatures obeys

    C dδ/dt = −K δ + r₀ + t·r₁,

where C holds the heat capacities and K the conductances. δ is sought among the fields that repeated
solves with M = C + γK make of r₀ and r₁: the shift-and-invert Krylov space of van den Eshof and
Hochbruck (2006). A few dozen serve all times within a factor of 30, however fine the grid or stiff
the body.

A slow stream carries a front along the wall, which no few modes describe. Where the result does not settle, steps take
over.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.problem.values.scanning import SAME_POINT
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State, Stepper, python_step_seconds
from heatsweep.solvers.linear.choice import Factoriser, Use, price
from heatsweep.solvers.linear.solver import PRECISION, LinearSolve
from heatsweep.solvers.stepping.adaptive import Adaptive, default_share
from heatsweep.solvers.stepping.esdirk import implicit_scheme
from heatsweep.solvers.stepping.krylov_space import KrylovSpace, SpaceModes
from heatsweep.system.energy import supply_rate
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

WINDOW = 32  # the ratio of the latest time that one space serves to the earliest
_TIMES_PER_SHIFT = 10  # γ is this far below the middle of the window
TEST_TIMES = 6  # in a window, at which the result must have stopped moving
_SHARE = 0.02  # of the tolerance, by which the last fields may move the result
_SETTLED = 0.2  # likewise, with a stream: if they move it more, the space is given up
_LIKELY_FIELDS = 26  # for each of r₀ and r₁
_MOST_FIELDS = 80
_LOOSEST_SOLVE = 1e-3  # as a relative error
_SECONDS_PER_FIELD = 3e-4  # beside its solve
_SECONDS_PER_ENTRY = 5e-8  # of a field
_LOOSE_SOLVE_SHARE = 0.6  # of a full multigrid solve's time, since later fields are found less exactly


@dataclass(frozen=True)
class Growth:
    """How the growing of a space ended."""

    series: list[np.ndarray]  # the next right-hand side of each that still adds to the space
    changes: np.ndarray  # δ, by trial, time and node
    tolerance: float
    error: float  # that the space may leave


def shift_for(times: np.ndarray) -> float:
    """Choose γ for some times in one window. It is a power of two, so that like windows share their factors."""
    return 2.0 ** round(math.log2(math.sqrt(times[0] * times[-1]) / _TIMES_PER_SHIFT))


def _breaks(system: System) -> np.ndarray:
    """Return the ends of the pieces of time in which the data are linear."""
    end = system.timeline.end
    breaks = system.timeline.events.breaks if system.timeline.varies else np.empty(0)
    return np.concatenate([[0.0], breaks[(breaks > 0) & (breaks < end)], [end]])


def _window(shares: np.ndarray) -> np.ndarray:
    """Number the window that holds each of these shares of a piece. Window 0 is the latest."""
    return np.floor(-np.log(shares.clip(1e-300, 1)) / math.log(WINDOW))


def _use(size: SystemSize) -> Use:
    """Choose the kind of linear solver that builds a space soonest."""

    def seconds(use: Use) -> float:
        solver = price(size, use)
        return solver.setup + _LIKELY_FIELDS * solver.solve

    return "often" if seconds("often") < seconds("once") else "once"


def _space_count(size: SystemSize, is_watched: bool) -> float:
    """Count the spaces that a run will build: one for each window in which it needs a result."""
    breaks = _breaks(size.system)
    lengths = np.diff(breaks)
    if is_watched:
        windows = np.log(4 * lengths / size.explicit_limit + 2) / math.log(WINDOW)
        return np.ceil(windows).sum()
    saves = size.system.timeline.saves
    times = np.union1d(saves[saves > 0], breaks[breaks > 0])
    pieces = np.searchsorted(breaks, times) - 1
    windows = _window((times - breaks[pieces]) / lengths[pieces])
    return len(set(zip(pieces, windows, strict=True)))


class Krylov(Stepper):
    """Goes straight from the start of a piece of the data to each time that is needed in it.

    A result depends only on its time and on `state.origin`, so a resumed run retraces an unbroken one.
    """

    def __init__(self, system: System, solver: SolverSettings, threads: int) -> None:
        self.system = system
        self.solver = solver
        self.threads = threads
        self.breaks = _breaks(system)
        self.factorise = Factoriser(system, _use(SystemSize(system)), threads)
        # The latest shift, with its solver.
        self._solver: tuple[float, LinearSolve] | None = None
        # The latest origin's time and window, with their modes and the error that those may leave.
        self._latest: tuple[tuple[float, float], SpaceModes | None, float] | None = None

    @cached_property
    def _steps(self) -> Adaptive:
        return Adaptive(self.system, self.solver, implicit_scheme(self.system, self.solver, self.threads))

    @staticmethod
    def applies_to(system: System) -> bool:
        is_constant = system.is_linear and not system.loads.conductance_varies
        # The modes of moving material are so nearly parallel that their sum would lose its digits.
        return is_constant and not system.problem.velocities and system.timeline.is_piecewise_linear

    @staticmethod
    def work(size: SystemSize, is_watched: bool) -> Work:
        """Estimate the work of a run. `is_watched` says that values are followed between the saved times."""
        system = size.system
        solver = price(size, _use(size))
        fields = _LIKELY_FIELDS * (2 if system.timeline.varies else 1)
        solve = solver.solve * (_LOOSE_SOLVE_SHARE if solver.is_threaded else 1)
        per_field = solve + _SECONDS_PER_FIELD + _SECONDS_PER_ENTRY * size.nodes
        per_space = solver.setup + fields * per_field
        saving = 2 * len(system.timeline.saves) * python_step_seconds(size)
        seconds = _space_count(size, is_watched) * per_space + saving
        memory = solver.memory + 12 * fields * size.nodes
        return Work(seconds, memory, is_threaded=solver.is_threaded)

    def advance(self, state: State, segment: Segment) -> None:
        system = self.system
        piece = int(np.searchsorted(self.breaks, (segment.start + segment.end) / 2))
        start, stop = self.breaks[piece - 1 : piece + 1]
        if state.origin is None or state.origin_time < start * (1 - 2 * SAME_POINT):
            state.origin = state.u.copy()
            state.origin_time = state.t
            state.origin_supplied = state.supplied
            self._latest = None
        end = self.watched_end(state, segment)
        span = end - state.origin_time
        modes, error = self._modes(state, stop - state.origin_time, span)
        if modes is None:
            self._steps.watched_step, self._steps.longest_leap = self.watched_step, self.longest_leap
            self._steps.advance(state, segment)
            return
        # Two products with a vector take half as long as one with a matrix, for which BLAS copies the fields.
        reached, integral = (modes.weights(span, integrals) @ modes.fields for integrals in (0, 1))

        # The supply is linear in u and the data, so its integral is its value at their means.
        middle = state.origin_time + span / 2
        mean = system.dirichlet.impose(state.origin + integral.reshape(system.shape) / span, middle)
        state.supplied = state.origin_supplied + span * supply_rate(system, mean, middle)
        state.u = system.dirichlet.impose(state.origin + reached.reshape(system.shape), segment.inside(end))
        state.t = end
        state.error_left = max(state.error_left, error)

    def _modes(self, state: State, length: float, span: float) -> tuple[SpaceModes | None, float]:
        """Return the modes that serve at `span` into a piece of this length, and the error that they may leave."""
        window = float(_window(np.array(span / length)))
        key = (state.origin_time, window)
        if self._latest is None or self._latest[0] != key:
            self._latest = None  # its fields make room for the new ones
            assert state.origin is not None
            times = self._test_times(state, length, span, window)
            modes, error = self._grown(state.origin, self._loads(state, length), times)
            self._latest = key, modes, error
        return self._latest[1:]

    def _test_times(self, state: State, length: float, span: float, window: float) -> np.ndarray:
        """Spread some times over the part of a window in which results are needed: all of it, if it is watched."""
        first = length / WINDOW ** (window + 1)
        last = length / WINDOW**window
        if math.isinf(self.watched_step) and not self.system.problem.switches:
            needed = np.append(self.system.timeline.saves - state.origin_time, [length, span])
            is_in_piece = (needed > 0) & (needed <= length)
            needed = needed[is_in_piece | (needed == span)]
            needed = needed[_window(needed / length) == window]
            first = float(f"{needed.min():.6g}")
            last = float(f"{needed.max():.6g}")
        return np.unique(np.geomspace(first, last, TEST_TIMES))

    def _loads(self, state: State, length: float) -> np.ndarray:
        """Find r₀ and r₁, from the heat rates at two times well inside the piece."""
        system = self.system
        assert state.origin is not None
        rates = []
        for t in state.origin_time + length * np.array([0.25, 0.75]):
            u = system.dirichlet.impose(state.origin.copy(), t)
            rates.append((system.net_heat_rate(u, t) * system.free).ravel())
        early, late = rates
        return np.array([early - (late - early) / 2, (late - early) / (length / 2)])

    def _solve_with(self, shift: float) -> LinearSolve:
        """Return a solver for M/γ = C/γ + K, where γ is `shift`."""
        if self._solver is None or self._solver[0] != shift:
            system = self.system
            self._solver = None  # its factors make room for the new ones
            matrix = system.jacobian(np.zeros(system.shape), 0.0).shifted(system.capacity.full / shift)
            self._solver = shift, self.factorise(matrix, math.inf)
        return self._solver[1]

    def _grown(self, origin: np.ndarray, loads: np.ndarray, times: np.ndarray) -> tuple[SpaceModes | None, float]:
        """Make a space for some times, with one series of fields for r₀ and one for r₁.

        Returns the modes, and the error that they may leave; or no modes, if with a stream they do not settle.
        """
        series = [load for load in loads if load.any()]
        space = KrylovSpace(self.system, shift_for(times))
        growth = self.grow(space, series, origin, [loads], times)
        space.add_uniform_field()
        modes = space.modes(loads)
        error = growth.error
        if space.streams:  # nearly parallel modes lose digits, and lose others in each new space
            error = max(error, float(abs(modes.changes(times) - growth.changes[0]).max()))
            if not error <= _SETTLED * growth.tolerance:
                return None, error
        return modes, error

    def grow(
        self,
        space: KrylovSpace,
        series: list[np.ndarray],
        origin: np.ndarray,
        trials: list[np.ndarray],
        times: np.ndarray,
    ) -> Growth:
        """Grow a space until two more fields of each series no longer move the result at any of the times.

        `series` has the next right-hand side of each. Each of the `trials` is a pair r₀ and r₁ whose result is watched.
        """
        solve = self._solve_with(shift_for(times))
        space.make_room(_MOST_FIELDS * len(series) + 1)
        before = np.zeros((len(trials), len(times), 1))
        precision = PRECISION
        for _ in range(_MOST_FIELDS // 2):
            for _ in range(2):
                found = [solve(load.reshape(self.system.shape), precision=precision) for load in series]
                added = [space.add(field.ravel()) for field in found]
                series = [load for load in added if load is not None]
            changes = np.array([space.modes(loads).changes(times) for loads in trials])
            moved = float(abs(changes - before).max())
            tolerance = max(self._tolerance(origin, own) for own in changes)
            if not series or moved <= _SHARE * tolerance:
                break
            before = changes
            # Later fields weigh less, and need be found less exactly.
            precision = min(_SHARE * tolerance / moved / 10, _LOOSEST_SOLVE)
        return Growth(series, changes, tolerance, max(moved if series else 0.0, _SHARE * tolerance))

    def _tolerance(self, origin: np.ndarray, changes: np.ndarray) -> float:
        """Return the study's tolerance, or else a share of the temperatures' spread, but no less than round-off."""
        inside = self.system.is_solid.ravel()
        fields = (origin.ravel() + changes[[0, -1]]).compress(inside, axis=1)
        spread = max(float(np.ptp(fields, axis=1).max()), 1e-3 * float(abs(changes).max()), 1e-3)
        tolerance = self.solver.tolerance or default_share(SystemSize(self.system)) * spread
        return max(tolerance, 1e-11 * float(abs(fields).max()))
