"""Integration in time without steps, of any linear model whose matrix is constant and whose data are piecewise linear.

From the start of a piece of the data, the change δ obeys C δ' = −K δ + r₀ + t·r₁. It is sought among the fields that
repeated solves with M = C + γK make of r₀ and r₁: the shift-and-invert Krylov space of van den Eshof and Hochbruck
(2006). A few dozen serve all times within a factor of 30, however fine the grid or stiff the body.
"""

import math
from dataclasses import dataclass

import numpy as np

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.problem.values.scanning import SAME_POINT
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State, Stepper, python_step_seconds
from heatsweep.solvers.linear.choice import Factoriser, Use, price
from heatsweep.solvers.linear.solver import PRECISION, LinearSolve
from heatsweep.solvers.stepping.adaptive import default_share
from heatsweep.solvers.stepping.exponential import phi_functions
from heatsweep.system.energy import supply_rate
from heatsweep.system.stability import explicit_limit
from heatsweep.system.system import System

_WINDOW = 32  # the ratio of the latest time that one space serves to the earliest
_TIMES_PER_SHIFT = 10  # γ is this far below the middle of the window
_TEST_TIMES = 6
_SHARE = 0.02  # of the tolerance, by which the last fields may move the result
_LIKELY_FIELDS, _MOST_FIELDS = 26, 80  # for each of r₀ and r₁
_NEW = 1e-12  # a field adds to the space if this share of it lies outside
_LOOSEST_SOLVE = 1e-3  # as a relative error
_SECONDS_PER_FIELD, _SECONDS_PER_ENTRY, _LOOSE_SOLVE_SHARE = 3e-4, 5e-8, 0.6


@dataclass(frozen=True)
class _Modes:
    """δ = a @ shapes @ fields, where each amplitude obeys a' = −λa + drive₀ + t·drive₁."""

    fields: np.ndarray
    shapes: np.ndarray
    rates: np.ndarray
    drives: np.ndarray

    def weights(self, t: float, integrals: int = 0) -> np.ndarray:
        """On the fields: of δ at t, or of its integral up to t."""
        phi = phi_functions(self.rates * t)[integrals:]
        return t ** (1 + integrals) * (phi[0] * self.drives[0] + t * phi[1] * self.drives[1]) @ self.shapes


class _Space:
    """Flat fields that are orthonormal under M. Under C they then have eigenvalues 1/(1 + γλ), which lose no digits."""

    def __init__(self, system: System, shift: float, size: int) -> None:
        self.system = system
        self.shift = shift
        self.capacity = (system.capacity.full * system.free).ravel()
        self.diagonal = system.capacity.full + shift * system.loads.conductance(np.zeros(system.shape), 0.0)
        self.fields = np.empty((size, system.grid.size))
        self.projected = np.zeros((size, size))
        self.count = 0

    def _times_m(self, field: np.ndarray) -> np.ndarray:
        field, gained = field.reshape(self.system.shape), np.zeros(self.system.shape)
        self.system.conduction.add_heat_rate(field, self.system.properties, gained)
        return (self.diagonal * field - self.shift * gained).ravel()

    def add(self, field: np.ndarray) -> np.ndarray | None:
        """Returns C times what was new in the field, if anything was."""
        known, sizes = self.fields[: self.count], []
        for _ in range(2):  # the second pass removes the first one's round-off
            image = self._times_m(field)
            overlaps = known @ image
            sizes.append(field @ image)
            field = field - overlaps @ known
        size = sizes[1] - overlaps @ overlaps
        if not size > max(_NEW**2 * sizes[0], sizes[1] / 4):
            return None
        self.fields[self.count] = field / math.sqrt(size)
        stored = self.capacity * self.fields[self.count]
        self.count += 1
        self.projected[self.count - 1, : self.count] = self.fields[: self.count] @ stored
        return stored

    def modes(self, loads: np.ndarray) -> _Modes:
        """By Galerkin's method."""
        fields = self.fields[: self.count]
        capacities, shapes = np.linalg.eigh(self.projected[: self.count, : self.count])
        capacities = capacities.clip(1e-18, 1)
        return _Modes(fields, shapes.T, (1 / capacities - 1) / self.shift, loads @ fields.T @ shapes / capacities)


def _breaks(system: System) -> np.ndarray:
    """The ends of the pieces of the data."""
    end = system.timeline.end
    breaks = system.timeline.events.breaks if system.timeline.varies else np.empty(0)
    return np.concatenate([[0.0], breaks[(breaks > 0) & (breaks < end)], [end]])


def _window(shares: np.ndarray) -> np.ndarray:
    """The number of the window, from the latest, that holds each share of a piece."""
    return np.floor(-np.log(shares.clip(1e-300, 1)) / math.log(_WINDOW))


def _use(system: System) -> Use:
    uses: tuple[Use, Use] = ("once", "often")
    return min(uses, key=lambda use: price(system, use).setup + _LIKELY_FIELDS * price(system, use).solve)


class Krylov(Stepper):
    """A result depends only on its time and on `state.origin`, so a resumed run retraces an unbroken one."""

    def __init__(self, system: System, solver: SolverSettings, threads: int) -> None:
        self.system = system
        self.solver = solver
        self.breaks = _breaks(system)
        self.factorise = Factoriser(system, _use(system), threads)
        self._solver: tuple[float, LinearSolve] | None = None
        self._latest: tuple[tuple[float, float], _Modes, float] | None = None

    @staticmethod
    def applies_to(system: System) -> bool:
        return system.is_linear and not system.loads.conductance_varies and system.timeline.is_piecewise_linear

    @staticmethod
    def work(system: System, is_watched: bool) -> Work:
        breaks, saves, solver = _breaks(system), system.timeline.saves, price(system, _use(system))
        if is_watched:
            spaces = np.ceil(np.log(4 * np.diff(breaks) / explicit_limit(system) + 2) / math.log(_WINDOW)).sum()
        else:
            times = np.union1d(saves[saves > 0], breaks[breaks > 0])
            pieces = np.searchsorted(breaks, times) - 1
            spaces = len({*zip(pieces, _window((times - breaks[pieces]) / np.diff(breaks)[pieces]), strict=True)})
        fields = _LIKELY_FIELDS * (2 if system.timeline.varies else 1)
        solve = solver.solve * (_LOOSE_SOLVE_SHARE if solver.is_threaded else 1)
        each = solver.setup + fields * (solve + _SECONDS_PER_FIELD + _SECONDS_PER_ENTRY * system.grid.size)
        seconds = spaces * each + 2 * len(saves) * python_step_seconds(system)
        return Work(seconds, solver.memory + 12 * fields * system.grid.size, is_threaded=solver.is_threaded)

    def advance(self, state: State, segment: Segment) -> None:
        system = self.system
        piece = int(np.searchsorted(self.breaks, (segment.start + segment.end) / 2))
        start, stop = self.breaks[piece - 1 : piece + 1]
        if state.origin is None or state.origin_time < start * (1 - 2 * SAME_POINT):
            state.origin, state.origin_time, state.origin_supplied = state.u.copy(), state.t, state.supplied
            self._latest = None
        end = self.watched_end(state, segment)
        span = end - state.origin_time
        modes, error = self._modes(state, stop - state.origin_time, span)
        reached, integral = np.array([modes.weights(span), modes.weights(span, 1)]) @ modes.fields
        # The supply is linear in u and the data, so its integral is its value at their means.
        middle = state.origin_time + span / 2
        mean = system.dirichlet.impose(state.origin + integral.reshape(system.shape) / span, middle)
        state.supplied = state.origin_supplied + span * supply_rate(system, mean, middle)
        state.u = system.dirichlet.impose(state.origin + reached.reshape(system.shape), segment.inside(end))
        state.t, state.error_left = end, max(state.error_left, error)

    def _modes(self, state: State, length: float, span: float) -> tuple[_Modes, float]:
        """For the window that holds `span`, in a piece of this length; and the error that they may leave."""
        window = float(_window(np.array(span / length)))
        if self._latest is None or self._latest[0] != (state.origin_time, window):
            self._latest = None  # its fields make room for the new ones
            first, last = length / _WINDOW ** (window + 1), length / _WINDOW**window
            if math.isinf(self.watched_step):
                needed = np.append(self.system.timeline.saves - state.origin_time, [length, span])
                needed = needed[(needed > 0) & (needed <= length) | (needed == span)]
                needed = needed[_window(needed / length) == window]
                first, last = (float(f"{end:.6g}") for end in (needed.min(), needed.max()))
            times = np.unique(np.geomspace(first, last, _TEST_TIMES))
            self._latest = (state.origin_time, window), *self._grown(state, self._loads(state, length), times)
        return self._latest[1:]

    def _loads(self, state: State, length: float) -> np.ndarray:
        """r₀ and r₁, read well inside the piece."""
        system = self.system
        assert state.origin is not None
        early, late = (
            (system.net_heat_rate(system.dirichlet.impose(state.origin.copy(), t), t) * system.free).ravel()
            for t in state.origin_time + length * np.array([0.25, 0.75])
        )
        return np.array([early - (late - early) / 2, (late - early) / (length / 2)])

    def _solve_with(self, shift: float) -> LinearSolve:
        """M/γ."""
        if self._solver is None or self._solver[0] != shift:
            system, self._solver = self.system, None
            matrix = system.jacobian(np.zeros(system.shape), 0.0).shifted(system.capacity.full / shift)
            self._solver = shift, self.factorise(matrix, math.inf)
        return self._solver[1]

    def _grown(self, state: State, loads: np.ndarray, times: np.ndarray) -> tuple[_Modes, float]:
        """Adds fields until two more of each series no longer move the result at any of the times."""
        system, shift = self.system, 2.0 ** round(math.log2(math.sqrt(times[0] * times[-1]) / _TIMES_PER_SHIFT))
        assert state.origin is not None
        solve, series = self._solve_with(shift), [load for load in loads if load.any()]
        space = _Space(system, shift, _MOST_FIELDS * len(series) + 1)
        before, precision = np.zeros((len(times), 1)), PRECISION
        for _ in range(_MOST_FIELDS // 2):
            for _ in range(2):
                found = [solve(load.reshape(system.shape), precision=precision) for load in series]
                series = [new for field in found if (new := space.add(field.ravel())) is not None]
            modes = space.modes(loads)
            changes = np.array([modes.weights(t) for t in times]) @ modes.fields
            moved, tolerance = float(abs(changes - before).max()), self._tolerance(state.origin, changes)
            if not series or moved <= _SHARE * tolerance:
                break
            # Later fields weigh less, and need be found less exactly.
            before, precision = changes, min(_SHARE * tolerance / moved / 10, _LOOSEST_SOLVE)
        # With a uniform field among them, the modes conserve energy exactly.
        space.add(system.free.ravel().astype(float))
        return space.modes(loads), max(moved if series else 0.0, _SHARE * tolerance)

    def _tolerance(self, origin: np.ndarray, changes: np.ndarray) -> float:
        inside = (self.system.volume.full > 0).ravel()
        fields = (origin.ravel() + changes[[0, -1]])[:, inside]
        spread = max(float(np.ptp(fields, axis=1).max()), 1e-3 * float(abs(changes).max()), 1e-3)
        return max(self.solver.tolerance or default_share(self.system) * spread, 1e-11 * float(abs(fields).max()))
