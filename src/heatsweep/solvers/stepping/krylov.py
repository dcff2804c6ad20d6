"""Integration in time without steps, of a linear system with a constant matrix and piecewise linear data.

From the start of a piece of the data, the change δ of the temperatures obeys

    C dδ/dt = −K δ + r₀ + t·r₁,

where C holds the heat capacities and K the conductances. δ is sought among the fields that repeated
solves with M = C + γK make of r₀ and r₁: the shift-and-invert Krylov space of van den Eshof and
Hochbruck (2006). A few dozen serve all times within a factor of 30, however fine the grid or stiff
the body.

A stream makes K unsymmetric. Its part of K is then projected on the space apart, and the modes are complex. A slow
stream carries a front along the wall, which no few modes describe. Where the result does not settle, steps take over.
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
from heatsweep.solvers.stepping.exponential import phi_functions
from heatsweep.system.energy import supply_rate
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

_WINDOW = 32  # the ratio of the latest time that one space serves to the earliest
_TIMES_PER_SHIFT = 10  # γ is this far below the middle of the window
_TEST_TIMES = 6  # in a window, at which the result must have stopped moving
_SHARE = 0.02  # of the tolerance, by which the last fields may move the result
_SETTLED = 0.2  # likewise, with a stream: if they move it more, the space is given up
_LIKELY_FIELDS = 26  # for each of r₀ and r₁
_MOST_FIELDS = 80
_NEW = 1e-12  # a field adds to the space if this share of it lies outside
_LOOSEST_SOLVE = 1e-3  # as a relative error
_SECONDS_PER_FIELD = 3e-4  # beside its solve
_SECONDS_PER_ENTRY = 5e-8  # of a field
_LOOSE_SOLVE_SHARE = 0.6  # of a full multigrid solve's time, since later fields are found less exactly


@dataclass(frozen=True)
class _Modes:
    """The modes of the system within a Krylov space.

    δ = a @ shapes @ fields, where each amplitude obeys da/dt = −λa + drives[0] + t·drives[1].
    """

    fields: np.ndarray  # (fields, nodes): the basis of the space
    shapes: np.ndarray  # (modes, fields)
    rates: np.ndarray  # λ of each mode
    drives: np.ndarray  # (2, modes)

    def weights(self, t: float | np.ndarray, integrals: int = 0) -> np.ndarray:
        """Return the weights on the fields that make δ at time t or, with `integrals` = 1, its integral up to t.

        A column of times gives a row for each.
        """
        phi = phi_functions(self.rates * t)[integrals:]
        amplitudes = t ** (1 + integrals) * (phi[0] * self.drives[0] + t * phi[1] * self.drives[1])
        return np.asarray((amplitudes @ self.shapes).real)

    def changes(self, times: np.ndarray) -> np.ndarray:
        """Return δ at each of some times."""
        return np.asarray(self.weights(times[:, None]) @ self.fields)


class _Space:
    """A growing basis of at most `size` flat fields, which are orthonormal under M = C + γK. γ is `shift`.

    `projected` is the lower triangle of C in that basis. Its eigenvalues are 1/(1 + γλ), which lose no
    digits. The terms of streams are left out of that K. `carried` has the heat that they take from each field.
    """

    def __init__(self, system: System, shift: float, size: int) -> None:
        self.system = system
        self.shift = shift
        self.capacity = (system.capacity.full * system.free).ravel()
        self.diagonal = system.capacity.full + shift * system.loads.conductance(np.zeros(system.shape), 0.0)
        self.fields = np.empty((size, system.unknowns.size))
        self.projected = np.zeros((size, size))
        self.count = 0
        self.streams = [term for term in system.coupled_terms if not term.is_symmetric]
        self.wetted = np.unique(np.concatenate([np.empty(0, np.intp), *(term.members for term in self.streams)]))
        self.carried = np.empty((size, len(self.wetted)))
        self.of_terms = None  # the K of the other coupled terms, over the free unknowns
        if symmetric_terms := [term for term in system.coupled_terms if term.is_symmetric]:
            jacobian = Jacobian(system.free, np.zeros(system.shape))
            for term in symmetric_terms:
                term.add_to_jacobian(np.zeros(system.shape), 0.0, jacobian)
            self.of_terms = jacobian.sparse()

    def _times_m(self, field: np.ndarray) -> np.ndarray:
        field = field.reshape(self.system.shape)
        gained = np.zeros(self.system.shape)
        self.system.conduction.add_heat_rate(field, 0.0, gained)
        if self.of_terms is not None:
            gained[self.system.free] -= self.of_terms @ field[self.system.free]
        return (self.diagonal * field - self.shift * gained).ravel()

    def _carried_off(self, field: np.ndarray) -> np.ndarray:
        """Return the streams' K times a field, at the wetted nodes."""
        scale = abs(field).max()  # a field of one degree keeps its digits beside the inlet's temperature
        without, with_field = np.zeros((2, *self.system.shape))
        for term in self.streams:
            term.add_heat_rate(np.zeros(self.system.shape), 0.0, without)
            term.add_heat_rate(field.reshape(self.system.shape) / scale, 0.0, with_field)
        return np.asarray(scale * (without - with_field).take(self.wetted))

    def add(self, field: np.ndarray) -> np.ndarray | None:
        """Add the part of a field that lies outside the space, if any does, and return C times it."""
        known = self.fields[: self.count]
        sizes = []  # the field's squared norm before each pass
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
        if self.streams:
            self.carried[self.count] = self._carried_off(self.fields[self.count])
        self.count += 1
        self.projected[self.count - 1, : self.count] = self.fields[: self.count] @ stored
        return stored

    def modes(self, loads: np.ndarray) -> _Modes:
        """Find the modes by Galerkin's method, and how the `loads` r₀ and r₁ drive them."""
        fields = self.fields[: self.count]
        lower = self.projected[: self.count, : self.count]
        if self.streams:
            whole = np.eye(self.count) + self.shift * fields[:, self.wetted] @ self.carried[: self.count].T  # M
            capacities, shapes = np.linalg.eig(np.linalg.solve(whole, lower + np.tril(lower, -1).T))
            capacities = capacities.real.clip(1e-18, 1) + 1j * capacities.imag
            drives = np.linalg.solve(whole @ shapes, fields @ loads.T).T
        else:
            capacities, shapes = np.linalg.eigh(lower)
            capacities = capacities.clip(1e-18, 1)
            drives = loads @ fields.T @ shapes
        return _Modes(fields, shapes.T, (1 / capacities - 1) / self.shift, drives / capacities)


def _breaks(system: System) -> np.ndarray:
    """Return the ends of the pieces of time in which the data are linear."""
    end = system.timeline.end
    breaks = system.timeline.events.breaks if system.timeline.varies else np.empty(0)
    return np.concatenate([[0.0], breaks[(breaks > 0) & (breaks < end)], [end]])


def _window(shares: np.ndarray) -> np.ndarray:
    """Number the window that holds each of these shares of a piece. Window 0 is the latest."""
    return np.floor(-np.log(shares.clip(1e-300, 1)) / math.log(_WINDOW))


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
        windows = np.log(4 * lengths / size.explicit_limit + 2) / math.log(_WINDOW)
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
        self._latest: tuple[tuple[float, float], _Modes | None, float] | None = None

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
        weights = np.array([modes.weights(span), modes.weights(span, integrals=1)])
        reached, integral = weights @ modes.fields

        # The supply is linear in u and the data, so its integral is its value at their means.
        middle = state.origin_time + span / 2
        mean = system.dirichlet.impose(state.origin + integral.reshape(system.shape) / span, middle)
        state.supplied = state.origin_supplied + span * supply_rate(system, mean, middle)
        state.u = system.dirichlet.impose(state.origin + reached.reshape(system.shape), segment.inside(end))
        state.t = end
        state.error_left = max(state.error_left, error)

    def _modes(self, state: State, length: float, span: float) -> tuple[_Modes | None, float]:
        """Return the modes that serve at `span` into a piece of this length, and the error that they may leave."""
        window = float(_window(np.array(span / length)))
        key = (state.origin_time, window)
        if self._latest is None or self._latest[0] != key:
            self._latest = None  # its fields make room for the new ones
            times = self._test_times(state, length, span, window)
            modes, error = self._grown(state, self._loads(state, length), times)
            self._latest = key, modes, error
        return self._latest[1:]

    def _test_times(self, state: State, length: float, span: float, window: float) -> np.ndarray:
        """Spread some times over the part of a window in which results are needed: all of it, if it is watched."""
        first = length / _WINDOW ** (window + 1)
        last = length / _WINDOW**window
        if math.isinf(self.watched_step) and not self.system.problem.switches:
            needed = np.append(self.system.timeline.saves - state.origin_time, [length, span])
            is_in_piece = (needed > 0) & (needed <= length)
            needed = needed[is_in_piece | (needed == span)]
            needed = needed[_window(needed / length) == window]
            first = float(f"{needed.min():.6g}")
            last = float(f"{needed.max():.6g}")
        return np.unique(np.geomspace(first, last, _TEST_TIMES))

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

    def _grown(self, state: State, loads: np.ndarray, times: np.ndarray) -> tuple[_Modes | None, float]:
        """Grow a space until two more fields of each series no longer move the result at any of the times.

        There is one series for r₀ and one for r₁. Returns the modes, and the error that they may leave; or no
        modes, if with a stream they do not settle.
        """
        system = self.system
        assert state.origin is not None
        middle = math.sqrt(times[0] * times[-1])
        shift = 2.0 ** round(math.log2(middle / _TIMES_PER_SHIFT))
        solve = self._solve_with(shift)
        series = [load for load in loads if load.any()]  # the next right-hand side of each
        space = _Space(system, shift, _MOST_FIELDS * len(series) + 1)
        before = np.zeros((len(times), 1))
        precision = PRECISION
        for _ in range(_MOST_FIELDS // 2):
            for _ in range(2):
                found = [solve(load.reshape(system.shape), precision=precision) for load in series]
                series = [space.add(field.ravel()) for field in found]
                series = [load for load in series if load is not None]
            modes = space.modes(loads)
            changes = modes.changes(times)
            moved = float(abs(changes - before).max())
            tolerance = self._tolerance(state.origin, changes)
            if not series or moved <= _SHARE * tolerance:
                break
            before = changes
            # Later fields weigh less, and need be found less exactly.
            precision = min(_SHARE * tolerance / moved / 10, _LOOSEST_SOLVE)
        # With a uniform field among them, the modes conserve energy exactly.
        space.add(system.free.ravel().astype(float))
        modes = space.modes(loads)
        error = max(moved if series else 0.0, _SHARE * tolerance)
        if space.streams:  # nearly parallel modes lose digits, and lose others in each new space
            error = max(error, float(abs(modes.changes(times) - changes).max()))
            if not error <= _SETTLED * tolerance:
                return None, error
        return modes, error

    def _tolerance(self, origin: np.ndarray, changes: np.ndarray) -> float:
        """Return the study's tolerance, or else a share of the temperatures' spread, but no less than round-off."""
        inside = self.system.is_solid.ravel()
        fields = (origin.ravel() + changes[[0, -1]]).compress(inside, axis=1)
        spread = max(float(np.ptp(fields, axis=1).max()), 1e-3 * float(abs(changes).max()), 1e-3)
        tolerance = self.solver.tolerance or default_share(SystemSize(self.system)) * spread
        return max(tolerance, 1e-11 * float(abs(fields).max()))
